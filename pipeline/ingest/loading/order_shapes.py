"""Purchase orders that are not a full history: open ones only, or with no receipt dates."""

from __future__ import annotations

from dataclasses import replace
from datetime import date, timedelta

from pipeline.errors import InputError
from pipeline.ingest.loading import coverage
from pipeline.ingest.loading.discovery import File
from pipeline.ingest.loading.load_log import Load
from pipeline.schema.settings.sources import Source
from pipeline.storage import sql
from pipeline.storage.alerts import Alerts

EXAMPLES = 5


def current_files(source: Source, files: list[File]) -> list[File]:
    """Of open orders. An older export, left beside the latest, would keep received orders open."""
    if len({file.digest for file in files}) > 1 and source.overlap is None:
        raise InputError(
            f"{files[0].origin} and {files[-1].origin} both list open orders. Under [sources.purchase_orders], set "
            'overlap = "add" if they are parts of one export, or overlap = "replace" to use the file that sorts last.'
        )
    return files[-1:] if source.overlap == "replace" else files


def dated(db: sql.Connection, source: Source, files: list[File], as_of: date) -> tuple[Source, list[File]]:
    """Units on order with no date count as ordered yesterday, so they are expected a whole lead time from now.

    If the sales go on after `as_of`, they count as ordered at the sales' end, so that a backfill does not see them.
    """
    later = [day for day in coverage.latest_days(db, "main.sales", as_of) if day > as_of]
    day = later[-1] if len(later) > 1 else as_of - timedelta(days=1)
    columns = {ours: theirs for ours, theirs in source.columns.items() if ours != "order_date"}
    source = source.model_copy(update={"columns": columns, "constants": source.constants | {"order_date": str(day)}})
    return source, [replace(file, settings=file.settings | {"source": source}) for file in files]


def may_be_open_only(db: sql.Connection, source: Source) -> bool:
    """Whether no order is known to have ended, and the settings do not say that this is a history."""
    query = "FROM held.order_states WHERE receipt_date IS NOT NULL OR state = 'closed' OR received_quantity >= quantity"
    return source.kind is None and not db.execute(f"{query} LIMIT 1").fetchall()


def describe(db: sql.Connection, source: Source, as_of: date, alerts: Alerts) -> None:
    [(rows, unknown)] = db.execute(
        "SELECT count(*), list(DISTINCT status ORDER BY status) FILTER (state = 'unknown' AND receipt_date IS NULL) "
        "FROM held.order_states"
    ).fetchall()
    if unknown:
        message = (
            f"{source.origin} has statuses that are not known, such as "
            f"{', '.join(repr(word[:40]) for word in unknown[:EXAMPLES])}. Those lines count as on order. If they "
            'will not arrive, write "cancelled" or "closed", or give the column is_cancelled.'
        )
        alerts.add("unknown_order_status", "warning", message)
    if rows and may_be_open_only(db, source):
        message = (
            f"No order in {source.origin} has been received, so it may list open orders only. If so, set "
            'kind = "open_only" under [sources.purchase_orders], or received orders may stay on order. '
            'Otherwise name its receipt_date in `columns`, or set kind = "history".'
        )
        alerts.add("undeclared_open_only", "warning", message)
    if source.has_undated_orders:  # each load dates them anew, so none can be seen to leave
        db.execute("DELETE FROM held.order_watch")
        return
    _correct_snapshot_dates(db, as_of)
    take_snapshot(db, as_of, is_open_only=source.kind == "open_only")


def take_snapshot(db: sql.Connection, as_of: date, *, is_open_only: bool) -> None:
    """Note between which loads units stopped being on order, so that an older stock count can be rolled forward."""
    last = _last_seen(db)
    if not is_open_only and db.execute("FROM held.order_states WHERE receipt_date IS NOT NULL LIMIT 1").fetchall():
        db.execute("DELETE FROM held.order_watch")
    elif last is None or last <= as_of:
        sql.materialize(db, "ingest/open_order_snapshot", as_of=as_of)
        db.execute("DELETE FROM held.order_watch")
        db.execute("INSERT INTO held.order_watch FROM open_order_snapshot")


def keep_snapshot(db: sql.Connection, load: Load) -> None:
    """As it stands before the load, so that orders of a wrong file are not taken as received once it is unloaded."""
    db.execute("INSERT INTO kept.order_watch BY NAME SELECT ? AS kept_for, * FROM held.order_watch", [load.load_id])


def restore_snapshot(db: sql.Connection, load: Load) -> date | None:
    """Goes back to the snapshot from before the load. Returns the date of the one that this replaces."""
    last, kept = _last_seen(db), f"kept.order_watch WHERE kept_for = {load.load_id}"
    db.execute("DELETE FROM held.order_watch")
    db.execute(f"INSERT INTO held.order_watch BY NAME SELECT * EXCLUDE (kept_for) FROM {kept}")
    db.execute(f"DELETE FROM {kept}")
    return last


def _last_seen(db: sql.Connection) -> date | None:
    return db.execute("SELECT max(greatest(open_on, gone_on)) FROM held.order_watch").fetchall()[0][0]


def _correct_snapshot_dates(db: sql.Connection, as_of: date) -> None:
    """A snapshot from a run whose date was mistyped into the future would stop all later ones."""
    last = _last_seen(db)
    if last is None or last <= as_of:
        return
    sales_end = max(coverage.latest_days(db, "main.sales", as_of), default=as_of)
    if sales_end <= as_of and last > sales_end + timedelta(days=1):
        morning = min(as_of, sales_end + timedelta(days=1))
        for column in ("open_on", "gone_on"):
            db.execute(f"UPDATE held.order_watch SET {column} = ? WHERE {column} > ?", [morning, as_of])
