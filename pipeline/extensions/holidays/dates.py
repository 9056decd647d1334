"""The dates of a country's holidays, from the `holidays` library, which computes them and downloads nothing."""

from __future__ import annotations

import re
from collections import defaultdict
from datetime import date, timedelta

import numpy as np

from pipeline.periods import Timeline
from pipeline.schema.artifacts.effects import HolidayDates
from pipeline.schema.settings.calendar import Calendar
from pipeline.storage.panel import span

CATEGORIES = ("public", "unofficial")  # the latter has days such as Easter and Mother's Day in the US
DAYS_TO_EASTER = {"Maundy Thursday": 3, "Good Friday": 2, "Holy Saturday": 1, "Easter Sunday": 0, "Easter Monday": -1}
RAMADAN_DAYS = 30  # Derived: the month before Eid al-Fitr has 29 or 30.
SAME_OCCURRENCE_DAYS = 60  # Conventional: days of one name that are this close are one holiday.
SAME_HOLIDAY_DAYS = 3  # Conventional: one that is always this close to another, as Boxing Day is, is part of it.


def holiday_dates(calendar: Calendar, timeline: Timeline) -> HolidayDates:
    """The first day of each holiday in each year, from before history to after the horizon."""
    years = range(timeline.start.year - 1, timeline.date(span(timeline)).year + 2)
    firsts = {}
    for name, days in _days_by_name(calendar, years).items():
        ordered = np.array(sorted(days), "datetime64[D]")
        firsts[name] = ordered[np.append(True, np.diff(ordered).astype(int) > SAME_OCCURRENCE_DAYS)]
    kept: dict[str, np.ndarray] = {}
    for name in sorted(firsts, key=lambda name: (name.endswith((" Eve", " Holiday")), firsts[name][0], name)):
        if len(firsts[name]) > 1 and not any(_is_part_of(firsts[name], other) for other in kept.values()):
            kept[name] = firsts[name]
    names = np.array([name for name, days in kept.items() for _ in days], str)
    return HolidayDates(names, np.array([day for days in kept.values() for day in days], "datetime64[D]"))


def _days_by_name(calendar: Calendar, years: range) -> dict[str, set[date]]:
    import holidays  # slow, and most projects set no country

    supported = holidays.country_holidays(str(calendar.country)).supported_categories
    listed = holidays.country_holidays(
        str(calendar.country),
        calendar.subdivision,
        years,
        observed=False,
        language="en_US",
        categories=tuple(each for each in CATEGORIES if each in supported),
    )
    found = defaultdict(set)
    for day in sorted(listed):
        for given in listed.get_list(day):
            name = re.sub(r" ?\(estimated\)", "", given)
            if name in DAYS_TO_EASTER:
                found["Easter"].add(day + timedelta(DAYS_TO_EASTER[name]))
            elif "substituted" not in name:
                found[name].add(day)
            if name.startswith("Eid al-Fitr"):
                found["Ramadan"].add(day - timedelta(RAMADAN_DAYS))
    return found


def _is_part_of(days: np.ndarray, other: np.ndarray) -> bool:
    apart = np.abs((days[:, None] - other).astype(int)).min(axis=1)
    # The first or the last may have its partner in a year that is not listed.
    return bool((apart <= SAME_HOLIDAY_DAYS).sum() >= max(len(days) - 1, 2))
