"""Matches closures to locations and adjustments to series, keeps them in the run folder, and reads them back."""

from __future__ import annotations

from datetime import date, timedelta

import pandas as pd

from pipeline.extensions.adjustments.days import Days, dates, length_days
from pipeline.schema.artifacts.adjustments import ADJUSTED, CLOSED_DATES, GIVEN_ADJUSTMENTS
from pipeline.schema.artifacts.declaration import RunTable
from pipeline.schema.artifacts.history import SERIES
from pipeline.schema.artifacts.kits import KIT_SHARES
from pipeline.schema.settings.validation import KnownGap
from pipeline.storage import sql
from pipeline.storage.alerts import Alerts
from pipeline.storage.basis import table_of
from pipeline.storage.run_folder import WHOLE, RunFolder

# Conventional: quantities for half a year on end are a company's own forecast, and no passing event.
PASSING_DAYS = 182
MARKED_CHANGE = 1.5  # Conventional: the ratio, up or down, from which an adjustment tells of a rise or a fall.
# Conventional: a closure longer than a long weekend, within the last quarter, shows in the business's totals.
WEEKEND_DAYS, RECENT_DAYS = 3, 91


def read_or_empty(run: RunFolder, table: RunTable, part: str = WHOLE) -> pd.DataFrame:
    """Release 0.1.0 wrote none of these tables."""
    return run.read(table, part) if run.has(table, part) else pd.DataFrame(columns=table.names)


def write_closures(db: sql.Connection, run: RunFolder) -> None:
    """`db` has `events` and `series_keys`."""
    run.write(CLOSED_DATES, sql.arrow(db, f"{sql.read_sql('extensions/adjustments/closed_dates')} ORDER BY ALL"))


def register_kit_links(db: sql.Connection, plan: RunFolder) -> None:
    types = {"series_id": int, "kit_id": int, "quantity": float, "share": float}
    db.register("kit_links", read_or_empty(plan, KIT_SHARES)[list(types)].astype(types))


def match_adjustments(db: sql.Connection, plan: RunFolder) -> None:
    """Make the tables `given_adjustments` and `adjusted`, from `events`, `successors` and `series`."""
    register_kit_links(db, plan)
    for name in ("given_adjustments", "matches", "adjusted"):
        sql.materialize(db, f"extensions/adjustments/{name}", passing_days=PASSING_DAYS, marked_change=MARKED_CHANGE)


def write_adjustments(db: sql.Connection, run: RunFolder) -> None:
    run.write(GIVEN_ADJUSTMENTS, sql.arrow(db, "FROM given_adjustments ORDER BY event_id"))
    for shard in run.shards:
        rows = sql.arrow(db, "FROM adjusted WHERE shard = $shard ORDER BY series_id, precedence", shard=int(shard))
        run.write(ADJUSTED, rows, shard)


def unmatched_plans(db: sql.Connection) -> list[tuple[str, date, str | None, str | None, str | None]]:
    """The kind, first date, sku, category and location of the closures and adjustments that hold for no series."""
    return db.execute(f"{sql.read_sql('extensions/adjustments/unmatched')} ORDER BY ALL").fetchall()


def alert_on_changes(db: sql.Connection, run: RunFolder, basis: RunFolder, alerts: Alerts) -> None:
    """In `orders`: the events that only a monthly run can apply, and closures that name no location of ours."""
    planned = table_of(basis, GIVEN_ADJUSTMENTS) if basis.has(GIVEN_ADJUSTMENTS) else "given_adjustments WHERE false"
    columns = ", ".join(GIVEN_ADJUSTMENTS.names)
    db.execute(f"CREATE TEMP VIEW planned_adjustments AS SELECT {columns} FROM {planned}")
    for sku, category, location, start in sql.execute(db, "extensions/adjustments/changed", as_of=run.as_of).fetchall():
        message = (
            f"An adjustment from {start}{f' for category {category}' if category else ''} has been added, changed or "
            f"removed since the run of {basis.as_of}, and the list does not follow it. Apply it with `replenish run`."
        )
        alerts.add("changed_events", "warning", message, sku, location)

    was, now = read_or_empty(basis, CLOSED_DATES), run.read(CLOSED_DATES)
    today, places = basis.timeline.index(run.as_of), was["location"].unique()
    days = Days.of(basis.timeline, today, today + basis.timeline.year)
    for location in places[(days.is_open(now, places) > days.is_open(was, places)).any(axis=1)]:
        message = (
            f"It is open on days for which the run of {basis.as_of} expected no demand, so too little may be ordered. "
            "Apply the change with `replenish run`."
        )
        alerts.add("changed_events", "warning", message, location=location)
    for kind, start, _, _, location in unmatched_plans(db):
        if kind == "closed":
            message = (
                f"The `closed` event from {start} matches no planned location, so it does nothing. Check its name."
            )
            alerts.add("event_unmatched", "warning", message, location=location)


def known_gaps(run: RunFolder) -> tuple[KnownGap, ...]:
    """The dates whose silence validation accepts: those in the settings, and closures."""
    closures = read_or_empty(run, CLOSED_DATES)
    rows = zip(
        closures["location"], *(dates(closures[name]).tolist() for name in ("start_date", "end_date")), strict=True
    )
    closed = (KnownGap(start=start, end=end, location=location) for location, start, end in rows if start < run.as_of)
    return (*run.settings.validation.known_gaps, *closed)


def judged_apart(run: RunFolder) -> list[str]:
    """The locations whose known gaps would drag down the totals of the whole business."""
    closures = _closed_since(run, run.as_of - timedelta(days=RECENT_DAYS))
    closures = closures[(length_days(closures) > WEEKEND_DAYS) & (dates(closures["start_date"]) < run.as_of)]
    given = {gap.location for gap in run.settings.validation.known_gaps if gap.location is not None}
    return sorted(given | set(closures["location"]))


def register_announced(db: sql.Connection, plan: RunFolder, since: date) -> None:
    """The view `announced`: the series of a monthly run whose stock a closure or an adjustment may rightly move."""
    closed = ", ".join(map(sql.literal, _closed_since(plan, since)["location"].unique()))
    is_so = f"location IN ({closed})" if closed else "false"
    if plan.parts(ADJUSTED):
        marked = f"{table_of(plan, ADJUSTED)} WHERE (is_announced OR is_own_forecast) AND end_date >= DATE '{since}'"
        is_so += f" OR series_id IN (SELECT series_id FROM {marked})"
    db.execute(
        f"CREATE OR REPLACE TEMP VIEW announced AS SELECT sku, location FROM {table_of(plan, SERIES)} WHERE {is_so}"
    )


def _closed_since(run: RunFolder, since: date) -> pd.DataFrame:
    closures = read_or_empty(run, CLOSED_DATES)
    return closures[dates(closures["end_date"]) >= since]
