"""Reads a shard's forecasts and history as the demand on each location of the network."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline.extensions.multi_echelon.risk_pooling import Demand, correlations, fit_demand, pooled_variance
from pipeline.extensions.multi_echelon.trees import Trees
from pipeline.optimize.problem import PolicyProblem
from pipeline.schema.artifacts.history import PERIOD_SALES, SERIES, SeasonalIndex
from pipeline.simulation.scenarios import ScenarioParameters
from pipeline.storage.panel import corrections, spread
from pipeline.storage.run_folder import RunFolder

SPANS = {"day": (7, 28), "week": (1, 4), "month": (1, 3)}  # Conventional: a short and a long forecast horizon.
HISTORY_DAYS = 728  # Conventional: two years, in whole weeks.
# Derived: the width between two quantiles of a normal, in standard deviations.
P10_TO_P95, P10_TO_P99, MEAN_TO_P99 = 2.926, 3.608, 2.326


class EndDemand(NamedTuple):
    own: Demand  # of each series' customers; none for one that never orders
    upper: Demand  # the same, as wide as its upper tail, which is what a shelf's stock must cover
    pooled: Demand  # at and below it
    correlation: np.ndarray


def end_demand(run: RunFolder, shard: str, trees: Trees, is_ordering: np.ndarray, forecasts: pd.DataFrame) -> EndDemand:
    spans = SPANS[run.timeline.period]
    short, long = (forecasts[forecasts["horizon"] == span] for span in spans)
    rate = long["mean"].to_numpy() / spans[1] * is_ordering
    # A slow seller's p95 may be 0, so its spread is read further out.
    spreads = [
        np.maximum((at["p95"] - at["p10"]) / P10_TO_P95, (at["p99"] - at["p10"]) / P10_TO_P99 / 2)
        for at in (short, long)
    ]
    variances = np.array(spreads) ** 2 * (rate > 0)
    tail = np.maximum(((long["p99"] - long["mean"]) / MEAN_TO_P99 / spreads[1].where(spreads[1] > 0)).fillna(1), 1)

    (first, drawn), end = _history(run, shard), run.timeline.length
    start = max(end - run.timeline.periods(HISTORY_DAYS), 0)
    is_counted = (np.arange(start, end) >= first[:, None]) & (rate > 0)[:, None]
    demand = drawn[:, start:] * is_counted
    expected = run.load(SeasonalIndex, shard).factor[:, start:end].astype(np.float32) * is_counted
    found = [correlations(trees, demand, expected, min(span, end - start)) for span in spans]
    pooled = [pooled_variance(trees, *each) for each in zip(variances, np.nan_to_num(found), strict=True)]
    own, upper = (fit_demand(rate, variances * width**2, spans) for width in (1, np.asarray(tail)))
    return EndDemand(own, upper, fit_demand(trees.total(rate), np.array(pooled), spans), found[1])


def _history(run: RunFolder, shard: str) -> tuple[np.ndarray, np.ndarray]:
    """Each series' first period, and the draw of `load_demand`, at half the cost of a whole panel."""
    series, end = run.read(SERIES, shard, ["series_id", "first_period"]), run.timeline.length
    drawn = np.zeros((len(series), end), np.float32)
    for rows, name in ((run.read(PERIOD_SALES, shard), "quantity"), (corrections(run, shard), "draw")):
        spread(series, rows, rows[name], drawn)
    return series["first_period"].fillna(end).to_numpy(np.int64), drawn


def upstream_parameters(
    problem: PolicyProblem, trees: Trees, own: Demand, pooled: Demand, is_source: np.ndarray
) -> tuple[np.ndarray, ScenarioParameters]:
    """The sources' rows, and count models of their pooled demand, on their customers' calendars."""
    rows, seasonal_index = np.flatnonzero(is_source), problem.simulation.parameters.seasonal_index
    # The rate of a series with a launch date is that of its first month on sale.
    start = (seasonal_index > 0).argmax(axis=1) * problem.rows["launch_date"].notna().to_numpy()
    month = (start[:, None] + np.arange(problem.simulation.horizon)) % seasonal_index.shape[1]
    usual = np.take_along_axis(seasonal_index, month, axis=1).mean(axis=1)
    usual = np.where(usual > 0, usual, np.inf)
    (rate, noise, drift), quantum = pooled.take(rows), problem.quantum[rows]
    calendar = trees.total(seasonal_index * (own.rate / usual)[:, None])[rows] / rate[:, None]
    leaves, scale = np.full((len(rows), 1), -1), rate / quantum
    spreads = noise / rate / quantum, np.sqrt(drift) / rate
    return rows, ScenarioParameters(
        leaves, scale, calendar.astype(np.float16), scale, scale, *spreads, problem.simulation.parameters.seed[rows]
    )
