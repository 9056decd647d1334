"""The question that the daily decision is asked, in quanta and steps, and its answer, in units."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline.optimize.mean_demand import mean_demand
from pipeline.optimize.order_lookahead import Decisions, demand_forecast
from pipeline.optimize.order_rollout import LATER_REVIEWS, DemandForecast, StockPositions
from pipeline.periods import MONTH_DAYS
from pipeline.schema.artifacts.orders import OPEN_ORDERS
from pipeline.schema.artifacts.policies import PolicyCosts
from pipeline.simulation.lead_times import InTransit
from pipeline.simulation.policy import NOT_STOCKED, in_quanta
from pipeline.simulation.scenarios import REPLICATIONS, ScenarioParameters
from pipeline.storage.basis import basis_of
from pipeline.storage.lead_times import Timing, load_timing, review_steps
from pipeline.storage.policies import reorder_policies
from pipeline.storage.run_folder import RunFolder
from pipeline.storage.scenarios import load_library

LIKELY = 0.5  # Conventional: a stockout is acted on when it is more likely than not.
# Derived: by Markov's inequality, demand is above twice its mean less than half of the time, whatever its distribution.
SAFE_COVER = 2.0
MOST_DRIFT = 5.0  # Conventional: as a multiple of the level. It bounds that of a month with almost no demand.

_library_of = lru_cache(maxsize=1)(load_library)  # read once in each process: a published run never changes


class OrderProblem(NamedTuple):
    rows: pd.DataFrame  # the series to decide, indexed by their row in the shard, with the stock that is free
    forecast: DemandForecast
    positions: StockPositions  # row for row with `rows`
    transit: InTransit
    orders: pd.DataFrame  # row for row with `transit`; `place` is the series' place in `rows`


class Wanted(NamedTuple):
    """What each row of a problem wants: `Decisions` in units, as the extensions have revised them.

    A note stands in the line's reason for the usual account of the quantity. It is empty where nothing changed.
    """

    quantity: np.ndarray
    policy_quantity: np.ndarray
    stock_at_delivery: np.ndarray
    stockout_probability: np.ndarray
    lost_before_delivery: np.ndarray
    demand_to_cover: np.ndarray
    learned_quantity: np.ndarray  # NaN where the learned policy has no say
    age_note: np.ndarray
    surge_note: np.ndarray
    learned_note: np.ndarray
    floor_note: np.ndarray
    promise_note: np.ndarray

    def revised(self, places: np.ndarray, **fields: np.ndarray | pd.Series | list[str]) -> Wanted:
        """A copy with new values of some fields at `places`."""
        copy = Wanted._make(each.copy() for each in self)
        for name, values in fields.items():
            getattr(copy, name)[places] = values
        return copy


def nothing_wanted(count: int) -> Wanted:
    return Wanted._make(
        [*np.zeros((len(Decisions._fields), count)), np.full(count, np.nan), *np.full((5, count), "", object)]
    )


def in_units(decisions: Decisions, quantum: np.ndarray) -> Wanted:
    units = {name: (quanta * quantum).round(6) for name, quanta in decisions._asdict().items()}
    return nothing_wanted(len(quantum))._replace(**units | {"stockout_probability": decisions.stockout_probability})


def forecast_of(run: RunFolder, parameters: ScenarioParameters) -> DemandForecast:
    basis = basis_of(run)
    timeline = basis.timeline
    elapsed = timeline.index(run.as_of) - timeline.length
    days_gone, replications = (run.as_of - timeline.date(timeline.index(run.as_of))).days, REPLICATIONS[timeline.period]
    return demand_forecast(_library_of(basis), parameters, elapsed, timeline.days, replications, days_gone)


def order_problem(run: RunFolder, shard: str, rows: pd.DataFrame, parameters: ScenarioParameters) -> OrderProblem:
    basis = basis_of(run)
    places = pd.DataFrame({"series_id": rows["series_id"].to_numpy(), "place": np.arange(len(rows))})
    orders = run.read(OPEN_ORDERS, shard).merge(places, on="series_id").sort_values("place", kind="stable")
    rows, orders = _less_what_is_owed(rows, orders)
    forecast = forecast_of(run, parameters)
    timing = load_timing(basis, shard, rows, rows.index.to_numpy(np.int64))
    positions, transit = _positions(basis, shard, rows, timing), _in_transit(run, orders, rows, timing.step_days)
    positions = positions._replace(later_shift=positions.later_shift + _drift(rows, forecast, positions))
    return OrderProblem(rows, forecast, positions, transit, orders)


def _less_what_is_owed(rows: pd.DataFrame, orders: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Customers who are owed take the shelf, and then the oldest open orders. Each order keeps what is `free` of it."""
    on_hand, on_order, owed = (rows[name].to_numpy(float) for name in ("on_hand", "on_order", "owed_to_customers"))
    waiting = (owed - on_hand).clip(0)
    on_hand, on_order = (on_hand - owed).clip(0).round(6), (on_order - waiting).clip(0).round(6)
    left = orders.groupby("place")["quantity"].cumsum() - waiting[orders["place"]]
    free = orders["quantity"].where(waiting[orders["place"]] == 0, np.minimum(left.clip(lower=0), orders["quantity"]))
    return rows.assign(on_hand=on_hand, on_order=on_order, position=(on_hand + on_order).round(6)), orders.assign(
        free=free
    )


