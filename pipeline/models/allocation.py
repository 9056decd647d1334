"""The multiple-choice knapsack with several caps: one option for each item, at the least total loss.

    minimise sum_i loss[i, k_i], subject to sum_(i under cap c) weight[i, c] * usage[i, k_i] <= cap_c for every c

1. Each item's options are reduced to their lower convex hull: steps that each save less per unit than the last.
2. The Lagrangian prices of the caps say which steps are worth taking. They are taken whole, best first.
3. The few options that could still improve on that are searched by branch and bound.

Kozanidis and Melachrinoudis (2004), Computers & Operations Research 31, 695-711, solve a related knapsack with one cap.
"""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numba import njit
from scipy import optimize, sparse

# Conventional, all of these: tolerances and limits of the search.
ROUNDING = 1e-12  # of a cap: 0.1 + 0.2 fits in 0.3
CLOSE_ENOUGH = 1e-4  # of the loss that the caps add
CORE_OPTIONS, CORE_NODES = 200, 500  # limits of work and not of time, so that results repeat
FIRST_BLOCKS, SPLITS, REFINEMENTS = 2000, 4, 40  # of the linear programme over blocks of steps
ALIKE_WEIGHTS = 0.02  # weights within about this share of each other are priced as their mean


class Allocation(NamedTuple):
    choice: np.ndarray  # each item's option
    # The rest have one value for each cap.
    used: np.ndarray
    shadow_price: np.ndarray  # the loss that one more unit of the cap would save, if steps could be divided
    least: np.ndarray  # the usage with every item at its floor
    fits: np.ndarray  # whether `least` is within the cap


def allocate(
    usage: np.ndarray,
    loss: np.ndarray,
    member: np.ndarray,
    caps: np.ndarray,
    keys: np.ndarray,
    weight: np.ndarray | None = None,
) -> Allocation:
    """Choose among `usage` and `loss`, which are items by options, in any order.

    An option with an infinite loss is not on offer; an item's floor is its least usage on offer. Each row of
    `member` lists the caps that the item counts against, padded with -1. `keys` are unique and sortable, and break
    ties. A cap that the floors exceed has its items held at their floors, and `fits` false. No other is exceeded.

    Where the caps have different measures, `weight` has the shape of `member`: what one of the item's usage counts for
    against each of its caps. The solver does best if weights are typically near 1, which they all are by default.
    """
    caps, order = np.asarray(caps, float), np.argsort(keys, kind="stable")
    if not len(order):
        return Allocation(np.zeros(0, np.int64), 0 * caps, 0 * caps, 0 * caps, caps >= 0)
    usage, loss = np.asarray(usage, float)[order], np.asarray(loss, float)[order]
    member, is_offered = np.asarray(member, np.int64).reshape(len(order), -1)[order], loss < np.inf
    if not is_offered.any(axis=1).all() or not np.isfinite(usage[is_offered] + loss[is_offered]).all():
        raise ValueError("Every item needs an option, and every option a finite usage and loss.")
    usage, items = np.where(is_offered, usage, np.inf), np.arange(len(order))
    weights = np.ones(member.shape) if weight is None else np.asarray(weight, float)[order] * (member >= 0)
    counts = _incidence(member, weights, len(caps))
    choice, item, option, size, slope = hull_steps(usage, loss)
    least, prices = counts @ usage[items, choice], np.zeros(len(caps))
    limit = np.maximum(caps + ROUNDING * np.abs(caps), least)
    best = np.where(loss == loss.min(axis=1, keepdims=True), usage, np.inf).argmin(axis=1)
    if (counts @ usage[items, best] <= limit).all():
        choice = best
    else:
        prices, is_taken = _solve_relaxation(member, weights, item, size, slope, limit - least)
        # Slopes in different measures can be compared only as multiples of what the item's usage is charged.
        merit = slope if weight is None else slope / np.maximum(prices @ counts, 1e-12 * slope.max())[item]
        turn = np.lexsort((-merit, ~is_taken))
        _take_greedily(choice, usage, loss, member, weights, limit - least, (item[turn], option[turn]))
        choice = _search_core(choice, usage, loss, counts, limit, prices)
    used, fits = counts @ usage[items, choice], least <= caps + ROUNDING * np.abs(caps)
    return Allocation(choice[np.argsort(order)], used, prices, least, fits)


