"""The policy at each coming review: this month's, moved as far as the demand that the order must cover.

A review's order covers the lead time and the days to the next review. With D that demand, and D0 its mean in the month
for which the levels s and S were set,

    reorder point = c * D / D0 + (s - c) * sqrt(D / D0)      where c = min(s, D0) is for mean demand
    order-up-to level = reorder point + (S - s) * sqrt(the rate of demand over that month's)

Safety stock and the economic order quantity both grow as the square root of demand. Bookings beyond the forecast raise
both levels, as they lower the position in today's list.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline.daily.plan.demand import DailyDemand, RunningTotal, pooled
from pipeline.daily.plan.horizon import Horizon
from pipeline.daily.plan.review_days import review_days
from pipeline.daily.plan.supply import Supply
from pipeline.extensions.adjustments.days import for_good
from pipeline.extensions.adjustments.matching import read_or_empty
from pipeline.periods import MONTH_DAYS
from pipeline.schema.artifacts.adjustments import CLOSED_DATES
from pipeline.simulation.policy import policy_array
from pipeline.storage.basis import basis_of
from pipeline.storage.run_folder import RunFolder

MONTH = np.arange(0, 28, 3)  # Conventional: the days that stand for a month. They fall on every weekday.
# Conventional: levels that were set for under a quarter of the demand say little, as before a launch or a season.
# The series then gets at least its mean demand and so many Poisson standard deviations.
FAR_ABOVE, SAFETY_FACTOR = 4.0, 2.0
LEAST_DEMAND = 1e-6  # Derived: quantities are rounded to six decimals.


class Reviews(NamedTuple):
    """Every review in the horizon, by series and then by day."""

    row: np.ndarray
    day: np.ndarray
    policies: np.ndarray  # of dtype `POLICY`, in units


class Cover(NamedTuple):
    """What each review's order is for, in units."""

    demand: np.ndarray
    multiple: np.ndarray  # of the demand that the levels were set for
    rate_multiple: np.ndarray  # the same for a day, so that a longer wait for the next review leaves it alone
    planned: np.ndarray  # the demand that the levels were set for
    is_selling: np.ndarray  # anything is sold between this delivery and the next
    remaining: np.ndarray  # all that will be sold before the location closes for good; otherwise infinite
    extra: np.ndarray  # bookings beyond the forecast, and open orders that come too late to count
    booked: np.ndarray  # the same, but with the whole of each booking


def coming_reviews(
    run: RunFolder, series: pd.DataFrame, demand: DailyDemand, supply: Supply, horizon: Horizon
) -> Reviews:
    row, day, interval = review_days(run, series, supply, horizon)
    cover = _cover(run, series, demand, supply, horizon, (row, day, interval))
    return Reviews(row, day, _policies(run, series, horizon, row, day, cover))


def _cover(
    run: RunFolder,
    series: pd.DataFrame,
    demand: DailyDemand,
    supply: Supply,
    horizon: Horizon,
    reviews: tuple[np.ndarray, np.ndarray, np.ndarray],
) -> Cover:
    row, day, interval = reviews
    lead = supply.leads.mean(axis=1).round().astype(np.int64)
    usual_days = lead + np.ceil(series["review_days"].to_numpy(float)).astype(np.int64)
    life = np.ceil(series["shelf_life_days"].astype(float).fillna(0).clip(upper=horizon.days_seen)).to_numpy(np.int64)
    longest = np.where(life > 0, np.maximum(lead + life, usual_days), horizon.days_seen)  # nothing is bought to expire
    days, notice = np.minimum(lead[row] + interval, longest[row]), _notice_days(series, usual_days)[row]

    def with_those_below(daily: np.ndarray) -> np.ndarray:
        """A source is asked for goods some days before the customers below it want them."""
        own = RunningTotal(daily).between(row, day, day + days)
        if not notice.any():
            return own
        return own + RunningTotal(pooled(daily, series) - daily).between(row, day + notice, day + notice + days)

    ahead, planned = RunningTotal(pooled(demand.forecast, series)), _planned_cover(run, series, demand, usual_days)[row]
    start = day + notice
    covered = ahead.between(row, start, start + days)
    multiple = np.where(planned > LEAST_DEMAND, covered / np.maximum(planned, LEAST_DEMAND), 1)
    closing = closing_days(run, series, horizon)
    last_day = np.minimum(closing, horizon.days_seen).astype(np.int64)[row]
    booked, late = with_those_below(demand.booked), _scheduled_from(supply, horizon, row, day + days)
    return Cover(
        demand=covered,
        multiple=multiple,
        rate_multiple=multiple * usual_days[row] / days,
        planned=planned,
        is_selling=ahead.between(row, start + lead[row], start + days) > LEAST_DEMAND,
        remaining=np.where(closing[row] < horizon.days_seen, ahead.between(row, day, last_day), np.inf),
        extra=(booked - with_those_below(demand.consumed)).clip(0) + late,
        booked=booked + late,
    )


def closing_days(run: RunFolder, series: pd.DataFrame, horizon: Horizon) -> np.ndarray:
    """The day on which each series' location closes for good; otherwise infinite."""
    starts = for_good(read_or_empty(run, CLOSED_DATES)).groupby("location")["start_date"].min()
    day = horizon.day_of(pd.to_datetime(starts.reindex(series["location"])))
    return np.where(np.isnan(day), np.inf, day.clip(0))


