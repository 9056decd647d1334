"""What to order in a surge: the monthly policy, applied to the stock that the surge will leave it.

order = policy(position - extra demand until the delivery after this one, less what is lost before this one)
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pipeline.simulation.lot_sizing import buyable
from pipeline.simulation.policy import as_policy, order_quantity

URGENT = 0.5  # Conventional: between reviews, order only if this share of a review's demand is missing.


class Surging(NamedTuple):
    """One row for each series. Quantities are in quanta and times in periods."""

    usual: np.ndarray  # forecast demand in each period from today
    extra: np.ndarray  # what the surge adds to that
    position: np.ndarray
    policies: np.ndarray  # of dtype `POLICY`; all are stocked
    lead: np.ndarray
    review: np.ndarray
    life: np.ndarray  # infinite if it keeps
    lost: np.ndarray  # sales lost before a delivery, where more is known of them than the position says
    most: np.ndarray  # the most that the surge may claim
    is_due: np.ndarray
    customers_wait: np.ndarray | bool = False


class Response(NamedTuple):
    quantity: np.ndarray
    claimed: np.ndarray  # what the surge takes from the position, up to the delivery after this one


def fading(lift: np.ndarray, periods: int, period_days: float, half_life_days: float) -> np.ndarray:
    """The lift in each period from today."""
    return lift[:, None] * 0.5 ** (np.arange(periods) * period_days / half_life_days)


def surge_orders(items: Surging) -> Response:
    t = np.arange(items.extra.shape[1])

    def total(values: np.ndarray, start: np.ndarray, periods: np.ndarray) -> np.ndarray:
        share = ((start + periods)[:, None] - t).clip(0, 1) - (start[:, None] - t).clip(0, 1)  # of each period
        return (values * share).sum(axis=1)

    demand, today, cover = items.usual + items.extra, np.zeros(len(items.lead)), np.minimum(items.review, items.life)
    # Unless they wait, customers who find the shelf empty before the delivery are gone: nothing is bought for them.
    unmet = np.maximum(items.lost, total(demand, today, items.lead) - items.position)
    lost, owed = np.where(items.customers_wait, 0, unmet), np.where(items.customers_wait, unmet, 0)
    after = total(items.extra, items.lead, cover)
    claimed = np.minimum(np.maximum(total(items.extra, today, items.lead) - lost, 0) + after, items.most)
    left = np.round(items.position - claimed)
    margin = np.where(items.is_due, 0, URGENT * total(demand, items.lead, cover))
    is_wanted = left + margin <= items.policies["reorder_point"] + 0.01
    sellable = np.where(np.isfinite(items.life), np.ceil(total(demand, items.lead, items.life) + owed), np.inf)
    quantity = np.zeros(len(left))
    for k in np.flatnonzero(is_wanted):  # the few that surge and are short
        policy = as_policy(items.policies[k])
        quantity[k] = order_quantity(policy, left[k])
        if quantity[k] > sellable[k]:
            quantity[k] = buyable(sellable[k], policy.min_order, policy.pack_size)
    return Response(quantity, claimed)
