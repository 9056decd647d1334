"""What makes the suppliers' terms unusable: two rows that disagree."""

from __future__ import annotations

from typing import Any

from pipeline.errors import InputError
from pipeline.ingest.checks.network import held_rows
from pipeline.schema.tables.inputs import SUPPLIERS
from pipeline.storage import sql


def check(db: sql.Connection) -> None:
    rows, place = held_rows(db, SUPPLIERS)
    seen: dict[tuple[str, str | None], Any] = {}
    for row in rows:
        if (first := seen.setdefault(row[:2], row)) != row:
            column = next(name for name, one, two in zip(SUPPLIERS.names, first, row, strict=True) if one != two)
            raise InputError(
                f"Supplier {row[0]!r} has rows that disagree: {place(first, column)}, and {place(row, column)}. "
                "Keep one row for each supplier and location."
            )
