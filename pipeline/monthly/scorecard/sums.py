"""Sets one shard's month beside its promises, and adds it up by class and location."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import date

import numpy as np
import pandas as pd

from pipeline.monthly.scorecard.causes import attribute
from pipeline.monthly.scorecard.promises import Promises
from pipeline.monthly.scorecard.recommendations import counted_once, month_lines
from pipeline.monthly.scorecard.shelf import Shelf
from pipeline.schema.artifacts.run import Snapshot
from pipeline.storage.past_plans import Tenure
from pipeline.storage.run_folder import RunFolder

# Conventional: with stock rows for fewer of a month's periods, such as one count, a stockout could go unseen.
LEAST_RECORDED_SHARE = 0.5
LEAST_SHORTFALL = 0.001  # Conventional: a promise is never taken to be surer than this.
GROUP = ["abc", "location", "is_valued"]


def has_past_orders(run: RunFolder) -> bool:
    """Whether orders stay on record once they have arrived."""
    return not run.load(Snapshot).hides_receipts


def month_sums(
    run: RunFolder, shelf: Shelf, promises: Promises, tenures: Sequence[Tenure], month: date
) -> pd.DataFrame:
    """Rows of `SCORE_SUMS`. `tenures` are those of every month."""
    own = [tenure for tenure in tenures if tenure.month == month]
    periods, timeline = slice(own[0].start, own[-1].stop), run.timeline
    first, end = timeline.date(periods.start), timeline.date(periods.stop)
    has_history = shelf.has_record[:, periods].mean(axis=1) >= LEAST_RECORDED_SHARE
    figures = np.isfinite(shelf.on_hand[:, periods]).sum(axis=1)
    stock = np.nansum(shelf.on_hand[:, periods], axis=1, dtype=float) / np.maximum(figures, 1)
    lines, has_orders, parts = month_lines(promises, shelf.orders, first, end, run.as_of), has_past_orders(run), []
    for tenure in own:
        policies, days = promises.policies(tenure.plan), shelf.edges[[tenure.start, tenure.stop]]
        share = (days[1] - days[0]) / (end - first).days
        forecast = promises.forecast(tenure.plan, timeline.date(tenure.start), timeline.date(tenure.stop))
        causes = attribute(shelf, promises, tenures[: tenures.index(tenure) + 1], has_orders)
        units = _service(shelf, policies, tenure, forecast, causes, has_history)
        listed = lines[(lines["day"] >= days[0]) & (lines["day"] < days[1])]
        units["recommended"], units["ordered"] = counted_once(listed, policies["review_days"].to_numpy(float))
        units["planned_stock"] = policies["expected_stock_units"] * share
        units["counted_planned_stock"] = units["planned_stock"] * (figures > 0)
        units["counted_sales"] = shelf.sold[:, tenure.start : tenure.stop].sum(axis=1, dtype=float) * (figures > 0)
        units["actual_stock"] = stock * share
        worth = policies["unit_value"].fillna(1)
        amounts = units.mul(worth, axis=0).assign(items=share, counted=share * (figures > 0))
        amounts["expected_lumps"] *= worth
        keys = {"abc": policies["abc"], "location": shelf.series["location"], "is_valued": policies["unit_value"] >= 0}
        parts.append(amounts.assign(**keys).reset_index(names="row"))
    # A series with no policy then has no class, and drops out here.
    by_series = pd.concat(parts).groupby([*GROUP, "row"]).sum()
    by_series["error"] = (by_series["forecast"] - by_series["demand"]).abs()
    # Rounded first, so that the totals do not depend on the shards.
    return by_series.round(6).groupby(GROUP).sum().reset_index().assign(month=pd.Timestamp(month))


def _service(
    shelf: Shelf,
    policies: pd.DataFrame,
    tenure: Tenure,
    forecast: np.ndarray,
    causes: dict[str, np.ndarray],
    has_history: np.ndarray,
) -> pd.DataFrame:
    """In units, for each series. What was not meant to be stocked promised nothing, and counts for nothing."""
    periods, fill_rate = slice(tenure.start, tenure.stop), policies["expected_fill_rate"]
    is_measured = shelf.has_record[:, periods] & has_history[:, None]

    def measured(units: np.ndarray) -> np.ndarray:
        return (units * is_measured).sum(axis=1, dtype=float)

    demand, wanted = shelf.demand[:, periods].sum(axis=1, dtype=float), measured(shelf.demand[:, periods])
    # The units lost in a review that runs short, by the plan's own two measures of service.
    shortfall = np.maximum(1 - fill_rate, LEAST_SHORTFALL)
    review_demand = demand * policies["review_days"] / (shelf.edges[tenure.stop] - shelf.edges[tenure.start])
    lump = review_demand * shortfall / np.maximum(1 - policies["expected_cycle_service"], shortfall)
    columns = {
        "demand": demand,
        "forecast": forecast,
        "promised": forecast * fill_rate,
        "measured_demand": wanted,
        "measured_forecast": forecast * has_history,
        "measured_promised": forecast * has_history * fill_rate,
        "lost": measured(shelf.lost[:, periods]),
        "expected_lost": wanted * shortfall,
        "expected_lumps": wanted * shortfall * np.maximum(lump, shelf.quantum),
    }
    columns |= {f"lost_to_{cause}": measured(units) for cause, units in causes.items()}
    return pd.DataFrame(columns).mul(policies["is_meant_to_be_stocked"], axis=0)
