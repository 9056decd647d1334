"""A shard's series this morning: the monthly policy, today's override and the stock position of each."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pipeline.extensions.launches.orders import is_too_early
from pipeline.extensions.overrides.orders import todays_policies
from pipeline.extensions.suppliers.reviews import Reviews, reviews_of
from pipeline.periods import Timeline
from pipeline.schema.artifacts.history import METHODS, SERIES
from pipeline.schema.artifacts.orders import POSITIONS
from pipeline.schema.artifacts.policies import PolicyCosts
from pipeline.schema.tables.lead_times import LEAD_TIMES
from pipeline.schema.tables.planning import POLICIES
from pipeline.storage.alerts import Alerts
from pipeline.storage.lead_times import load_timing, review_steps
from pipeline.storage.run_folder import RunFolder

KEY = ["sku", "location"]
FROM_SERIES = ["holding_cost", "shelf_life_days"]  # not `shortage_cost`: the policy's allows for substitutes
FROM_POSITIONS = ["override_reason", "override_expiry_date"]


def read_series(run: RunFolder, basis: RunFolder, shard: str, alerts: Alerts) -> pd.DataFrame:
    """Indexed by their row in the monthly run's arrays. The steps that follow read this frame and leave it as it is."""
    rows = (
        basis.read(
            SERIES,
            shard,
            ["series_id", "is_fractional", "unit_cost", "customers_wait", "launch_date", "unit_load", *FROM_SERIES],
        )
        .merge(run.read(POSITIONS, shard), how="left", on="series_id")
        .merge(basis.read(METHODS, shard, ["series_id", "quantum"]), how="left", on="series_id")
        .merge(basis.read(POLICIES, shard).drop(columns=[*FROM_POSITIONS, *FROM_SERIES]), how="left", on=KEY)
        .merge(basis.read(LEAD_TIMES, shard, [*KEY, "p50_days", "p90_days"]), how="left", on=KEY)
    )
    rows = rows.assign(**todays_policies(rows, basis.settings.policy, alerts)._asdict())
    timing = load_timing(basis, shard, rows)
    reviews = reviews_of(run, rows, timing.review_days)
    is_stocked = (rows["policy"] != "none") & ~rows["is_withdrawn"]
    is_stopped = rows["is_withdrawn"] | rows["is_replaced"] | (rows["is_overridden"] & ~is_stocked)
    is_free = ~rows["is_overridden"] & rows["cut_stock_value"].isna() & (basis.settings.policy.method != "textbook")
    return rows.assign(
        review=timing.review,  # in steps
        follow_exactly=basis.load(PolicyCosts, shard).follow_exactly,
        can_rise=is_free & is_stocked,
        can_buy=~is_stopped & (rows["forecast_method"] != "kit"),  # if only for what is promised
        is_due=_is_time(run, basis.timeline, reviews, timing.steps) & ~is_too_early(rows, run.as_of),
        days_to_review=reviews.days_to_review,
        next_review_days=reviews.next_review_days,
        chance_days=reviews.chance_days,
        is_stocked=is_stocked,
    )


def _is_time(run: RunFolder, timeline: Timeline, reviews: Reviews, steps: np.ndarray) -> np.ndarray:
    """A series that moves in whole periods counts them, unless its supplier's calendar makes the day matter."""
    periods = {day: timeline.index(day.date()) for day in reviews.since.dropna().unique()}
    waited = timeline.index(run.as_of) - pd.Series(periods, dtype=float).reindex(reviews.since).to_numpy()
    waited_days = (pd.Timestamp(run.as_of) - reviews.since).dt.days.to_numpy(float)
    by_days = waited_days + reviews.slack_days >= reviews.after_days
    by_periods = waited >= review_steps(reviews.after_days, timeline.days, steps)
    return np.isnan(waited) | np.where((steps > 1) | (reviews.slack_days > 0), by_days, by_periods)
