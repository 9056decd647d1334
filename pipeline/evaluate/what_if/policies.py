"""The policies to compare for one item. All keep its review interval, minimum order and pack."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pipeline.errors import InputError
from pipeline.evaluate.what_if.items import Item
from pipeline.evaluate.what_if.years import draw_years
from pipeline.models.fixed_quantity import fixed_quantity_for
from pipeline.models.lattice import Lattice, of_sample
from pipeline.models.min_max import min_max_for
from pipeline.simulation.policy import NOT_STOCKED, ReorderPolicy, standing_order

FITTING_YEARS = 1024  # Conventional: the years to which the exact models are fitted.
PUBLISHED = "published"


class Levels(NamedTuple):
    """In the user's units. A standing order has only a quantity, and a policy that never orders has no levels."""

    reorder_point: float | None = None
    order_up_to: float | None = None
    order_quantity: float | None = None

    def check(self) -> None:
        reorder_point, order_up_to, lot = self
        if reorder_point is None or (order_up_to is None) == (lot is None):
            raise InputError("Your own rule needs --reorder-point, and either --order-up-to or --order-quantity.")
        if not all(0 <= level < 1e12 for level in self if level is not None):
            raise InputError("--reorder-point, --order-up-to and --order-quantity must be from 0 to a million million.")
        if lot == 0 or (order_up_to is not None and order_up_to <= reorder_point):
            raise InputError("--order-up-to must be above --reorder-point, and --order-quantity above 0.")


def levels_of(policy: ReorderPolicy, quantum: float) -> Levels:
    reorder_point, order_up_to, lot = (round(level * quantum, 6) for level in policy[:3])
    if policy.is_standing:
        return Levels(order_quantity=lot)
    return Levels(reorder_point, None if lot else order_up_to, lot or None) if policy.is_stocked else Levels()


def policies_for(item: Item, year: int, own: Levels | None = None) -> dict[str, ReorderPolicy]:
    def policy(reorder_point: float, quantity: float, is_fixed: bool = False, when: bool = True) -> ReorderPolicy:
        """It orders `quantity` at the reorder point. It is stocked only `when` that is true."""
        levels = float(reorder_point), float(reorder_point + quantity), float(quantity * is_fixed)
        return ReorderPolicy(*levels, ours.min_order, ours.pack_size) if when else NOT_STOCKED

    ours, (textbook_point, textbook_level) = item.published, item.textbook
    usual = ours.lot_size or ours.order_up_to - ours.reorder_point
    policies = {
        PUBLISHED: standing_order(item.usual_order) if item.is_standing else ours,
        "min_max": policy(ours.reorder_point, usual, when=ours.is_stocked),
        "fixed_quantity": policy(ours.reorder_point, max(item.usual_order, 1), is_fixed=True, when=ours.is_stocked),
        "base_stock": policy(max(ours.reorder_point, -1), 1, when=ours.is_stocked),
        "textbook": policy(textbook_point, textbook_level - textbook_point, when=textbook_level > 0),
        "exact_min_max": NOT_STOCKED,
        "exact_fixed_quantity": NOT_STOCKED,
    }
    holding, short, ordering, _ = item.implied_costs if np.isnan(item.costs[:3]).any() else item.costs
    each, protection = _demands(item, year)
    if short > 0 and each.mean > 0:
        # The models' period is the review interval. They assume back orders: without those, order at an empty shelf.
        costs = holding * item.review, short * (item.review if item.customers_wait else 1), ordering
        lowest = -np.inf if item.customers_wait else 0
        low, high, _ = min_max_for(each, protection, *costs)
        policies["exact_min_max"] = policy(max(low, lowest), high - low, when=high > 0 or item.customers_wait)
        low, lot, _ = fixed_quantity_for(each.mean, protection, *costs)
        policies["exact_fixed_quantity"] = policy(
            max(low, lowest), lot, is_fixed=True, when=low + lot > 0 or item.customers_wait
        )
    if own is not None:
        low, high, lot = (round((level or 0) / item.quantum, 6) for level in own)
        policies["yours"] = policy(low, lot or high - low, is_fixed=lot > 0)
    return policies


def _demands(item: Item, year: int) -> tuple[Lattice, Lattice]:
    """Demand over a review interval, and over lead time plus review, in years on which no policy is scored."""
    unsettled = item._replace(shelf_life=0, usual_order=0)  # no stock is simulated, so a long warm-up is no use
    years, review = draw_years(unsettled, year + int(item.leads.max()), FITTING_YEARS, stream=1), item.review
    totals = np.vstack([np.zeros(FITTING_YEARS), years.demand.cumsum(axis=0, dtype=float)])
    starts = np.arange(0, year, review)
    # A sale is lost once, by the end of the review interval. A back order costs on each of its days.
    within = np.arange(FITTING_YEARS) % review + 1 if item.customers_wait else review
    ends = np.take_along_axis(totals, starts[:, None] + years.lead[starts] + within, axis=0)
    return of_sample((totals[starts + review] - totals[starts]).ravel()), of_sample((ends - totals[starts]).ravel())