def _positions(basis: RunFolder, shard: str, rows: pd.DataFrame, timing: Timing) -> StockPositions:
    """A series that is not due gets a policy that never orders: only what happens before a delivery is wanted."""
    row, quantum = rows.index.to_numpy(np.int64, copy=True), rows["quantum"].to_numpy(float)
    policies, costs = in_quanta(reorder_policies(rows), quantum, 12), basis.load(PolicyCosts, shard)
    customers_wait = rows["customers_wait"].to_numpy(bool, copy=True)
    policies[~rows["is_due"].to_numpy(bool)] = NOT_STOCKED
    next_review, chance = (
        review_steps(rows[name].fillna(rows["review_days"]).to_numpy(float), basis.timeline.days, timing.steps)
        for name in ("next_review_days", "chance_days")
    )
    return StockPositions(
        row=row,
        on_hand=(rows["on_hand"].to_numpy(float) / quantum).round(6),
        policies=policies,
        review=timing.review,
        leads=timing.leads,
        holding_cost=costs.holding_cost[row] / timing.steps,
        shortage_cost=costs.shortage_cost[row] / np.where(customers_wait, timing.steps, 1),
        order_cost=costs.order_cost[row],
        has_service_target=(rows["objective"] != "cost").to_numpy(bool, copy=True),
        steps=timing.steps,
        customers_wait=customers_wait,
        next_review=next_review,
        horizon=next_review + np.maximum(timing.review, (LATER_REVIEWS - 1) * chance),
        later_shift=-(rows["raised"].to_numpy(float) / quantum).round(6),  # only today's levels were raised
    )


def _drift(rows: pd.DataFrame, forecast: DemandForecast, positions: StockPositions) -> np.ndarray:
    """At a supplier's rhythm, the next order's levels move with the demand that it covers, from that of the month's.

    That order is weeks off, and today's would otherwise be blamed for a promotion that the month's levels do not fit.
    """
    place, drift = np.flatnonzero(rows["chance_days"].notna() & ~rows["is_overridden"]), np.zeros(len(rows))
    steps, review = positions.steps[place], positions.review[place]
    covered = np.column_stack([0 * review, review + positions.leads[place].mean(axis=1)])

    def demand(seen: DemandForecast, start: np.ndarray) -> np.ndarray:
        periods = (start[:, None] + covered) / steps[:, None]
        return np.diff(mean_demand(seen, positions.row[place], steps, periods))[:, 0] + 1e-9

    # The policies were set for an order half a review into the month.
    wait = np.minimum(review, MONTH_DAYS / forecast.period_days * steps) // 2
    multiple = demand(forecast, positions.next_review[place]) / demand(forecast._replace(elapsed=0, days_gone=0), wait)
    point = (positions.policies["reorder_point"] + positions.later_shift)[place].clip(0)
    drift[place] = np.round(point * (np.minimum(multiple, MOST_DRIFT) - 1))
    return drift


def _in_transit(run: RunFolder, orders: pd.DataFrame, rows: pd.DataFrame, step_days: np.ndarray) -> InTransit:
    place, today = orders["place"].to_numpy(), pd.Timestamp(run.as_of)
    age_days = (today - orders["order_date"]).dt.days.to_numpy(float)
    due_days = (orders["expected_date"] - today).dt.days.to_numpy(float)
    return InTransit(
        starts=np.searchsorted(place, np.arange(len(rows) + 1)),
        quantity=(orders["free"].to_numpy(float) / rows["quantum"].to_numpy(float)[place]).round(6),
        age=(age_days / step_days[place] + 0.5).astype(np.int64),
        due=np.where(due_days >= 0, due_days / step_days[place] + 0.5, -1).astype(np.int64),
    )
