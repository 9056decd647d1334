"""Lets an order that must last for weeks see the sales since the monthly run.

Among a series' scenarios, those that began high tend to stay high. The regression of later on earlier demand says how
much of an excess over the forecast will last (its credibility), and the level is raised by that much. It is never
lowered: the daily job does not know on which days the shelf was empty, so low sales may not be low demand.
"""

from __future__ import annotations

import numpy as np
import pandas as pd

from pipeline.extensions.surges.orders import Surges, read_recent
from pipeline.extensions.surges.recent_sales import judged_periods
from pipeline.optimize.order_problem import forecast_of
from pipeline.schema.artifacts.demand import SurgeBaseline
from pipeline.schema.artifacts.orders import RECENT_MARKS
from pipeline.simulation.scenarios import ScenarioParameters, sample_demand
from pipeline.storage.basis import basis_of
from pipeline.storage.run_folder import RunFolder

AHEAD_DAYS = 35  # Conventional: the later demand that is regressed, about a lead time and an interval.
MOST_MULTIPLE = 3.0  # Conventional: a larger rise is left to the detection of surges.


def with_recent_level(run: RunFolder, shard: str, series: pd.DataFrame, surges: Surges) -> ScenarioParameters:
    """The scenarios of a shard's `series`. Surges, bulk orders and dates that a planner has marked are left out."""
    parameters, basis = surges.parameters, basis_of(run)
    is_open = series["chance_days"].notna() & series["can_rise"] & ~series.index.isin(surges.found.index)
    if not is_open.any() or not run.settings.surges.respond or not basis.has(SurgeBaseline, shard):
        return parameters
    baseline, timeline = basis.load(SurgeBaseline, shard), basis.timeline
    periods, forecast = judged_periods(timeline, baseline, run.as_of), forecast_of(run, parameters)
    first, now = max(periods.start - timeline.length, 0), forecast.elapsed
    if not periods or now <= first:
        return parameters
    recent, since = read_recent(run, basis, shard, series, baseline), timeline.length - periods.start
    # How well a promotion went says little of the level.
    judged = slice(since + first, since + now)
    is_plain = ~recent.is_promoted[:, judged]
    sold, expected = ((each[:, judged] * is_plain).sum(axis=1) for each in (recent.sold, recent.forecast))
    is_open &= ~series["series_id"].isin(run.read(RECENT_MARKS, shard)["series_id"]) & ~series["has_promises"]
    scale, ahead = parameters.scale.copy(), timeline.periods(AHEAD_DAYS)
    for row in np.flatnonzero(is_open & (sold > expected) & (expected > 0)).tolist():
        paths = sample_demand(forecast.library, parameters, row, now + ahead, forecast.ranks.shape[1])
        lasting = credibility(paths[first:now].sum(axis=0), paths[now:].sum(axis=0)) * is_plain[row].mean()
        scale[row] *= min(1 + lasting * (sold[row] / expected[row] - 1), MOST_MULTIPLE)
    return parameters._replace(scale=scale)


def credibility(earlier: np.ndarray, later: np.ndarray) -> float:
    """The slope of `later` on `earlier`, each as a multiple of its mean, and kept from 0 to 1."""
    deviation = earlier - (mean := earlier.mean())
    spread = float(deviation @ deviation * later.mean())
    return min(max(float(deviation @ later * mean) / spread, 0.0), 1.0) if spread > 0 else 0.0
