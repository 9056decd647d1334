"""Sources such as items, suppliers, the network and open orders have no history: their files replace them whole."""

from __future__ import annotations

from datetime import date

from pipeline.errors import InputError
from pipeline.ingest.loading import conflicts, load_alerts, replacing
from pipeline.ingest.loading.discovery import File, joined_digests
from pipeline.ingest.loading.load_log import LoadLog, reading_of
from pipeline.ingest.loading.rows import Rows
from pipeline.schema.settings.sources import Source
from pipeline.schema.tables.inputs import (
    CUSTOMER_ORDERS,
    ITEMS,
    KITS,
    LANES,
    NETWORK,
    OVERRIDES,
    PRICE_BREAKS,
    SUPPLIERS,
)
from pipeline.storage.alerts import Alerts

LOST_IF_EMPTY = {
    "items": "its items' costs and lead times",
    "network": "its locations' sources",
    "kits": "its components' demand",
    "price_breaks": "its discounts",
    "suppliers": "its suppliers' terms",
}


def load_whole(log: LoadLog, source: Source, files: list[File], as_of: date, alerts: Alerts) -> None:
    db, table = log.db, log.table
    if table in (NETWORK, LANES, KITS, PRICE_BREAKS, SUPPLIERS, CUSTOMER_ORDERS) and source.overlap == "replace":
        files = files[-1:]
    if table is CUSTOMER_ORDERS and len(files) > 1 and not source.overlap:
        raise InputError(
            f"{files[0].origin} and {files[-1].origin} both list the open customer orders. Under "
            '[sources.customer_orders], set overlap = "add" if they are parts of one export, or "replace" to use '
            "only the name that sorts last."
        )
    by_digest: dict[str, File] = {}
    for file in files:
        if (original := by_digest.setdefault(file.digest, file)) is not file:
            load_alerts.copy_skipped(alerts, file.origin, original.origin)
    files, reading, before = list(by_digest.values()), reading_of(source, joined_digests(files)), log.current()
    log.release_empty(set(by_digest))
    if [(each.origin, each.digest, each.reading) for each in before] != [(f.origin, f.digest, reading) for f in files]:
        if unloaded := log.unloaded(set(by_digest), reading, {each.digest for each in before}):
            load_alerts.unloaded_skipped(alerts, source.origin, unloaded)
            return
        _read(log, source, files, as_of)
    digests = {each.delivery_id: each.digest for each in log.current()}

    def rows_of(delivery_id: int) -> Rows:
        return Rows(by_digest[digests[delivery_id]].open(), table, source)

    if table is ITEMS:
        conflicts.check_items(db, rows_of, is_by_file=source.overlap == "replace")
    elif table is OVERRIDES:
        conflicts.check_overrides(db, rows_of)


def _read(log: LoadLog, source: Source, files: list[File], as_of: date) -> None:
    db, table, before = log.db, log.table, log.current()
    load = log.begin("whole", as_of)
    for file in files:
        same = next((each for each in before if each.digest == file.digest), None)
        new = log.deliver(load, file.origin, file.digest, reading_of(source, joined_digests(files)), same)
        rows = Rows(file.open(), table, source)
        new.rows_given = rows.insert(db, new.delivery_id)
        file.notes.update(rows.notes(db))
        if table in (NETWORK, LANES, KITS, PRICE_BREAKS, SUPPLIERS):
            rows.note_places(db, new.delivery_id)
        file.check_unchanged()
        had_rows = any(each.origin == file.origin and each.rows_held for each in before)
        if table.name in LOST_IF_EMPTY and had_rows and not new.rows_given:
            raise InputError(
                f"{file.origin} now has no rows, which would drop {LOST_IF_EMPTY[table.name]}. "
                "Export it again, or remove it from the settings."
            )
    replacing.apply(log, load)
    db.execute("DELETE FROM held.shared_keys WHERE source = ?", [table.name])
    log.save()