def _incidence(member: np.ndarray, weights: np.ndarray, caps: int) -> sparse.csc_array:
    """Caps by rows of `member`."""
    row, column = np.nonzero(member >= 0)
    return sparse.csc_array((weights[row, column], (member[row, column], row)), shape=(caps, len(member)))


@njit(cache=True)
def hull_steps(
    usage: np.ndarray, loss: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Each item's floor; then, for each step up a hull, its item, the option it reaches, its size and its slope."""
    floor, item, option = np.zeros(len(usage), np.int64), np.empty(usage.size, np.int64), np.empty(usage.size, np.int64)
    size, slope, steps = np.empty(usage.size), np.empty(usage.size), 0
    for i in range(len(usage)):
        at, last = 0, np.inf
        for k in range(usage.shape[1]):
            if usage[i, k] < usage[i, at] or (usage[i, k] == usage[i, at] and loss[i, k] < loss[i, at]):
                at = k
        floor[i] = at
        while True:
            to, steepest = -1, 0.0
            for k in range(usage.shape[1]):
                if usage[i, k] > usage[i, at] and loss[i, k] < loss[i, at]:
                    saved = (loss[i, at] - loss[i, k]) / (usage[i, k] - usage[i, at])
                    if saved > steepest or (to >= 0 and saved == steepest and usage[i, k] < usage[i, to]):
                        to, steepest = k, saved
            if to < 0:
                break
            last = min(last, steepest)
            item[steps], option[steps], size[steps], slope[steps] = i, to, usage[i, to] - usage[i, at], last
            at, steps = to, steps + 1
    return floor, item[:steps], option[:steps], size[:steps], slope[:steps]


def _solve_relaxation(
    member: np.ndarray, weights: np.ndarray, item: np.ndarray, size: np.ndarray, slope: np.ndarray, room: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The caps' prices if steps could be divided, and the steps that would then be taken whole.

    Items under the same caps, with like weights, form a cell, whose steps are taken best first. So a small linear
    programme over blocks of steps will do, if blocks are split until each cell's price falls between two of them.
    """
    grades = np.round(np.log(np.maximum(weights, 1e-300)) / ALIKE_WEIGHTS).astype(np.int64)
    kinds, cell_of = np.unique(np.hstack([member, grades]), axis=0, return_inverse=True)
    cells, cell_of = kinds[:, : member.shape[1]], cell_of.ravel()
    means = np.column_stack([np.bincount(cell_of, each) / np.bincount(cell_of) for each in weights.T])
    order = np.lexsort((-slope, cell_of[item]))
    cell, size, slope = cell_of[item[order]], size[order], slope[order]
    counts, starts = _incidence(cells, means, len(room)), np.searchsorted(cell, np.arange(len(cells) + 1))
    edges = np.union1d(starts, np.arange(0, len(cell), len(cell) // FIRST_BLOCKS + 1))
    # The solver's tolerances are absolute, so it is given typical sizes and slopes of 1.
    unit, worth = np.median(size), np.median(slope)
    for _ in range(REFINEMENTS):
        first = edges[:-1]
        width = np.add.reduceat(size, first)
        gain = np.minimum(np.add.reduceat(size * slope, first) / width / worth, 1e9)
        bounds = np.column_stack([0 * width, width / unit])
        found = optimize.linprog(-gain, counts[:, cell[first]], room / unit, bounds=bounds, options={"presolve": False})
        if not found.success:
            raise RuntimeError(f"The caps could not be priced: {found.message}")
        prices = np.maximum(-found.ineqlin.marginals, 0) * worth + 0.0
        price = (prices @ counts)[cell]
        is_worth = slope > price * (1 + 1e-9)
        cuts = np.setdiff1d(starts[:-1] + np.bincount(cell[is_worth], minlength=len(cells)), edges)
        # What the steps gain at these prices beyond what their blocks do: the most that more splitting could save.
        surplus = size * (slope - price)
        splitting_gain = surplus[is_worth].sum() - np.maximum(np.add.reduceat(surplus, first), 0).sum()
        if not len(cuts) or splitting_gain <= CLOSE_ENOUGH * (size * slope)[~is_worth].sum():
            break
        after = np.searchsorted(edges, cuts)
        edges = np.union1d(np.union1d(edges, cuts), np.linspace(edges[after - 1], edges[after], SPLITS + 1).astype(int))
    granted, total = np.bincount(cell[first], found.x * unit, len(cells)), np.append(0, np.cumsum(size))
    is_taken = np.empty(len(cell), bool)
    is_taken[order] = total[1:] - total[starts[cell]] <= granted[cell] * (1 + 1e-9)
    return prices, is_taken


@njit(cache=True)
def _take_greedily(
    choice: np.ndarray,
    usage: np.ndarray,
    loss: np.ndarray,
    member: np.ndarray,
    weights: np.ndarray,
    room: np.ndarray,
    moves: tuple[np.ndarray, np.ndarray],
) -> None:
    """Move each item in turn to its option, if that is better and fits."""
    item, option = moves
    for turn in range(len(item)):
        i, k = item[turn], option[turn]
        extra, is_taken = usage[i, k] - usage[i, choice[i]], loss[i, k] < loss[i, choice[i]]
        for column, cap in enumerate(member[i]):
            is_taken = is_taken and (cap < 0 or extra * weights[i, column] <= room[cap])
        if is_taken:
            choice[i] = k
            for column, cap in enumerate(member[i]):
                if cap >= 0:
                    room[cap] -= extra * weights[i, column]


def _search_core(
    choice: np.ndarray,
    usage: np.ndarray,
    loss: np.ndarray,
    counts: sparse.csc_array,
    limit: np.ndarray,
    prices: np.ndarray,
) -> np.ndarray:
    """An option that costs more at these prices than the gap to the Lagrangian bound is in no better answer."""
    items = np.arange(len(choice))
    now, held = loss[items, choice], usage[items, choice]
    room = np.maximum(limit - counts @ held, 0)
    reduced_cost = loss + (prices @ counts)[:, None] * np.where(usage < np.inf, usage, 0)
    reduced_cost -= reduced_cost.min(axis=1, keepdims=True)
    gap, added = reduced_cost[items, choice].sum() + prices @ room, (now - loss.min(axis=1)).sum()
    if gap <= CLOSE_ENOUGH * added:
        return choice
    item, option = np.nonzero((reduced_cost < gap) & ((loss != now[:, None]) | (usage != held[:, None])))
    core = np.argsort(reduced_cost[item, option], kind="stable")[:CORE_OPTIONS]
    item, option = item[core], option[core]
    extra, change = usage[item, option] - held[item], loss[item, option] - now[item]
    if not (change < 0).any():
        return choice
    unit = np.abs(extra).mean() or 1.0
    one_each = optimize.LinearConstraint(item == np.unique(item)[:, None], ub=1)
    options = {"node_limit": CORE_NODES, "mip_rel_gap": min(CLOSE_ENOUGH * added / gap, 0.5), "presolve": False}
    for margin in (0, 1e-5):  # the solver may overrun by its own tolerance
        within = optimize.LinearConstraint(counts[:, item] * (extra / unit), ub=room / unit - margin * (room > 0))
        with _no_stdout():
            moves = optimize.milp(
                change / gap, integrality=1, bounds=(0, 1), constraints=[one_each, within], options=dict(options)
            ).x
        if moves is None or change[moves > 0.5].sum() >= 0:
            break
        better = choice.copy()
        better[item[moves > 0.5]] = option[moves > 0.5]
        if (counts @ usage[items, better] <= limit).all():
            return better
    return choice


@contextmanager
def _no_stdout() -> Iterator[None]:
    """HiGHS prints a stray line from C++ on some problems, which would spoil a command's JSON."""
    saved = os.dup(1)
    try:
        with Path(os.devnull).open("wb") as nowhere:
            os.dup2(nowhere.fileno(), 1)
        yield
    finally:
        os.dup2(saved, 1)
        os.close(saved)
