"""Periods in which a location did not trade, and those in which it will not.

Weekends and holidays belong to the calendar. A longer closure that came only once is an event, and is filled in.
"""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy.ndimage import convolve1d

from pipeline.monthly.events.anniversaries import year_lags
from pipeline.periods import Timeline
from pipeline.schema.artifacts.events import Closures
from pipeline.storage.panel import span

# Conventional: where fewer items than this sell in a usual period, a period with no sale can be random.
BUSY_ITEMS = 8
# Conventional: a closure is an event from two weeks on. Where no other year can tell, it is one only if it is longer
# than a holiday and shorter than a dead season.
LEAST_DAYS, HOLIDAY_DAYS, SEASON_DAYS = 14, 28, 92
LEAST_ITEMS = 2  # that sell on a usual date; one item's silence is its own
LEAST_MISSED_SALES = {"day": 40, "week": 12, "month": 8}  # items times periods; fewer can be chance
HABIT_WEEKS, HABIT_SHARE = 13, 0.8  # a weekday that was closed in this share of the last weeks always is
PART_PERIOD = 0.8  # a week or a month beside a closure that sold under this share of the usual was closed in part


def open_periods(
    activity: pd.DataFrame, locations: np.ndarray, timeline: Timeline, is_listed: np.ndarray | None = None
) -> np.ndarray:
    """For each location and period, past and future, whether it trades. `activity` has date, location, items.

    A past period that `is_listed` as closed in `events` teaches no holiday: it is as its weekday usually is.
    """
    day, days = pd.factorize(activity["date"])
    period = np.array([timeline.index(pd.Timestamp(each).date()) for each in days], np.int64)[day]
    place, places = pd.factorize(activity["location"], sort=True)
    keep = (period >= 0) & (period < timeline.length)
    items = np.zeros((len(places) + 1, timeline.length), np.float32)  # the last row: locations with no sale yet
    np.add.at(items, (place[keep], period[keep]), activity["items"].to_numpy()[keep])
    is_closed = _silent(items, timeline) | _silent(items.sum(axis=0, keepdims=True), timeline)
    is_closed = is_closed[places.get_indexer(pd.Index(locations))]
    if is_listed is not None:
        for row in np.flatnonzero(is_listed.any(axis=1)):
            _as_usual(is_closed[row], is_listed[row], timeline)
    return ~np.hstack([is_closed, _recurring(is_closed, timeline)])


def find_closures(activity: pd.DataFrame, timeline: Timeline) -> Closures:
    """Long silences of a busy location after which it traded again. `activity` has date, location, items, units."""
    found = []
    for location, rows in activity.groupby("location"):
        dates = np.sort(rows["date"].to_numpy("datetime64[D]"))
        apart = np.diff(dates).astype(int)
        step = int(np.median(apart)) if len(apart) else 1  # rows may be totals of weeks or months
        gaps = np.flatnonzero(apart - step >= max(LEAST_DAYS, step / 2))
        if len(gaps) == 0 or rows["items"].median() < LEAST_ITEMS:
            continue
        period = np.array([timeline.index(each.date()) for each in rows["date"]])
        keep = (period >= 0) & (period < timeline.length)
        items, units = (np.bincount(period[keep], rows[name][keep], timeline.length) for name in ("items", "units"))
        for gap in gaps:
            last, following = (timeline.index(each.item()) for each in dates[gap : gap + 2])
            if last >= 0 and following < timeline.length:
                start, stop = _closed_periods(units, last, following, timeline)
                if start < stop and _is_event(items, start, stop, apart[gap] - step, timeline):
                    found.append((location, start, stop))
    locations, starts, stops = zip(*found, strict=True) if found else ((), (), ())
    return Closures(np.array(locations, str), np.array(starts, np.int64), np.array(stops, np.int64))


def _closed_periods(units: np.ndarray, last: int, following: int, timeline: Timeline) -> tuple[int, int]:
    """`last` and `following` are the periods of the sales on either side."""
    if timeline.period == "day":
        return last + 1, following
    least = PART_PERIOD * np.median(units[max(last - 4, 0) : last + 1])
    return last + int(units[last] >= least), following + int(units[following] < least)


def _is_event(items: np.ndarray, start: int, stop: int, days: int, timeline: Timeline) -> bool:
    reach = timeline.periods(28, 2)
    sides = items[max(start - reach, 0) : start], items[stop : stop + reach]
    usual = min(each.mean() for each in sides if len(each)) if stop - start < timeline.length else 0
    if usual * (stop - start) < LEAST_MISSED_SALES[timeline.period]:
        return False
    opened = int(np.argmax(items > 0))
    others = [
        items[start + lag : stop + lag].mean()
        for lag in year_lags(timeline)
        if start + lag >= opened and stop + lag <= timeline.length
    ]
    if not others:
        return HOLIDAY_DAYS < days <= SEASON_DAYS
    # In a week or a month that was closed in part, some items sold this year too.
    return bool(min(others) > (usual + items[start:stop].mean()) / 2)


def _around(values: np.ndarray, reach: int) -> np.ndarray:
    return convolve1d(values.astype(np.float32), np.ones(2 * reach + 1), mode="constant")


def _silent(items: np.ndarray, timeline: Timeline) -> np.ndarray:
    reach = timeline.periods(28)
    usual = _around(items, reach) / np.maximum(_around(items > 0, reach), 1)
    is_silent = (items == 0) & (usual >= BUSY_ITEMS)
    # A silence of over four weeks is no holiday: it is an event, or else demand itself has stopped.
    run = _around(items == 0, reach // 2) > 2 * (reach // 2)
    return is_silent & (_around(run, reach // 2) == 0) if reach > 1 else is_silent


def _as_usual(is_closed: np.ndarray, is_listed: np.ndarray, timeline: Timeline) -> None:
    week = 7 if timeline.period == "day" else 1
    for weekday in range(week):
        closed, listed = is_closed[weekday::week], is_listed[weekday::week]
        closed[listed] = closed[~listed][-HABIT_WEEKS:].mean() > HABIT_SHARE if not listed.all() else False


def _recurring(is_closed: np.ndarray, timeline: Timeline) -> np.ndarray:
    """A future day is closed if its weekday nearly always is, or its date was in each of the last two years."""
    future = np.zeros((len(is_closed), span(timeline) - timeline.length), bool)
    if timeline.period != "day" or timeline.length < 28:
        return future
    weeks = min(timeline.length // 7, HABIT_WEEKS)
    weekly = is_closed[:, -7 * weeks :].reshape(len(is_closed), weeks, 7).mean(axis=1) > HABIT_SHARE
    for ahead in range(future.shape[1]):
        day = timeline.date(timeline.length + ahead)
        future[:, ahead] = weekly[:, ahead % 7]
        if (day.month, day.day) != (2, 29):
            past = [t for back in (1, 2) if (t := timeline.index(day.replace(year=day.year - back))) >= 0]
            is_usual = weekly[:, (np.array(past, int) - timeline.length) % 7]
            future[:, ahead] |= (is_closed[:, past] | is_usual).all(axis=1) & (~is_usual).any(axis=1)
    return future
