"""The holidays' part of a run: the events stage learns their effects, and the demand stage applies and shows them."""

from __future__ import annotations

from collections import defaultdict
from datetime import timedelta
from functools import cache, partial
from itertools import pairwise
from math import prod

import numpy as np
import pandas as pd

from pipeline.extensions.holidays.closures import close_on_holidays
from pipeline.extensions.holidays.dates import holiday_dates
from pipeline.extensions.holidays.pooling import GroupEffect, fit_groups, index_of, series_effects, series_evidence
from pipeline.extensions.holidays.scan import Effect
from pipeline.extensions.holidays.windows import Holiday, holidays_of
from pipeline.schema.artifacts.effects import GROUP_HOLIDAYS, SERIES_HOLIDAYS, HolidayDates
from pipeline.storage.alerts import Alerts
from pipeline.storage.panel import Panel
from pipeline.storage.run_folder import SAMPLE, RunFolder


def is_set(run: RunFolder) -> bool:
    return run.settings.calendar.country is not None


def open_calendar(run: RunFolder, is_open: np.ndarray) -> np.ndarray:
    """Keep the holidays' dates for the shards. Returns `is_open` with the closures that they foretell."""
    if not is_set(run):
        return is_open
    run.save(holiday_dates(run.settings.calendar, run.timeline))
    return close_on_holidays(is_open, _holidays(run).values(), run.timeline)


def learn(run: RunFolder, shard: str, panel: Panel, sold: np.ndarray, exposure: np.ndarray) -> None:
    """The sample must come first, since the groups are fitted on it."""
    holidays, evidence = _holidays(run), series_evidence(panel, sold, exposure)
    if shard == SAMPLE:
        run.write(GROUP_HOLIDAYS, pd.DataFrame(fit_groups(panel, evidence, holidays), columns=GroupEffect._fields))
    groups = map(GroupEffect._make, run.read(GROUP_HOLIDAYS).itertuples(index=False))
    types = {"row": int, "holiday": "str", "start": int, "stop": int, "factor": float}
    found = pd.DataFrame(series_effects(panel, evidence, holidays, groups), columns=Effect._fields).astype(types)
    run.write(SERIES_HOLIDAYS, found.assign(series_id=panel.series["series_id"].to_numpy()[found["row"]]), shard)


def alert_if_unused(run: RunFolder) -> None:
    if not is_set(run):
        return
    alerts = Alerts()
    if all(run.read(SERIES_HOLIDAYS, shard).empty for shard in run.shards):
        message = (
            f"No holiday of {run.settings.calendar.country} has a proven effect on any item, so none is applied. "
            "Proof usually takes two years of history."
        )
        alerts.add("no_holiday_effect", "info", message)
    alerts.write(run, "holidays")


def holiday_index(run: RunFolder, shard: str, panel: Panel) -> np.ndarray:
    return index_of(panel, _effects(run, shard, panel), _holidays(run))


def published_rows(run: RunFolder, shard: str, panel: Panel) -> list[tuple]:
    """For `demand_effects`: each stretch of each holiday's next occurrence, with overlapping windows multiplied."""
    holidays, today, rows = _holidays(run), (run.as_of - run.timeline.start).days, []
    named, windows = cache(partial(_named, holidays)), defaultdict(list)
    for effect in _effects(run, shard, panel):
        name, start, stop = named(effect.holiday, effect.start, effect.stop)
        windows[effect.row, name].append((start, stop, effect.factor))
    for (row, name), own in sorted(windows.items()):
        edges, days = sorted({edge for window in own for edge in window[:2]}), holidays[name].days
        for coming in days[days + edges[-1] > today][:1].tolist():
            day = run.timeline.start + timedelta(coming)
            for first, end in pairwise(edges):
                if factors := [factor for start, stop, factor in own if start <= first < stop]:
                    dates = day + timedelta(first), day + timedelta(end - 1)
                    rows.append((row, "holiday", name, *dates, prod(factors), f"It falls on {day}."))
    return rows


def _named(holidays: dict[str, Holiday], name: str, start: int, stop: int) -> tuple[str, int, int]:
    """The same window, counted from the holiday that it holds, if its own lies outside it.

    Holidays that are always equally far apart, as Christmas and New Year are, fit it equally well.
    """
    days = holidays[name].days[1:-1]  # the first or the last may have its partner in a year that is not listed
    for other in holidays.values() if len(days) and not start <= 0 < stop else ():
        apart = other.days[:, None] - days
        inside = apart[(start <= apart) & (apart < stop)]
        if len(inside) == len(days) and np.ptp(inside) == 0:
            return other.name, start - int(inside[0]), stop - int(inside[0])
    return name, start, stop


def _holidays(run: RunFolder) -> dict[str, Holiday]:
    return holidays_of(run.load(HolidayDates), run.timeline)


def _effects(run: RunFolder, shard: str, panel: Panel) -> list[Effect]:
    rows = run.read(SERIES_HOLIDAYS, shard)
    rows["row"] = np.searchsorted(panel.series["series_id"], rows["series_id"])
    return list(map(Effect._make, rows[list(Effect._fields)].itertuples(index=False)))
