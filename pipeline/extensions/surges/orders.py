"""Sudden demand in the daily job: `detect_surges` comes before the decision, and `respond_to_surges` after it."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pipeline.extensions.surges.detection import Recent, read_signs
from pipeline.extensions.surges.recent_sales import judged_periods, recent_of, without_catch_ups
from pipeline.extensions.surges.response import Surging, fading, surge_orders
from pipeline.formatting import exact, roughly
from pipeline.optimize.order_problem import LIKELY, OrderProblem, Wanted
from pipeline.schema.artifacts.demand import SurgeBaseline
from pipeline.schema.artifacts.orders import RECENT_PROMOTIONS, RECENT_SALES
from pipeline.schema.tables.surges import SURGES
from pipeline.simulation.policy import in_quanta
from pipeline.simulation.scenarios import ScenarioParameters
from pipeline.storage.alerts import Alerts
from pipeline.storage.basis import basis_of
from pipeline.storage.network import read_tree
from pipeline.storage.policies import reorder_policies
from pipeline.storage.run_folder import RunFolder
from pipeline.storage.scenarios import load_scenario_parameters

KINDS = {"surge": "surge", "unconfirmed": "possible_surge", "bulk_order": "bulk_order"}  # of the alerts
BOUND = " No more is ordered for it: it follows an override, a cut by the stock budget, or the textbook rule."


class Surges(NamedTuple):
    """What a shard's recent sales show."""

    found: pd.DataFrame  # rows of the table `surges`, indexed by their series' row
    is_surging: np.ndarray  # for each series: its forecast is raised
    half_life_days: float
    parameters: ScenarioParameters  # with the forecasts raised

    @property
    def multiple(self) -> np.ndarray:
        """Of each series' forecast for today."""
        multiple = np.ones(len(self.is_surging))
        if len(self.found):
            multiple[self.found.index] = self.found["forecast_multiple"]
        return multiple


def detect_surges(run: RunFolder, shard: str, rows: pd.DataFrame, alerts: Alerts) -> Surges:
    """`rows` are all the shard's series."""
    basis, timeline = basis_of(run), basis_of(run).timeline
    parameters = load_scenario_parameters(basis, shard)
    found = _find(run, basis, shard, rows) if basis.has(SurgeBaseline, shard) else pd.DataFrame()
    if not len(found):
        return Surges(found, np.zeros(len(rows), bool), np.inf, parameters)
    is_bound = (found["forecast_multiple"] > 1) & ~rows.loc[found.index, "can_rise"]
    for kind, each in found.assign(is_bound=is_bound).groupby("kind"):
        messages = (f"{_seen(row)} {_verdict(row)}{BOUND if row.is_bound else ''}" for row in each.itertuples())
        alerts.add_each(KINDS[str(kind)], "info" if kind == "bulk_order" else "warning", each, messages)
    raised = found[found["forecast_multiple"] > 1]
    seasonal_index, now = parameters.seasonal_index.copy(), timeline.index(run.as_of) - timeline.length
    lift, half_life = raised["forecast_multiple"].to_numpy() - 1, found["half_life_days"].iloc[0]
    seasonal_index[raised.index, now:] *= 1 + fading(lift, seasonal_index.shape[1] - now, timeline.days, half_life)
    return Surges(found, rows.index.isin(raised.index), half_life, parameters._replace(seasonal_index=seasonal_index))


def read_recent(run: RunFolder, basis: RunFolder, shard: str, rows: pd.DataFrame, baseline: SurgeBaseline) -> Recent:
    items = rows[["series_id", "quantum", "on_hand"]].assign(
        is_source=rows["location"].isin(list(read_tree(run).children))
    )
    sales, promotions = run.read(RECENT_SALES, shard), run.read(RECENT_PROMOTIONS, shard)
    recent = recent_of(items, baseline, sales, promotions, basis.timeline, run.as_of)
    if basis.settings.demand.sales_dated == "shipment":
        recent = without_catch_ups(recent, rows["customers_wait"].to_numpy(bool))
    return recent


def _find(run: RunFolder, basis: RunFolder, shard: str, rows: pd.DataFrame) -> pd.DataFrame:
    timeline, baseline = basis.timeline, basis.load(SurgeBaseline, shard)
    periods = judged_periods(timeline, baseline, run.as_of)
    if not periods or not run.has(RECENT_SALES, shard):
        return pd.DataFrame()
    half_life, recent = float(baseline.half_life_days), read_recent(run, basis, shard, rows, baseline)
    signs = read_signs(recent, timeline.days, half_life)
    quantum = rows["quantum"].to_numpy(float)[signs.row]
    return (
        rows[["sku", "location"]]
        .iloc[signs.row]
        .assign(
            kind=signs.kind,
            start_date=[timeline.date(periods[column]) for column in signs.onset.tolist()],
            sold=(signs.sold * quantum).round(4),
            expected=(signs.expected * quantum).round(4),
            sigmas=signs.sigmas.round(1),
            forecast_multiple=(1 + signs.lift * run.settings.surges.respond).round(2),
            half_life_days=round(half_life, 1),
            extra_quantity=0.0,
            is_emergency=False,
        )
    )


