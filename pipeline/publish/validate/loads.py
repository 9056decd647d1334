"""Whether the sales were loaded whole, once, and up to the as-of date."""

from __future__ import annotations

import json
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pipeline.extensions.adjustments.matching import judged_apart, known_gaps
from pipeline.publish.validate import symptoms
from pipeline.publish.validate.check import Check
from pipeline.publish.validate.slots import Activity, arrange, choose_slots
from pipeline.publish.validate.symptoms import Symptom
from pipeline.storage import sql
from pipeline.storage.alerts import Alerts
from pipeline.storage.run_folder import RunFolder

# Conventional: all three.
LARGE_SHARE = 0.05  # of the items sold; a smaller location raises an alert and blocks nothing
RECENT_DAYS = 91  # an older fault raises an alert and blocks nothing
LEAST_STEADY = 20  # steady sellers needed to tell a partial load from a season

# The kind of alert: the check's name, and the remedy.
KINDS = {
    "stale_sales": ("sales reach the as-of date", "Load the latest sales, or run with an earlier --as-of."),
    "missing_dates": ("no stretch of dates is missing", "Load the sales of those dates."),
    "missing_location": ("no large location is missing", "Load that location's sales."),
    "partial_sales": ("the latest sales are whole", "Export those dates again, with every item."),
    "doubled_sales": ("no sales are doubled", "Export those dates again with each line once, and check `overlap`."),
}


def check_loads(run: RunFolder, db: sql.Connection, alerts: Alerts) -> list[Check]:
    blocking: dict[str, list[str]] = {kind: [] for kind in KINDS}
    for kind, activity, symptom, is_blocking in _symptoms(run, db):
        message = _message(kind, activity, symptom)
        # A silence that a holiday can explain, and that is long over, asks nothing of anyone.
        is_old = symptom.stop <= activity.slots.length - activity.slots.periods(RECENT_DAYS)
        if kind == "missing_dates" and is_old and not symptom.is_plain:
            alerts.add(kind, "info", message)
        else:
            alerts.add(kind, "error" if is_blocking else "warning", message, location=activity.location)
        if is_blocking:
            blocking[kind].append(message)
    return [
        Check("activity", KINDS[kind][0], not found, True, " ".join(found) or "No plain sign of it.", "judgement")
        for kind, found in blocking.items()
    ]


def _symptoms(run: RunFolder, db: sql.Connection) -> Iterator[tuple[str, Activity, Symptom, bool]]:
    timeline, settings, gaps = run.timeline, run.settings.validation, known_gaps(run)
    daily = sql.execute(db, "publish/validate/daily_activity").df()
    is_whole = daily["location"].isna()
    if daily.empty or not timeline.length:
        return
    slots = choose_slots(daily[is_whole], timeline)
    if not slots.length:
        return
    stockouts = sql.execute(db, "publish/validate/availability").df()

    def of(location: Any, rows: pd.DataFrame) -> Activity:
        short = stockouts[stockouts["location"].isna() if location is None else stockouts["location"] == location]
        available = np.ones(timeline.length)
        available[short["period"].to_numpy(int)] = short["available"]
        return arrange(location, rows, slots, timeline, available, gaps)

    places = [of(location, rows) for location, rows in daily[~is_whole].groupby("location")]
    # A location with a known gap is judged on its own, so that it does not drag the whole down.
    vouched = judged_apart(run)
    others = daily[~is_whole & ~daily["location"].isin(vouched)]
    whole = of(None, others if vouched else daily[is_whole])
    if places:
        whole = replace(whole, is_known=whole.is_known | np.all([place.is_known for place in places], axis=0))
    recent, oldest = slots.length - slots.periods(RECENT_DAYS), slots.length - slots.year

    silences = list(symptoms.silences(whole, settings.stale_days))
    doublings = list(symptoms.doublings(whole))
    halves = sorted(symptoms.half_loads(whole, _stopped(run, db)), key=lambda each: not each.is_plain)
    found = [("stale_sales" if each.stop == slots.length else "missing_dates", each) for each in silences]
    found += [("doubled_sales", each) for each in doublings]
    for kind, each in found:
        if each.stop > oldest:
            yield kind, whole, each, each.is_plain and each.stop > recent

    is_explained = False
    for place in places if len(places) > 1 or vouched else []:
        found = [("missing_location", each) for each in symptoms.silences(place, settings.stale_days)]
        for kind, each in found + [("doubled_sales", each) for each in symptoms.doublings(place)]:
            is_told = any(
                told.is_plain and told.start < each.stop and each.start < told.stop
                for told in (silences if kind == "missing_location" else doublings)
            )
            if each.is_plain and each.stop > recent and not is_told:
                usual = place.before(each.start, slots.periods(56))
                total = whole.items[usual].sum() + (place.items[usual].sum() if place.location in vouched else 0)
                is_large = place.items[usual].sum() >= LARGE_SHARE * total
                # A location that has been silent for longer than this has closed.
                is_blocking = bool(is_large and each.start >= recent)
                is_explained |= is_blocking and kind == "missing_location"
                yield kind, place, each, is_blocking

    if halves and not is_explained:
        yield "partial_sales", whole, halves[0], halves[0].is_plain


def _stopped(run: RunFolder, db: sql.Connection) -> dict[int, float]:
    rows = db.execute("SELECT days, sum(COLUMNS(* EXCLUDE (days))) FROM steady_sellers GROUP BY days")
    return {
        days: symptoms.stopped_share(steady, selling, sold_periods, usual_periods, run.timeline.periods(days))
        for days, steady, selling, sold_periods, usual_periods in rows.fetchall()
        if steady >= LEAST_STEADY and run.timeline.periods(days) > 1
    }


def _message(kind: str, activity: Activity, symptom: Symptom) -> str:
    first, last = activity.dates(symptom.start, symptom.stop)
    where, entry = "", f"start = {first}, end = {last}"
    if activity.location is not None:
        where = f" at {activity.location}"
        entry += f", location = {json.dumps(activity.location, ensure_ascii=False)}"
    return (
        f"From {first} to {last}{where}: {symptom.evidence}. {KINDS[kind][1]} "
        f"If this is real, say so under [validation] in replenish.toml: known_gaps = [{{ {entry} }}]"
    )
