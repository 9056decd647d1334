"""The days after today on which each series can be ordered."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pipeline.daily.plan.horizon import Horizon
from pipeline.daily.plan.supply import Supply
from pipeline.extensions.suppliers.calendars import Calendars
from pipeline.extensions.suppliers.order_dates import coming_order_days
from pipeline.periods import MONTH_DAYS, is_whole_periods
from pipeline.storage.basis import basis_of
from pipeline.storage.run_folder import RunFolder

SHORTEST_MONTH_DAYS = 28  # Derived: every month has these days.


def review_days(
    run: RunFolder, series: pd.DataFrame, supply: Supply, horizon: Horizon
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each review's series and day, and the days until that series' next."""
    will_buy = series["can_buy"] | (series["is_overridden"] & series["override_expiry_date"].notna())
    buying = np.flatnonzero(will_buy & series["is_planned"])
    last = pd.to_datetime(series["last_order_date"]).mask(supply.ordered > 0, pd.Timestamp(run.as_of))
    rows = series.assign(last_order_date=last).iloc[buying]
    is_review = coming_order_days(run, rows, horizon.days_seen)
    if basis_of(run).timeline.period == "month":
        is_review = _by_calendar_month(run, rows, is_review)
    place, day = np.nonzero(is_review)
    row = buying[place]
    usual = np.ceil(series["review_days"].to_numpy(float)).astype(np.int64)[row]
    interval = np.where(np.diff(row, append=-1) == 0, np.diff(day, append=0), usual)

    first = np.where(series["is_overridden"], np.nan, horizon.day_of(series["first_order_date"]))
    first = np.where(series["can_buy"], first, horizon.day_of(series["override_expiry_date"]) + 1)
    is_kept = (day < horizon.days) & ~(day < first[row])
    return row[is_kept], day[is_kept], interval[is_kept]


def _by_calendar_month(run: RunFolder, rows: pd.DataFrame, is_review: np.ndarray) -> np.ndarray:
    """Reviews of whole months keep today's day of the month. Every 30 days, some months would have two."""
    calendars, days, now = Calendars.of(run, rows), rows["review_days"].to_numpy(float), np.datetime64(run.as_of, "M")
    is_monthly = is_whole_periods(days, MONTH_DAYS) & (days > 1)
    for places in calendars.places.values():  # a supplier's order days and closures come first
        is_monthly[places] = False
    every = np.round(days / MONTH_DAYS).clip(1)[:, None]
    since = ((now - rows["last_order_date"].to_numpy("datetime64[M]")) / np.timedelta64(1, "M"))[:, None]
    ahead = np.arange(1, is_review.shape[1] // SHORTEST_MONTH_DAYS + 1)
    day = ((now + ahead).astype("datetime64[D]") - calendars.today).astype(np.int64)
    day += min(run.as_of.day, SHORTEST_MONTH_DAYS) - 1
    ahead, day = ahead[day < is_review.shape[1]], day[day < is_review.shape[1]]
    monthly = np.zeros_like(is_review)
    # One that was due has been reviewed today.
    monthly[:, day] = ((ahead + np.where(since < every, since, 0)) % every == 0) & (day < calendars.ends[:, None])
    return np.where(is_monthly[:, None], monthly, is_review)
