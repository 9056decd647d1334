"""Periodic-review reorder policies: what to order at a given inventory position (net stock plus what is on order).

At a position x at or below the reorder point s,

    (R, s, S), or min-max, orders        S - x
    (R, s, nQ), or fixed quantity, orders (floor((s - x) / Q) + 1) * Q

and lot sizing then rounds the order up. Base stock is min-max with s one quantum below S. The notation (R, s, S) is
as given in the documentation of `R_s_S` in the R package inventorize.

One policy is a `ReorderPolicy`. Many are an array of dtype `POLICY`, which has the same fields.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numba import njit
from numba.extending import register_jitable
from numpy.typing import ArrayLike

from pipeline.simulation.lot_sizing import buyable

# Conventional: sums of fractions leave a residue, which must not lift a position over the reorder point. It is taken
# to be this share of the furthest position, up to a limit that whole units never feel.
RESIDUE_SHARE, MOST_RESIDUE = 1e-5, 0.01
# Conventional: a source that does not stock an item still orders what it owes, once that is a whole unit.
LEAST_OWED = 1.0


class ReorderPolicy(NamedTuple):
    """The quantities are floats, all in units or all in quanta. A kernel that makes one must give every field."""

    reorder_point: float  # where customers wait, it may be below 0
    order_up_to: float
    lot_size: float = 0.0  # above 0, it orders multiples of this rather than up to `order_up_to`
    min_order: float = 0.0
    pack_size: float = 0.0  # 0 where any quantity can be bought
    is_stocked: bool = True  # otherwise it orders only what it owes, and its reorder point means nothing
    is_standing: bool = False  # it orders `lot_size` at every review, whatever the position


NOT_STOCKED = ReorderPolicy(0.0, 0.0, is_stocked=False)
QUANTITIES = ReorderPolicy._fields[:5]
POLICY = np.dtype([(name, float if name in QUANTITIES else bool) for name in ReorderPolicy._fields], align=True)


@register_jitable
def standing_order(quantity: float) -> ReorderPolicy:
    return ReorderPolicy(0.0, quantity, quantity, 0.0, 0.0, True, True)


@register_jitable
def as_policy(entry: Any) -> ReorderPolicy:
    """One entry of an array of policies."""
    return ReorderPolicy(
        float(entry["reorder_point"]),
        float(entry["order_up_to"]),
        float(entry["lot_size"]),
        float(entry["min_order"]),
        float(entry["pack_size"]),
        bool(entry["is_stocked"]),
        bool(entry["is_standing"]),
    )


def policy_array(
    reorder_point: ArrayLike,
    order_up_to: ArrayLike,
    lot_size: ArrayLike = 0.0,
    min_order: ArrayLike = 0.0,
    pack_size: ArrayLike = 0.0,
    is_stocked: ArrayLike = True,
    is_standing: ArrayLike = False,
) -> np.ndarray:
    """An array of policies, in the shape to which the arguments broadcast."""
    point = np.where(is_stocked, reorder_point, 0.0)
    fields = np.broadcast_arrays(point, order_up_to, lot_size, min_order, pack_size, is_stocked, is_standing)
    policies = np.zeros(fields[0].shape, POLICY)
    for name, values in zip(ReorderPolicy._fields, fields, strict=True):
        policies[name] = values
    return policies


def in_quanta(policies: np.ndarray, quantum: np.ndarray, decimals: int) -> np.ndarray:
    """Policies that were in units. Rounding to `decimals` removes the residue of the division."""
    scaled = policies.copy()
    for name in QUANTITIES:
        scaled[name] = (policies[name] / quantum).round(decimals)
    return scaled


@njit(cache=True, inline="always", error_model="numpy")
def order_quantity(policy: ReorderPolicy, position: float) -> float:
    reach = max(policy.order_up_to, policy.reorder_point + policy.lot_size, -policy.reorder_point)
    residue = min(RESIDUE_SHARE * reach, MOST_RESIDUE)
    threshold = policy.reorder_point + residue if policy.is_stocked else -LEAST_OWED
    in_lots = (np.floor((threshold - position) / policy.lot_size) + 1) * policy.lot_size
    wanted = in_lots if policy.lot_size > 0 else policy.order_up_to - position
    quantity = buyable(wanted if position <= threshold else 0.0, policy.min_order, policy.pack_size)
    return policy.lot_size if policy.is_standing else quantity


@njit(cache=True, error_model="numpy")
def order_quantities(policies: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """What each of many policies orders, for callers that decide between the simulator's periods."""
    quantities = np.zeros(len(policies))
    for i in range(len(policies)):
        quantities[i] = order_quantity(as_policy(policies[i]), positions[i])
    return quantities
