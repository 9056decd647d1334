"""One policy for all items: at each review, a network sets a reorder point and an order-up-to level from recent demand.

It corrects textbook levels, which can be worked out for any past day, and so it can be trained on history. The monthly
rule cannot: today's has seen that history. In use the two are averaged, as two forecasts would be.
Every input is a ratio, so that what is learnt on one item holds for another.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from pipeline.learn.items import Items
from pipeline.learn.memory import LEAST_BLOCKS, SIGNS, Memory, signs_of
from pipeline.learn.mlp import Weights, forward
from pipeline.simulation.lot_sizing import round_down_to_packs, round_up_to_packs
from pipeline.simulation.policy import MOST_RESIDUE, RESIDUE_SHARE

INPUTS, OUTPUTS = SIGNS + 12, 2  # recent demand, and then the item's terms and its season
LEARNED_SHARE = 0.5  # Tuned on benchmarks/learned.py, against 1: the saving is as large, and varies less by item.
REVIEWS_AHEAD = 8  # Conventional: the calendar is seen until this many reviews after the delivery.
# Conventional: errors in the level last, so variance grows faster than time; and lost sales need less safety stock than
# the back-order formula gives. Both only set where training starts.
VARIANCE_POWER, SAFETY_SHARE = 1.3, 0.7


class View(NamedTuple):
    """Some reviews as the network sees them. The last axis is items, and quantities are in quanta."""

    reorder_point: np.ndarray  # the textbook's
    order_up_to: np.ndarray
    lot: np.ndarray  # the mean order under those levels
    unit: np.ndarray  # about one standard deviation of demand over lead time and review
    lot_unit: np.ndarray
    inputs: np.ndarray


def clock_of(calendar: np.ndarray) -> np.ndarray:
    """Periods by items: the sum before each period of `calendar`, which is items by periods."""
    return np.vstack([np.zeros(len(calendar)), calendar.cumsum(axis=1, dtype=float).T])


def calendar_ahead(
    clock: np.ndarray, now: np.ndarray | int, horizons: np.ndarray, column: np.ndarray | None = None
) -> np.ndarray:
    """The calendar's sum from `now` over each horizon, for each item or `column`. It repeats at its end."""
    column = np.arange(clock.shape[1]) if column is None else column
    laps, rest = np.divmod([now + horizon for horizon in (0 * horizons[0], *horizons)], len(clock) - 1)
    reached = laps * clock[-1, column] + clock[rest, column]
    return reached[1:] - reached[0]


def horizons_of(items: Items) -> np.ndarray:
    return items.usual_lead + np.outer([0, 1, 3, REVIEWS_AHEAD], items.review)


def view_of(items: Items, memory: Memory, ahead: np.ndarray) -> View:
    """`ahead` is the seasonal index summed over `horizons_of` the items."""
    (level, error, signs), review, horizons = signs_of(memory), items.review, horizons_of(items)
    demand, holding = level * ahead, items.holding_cost * review
    blocks = horizons[1] / memory.block
    variance = error**2 * blocks**VARIANCE_POWER * np.maximum(ahead[1] / horizons[1], 0.2)
    deviation = np.sqrt(variance + (items.lead_std * level) ** 2)
    per_review = np.maximum((demand[2] - demand[0]) / 3, 1e-3 * review)  # once the order has come
    economic = np.sqrt(2 * items.order_cost * per_review / holding)
    risk = holding * np.maximum(economic / per_review, 1) / np.maximum(items.shortage_cost, 1e-9)
    safety = SAFETY_SHARE * ndtri(np.clip(1 - risk, 0.3, 0.999)) * deviation - np.minimum(economic, per_review) / 2
    gap, unit = np.maximum(economic - per_review / 2, 1), deviation + 0.5
    lot, later = gap + per_review / 2, (demand[3] - demand[2]) / (REVIEWS_AHEAD - 3)
    terms = (
        np.log1p(demand[1]) / 2 - 1,
        np.arcsinh(safety / unit) - 1,
        np.log1p(items.shortage_cost / holding) / 2 - 2.2,
        np.log1p(items.order_cost / (holding * unit)) / 2,
        np.log1p(lot / unit) - 1,
        np.log1p(lot / per_review) / 2 - 1,
        buyable(np.ones(len(review)), items) / lot,
        np.log(horizons[1] / review) - 1,
        2 * items.lead_std * level / unit,
        *(2 * np.log((ahead[at] / horizons[at] + 0.1) / 1.1) for at in (1, 2)),
        2 * np.log((later + 0.1 * level * review) / (1.1 * per_review)),
    )
    inputs = np.clip(np.array(np.broadcast_arrays(*terms, *signs), np.float32), -3, 3)
    return View(demand[1] + safety, demand[1] + safety + gap, lot, unit, np.hypot(unit, lot / 3), inputs)


def levels_of(weights: Weights, view: View) -> tuple[np.ndarray, np.ndarray, list[np.ndarray]]:
    """The network's own reorder point and order-up-to level, and the values of its layers."""
    values = forward(weights, view.inputs.reshape(INPUTS, -1))
    both, top = values[-1].reshape(OUTPUTS, *view.unit.shape)
    return view.reorder_point + view.unit * both, view.order_up_to + view.unit * both + view.lot_unit * top, values


def is_trained(weights: Weights) -> bool:
    return bool(weights[-1].any())


def learned_order(weights: Weights, items: Items, memory: Memory, now: int, position: np.ndarray) -> np.ndarray:
    """`now` counts periods from the start of the forecast. What training has not met follows the monthly rule."""
    ahead = calendar_ahead(clock_of(items.seasonal_index), now, horizons_of(items))
    point, level, _ = levels_of(weights, view_of(items, memory, ahead))
    share = LEARNED_SHARE * is_trained(weights) * (memory.age >= LEAST_BLOCKS)
    shifts = point - items.policies["reorder_point"], level - items.policies["order_up_to"]
    return min_max_order(items, position, *np.rint(share * np.array(shifts)))


def min_max_order(items: Items, position: np.ndarray, point_shift: np.ndarray, level_shift: np.ndarray) -> np.ndarray:
    """The simulator's min-max policy, for many items at once. No shift stops an item from being stocked."""
    reorder_point = np.maximum(items.policies["reorder_point"] + point_shift, 0)
    order_up_to = np.maximum(items.policies["order_up_to"] + level_shift, reorder_point + 1)
    residue = np.minimum(RESIDUE_SHARE * order_up_to, MOST_RESIDUE)
    return buyable(order_up_to - position, items) * (position <= reorder_point + residue)


def buyable(quantity: np.ndarray, items: Items) -> np.ndarray:
    """Raised to the minimum order, and then to whole packs if there are any."""
    raised, pack = np.maximum(quantity, items.policies["min_order"]), packs_of(items)
    return np.where(items.policies["pack_size"] > 0, round_up_to_packs(raised, pack), raised)


def packs_of(items: Items) -> np.ndarray:
    return np.where(items.policies["pack_size"] > 0, items.policies["pack_size"], 1.0)


def bounded(learned: np.ndarray, standard: np.ndarray, items: Items, max_change: float) -> np.ndarray:
    """The whole packs nearest to `learned` within `max_change` of `standard`. It neither adds nor drops a line."""
    pack = packs_of(items)
    least = buyable(round_up_to_packs(standard * (1 - max_change), pack), items)
    most = round_down_to_packs(standard * (1 + max_change), pack)
    is_changeable = (learned > 0) & (standard > 0) & (least <= most)
    return np.where(is_changeable, np.clip(learned, least, most), standard)
