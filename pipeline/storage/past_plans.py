"""Which published plan was in force in each past period, and which months a run must score."""

from __future__ import annotations

from datetime import date, timedelta
from itertools import groupby
from typing import NamedTuple

from pipeline.periods import Timeline
from pipeline.schema.artifacts.scorecard import ScoredMonths
from pipeline.schema.tables.scorecard import SCORECARD
from pipeline.storage import published, sql
from pipeline.storage.published import Entry, Publication
from pipeline.storage.run_folder import RunFolder

# Conventional: both.
FRESH_MONTHS = 2  # a month is scored again a month later, when late rows are in and its last stockouts have ended
LEAD_IN_DAYS = 14  # of stock before a month, which show how it opened and whether a source had run out


class Tenure(NamedTuple):
    """The periods of one month, from `start` to the one before `stop`, in which one plan was in force."""

    month: date
    plan: Entry
    start: int  # below 0 where that is before the run's history
    stop: int


def tenures_by_month(publication: Publication | None, timeline: Timeline, as_of: date) -> dict[date, list[Tenure]]:
    """For the months that ended before `as_of`, oldest first.

    A period belongs to the month in which it ends, so that a month is whole on the first of the next. It falls to the
    plan that was in force at its middle.
    """
    plans = [plan for plan in publication.plans if plan.as_of < as_of] if publication else []
    if not plans:
        return {}
    periods, at = [], -1
    for period in range(timeline.index(plans[0].as_of), timeline.length):
        first, last = timeline.date(period), timeline.date(period + 1) - timedelta(days=1)
        while at + 1 < len(plans) and plans[at + 1].as_of <= first + (last - first) / 2:
            at += 1
        if at >= 0 and last < as_of.replace(day=1):
            periods.append((last.replace(day=1), plans[at], period))
    months: dict[date, list[Tenure]] = {}
    for (month, plan), group in groupby(periods, key=lambda each: each[:2]):
        own = [period for _, _, period in group]
        months.setdefault(month, []).append(Tenure(month, plan, own[0], own[-1] + 1))
    return months


def plan_dates(tenures: list[Tenure]) -> str:
    return ", ".join(tenure.plan.as_of.isoformat() for tenure in tenures)


def months_to_score(run: RunFolder, timeline: Timeline) -> ScoredMonths:
    """The latest months, and any whose plans the last scorecard did not see, as far as history reaches."""
    publication = published.current(run.project) if run.command == "run" else None
    months = tenures_by_month(publication, timeline, run.as_of)
    scored: dict[date, tuple[str, str]] = {}
    if months and (earlier := published.previous(run.project, SCORECARD.name, before=run.as_of)):
        with sql.scratch() as db:
            rows = db.execute(f"SELECT DISTINCT month, plan_dates, run_id FROM {earlier}").fetchall()
        scored = {month: (dates, run_id) for month, dates, run_id in rows}

    def is_settled(month: date) -> bool:
        dates, run_id = scored.get(month, ("", ""))
        # A run's id begins with its time, so a later one shows that the date has been published again.
        return dates == plan_dates(months[month]) and all(each.plan.run_id < run_id for each in months[month])

    fresh = list(months)[-FRESH_MONTHS:]
    due = [month for month in months if months[month][0].start >= 0 and (month in fresh or not is_settled(month))]
    first = max(months[due[0]][0].start - timeline.periods(LEAD_IN_DAYS), 0) if due else timeline.length
    return ScoredMonths([month.isoformat() for month in due], first)