def _seen(row: Any) -> str:
    when = "in the period of" if row.kind == "bulk_order" else "since"
    sold, expected = roughly(row.sold), roughly(row.expected)
    return f"It sold {sold} {when} {row.start_date:%Y-%m-%d}, where about {expected} were expected."


def _verdict(row: Any) -> str:
    if row.kind == "bulk_order":
        return "That was one line, or one period followed by normal ones: a bulk order. The forecast is unchanged."
    what = "This is a surge." if row.kind == "surge" else "It is not yet known whether this is a bulk order or a surge."
    if row.forecast_multiple <= 1:
        return f"{what} The forecast is unchanged."
    how = "is raised" if row.kind == "surge" else "is raised cautiously,"
    return (
        f"{what} The forecast {how} to {row.forecast_multiple:,.1f} times the usual, and the extra halves every "
        f"{row.half_life_days:.0f} days."
    )


def respond_to_surges(
    run: RunFolder, shard: str, problem: OrderProblem, wanted: Wanted, surges: Surges
) -> tuple[Wanted, np.ndarray]:
    """Also returns the units that a surge claims of each of the shard's series, and writes the table `surges`.

    What a planner typed or a budget cut stays.
    """
    table, claimed = surges.found.copy(), np.zeros(len(surges.is_surging))
    place = np.flatnonzero(surges.is_surging[problem.positions.row] & problem.rows["can_rise"].to_numpy(bool))
    if len(place):
        rows = problem.rows.iloc[place]
        response = surge_orders(_surging(basis_of(run), shard, problem, wanted, surges, place))
        # The look-ahead assumes that later orders ignore the surge, and so would buy all of it today. Only where stock
        # expires does it know something that the policy does not.
        expires, quantum = rows["shelf_life_days"].astype(float) > 0, rows["quantum"].to_numpy(float)
        plain = np.where(expires, wanted.quantity[place], wanted.policy_quantity[place])
        quantity = np.maximum((response.quantity * quantum).round(6), plain)
        is_pressing = ~rows["is_due"] | (plain == 0) | (wanted.stockout_probability[place] > LIKELY)
        table.loc[rows.index, "extra_quantity"] = (quantity - plain).round(6)
        table.loc[rows.index, "is_emergency"] = is_pressing & (quantity > plain)
        claimed[rows.index] = response.claimed * quantum
        told = table.loc[rows.index].assign(
            quantity=quantity, claimed=claimed[rows.index], customers_wait=rows["customers_wait"]
        )
        wanted = wanted.revised(place, quantity=quantity, surge_note=[_note(row) for row in told.itertuples()])
    run.write(SURGES, table, shard)
    return wanted, claimed


def _surging(
    basis: RunFolder, shard: str, problem: OrderProblem, wanted: Wanted, surges: Surges, place: np.ndarray
) -> Surging:
    rows, row, now = problem.rows.iloc[place], problem.positions.row[place], problem.forecast.elapsed
    found, quantum = surges.found.loc[row], rows["quantum"].to_numpy(float)
    timeline, baseline = basis.timeline, basis.load(SurgeBaseline, shard)
    seasonal_index, multiple = (
        surges.parameters.seasonal_index[row].astype(float),
        found["forecast_multiple"].to_numpy(),
    )
    lift = fading(multiple - 1, seasonal_index.shape[1] - now, timeline.days, surges.half_life_days)
    seasonal_index[:, now:] /= 1 + lift
    # The seasonal index is the calendar, on a scale of each series' own.
    calendar = baseline.calendar[row, timeline.length - int(baseline.start) :].astype(float)
    per_tick = (
        baseline.forecast[row]
        * calendar.sum(axis=1)
        / np.maximum(seasonal_index[:, : calendar.shape[1]].sum(axis=1), 1e-9)
    )
    usual, life_days = per_tick[:, None] * seasonal_index[:, now:], rows["shelf_life_days"].astype(float).to_numpy()
    return Surging(
        usual=usual,
        extra=usual * lift,
        position=rows["position"].to_numpy(float) / quantum,
        policies=in_quanta(reorder_policies(rows), quantum, 9),
        lead=np.median(problem.positions.leads[place], axis=1).round() / problem.positions.steps[place],
        review=problem.positions.review[place] / problem.positions.steps[place],
        life=np.where(life_days > 0, np.maximum(np.round(life_days / timeline.days), 1), np.inf),
        lost=wanted.lost_before_delivery[place] / quantum,
        most=np.where(found["kind"] == "surge", np.inf, (found["sold"] - found["expected"]) / quantum),
        is_due=rows["is_due"].to_numpy(bool),
        customers_wait=problem.positions.customers_wait[place],
    )


def _note(row: Any) -> str:
    if row.extra_quantity <= 0:
        return ""
    lost = "" if row.customers_wait else ", not counting sales lost before this one arrives"
    return (
        f"{'Emergency order. ' if row.is_emergency else ''}{_seen(row)} {_verdict(row)} That takes about "
        f"{roughly(row.claimed)} more by the delivery after this one{lost}: "
        f"{exact(row.quantity)} are needed, {exact(row.extra_quantity)} more than without it."
    )
