"""Measures what a series could lend: its level, lumpiness and calendar, and how its own launch went."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pandas as pd

from pipeline.extensions.launches.models import NEW_DAYS
from pipeline.periods import Timeline
from pipeline.simulation.scenarios import ScenarioParameters
from pipeline.storage.history import History
from pipeline.storage.panel import Panel

Fit = Callable[[History, int], ScenarioParameters]  # the count model, which a forecast stage has

# Conventional: a launch is judged on its first quarter, once four weeks of it are known.
OPENING_DAYS, LEAST_DAYS = 91, 28
SILENT_DAYS = 91  # Conventional: a model that has been silent for longer lends the level at which it last sold.
MISSED_SALES = 5  # Conventional: a silence in which so many sales were due is no chance, so the item was not on sale.


def profiles(panel: Panel, history: History, rows: np.ndarray, fit: Fit) -> pd.DataFrame:
    """Of a panel's `rows`, in units, and indexed by `series_id`. `opening_rate` is NaN with no launch in history."""
    timeline, series, quantum = panel.timeline, panel.series.iloc[rows], panel.quantum[rows]
    history, period = history.take(rows), np.arange(timeline.length)
    has_sold = history.demand > 0
    last = timeline.length - 1 - has_sold[:, ::-1].argmax(axis=1)
    has_ended = series["is_discontinued"].to_numpy(bool) | (timeline.length - last > timeline.periods(SILENT_DAYS))
    alive = history._replace(observed=history.observed * ~(has_ended[:, None] & (period > last[:, None])))
    fitted = fit(alive, timeline.length)

    start = np.maximum(history.first, np.nan_to_num(launch_periods(series, timeline)).astype(np.int64))
    age = period - start[:, None]
    is_opening = (age >= 0) & (age < timeline.periods(OPENING_DAYS))
    # Demand has what stockouts hid put back in, so every period counts.
    sold, exposed = (
        (each[:, : timeline.length] * is_opening).sum(axis=1, dtype=float) for each in (history.demand, history.index)
    )
    frequency = (has_sold & (age >= 0)).sum(axis=1) / np.maximum(timeline.length - start, 1)
    is_launch = (
        (start >= timeline.periods(NEW_DAYS))
        & (timeline.length - start >= timeline.periods(LEAST_DAYS))
        & (series["launch_date"].notna().to_numpy() | (start * frequency >= MISSED_SALES))
        & (exposed > 0)
    )
    return pd.DataFrame(
        {
            "rate": fitted.scale * quantum,
            "drift": fitted.level_cv,
            "dispersion": fitted.dispersion * quantum,
            "has_ended": has_ended,
            "start": start,
            "opening_rate": np.where(is_launch, sold * quantum / np.maximum(exposed, 1e-9), np.nan),
        },
        series["series_id"].to_numpy(),
    )


def launch_periods(series: pd.DataFrame, timeline: Timeline) -> np.ndarray:
    """When each series goes on sale, in periods and parts of one since the start of history; NaN with no date."""

    def moment(day: pd.Timestamp) -> float:
        period = timeline.index(day.date())
        start, stop = timeline.date(period), timeline.date(period + 1)
        return period + (day.date() - start) / (stop - start)

    codes, days = pd.factorize(series["launch_date"])
    return np.append([moment(day) for day in days], np.nan)[codes]


def promotion_lift(uplift: np.ndarray, promotion: np.ndarray) -> np.ndarray:
    """The part of the seasonal index that is due to promotions."""
    return np.maximum(1 + (uplift[:, None] - 1) * promotion, 0.2)
