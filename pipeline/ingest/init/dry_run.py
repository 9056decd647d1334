"""Loads a source into a scratch warehouse, so that what a run would refuse is asked now."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

from pipeline.errors import InputError
from pipeline.formatting import listed
from pipeline.ingest.checks.network import held_rows
from pipeline.ingest.init.draft import Reading
from pipeline.ingest.loading.discovery import File, find_files
from pipeline.ingest.parsing.column_mapping import find_columns
from pipeline.ingest.parsing.row_filters import is_wanted
from pipeline.ingest.raw import UNJOINED, Raw
from pipeline.ingest.stage import load_files
from pipeline.schema.settings.sources import Source
from pipeline.schema.tables import INPUTS
from pipeline.storage import sql, warehouse
from pipeline.storage.alerts import Alerts
from pipeline.storage.network import tree_of

DATES = {"sales": "date", "customer_orders": "due_date"}
MOST_NOTES = 5


@dataclass(frozen=True)
class Contents:
    rows: int
    left_out: list[str]  # a sentence on each kind of row that is not loaded
    header: list[str]
    used: set[str]  # of the header
    skus: set[str]
    locations: set[str]
    dates: list[date]
    most_on_hand: float


def dry_run(project: Path, reading: Reading, today: date) -> Contents:
    name, source = reading.source, Source.model_validate(reading.settings)
    with TemporaryDirectory(prefix="replenish-") as scratch, warehouse.writing(Path(scratch)) as db:
        if not (files := find_files(db, project, name, source)):
            raise InputError(f"No file matches {source.path}. Correct the path.")
        load_files(db, name, source, files, today, Alerts())
        if name == "network":
            db.execute("INSERT INTO held.sources VALUES ('network', '', NULL)")
            tree_of(*held_rows(db, INPUTS[name]))

        def distinct(column: str) -> list:
            query = f"SELECT DISTINCT {column} FROM held.{name} WHERE {column} IS NOT NULL ORDER BY ALL"
            return [value for (value,) in db.execute(query).fetchall()]

        [(rows,)] = db.execute(f"SELECT count(*) FROM held.{name}").fetchall()
        dates = distinct(DATES[name]) if name in DATES else []
        skus, locations = (
            {code for column in columns if column in INPUTS[name].names for code in distinct(column)}
            for columns in (("sku",), ("location", "source"))
        )
        [(most,)] = db.execute("SELECT coalesce(max(on_hand), 0) FROM held.stock").fetchall()
        left_out = _left_out(db, source, files)
        return Contents(rows, left_out, *_columns(files[-1].open(), name, source), skus, locations, dates, most)


def _left_out(db: sql.Connection, source: Source, files: list[File]) -> list[str]:
    said = sorted({note.message for file in files for note in file.notes if note.kind == "file_tidied"})[:MOST_NOTES]
    skipped = 0
    for file in files if source.keep or source.skip else ():
        raw = file.open()
        cells = f"SELECT {is_wanted(raw, source)} AS is_wanted FROM {raw.relation}"
        skipped += db.execute(f"SELECT count(*) FROM ({cells}) WHERE NOT is_wanted").fetchall()[0][0]
    if skipped:
        names = listed([repr(name) for name in (*source.keep, *source.skip)])
        said.append(f"Rows that `keep` and `skip` leave out, by {names}: {skipped:,}.")
    rejects = db.execute(
        "SELECT count(*), min(row_number), column_name, reason FROM held.rejects GROUP BY ALL ORDER BY 1 DESC, 2"
    ).fetchall()
    for count, row, column, reason in rejects:
        first = f" from row {row}" * (row is not None)
        said.append(f"Rows that cannot be read, in column {column!r}{first}: {count:,}. {reason}")
    return said


def _columns(raw: Raw, name: str, source: Source) -> tuple[list[str], set[str]]:
    """All of the file's columns, and those that the load reads."""
    used = {field.name for field in find_columns(raw, INPUTS[name], source.columns).values()}
    used |= {*source.date_parts.values(), *source.keep, *source.skip, *source.fill_down, *source.join_on, UNJOINED}
    return [field.name for field in raw.fields if field.name.strip()], used
