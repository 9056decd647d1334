"""Trains the shared policy by gradient descent through the simulation, on stretches of many items' restored history.

Cost has a slope in how much is ordered, and the backward pass carries it (the pathwise gradient). It has none in
whether to order, so near the reorder point it orders with probability p, and takes the score-function gradient:

    (cost to go - its mean over the episode's other copies) * (is_ordering - p) * d logit(p)
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pipeline.learn import shared
from pipeline.learn.history import History
from pipeline.learn.items import Items
from pipeline.learn.memory import LEAST_BLOCKS, Memory, memories, signs_of
from pipeline.learn.mlp import Weights, backward, descend, new_weights
from pipeline.learn.shared import INPUTS, OUTPUTS, View, buyable
from pipeline.learn.unrolled import Episodes, Pullback, pull_back, unroll

EPISODES, COPIES, LEARNING_RATE = 192, 3, 0.005  # Conventional: each episode of a batch is run in this many copies.
TEMPERATURE = 0.12  # Conventional: the scale of the logistic noise in the reorder point, in the view's units.
LEAST_REVIEWS, MOST_REVIEWS = 20, 120  # Conventional: bounds on an episode, which lasts about four lead times.
SIZE_POWER = 0.5  # Tuned on benchmarks/learned.py: a series is drawn in proportion to this power of its stock.
MOST_LOTS = 3  # Conventional: further than this from the reorder point, the last position's cost grows only linearly.


class Stretches(NamedTuple):
    """Where the episodes of the series with one review may begin."""

    review: int
    reviews: int  # in an episode
    row: np.ndarray
    block: np.ndarray
    stock: np.ndarray  # roughly what is held then, which is the scale of the episode's cost
    weight: np.ndarray  # cumulative


class Course(NamedTuple):
    """A history, made ready for drawing episodes."""

    history: History
    trail: Memory  # blocks by series: the memory at the start of each
    starts: np.ndarray  # the first period of each block
    clock: np.ndarray
    stretches: list[Stretches]


class Batch(NamedTuple):
    """Episodes with one review. Each one's costs are over its own scale."""

    items: Items
    view: View  # reviews by episodes
    episodes: Episodes  # in copies, as are `items`


def train_shared(history: History, steps: int, seed: int = 0) -> Weights:
    """The weights stay untrained if no series has enough history for an episode."""
    rng, course = np.random.default_rng(seed), course_of(history)

    def gradient_at(weights: Weights) -> Weights:
        return gradient_of(weights, draw_batch(course, EPISODES, COPIES, rng), rng)[0]

    return descend(new_weights(INPUTS, OUTPUTS, rng), gradient_at, steps if course.stretches else 0, LEARNING_RATE)


