"""Each series' expected demand, day by day: the monthly run's calendar, with what is known this morning."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline.daily.plan.horizon import Horizon
from pipeline.extensions.adjustments.days import Days
from pipeline.extensions.adjustments.orders import without_closed_days
from pipeline.extensions.commitments.consumption import booked_demand
from pipeline.extensions.surges.response import fading
from pipeline.periods import HORIZONS
from pipeline.schema.tables.planning import FORECASTS
from pipeline.simulation.scenarios import ScenarioParameters
from pipeline.storage.basis import basis_of
from pipeline.storage.run_folder import RunFolder
from pipeline.storage.scenarios import load_scenario_parameters

PRIOR_QUANTA = 0.1  # Conventional: a forecast as small as this says little about the rate, so `scale` counts as much.


class DailyDemand(NamedTuple):
    """Of each series' own customers, in units. Arrays are series by days from today, unless they say otherwise."""

    parameters: ScenarioParameters
    ticks_gone: np.ndarray  # for each series: its scenarios' clock this morning
    ticks: np.ndarray
    forecast: np.ndarray
    booked: np.ndarray  # with no bookings in the shard, this and `consumed` have one day
    consumed: np.ndarray  # the part of `forecast` that the bookings stand for
    as_planned: np.ndarray  # the monthly run's forecast, by days from the start of its own period


class RunningTotal:
    """Sums over any span of days. There is nothing beyond the last day."""

    def __init__(self, daily: np.ndarray) -> None:
        self.totals = np.zeros((len(daily), daily.shape[1] + 1))
        np.cumsum(daily, axis=1, out=self.totals[:, 1:])

    def between(self, row: np.ndarray, start: np.ndarray, stop: np.ndarray | int) -> np.ndarray:
        last = self.totals.shape[1] - 1
        return self.totals[row, np.minimum(stop, last)] - self.totals[row, np.minimum(start, last)]


def daily_demand(run: RunFolder, shard: str, series: pd.DataFrame, horizon: Horizon) -> DailyDemand:
    basis, timeline = basis_of(run), basis_of(run).timeline
    planned, now = load_scenario_parameters(basis, shard, with_upstream=False), timeline.index(run.as_of)
    index, elapsed = without_closed_days(run, series, planned).seasonal_index.copy(), now - timeline.length
    if len(surging := np.flatnonzero(series["surge_multiple"] > 1)):
        lift, half_life = series["surge_multiple"].to_numpy(float)[surging] - 1, series["half_life_days"].iloc[0]
        index[surging, elapsed:] *= 1 + fading(lift, index.shape[1] - elapsed, timeline.days, half_life)

    lengths = Days.of(timeline, timeline.length, now + timeline.periods(horizon.days_seen) + 2).lengths
    period = np.arange(len(lengths)).repeat(lengths)
    column, share = period % index.shape[1], (1 / lengths[period]).astype(np.float32)  # the calendar wraps around
    gone, rate = (run.as_of - timeline.date(timeline.length)).days, _units_per_tick(basis, shard, series, planned)
    ticks = index.take(column, axis=1) * share
    ahead = np.ascontiguousarray(ticks[:, gone : gone + horizon.days_seen])
    return DailyDemand(
        planned,
        ticks[:, :gone].sum(axis=1),
        ahead,
        ahead * rate,
        *_bookings(run, shard, series, horizon.days_seen),
        planned.seasonal_index.take(column, axis=1) * share * rate,
    )


def _units_per_tick(basis: RunFolder, shard: str, series: pd.DataFrame, parameters: ScenarioParameters) -> np.ndarray:
    """The rate at which the calendar adds up to the longest published forecast, as a column."""
    periods, quantum = HORIZONS[basis.timeline.period][-1], series["quantum"].to_numpy(float)
    forecasts = basis.read(FORECASTS, shard, ["horizon", "mean"])
    published = forecasts["mean"].to_numpy(float)[forecasts["horizon"] == periods] / quantum
    by_scale = parameters.scale * parameters.seasonal_index[:, :periods].sum(axis=1)
    rate = parameters.scale * (published + PRIOR_QUANTA) / (by_scale + PRIOR_QUANTA) * quantum
    return rate.astype(np.float32)[:, None]


def _bookings(run: RunFolder, shard: str, series: pd.DataFrame, days: int) -> tuple[np.ndarray, np.ndarray]:
    lines = booked_demand(run, shard)
    lines = lines[lines["day"] < days]
    booked, consumed = np.zeros((2, len(series), days if len(lines) else 1), np.float32)
    cells = np.searchsorted(series["series_id"], lines["series_id"]), lines["day"].to_numpy()
    booked[cells], consumed[cells] = lines["booked"], lines["consumed"]
    return booked, consumed


def pooled(daily: np.ndarray, series: pd.DataFrame) -> np.ndarray:
    """At and below each location."""
    source, depth = series["source_row"].to_numpy(), series["depth"].to_numpy()
    if not depth.any():
        return daily
    total = daily.copy()
    for level in range(depth.max(), 0, -1):
        for row in np.flatnonzero(depth == level).tolist():
            total[source[row]] += total[row]
    return total
