"""Forecast consumption: a booked order is the forecast's own demand as far as it is ordinary, and more beyond that.

A line takes the mean forecast of its due date, then of the nearest days around it, until it is used up or they are.
They span a week, or a period, or the usual time between two sales of the item, whichever is longest. So

    expected demand = forecast + booked - consumed
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pipeline.schema.artifacts.commitments import BOOKINGS
from pipeline.schema.artifacts.history import METHODS
from pipeline.simulation.scenarios import REPLICATIONS, sample_demand
from pipeline.storage.basis import basis_of
from pipeline.storage.run_folder import RunFolder
from pipeline.storage.scenarios import load_library, load_scenario_parameters

SHORTEST_SPAN_DAYS, LONGEST_SPAN_DAYS = 7, 91  # Conventional: a week is the usual bucket, and a quarter bounds it.
FURTHEST_DAYS = 730  # Conventional: a line that is due later than this consumes nothing.
COLUMNS = {"series_id": np.int64, "day": np.int64, "owed": float, "booked": float, "consumed": float}


def booked_demand(run: RunFolder, shard: str) -> pd.DataFrame:
    """All of a shard's `BOOKINGS`, netted against the monthly run's forecast of each series' own customers.

    There is a row for each `series_id` and `day` from the as-of date, which is day 0, that has any of these units:
    `owed` now, on day 0; `booked` for that day; and `consumed` of that day's mean forecast. They are in that order.
    """
    lines = run.read(BOOKINGS, shard, ["series_id", "due_date", "quantity"]).query("quantity > 0")
    if lines.empty:
        return pd.DataFrame(columns=list(COLUMNS)).astype(COLUMNS)
    day = (lines["due_date"] - pd.Timestamp(run.as_of)).dt.days.fillna(-1).astype(np.int64)
    lines = lines.assign(
        day=day.clip(lower=0), owed=lines["quantity"] * (day < 0), booked=lines["quantity"] * (day >= 0)
    )
    days = lines.groupby(["series_id", "day"], as_index=False)[["owed", "booked"]].sum()
    consumed = list(_consumed(run, shard, days[(days["booked"] > 0) & (days["day"] <= FURTHEST_DAYS)]))
    both = pd.concat([days.assign(consumed=0.0), pd.DataFrame(consumed, columns=["series_id", "day", "consumed"])])
    return both.astype(COLUMNS).groupby(["series_id", "day"], as_index=False).sum().round(6)


def consume(forecast: np.ndarray, due: np.ndarray, booked: np.ndarray, span_days: float) -> np.ndarray:
    """What the lines take of each day's `forecast`, which must reach half a span beyond the last of them."""
    reach = int(span_days // 2)
    nearest_first, left = np.array(sorted(range(-reach, reach + 1), key=abs)), forecast.copy()
    for day, units in zip(due.tolist(), booked.tolist(), strict=True):
        days = (day + nearest_first)[day + nearest_first >= 0]
        left[days] = np.minimum((left[days].cumsum() - units).clip(0), left[days])
    return forecast - left


def _consumed(run: RunFolder, shard: str, booked: pd.DataFrame) -> Iterator[tuple[int, int, float]]:
    if booked.empty:
        return
    basis, timeline = basis_of(run), basis_of(run).timeline
    library, parameters = load_library(basis), load_scenario_parameters(basis, shard, with_upstream=False)
    ids, quanta = (column.to_numpy() for _, column in basis.read(METHODS, shard, ["series_id", "quantum"]).items())
    dates = pd.date_range(run.as_of, periods=FURTHEST_DAYS + LONGEST_SPAN_DAYS).date
    period = np.array([timeline.index(each) for each in dates]) - timeline.length
    for series_id, lines in booked.groupby("series_id"):
        row, due = int(np.searchsorted(ids, lines["series_id"].iloc[0])), lines["day"].to_numpy()
        periods = period[: due.max() + LONGEST_SPAN_DAYS]
        demand = sample_demand(library, parameters, row, int(periods[-1]) + 1, REPLICATIONS[timeline.period])
        if not demand.any():
            continue
        span_days = np.clip(timeline.days / np.mean(demand > 0), SHORTEST_SPAN_DAYS, LONGEST_SPAN_DAYS)
        forecast = demand.mean(axis=1, dtype=float)[periods] * quanta[row] / timeline.days
        taken = consume(forecast, due, lines["booked"].to_numpy(), span_days)
        yield from ((series_id, day, taken[day]) for day in np.flatnonzero(taken > 1e-6).tolist())