def _notice_days(series: pd.DataFrame, usual_days: np.ndarray) -> np.ndarray:
    """How long before customers want the goods each source is asked for them; 0 where it supplies nobody."""
    source, depth, notice = series["source_row"].to_numpy(), series["depth"].to_numpy(), np.zeros_like(usual_days)
    for level in range(depth.max(initial=0), 0, -1):
        np.maximum.at(notice, source[depth == level], (notice + usual_days)[depth == level])
    return notice


def _planned_cover(run: RunFolder, series: pd.DataFrame, demand: DailyDemand, usual_days: np.ndarray) -> np.ndarray:
    """D0 of each series. The levels of a launch are those of its first month on sale."""
    daily, rows = pooled(demand.as_planned, series), np.arange(len(series))[:, None]
    start = (np.argmax(daily > 0, axis=1) * series["first_order_date"].notna().to_numpy())[:, None] + MONTH
    return RunningTotal(daily).between(rows, start, start + usual_days[:, None]).mean(axis=1)


def _scheduled_from(supply: Supply, horizon: Horizon, row: np.ndarray, day: np.ndarray) -> np.ndarray:
    """The scheduled deliveries due on or after each `day`. The simulator counts them in the position too soon."""
    orders = supply.coming[supply.coming["is_scheduled"]]
    daily = np.zeros((len(supply.leads), horizon.days_seen + 1 if len(orders) else 1), np.float32)
    due = np.minimum(orders["due"].to_numpy(), horizon.days_seen)
    np.add.at(daily, (orders["row"].to_numpy(), due), orders["quantity"].to_numpy())
    return RunningTotal(daily).between(row, np.minimum(day, horizon.days_seen), daily.shape[1])


def _policies(
    run: RunFolder, series: pd.DataFrame, horizon: Horizon, row: np.ndarray, day: np.ndarray, cover: Cover
) -> np.ndarray:
    def column(name: str) -> np.ndarray:
        return np.nan_to_num(series[name].to_numpy(float, na_value=np.nan))[row]

    def flag(values: pd.Series) -> np.ndarray:
        return values.to_numpy(bool)[row]

    def whole(units: np.ndarray) -> np.ndarray:
        return np.round(units / quantum) * quantum

    quantum, is_overridden = column("quantum"), flag(series["is_overridden"])
    has_expired = is_overridden & (day > horizon.day_of(series["override_expiry_date"])[row])
    point = np.where(has_expired, column("model_reorder_point"), column("reorder_point"))
    top = np.where(has_expired, column("model_order_up_to"), column("order_up_to"))
    is_stocked = np.where(has_expired, flag(series["model_order_up_to"].notna()), flag(series["policy"] != "none"))
    is_overridden &= ~has_expired

    # A rule that is followed exactly stays as it is until the next monthly run.
    is_held = is_overridden | (
        flag(series["follow_exactly"]) & (day < MONTH_DAYS - (run.as_of - basis_of(run).as_of).days)
    )
    multiple, rate_multiple = np.where(is_held, 1, cover.multiple), np.where(is_held, 1, cover.rate_multiple)
    display, gap = np.minimum(column("min_stock"), point.clip(0)), (top - point) * is_stocked
    for_mean = np.clip(point - display, 0, cover.planned)
    point = (display + for_mean * multiple + (point - display - for_mean) * np.sqrt(multiple)) * is_stocked
    gap = np.maximum(whole(gap * np.sqrt(rate_multiple)), np.minimum(gap, quantum))

    is_outgrown = (cover.planned <= LEAST_DEMAND) | (cover.rate_multiple > FAR_ABOVE)
    is_cross_dock = is_stocked & (top == 0) & flag(series["is_source"])
    is_outgrown &= (cover.demand >= quantum) & ~is_overridden & ~is_cross_dock
    afresh = cover.demand + SAFETY_FACTOR * np.sqrt(cover.demand.clip(0) * quantum)
    point, gap = np.where(is_outgrown, np.maximum(point, afresh), point), np.maximum(gap, quantum * is_outgrown)

    # With nothing to sell, only a display is kept up. What is not stocked is bought for its bookings alone.
    is_stocked = (is_stocked | is_outgrown) & (cover.is_selling | (display > 0) | is_overridden)
    top = np.where(is_overridden, point + gap, np.minimum(whole(point) + gap, whole(cover.remaining)))
    point = np.where(is_overridden, point, np.minimum(whole(point), top - np.minimum(gap, quantum)))
    top = np.where(is_stocked, top + whole(cover.extra), cover.booked)
    point = np.where(is_stocked, point + whole(cover.extra), cover.booked - quantum)

    lot, least, pack = column("order_quantity"), column("min_order"), column("pack_size")
    is_standing = flag((series["policy"] == "newsvendor") & ~series["is_overridden"]) & is_stocked
    is_standing &= cover.extra < quantum
    step = np.where(pack > 0, pack, quantum)
    steady = np.maximum(np.round(lot * rate_multiple / step), np.ceil(least / step)) * step
    lot = np.where(is_standing, steady, lot * (flag(series["policy"] == "fixed_quantity") & is_stocked))
    return policy_array(point, top, lot, least, pack, is_stocked | (cover.booked > 0), is_standing)
