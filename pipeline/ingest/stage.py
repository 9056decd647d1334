"""Loads every source into the warehouse, in one transaction."""

from __future__ import annotations

from datetime import date

from pipeline.errors import InputError
from pipeline.ingest import summaries
from pipeline.ingest.checks import as_of_date, kits, network, price_breaks, similar_codes, suppliers, wrong_files
from pipeline.ingest.loading import order_shapes, rejects, stock_shapes, undoing
from pipeline.ingest.loading.discovery import File, find_files
from pipeline.ingest.loading.full_refresh import load_whole
from pipeline.ingest.loading.incremental import IncrementalSource
from pipeline.ingest.loading.load_log import DATED_BY, LoadLog, every_log
from pipeline.schema.artifacts.run import Ingested
from pipeline.schema.settings.sources import Source
from pipeline.schema.tables import INPUTS
from pipeline.schema.tables.alerts import REJECTS
from pipeline.storage import sql, warehouse
from pipeline.storage.alerts import Alerts
from pipeline.storage.run_folder import RunFolder


def prepare(run: RunFolder) -> None:
    sources: dict[str, Source] = {name: source for name, source in run.settings.sources if source}
    alerts = Alerts()
    with warehouse.writing(run.project) as db:
        patterns = dict(db.execute("SELECT source, pattern FROM held.sources").fetchall())
        db.execute("DELETE FROM held.sources")
        logs = every_log(db)
        for name, source in sources.items():
            db.execute("INSERT INTO held.sources VALUES (?, ?, ?)", [name, source.origin, source.overlap])
            if source.is_database:
                # Imported here, so that a project of files does not wait for SQLAlchemy.
                from pipeline.ingest.loading.database_mirror import load_database

                load_database(logs[name], run, source, alerts)
            else:
                _load(logs[name], run, source, patterns.get(name), alerts)
            if name == "sales":  # the first source, and the one by which the date is judged
                as_of_date.refuse_if_wrong(db, run)
        rows = {name: summaries.row_count(log) for name, log in logs.items()}
        if not rows["sales"]:
            is_unloaded = any(load.status == "unloaded" for load in logs["sales"].loads)
            what = "no rows but those that were unloaded" if is_unloaded else "no rows"
            raise InputError(
                f"{sources['sales'].origin} has {what}, so there are no sales to plan from. Export it again."
            )
        for name, source in sources.items():
            wrong_files.refuse(logs[name], source)
        for load in logs["purchase_orders"].new_loads:
            order_shapes.keep_snapshot(db, load)
        for name, shapes in (("stock", stock_shapes), ("purchase_orders", order_shapes)):
            if name in sources:
                shapes.describe(db, sources[name], run.as_of, alerts)
        rejected = rejects.current(db, alerts)
        has_changed = any(log.new_loads for log in logs.values()) or patterns.keys() != sources.keys()
        fingerprint = summaries.renew(db, run.as_of, has_changed=has_changed)
        similar_codes.warn(db, alerts)
        network.check(db)
        kits.check(db)
        price_breaks.check(db)
        suppliers.check(db)
        undoing.expire(db, run.settings.retention.load_days)
    alerts.write(run, "ingest")
    run.write(REJECTS, rejected)
    run.save(Ingested(fingerprint, rows))


def _load(log: LoadLog, run: RunFolder, source: Source, last_path: str | None, alerts: Alerts) -> None:
    name = log.table.name
    files = find_files(log.db, run.project, name, source)
    # A glob that has worked before may be an inbox that was emptied. Anything else is a mistake.
    is_inbox = name in DATED_BY and source.path == last_path and any(mark in source.origin for mark in "*?")
    if not files and not is_inbox:
        raise InputError(
            f"No file matches {source.path}, the path of [sources.{name}]. "
            f"Give a file, or a glob such as exports/*.csv; a relative path starts at {run.project}."
        )
    _load_files(log, source, files, run.as_of, alerts)
    for note in sorted(note for file in files for note in file.notes):
        alerts.add(*note)


def load_files(db: sql.Connection, name: str, source: Source, files: list[File], as_of: date, alerts: Alerts) -> None:
    """For a trial in a scratch warehouse."""
    _load_files(LoadLog(db, INPUTS[name]), source, files, as_of, alerts)


def _load_files(log: LoadLog, source: Source, files: list[File], as_of: date, alerts: Alerts) -> None:
    """As history, or replacing what was held."""
    if source.has_undated_orders:
        source, files = order_shapes.dated(log.db, source, files, as_of)
    if source.kind == "open_only":
        if files:  # an emptied inbox does not say that everything has arrived
            load_whole(log, source, order_shapes.current_files(source, files), as_of, alerts)
    elif log.table.name in DATED_BY:
        IncrementalSource(log, source, as_of).load(files, alerts)
    else:
        load_whole(log, source, files, as_of, alerts)
