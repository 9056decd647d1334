"""Puts closures and adjustments into the forecast, once every shard has its own: a quantity may span shards."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pandas as pd

from pipeline.extensions.adjustments.outlook import Outlook, coming_days, coming_plans, outlook_of, unadjusted
from pipeline.extensions.adjustments.rescaling import FASTEST_CLOCK, rescaled
from pipeline.extensions.adjustments.value_added import compared_days, write_value_added
from pipeline.extensions.adjustments.wording import say_closure
from pipeline.periods import MONTH_DAYS
from pipeline.schema.artifacts.adjustments import ADJUSTED_RATES, CLOSED_DATES, GIVEN_ADJUSTMENTS
from pipeline.schema.artifacts.demand import SurgeBaseline
from pipeline.schema.artifacts.history import METHODS, SERIES
from pipeline.simulation.scenarios import PathLibrary, ScenarioParameters
from pipeline.storage.alerts import Alerts
from pipeline.storage.run_folder import RunFolder
from pipeline.storage.scenarios import load_library, load_scenario_parameters, save_scenario_parameters

BY_PLANNER = "planner"  # the `forecast_method` of a series that has no forecast but a planner's


def keep_unadjusted(run: RunFolder, shard: str) -> None:
    """`adjust_forecasts` starts from this copy, so that it adjusts nothing twice if it is tried again."""
    if _has_plans(run):
        for record in (ScenarioParameters, SurgeBaseline):
            run.save(run.load(record, shard), unadjusted(shard))


def adjust_forecasts(run: RunFolder, write_forecasts: Callable[[str, np.ndarray], None]) -> None:
    """`write_forecasts` is told of each shard's rows whose scenario parameters have changed."""
    compared, deciding, alerts = [], set(), Alerts()
    if _has_plans(run):
        library = load_library(run)
        portions = _portions(run, library)
        for shard in run.shards:
            adjusted, closures = coming_plans(run, shard)
            series = run.read(SERIES, shard, ["series_id", "location"])
            is_touched = series["series_id"].isin(adjusted["series_id"]) | series["location"].isin(closures["location"])
            if not is_touched.any():
                continue
            outlook = outlook_of(run, shard, library, adjusted, closures, series.loc[is_touched, "series_id"])
            planned, events = outlook.planned(portions)
            _save(run, shard, outlook, planned)
            write_forecasts(shard, outlook.series.index.to_numpy())
            deciding |= set(events.tolist())
            compared.append(_compared(outlook, planned))
    totals = pd.concat(compared).groupby(level=0).sum() if compared else None
    if totals is not None:
        _alert_on_overruled(run, totals.index.difference(pd.Index(sorted(deciding))), alerts)
    for closure in coming_days(run).within(run.read(CLOSED_DATES)).drop_duplicates("location").to_dict("records"):
        alerts.add("closed_location", "info", say_closure(closure), location=closure["location"])
    alerts.write(run, "adjustments")
    write_value_added(run, coming_days(run), totals)


def _has_plans(run: RunFolder) -> bool:
    return any(len(coming_days(run).within(run.read(table))) for table in (GIVEN_ADJUSTMENTS, CLOSED_DATES))


def _portions(run: RunFolder, library: PathLibrary) -> pd.Series:
    """By event and series, the portion of each quantity that several series share."""
    parts = [pd.Series(index=pd.MultiIndex.from_arrays(np.empty((2, 0), np.int64)), dtype=float)]
    for shard in run.shards:
        adjusted, closures = coming_plans(run, shard)
        if len(shared := adjusted[adjusted["is_shared"] & adjusted["quantity"].notna()]):
            parts.append(outlook_of(run, shard, library, shared, closures, shared["series_id"]).claims())
    claims = pd.concat(parts).groupby(level=[0, 1]).sum()
    return (claims / claims.groupby(level=0).transform("sum")).fillna(0)


def _compared(outlook: Outlook, planned: np.ndarray) -> pd.DataFrame:
    """By event, both forecasts for each of its series."""
    spans, keys = compared_days(outlook.days, outlook.adjusted), ["event_id", "series_id"]
    rows = outlook.adjusted[keys].assign(
        baseline_forecast=outlook.sums(outlook.baseline, *spans), adjusted_forecast=outlook.sums(planned, *spans)
    )
    return rows.drop_duplicates(keys).drop(columns="series_id").set_index("event_id")


def _save(run: RunFolder, shard: str, outlook: Outlook, planned: np.ndarray) -> None:
    days, rows, timeline = outlook.days, outlook.series.index.to_numpy(), run.timeline
    before, after = days.sums(outlook.forecast), days.sums(planned)
    quanta = after / outlook.series[["quantum"]].to_numpy()
    changed, is_new = rescaled(outlook.parameters, outlook.curves, quanta, timeline.days)
    parameters = load_scenario_parameters(run, unadjusted(shard))
    for field, values in zip(parameters, changed, strict=True):
        field[rows] = values
    save_scenario_parameters(run, shard, parameters)

    methods = run.read(METHODS, shard)
    is_idle = methods["forecast_method"].isin(["dead", "never_sold"]).to_numpy()[rows]
    has_quantity = outlook.series["series_id"].isin(outlook.adjusted.query("quantity > 0")["series_id"]).to_numpy()
    methods.loc[rows[is_idle & (is_new | has_quantity & (after > before).any(axis=1))], "forecast_method"] = BY_PLANNER
    run.write(METHODS, methods, shard)

    # An announced rise is no surge: recent sales are judged against the adjusted calendar.
    baseline = run.load(SurgeBaseline, unadjusted(shard))
    ahead = baseline.calendar[:, timeline.length - int(baseline.start) :]
    multiple = np.divide(after, before, out=np.ones(after.shape), where=before > 0)[:, : ahead.shape[1]]
    ahead[rows] = np.minimum(ahead[rows] * multiple, FASTEST_CLOCK)
    baseline.usual[rows[is_new]] = 0  # too new to judge
    run.save(baseline, shard)

    month = days.lengths[: timeline.periods(MONTH_DAYS)].sum()
    open_periods = np.maximum(outlook.is_open[:, :month].sum(axis=1), 1) / timeline.days
    rates = outlook.series.assign(
        unadjusted_rate=before[:, : timeline.periods(28)].mean(axis=1),
        baseline_rate=outlook.baseline[:, :month].sum(axis=1) / open_periods,
        adjusted_rate=planned[:, :month].sum(axis=1) / open_periods,
    )
    run.write(ADJUSTED_RATES, rates, shard)


def _alert_on_overruled(run: RunFolder, events: pd.Index, alerts: Alerts) -> None:
    given = run.read(GIVEN_ADJUSTMENTS)
    idle = given[given["event_id"].isin(events)].drop_duplicates(["sku", "category", "location"])
    messages = (
        f"The adjustment from {start:%Y-%m-%d} to {end:%Y-%m-%d}{f' for category {name}' if pd.notna(name) else ''} "
        "does nothing: on all of its days to come, another adjustment decides or the location is closed. "
        "Remove it, or the other."
        for start, end, name in zip(idle["start_date"], idle["end_date"], idle["category"], strict=True)
    )
    alerts.add_each("event_overruled", "warning", idle, messages)
