"""Closures in the daily job, as they are known this morning, and what a line's reason says of planners' events."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pipeline.extensions.adjustments.days import Days, dates, for_good
from pipeline.extensions.adjustments.matching import read_or_empty
from pipeline.extensions.adjustments.policies import has_closed
from pipeline.extensions.adjustments.wording import say_adjustment, say_closure
from pipeline.optimize.order_problem import OrderProblem, Wanted
from pipeline.periods import Timeline
from pipeline.schema.artifacts.adjustments import ADJUSTED, CLOSED_DATES
from pipeline.simulation.scenarios import ScenarioParameters
from pipeline.storage.basis import basis_of
from pipeline.storage.run_folder import RunFolder

AHEAD_DAYS = 731  # Conventional: further than any order has to last.


def with_events(run: RunFolder, shard: str, series: pd.DataFrame) -> pd.DataFrame:
    """Add `is_closed_at_delivery` and `event_note`, and stop what a closure makes pointless.

    An order serves the days from its usual arrival until a slow arrival of the next. If the location is closed on all
    of them, nothing is ordered, so one that reopens is first due a slow lead time and a review before.
    """
    basis, closures = basis_of(run), read_or_empty(run, CLOSED_DATES)
    adjusted = read_or_empty(basis, ADJUSTED, shard)
    if closures.empty and adjusted.empty:
        return series.assign(is_closed_at_delivery=False, event_note="")
    arrival = series["p50_days"].fillna(0).round().to_numpy(np.int64).clip(0, AHEAD_DAYS - 1)
    until = (
        np.ceil(series["p90_days"].fillna(0) + series["next_review_days"])
        .to_numpy(np.int64)
        .clip(arrival + 1, AHEAD_DAYS)
    )

    place, places = pd.factorize(series["location"])
    is_open = Days.of(Timeline("day", run.as_of, 0), 0, AHEAD_DAYS).is_open(closures, np.asarray(places))
    open_days = np.pad(is_open.cumsum(axis=1), ((0, 0), (1, 0)))
    is_pointless, is_gone = open_days[place, until] == open_days[place, arrival], has_closed(run, series)
    # With no levels and no demand, all that a location has left is surplus, which the lanes may take.
    levels = {name: series[name].mask(is_gone, 0.0) for name in ("reorder_point", "order_up_to", "daily_demand")}
    return series.assign(
        **levels,
        is_stocked=series["is_stocked"] & (open_days[place, until] > 0),
        is_due=series["is_due"] & ~is_pointless,
        is_closed_at_delivery=is_pointless,
        event_note=_notes(run, series.assign(until=np.datetime64(run.as_of) + until), adjusted, closures),
    )


def without_closed_days(run: RunFolder, series: pd.DataFrame, parameters: ScenarioParameters) -> ScenarioParameters:
    """Take out the demand of the days that have been closed since the monthly run."""
    basis, closures = basis_of(run), read_or_empty(run, CLOSED_DATES)
    if not len(rows := np.flatnonzero(series["location"].isin(closures["location"]))):
        return parameters
    index, now, locations = parameters.seasonal_index.copy(), basis.timeline.length, series["location"].iloc[rows]
    days = Days.of(basis.timeline, now, now + index.shape[1])
    was_open = days.is_open(read_or_empty(basis, CLOSED_DATES), locations)
    index[rows] *= days.sums(was_open & days.is_open(closures, locations)) / np.maximum(days.sums(was_open), 1)
    return parameters._replace(seasonal_index=index)


def run_down(run: RunFolder, problem: OrderProblem, wanted: Wanted) -> Wanted:
    """Buy nothing for closed days, and no more than a location will sell before it closes for good.

    A planner's override is followed for as long as a delivery can be sold.
    """
    rows, parameters = problem.rows, problem.forecast.parameters
    most = np.where(rows["is_closed_at_delivery"], 0, np.inf)
    timeline, index = basis_of(run).timeline, parameters.seasonal_index
    days = Days.of(timeline, timeline.length, timeline.length + index.shape[1])
    closing = days.within(for_good(read_or_empty(run, CLOSED_DATES)))
    if len(place := np.flatnonzero(rows["location"].isin(closing["location"]) & ~rows["is_overridden"])):
        ending, row = rows.iloc[place], problem.positions.row[place]
        is_open = days.is_open(closing, ending["location"])
        to_come = is_open & (np.arange(days.total) >= (run.as_of - timeline.date(timeline.length)).days)
        ticks = (index[row] * days.sums(to_come) / np.maximum(days.sums(is_open), 1)).sum(axis=1)
        quantum = ending["quantum"].to_numpy(float)
        needed = ticks * parameters.scale[row] * quantum - wanted.lost_before_delivery[place] - ending["position"]
        is_in_lots = (ending["policy"] == "fixed_quantity") & ending["break_quantity"].isna()  # a break can be given up
        lot = ending["order_quantity"].where(is_in_lots, ending["pack_size"])
        lot = lot.astype(float).fillna(ending["quantum"])
        whole = (needed // lot * lot).round(6)
        most[place] = np.minimum(most[place], whole.where(whole >= ending["min_order"], 0))
    over = np.flatnonzero(wanted.quantity > most)
    return wanted.revised(over, quantity=most[over])


def _notes(run: RunFolder, series: pd.DataFrame, adjusted: pd.DataFrame, closures: pd.DataFrame) -> pd.Series:
    """The adjustment and the closure that bear on each series' order. `until` is the day to which that must last."""

    def bearing(events: pd.DataFrame, key: str) -> pd.DataFrame:
        events = events[dates(events["end_date"]) >= run.as_of].astype({key: series[key].dtype})
        pairs = series[[key, "until"]].reset_index(names="row").merge(events, on=key)
        # The last order before a closure for good is cut, however long it would otherwise have lasted.
        is_near = (dates(pairs["start_date"]) < dates(pairs["until"])) | pairs.index.isin(for_good(pairs).index)
        return pairs[is_near].drop_duplicates("row").set_index("row")

    said = pd.Series("", index=series.index, dtype=object)
    for found, sentence in (
        (bearing(adjusted[::-1], "series_id"), say_adjustment),
        (bearing(closures, "location"), say_closure),
    ):
        said[found.index] += [f" {sentence(event)}" for event in found.to_dict("records")]
    return said.str.strip()