def course_of(history: History) -> Course:
    items, end, block = history.items, history.demand.shape[1], history.block
    means, ages, _ = zip(*memories(history.estimate, history.seasonal_index, block), strict=True)
    trail, starts = Memory(np.stack(means, axis=1), np.array(ages), block), end - block * np.arange(len(ages))[::-1]
    level, error, _ = signs_of(trail)
    stock = 3 * error + np.sqrt(items.order_cost * level / (2 * items.holding_cost)) + 1
    stretches = []
    for review in np.unique(items.review).tolist():
        left = (end - starts[:, None]) // review * ((trail.age >= LEAST_BLOCKS) & (items.review == review))
        cycle = np.quantile(items.usual_lead[items.review == review], 0.9) / review + 1
        # A short history gives shorter episodes, so that they do not all begin on one day.
        reviews = int(min(np.clip(4 * cycle, LEAST_REVIEWS, MOST_REVIEWS), left.max() * 2 // 3))
        at, row = np.nonzero((left >= reviews) & (reviews * review >= 2 * (items.usual_lead + review)))
        if len(row):
            weight = np.cumsum(stock[at, row] ** SIZE_POWER)
            stretches.append(Stretches(review, reviews, row, at, stock[at, row], weight))
    return Course(history, trail, starts, shared.clock_of(history.seasonal_index), stretches)


def draw_batch(course: Course, count: int, copies: int, rng: np.random.Generator) -> Batch:
    history, trail, totals = course.history, course.trail, np.array([each.weight[-1] for each in course.stretches])
    found = course.stretches[rng.choice(len(totals), p=totals / totals.sum())]
    review, reviews = found.review, found.reviews
    count = min(count, count * 2 * LEAST_REVIEWS // reviews)  # fewer long episodes, to bound the time
    drawn = np.searchsorted(found.weight, found.weight[-1] * rng.random(count))
    row, original = found.row[drawn], np.tile(np.arange(count), copies)
    periods = course.starts[found.block[drawn]] + np.arange(reviews * review)[:, None]

    # A review is told only of the blocks that ended before it.
    now, items = periods[::review], history.items.take(row)
    block = (now - course.starts[0]) // trail.block
    memory = Memory(trail.means[:, block, row], trail.age[block, row], trail.block)
    view = shared.view_of(items, memory, shared.calendar_ahead(course.clock, now, shared.horizons_of(items), row))

    scale = items.holding_cost * found.stock[drawn] * reviews * review
    costs = [each / scale for each in (items.holding_cost, items.shortage_cost, items.order_cost)]
    opening = np.floor(view.reorder_point[0].clip(0) + 1 + view.lot[0] * rng.random(count))
    lead = history.leads[row, rng.integers(history.leads.shape[1], size=now.shape)]
    timing = lead[:, original], items.usual_lead[original], 1, review
    each = [values[original].astype(np.float32) for values in (opening, *costs)]
    episodes = Episodes._make([history.demand[row, periods][:, original], *timing, *each, 0])
    return Batch(items.take(original), view, episodes)


def gradient_of(weights: Weights, batch: Batch, rng: np.random.Generator) -> tuple[Weights, float]:
    """The batch's cost when whether to order is random, and an estimate of the gradient of its mean."""
    items, view, episodes = batch
    (reviews, count), size = view.unit.shape, len(items.review)
    copies, (own_point, own_level, values) = size // count, shared.levels_of(weights, view)
    point, level, temperature = np.tile([own_point, own_level, TEMPERATURE * view.unit], copies)
    rounding = np.tile(rng.random((reviews, count)), copies)  # at random, so that the mean order has a slope
    free_above = buyable(np.ones(size), items) - shared.packs_of(items) / 2  # below it, the terms set the order
    (by_point, by_level), ending = np.zeros((2, reviews, size)), np.zeros(size)

    def actor(k: int, stock: np.ndarray, due: np.ndarray) -> tuple[np.ndarray, Pullback]:
        position = stock + due[0]
        probability = (1 + np.tanh((point[k] + 0.5 - position) / temperature[k] / 2)) / 2
        is_ordering, wanted = rng.random(size) < probability, level[k] - position
        quantity = buyable(np.maximum(np.floor(wanted + rounding[k]), 1), items) * is_ordering
        by_position_after = np.zeros(size)
        if k == reviews - 1:
            ending[:], by_position_after = _later_orders(batch, position + quantity)

        def pullback(slope: np.ndarray, to_go: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            by_level[k] = (slope + by_position_after) * (is_ordering & (wanted > free_above))
            each = (to_go + ending).reshape(copies, count)
            above_others = (each - each.mean(axis=0)).ravel() * copies / (copies - 1)
            by_point[k] = above_others * (is_ordering - probability) / temperature[k]
            by_position = by_position_after - by_level[k] - by_point[k]
            return by_position, by_position[None]

        return quantity, pullback

    rollout = unroll(episodes, actor)
    pull_back(episodes, rollout)
    by_both, by_top = (each.reshape(reviews, copies, count).sum(axis=1) for each in (by_point + by_level, by_level))
    by_output = np.array([view.unit * by_both, view.lot_unit * by_top], np.float32).reshape(OUTPUTS, -1)
    gradient = [np.zeros_like(layer) for layer in weights]
    backward(weights, values, by_output, gradient)
    return gradient, float(rollout.costs.sum(dtype=float) + ending.sum())


def _later_orders(batch: Batch, position: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """What the last position does to costs after the episode, and its slope. Without it, small lots would look cheap.

    By the economic order quantity's model: the usual lot spares one order, and twice that costs as much to hold.
    """
    point, lot = (np.resize(each[-1], len(position)) for each in (batch.view.reorder_point, batch.view.lot))
    lots, order_cost = (position - point) / lot, batch.episodes.order_cost
    near = lots.clip(-MOST_LOTS, MOST_LOTS)
    slope = 2 * (near - 1)
    return order_cost * (near * (near - 2) + slope * (lots - near)), order_cost * slope / lot
