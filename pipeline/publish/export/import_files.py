"""Writes the files that an ERP imports, in which no code may be changed."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from pipeline.publish.export.sheets import Row, write_csv, write_xlsx
from pipeline.storage import sql

BATCH_ROWS = 10_000


def write_import(db: sql.Connection, stem: Path, select: str, is_text: str, order: str, sheet: str = "Rules") -> None:
    """Rows for which `is_text` holds go to a workbook beside the CSV file.

    An apostrophe would make another code of them, and without one a CSV would hold a formula.
    """
    write_csv(
        stem.with_suffix(".csv"), *rows_of(db, f"{select} WHERE NOT ({is_text}) ORDER BY {order}"), encoding="utf-8"
    )
    header, rows = rows_of(db, f"{select} WHERE {is_text} ORDER BY {order}")
    if apart := list(rows):
        write_xlsx(stem.with_name(f"{stem.name}_text_codes.xlsx"), header, {sheet: apart})


def rows_of(db: sql.Connection, query: str) -> tuple[Row, Iterator[Row]]:
    db.execute(query)
    batches = iter(lambda: db.fetchmany(BATCH_ROWS), [])
    return [column[0] for column in db.description], (row for batch in batches for row in batch)


def count(db: sql.Connection, rows: str) -> int:
    return db.execute(f"SELECT count(*) FROM {rows}").fetchall()[0][0]
