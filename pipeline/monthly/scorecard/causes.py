"""Puts each period's lost units down to suppliers, to demand or to orders that were not placed.

A buyer who follows the policy has a position above the reorder point s after every review, and all of it is due
within the lead time. So, with D the demand of the last lead time plus review, the shortfall B of that time (the units
lost in it, or the backlog) is at most

    B <= overdue + max(D - s, 0)

The first term is the suppliers' part of B, and the second is demand's. Any more was never ordered.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pipeline.monthly.scorecard.promises import Promises
from pipeline.monthly.scorecard.shelf import Shelf
from pipeline.schema.tables.scorecard import CAUSES
from pipeline.storage.past_plans import Tenure

LONGEST_WAIT_DAYS = 60  # Conventional: as for a stale order, nobody still counts on one that is open this long overdue.


def attribute(shelf: Shelf, promises: Promises, tenures: Sequence[Tenure], has_orders: bool) -> dict[str, np.ndarray]:
    """For each cause, its lost units by series and period of the last of `tenures`, which are all those so far."""
    tenure, policies = tenures[-1], promises.policies(tenures[-1].plan)
    periods = np.arange(tenure.start, tenure.stop)
    found = {cause: np.zeros((len(policies), len(periods))) for cause in CAUSES}
    rows = np.flatnonzero(shelf.lost[:, periods].any(axis=1) & policies["abc"].notna())
    if not len(rows):
        return found
    lead_days, review_days = (policies[name].to_numpy(float)[rows] for name in ("lead_time_days", "review_days"))
    ends = shelf.edges[periods + 1]
    # In periods, with a fraction: where the lead time and review that end with each period began.
    began = np.interp(ends - np.ceil(lead_days + review_days)[:, None], shelf.edges, np.arange(len(shelf.edges)))

    def lately(units: np.ndarray) -> np.ndarray:
        return _since(units, began, periods)

    backlog = shelf.backlog[rows][:, periods]
    shortfall = np.maximum(np.where(backlog > 0, backlog, lately(shelf.lost[rows])), 1e-9)
    orders = shelf.orders[shelf.orders["row"].isin(rows)]
    orders = orders.assign(row=np.searchsorted(rows, orders["row"]))
    late = np.minimum(_overdue(orders, lead_days, shelf.edges[periods], ends) / shortfall, 1)
    excess = lately(shelf.demand[rows]) - _lowest_points(promises, tenures, rows, began)
    beyond = np.clip(excess / shortfall, 0, 1 - late)

    series = shelf.series.iloc[rows]
    is_fed, has_own = series["fed_by"].notna().to_numpy(), np.isin(np.arange(len(rows)), orders["row"])
    # Stock that expired was ordered and never sold. If orders were arriving, demand came at another time than it.
    was_supplied = _has_receipt(orders, shelf.edges[began.astype(int)], ends)
    rest = np.select(
        [
            lately(_is_source_empty(shelf, series)) > 0,
            series["shelf_life_days"].notna().to_numpy()[:, None] & was_supplied,
            # A source's shipments are seldom among the purchase orders.
            (has_orders & (has_own | ~is_fed))[:, None],
        ],
        ["suppliers", "demand", "unplaced_orders"],
        "unknown",
    )
    shares = {"suppliers": late, "demand": beyond}
    for cause in CAUSES:
        share = shares.get(cause, 0) + (1 - late - beyond).clip(0) * (rest == cause)
        found[cause][rows] = shelf.lost[rows][:, periods] * share
    return found


def _since(units: np.ndarray, began: np.ndarray, periods: np.ndarray) -> np.ndarray:
    """The sum from each fractional period in `began` to the end of each of `periods`."""
    totals, whole = units.cumsum(axis=1, dtype=float), np.minimum(began.astype(int), periods)
    rest_of_first = np.take_along_axis(units, whole, axis=1) * (whole + 1 - began)
    return totals[:, periods] - np.take_along_axis(totals, whole, axis=1) + rest_of_first


def _overdue(orders: pd.DataFrame, lead_days: np.ndarray, firsts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Mean units, over each period's days, that were past both the planned lead time and any date of their own."""
    row = orders["row"].to_numpy()
    due = np.fmax(orders["placed"].to_numpy() + np.ceil(lead_days[row]), orders["promised"].to_numpy())
    until = np.where(orders["received"].isna(), due + LONGEST_WAIT_DAYS, orders["received"])
    late = np.flatnonzero((until > np.maximum(due, firsts[0])) & (due < ends[-1]))
    days = (np.minimum(until[late, None], ends) - np.maximum(due[late, None], firsts)).clip(0)
    overdue = np.zeros((len(lead_days), len(ends)))
    np.add.at(overdue, row[late], orders["quantity"].to_numpy()[late, None] * days / (ends - firsts))
    return overdue


def _lowest_points(promises: Promises, tenures: Sequence[Tenure], rows: np.ndarray, began: np.ndarray) -> np.ndarray:
    """The lowest reorder point in force since `began`: a buyer cannot have ordered by one that came later."""
    lowest = np.full(began.shape, np.inf)
    for tenure in tenures:
        if (is_within := began < tenure.stop).any():
            points = promises.policies(tenure.plan)["reorder_point"].to_numpy(float)[rows, None]
            lowest = np.where(is_within, np.fmin(lowest, points), lowest)
    return lowest


def _has_receipt(orders: pd.DataFrame, firsts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    recent, found = orders[orders["received"] >= firsts.min()], np.zeros(firsts.shape, bool)
    row, day = recent["row"].to_numpy(), recent["received"].to_numpy()[:, None]
    np.logical_or.at(found, row, (day >= firsts[row]) & (day < ends))
    return found


def _is_source_empty(shelf: Shelf, series: pd.DataFrame) -> np.ndarray:
    """For each of `series` and period, whether the location that supplies it had none. A shard holds both."""
    places = pd.MultiIndex.from_frame(shelf.series[["sku", "location"]])
    source = places.get_indexer(pd.MultiIndex.from_frame(series[["sku", "fed_by"]]))
    return (shelf.on_hand[source] == 0) & (source >= 0)[:, None]
