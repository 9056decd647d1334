"""One shard's positions and policies, and the same in the decision kernel's steps and periods."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline.orders.decide import InTransit, Outlook, Shelves, outlook_of
from pipeline.orders.overrides import with_todays_rules
from pipeline.simulate.engine import NEVER
from pipeline.simulate.scenarios import LANES, Library, Recipes
from pipeline.storage.alerts import Alerts
from pipeline.storage.basis import basis_of
from pipeline.storage.leads import lead_periods, review_periods
from pipeline.storage.rules import rules_of
from pipeline.storage.run_folder import RunFolder
from pipeline.storage.scenarios import load_library

KEY = ["sku", "location"]
FROM_SERIES = ["holding_cost", "shelf_life_days"]  # not `shortage_cost`: the policy's allows for substitutes


class Scene(NamedTuple):
    """What the decision kernel needs to know of some rows."""

    outlook: Outlook
    shelves: Shelves
    transit: InTransit
    orders: pd.DataFrame  # row for row with `transit`
    period_days: float


@lru_cache(maxsize=1)
def library_of(basis: RunFolder) -> Library:
    """Read once in each process: a published run never changes."""
    return load_library(basis)


def scene_of(run: RunFolder, shard: str, rows: pd.DataFrame, recipes: Recipes) -> Scene:
    basis, orders = basis_of(run), read_open_orders(run, shard, rows)
    timeline = basis.timeline
    elapsed = timeline.index(run.as_of) - timeline.length
    outlook = outlook_of(library_of(basis), recipes, elapsed, timeline.days, LANES[timeline.period])
    transit = transit_of(run, orders, rows, timeline.days)
    return Scene(outlook, shelves_of(basis, shard, rows), transit, orders, timeline.days)


def read_rows(run: RunFolder, basis: RunFolder, shard: str, alerts: Alerts) -> pd.DataFrame:
    """Every series of the shard, indexed by its row in the monthly run's arrays."""
    known_elsewhere = ["override_reason", "override_expiry_date", "is_critical", *FROM_SERIES]
    policies = basis.read("policies", shard).drop(columns=known_elsewhere, errors="ignore")
    rows = (
        basis.read("series", shard, ["series_id", "is_fractional", *FROM_SERIES])
        .merge(run.read("positions", shard), how="left", on="series_id")
        .merge(basis.read("methods", shard, ["series_id", "step"]), how="left", on="series_id")
        .merge(policies, how="left", on=KEY)
        .merge(basis.read("lead_times", shard, [*KEY, "p50_days"]), how="left", on=KEY)
    )
    rows = with_todays_rules(rows, basis.settings.policy, alerts)
    timeline, review = basis.timeline, review_periods(basis, rows)
    dates = rows["last_order_date"]
    periods = {day: timeline.index(day.date()) for day in dates.dropna().unique()}
    waited = timeline.index(run.as_of) - pd.Series(periods, dtype=float).reindex(dates).to_numpy()
    return rows.assign(
        review=review,
        is_fixed=basis.read_arrays("costs", shard).get("is_fixed", False),
        can_rise=~rows["is_overridden"] & rows["cut_stock_value"].isna() & (basis.settings.policy.method != "textbook"),
        position=(rows["on_hand"] + rows["on_order"]).round(6),
        is_due=np.isnan(waited) | (waited >= review),
        is_stocked=(rows["policy"] != "none") & ~rows["is_withdrawn"],
    )


def shelves_of(basis: RunFolder, shard: str, rows: pd.DataFrame) -> Shelves:
    """A series that is not due gets a rule that never orders: only its outlook is wanted."""
    row, step = rows.index.to_numpy(np.int64, copy=True), rows["step"].to_numpy(float)
    rules = np.where(rows["is_due"].to_numpy(bool)[:, None], (rules_of(rows) / step[:, None]).round(12), NEVER)
    costs = basis.read_arrays("costs", shard)
    return Shelves(
        row=row,
        on_hand=(rows["on_hand"].to_numpy(float) / step).round(6),
        rules=np.ascontiguousarray(rules),
        review=rows["review"].to_numpy(np.int64, copy=True),
        leads=lead_periods(basis, shard)[row],
        holding_cost=costs["holding_cost"][row],
        shortage_cost=costs["shortage_cost"][row],
        order_cost=costs["order_cost"][row],
        is_promised=(rows["objective"] != "cost").to_numpy(bool, copy=True),
    )


def read_open_orders(run: RunFolder, shard: str, rows: pd.DataFrame) -> pd.DataFrame:
    """The open orders of `rows`, oldest first; `place` is the series' place among them."""
    places = pd.DataFrame({"series_id": rows["series_id"].to_numpy(), "place": np.arange(len(rows))})
    return run.read("transit", shard).merge(places, on="series_id").sort_values("place", kind="stable")


def transit_of(run: RunFolder, orders: pd.DataFrame, rows: pd.DataFrame, period_days: float) -> InTransit:
    place, today = orders["place"].to_numpy(), pd.Timestamp(run.as_of)
    age_days = (today - orders["order_date"]).dt.days.to_numpy(float)
    due_days = (orders["expected_date"] - today).dt.days.to_numpy(float)
    return InTransit(
        starts=np.searchsorted(place, np.arange(len(rows) + 1)),
        quantity=(orders["quantity"].to_numpy(float) / rows["step"].to_numpy(float)[place]).round(6),
        age=(age_days / period_days + 0.5).astype(np.int64),
        due=np.where(due_days >= 0, due_days / period_days + 0.5, -1).astype(np.int64),
    )
