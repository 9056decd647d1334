"""Refuses rows of items, or of overrides, that contradict each other."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from pipeline.errors import InputError
from pipeline.ingest.loading.rows import Rows
from pipeline.schema.tables.inputs import ITEMS
from pipeline.storage import sql

Reopen = Callable[[int], Rows]  # opens the file of a delivery again, to find a row's number


def check_overrides(db: sql.Connection, rows_of: Reopen) -> None:
    conflict = sql.execute(db, "ingest/override_conflict").fetchall()
    if not conflict:
        return
    [(one_id, one, other_id, other)] = conflict
    column = next(name for name in one if one[name] != other[name])

    def place(delivery_id: int, cells: dict[str, Any]) -> str:
        rows = rows_of(delivery_id)
        same = " AND ".join(f"{name} IS NOT DISTINCT FROM ${name}" for name in cells)
        [(record,)] = db.execute(
            f"SELECT min(record) FROM ({rows.query(numbered=True)}) WHERE {same}", cells
        ).fetchall()
        return rows.place(record, column)

    at = f" at {one['location']!r}" if one["location"] else ""
    raise InputError(
        f"Item {one['sku']!r}{at} has two overrides that differ and share a day: {place(one_id, one)}, and "
        f"{place(other_id, other)}. Remove one, or give the later one a start_date after the other's expiry_date."
    )


def check_items(db: sql.Connection, rows_of: Reopen, *, is_by_file: bool) -> None:
    """Rows for one item and location may repeat, but not differ."""
    conflict = sql.execute(db, "ingest/item_conflict", is_by_file=is_by_file).fetchall()
    if not conflict:
        return
    [(sku, location, numbers)] = conflict
    found = []
    for number in numbers:
        rows = rows_of(number)
        query = (
            f"SELECT record, {sql.identifiers(ITEMS.names)} FROM ({rows.query(numbered=True)}) "
            "WHERE sku = ? AND location IS NOT DISTINCT FROM ? ORDER BY record"
        )
        found += [(rows, record, values) for record, *values in db.execute(query, [sku, location]).fetchall()]
    first_rows, first_record, first = found[0]
    rows, record, other = next(each for each in found if each[2] != first)
    name, one, two = next(each for each in zip(ITEMS.names, first, other, strict=True) if each[1] != each[2])
    place = f" at {location!r}" if location else ""
    setting = "" if rows is first_rows else ', or set overlap = "replace" to use the file that sorts last'
    raise InputError(
        f"Item {sku!r}{place} has rows that disagree: {first_rows.place(first_record, name)} has {_shown(one)}, "
        f"and {rows.place(record, name)} has {_shown(two)}. Keep one row for each item and location{setting}."
    )


def _shown(value: object) -> str:
    return "nothing" if value is None else repr(value)
