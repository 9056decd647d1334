"""What the warehouse derives from the held rows, and renews after a load or an unload."""

from __future__ import annotations

from datetime import date

from pipeline.ingest.loading.load_log import LoadLog, digest_of
from pipeline.schema.tables import INPUTS
from pipeline.storage import rollup, sql, warehouse


def renew(db: sql.Connection, as_of: date, *, has_changed: bool) -> str:
    """Returns the fingerprint, and leaves the temporary table `codes` for the checks."""
    # DuckDB does not know how many rows are still uncommitted, and would hold the wrong side of a join in memory.
    db.execute("SET disabled_optimizers = 'join_order,build_side_probe_side'")
    rollup.renew(db, as_of)
    sql.materialize(db, "ingest/codes", **rollup.dates(db))
    db.execute("RESET disabled_optimizers")
    if has_changed:
        skus = "SELECT code FROM codes WHERE column_name = 'sku'"
        db.execute(f"DELETE FROM held.known_items WHERE sku NOT IN ({skus})")
        db.execute(f"INSERT INTO held.known_items {skus} EXCEPT FROM held.known_items")
    overlaps = db.execute("SELECT source, overlap FROM held.sources").fetchall()
    fingerprint = digest_of({name: [overlap, _content(LoadLog(db, INPUTS[name]))] for name, overlap in overlaps})[:16]
    warehouse.set_fingerprint(db, fingerprint)
    return fingerprint


def row_count(log: LoadLog) -> int:
    """Of the source's view in schema `main`. The log spares counting a history that no other file overlaps."""
    name = log.table.name
    if not log.db.execute(f"SELECT 1 FROM {log.held} LIMIT 1").fetchall():  # far quicker to plan than the view
        return 0
    query = "FROM held.sources WHERE source = ? AND overlap IS DISTINCT FROM 'replace'"
    if name in rollup.SUMMARIES and log.db.execute(query, [name]).fetchall():
        return sum(each.rows_held for each in log.deliveries)
    return int(log.db.execute(f"SELECT count(*) FROM main.{name}").fetchall()[0][0])


def _content(log: LoadLog) -> list[tuple]:
    """What is held and how it was read. File names and times play no part, nor in how many loads a database gave it."""
    mirrored = {load.load_id: load for load in log.loads if load.scope == "mirror" and load.status == "loaded"}
    held = [each for each in log.deliveries if each.rows_held]
    content: list[tuple] = [
        (each.digest, each.reading, each.rows_held) for each in held if each.load_id not in mirrored
    ]
    if rows := sum(each.rows_held for each in held if each.load_id in mirrored):
        content.append((sum(int(load.checksum_change) for load in mirrored.values()), rows))
    return content
