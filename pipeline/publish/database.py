"""Builds the DuckDB file and the `main` Parquet files from a publication's history files.

The DuckDB file starts as a copy of the one before, where that can be trusted, so only what has changed is loaded.
"""

from __future__ import annotations

import glob
import hashlib
import json
import shutil
from pathlib import Path

import pyarrow as pa

from pipeline.publish.history import link, write_parquet
from pipeline.schema.tables import PUBLISHED, STAMP, Column, Table
from pipeline.schema.tables.dictionary import DICTIONARY, dictionary_rows
from pipeline.storage import sql
from pipeline.storage.published import DATABASE, HISTORY, Entry, Publication, rows

STORAGE_VERSION = "v1.0.0"  # the default opens only in the newest DuckDB
SEAL = "database.json"  # what the DuckDB file was built from, and how it was left
MERGES = 2  # of part-filled row groups, a table; unbounded, a purchase list may rewrite the monthly tables
LINK_BYTES = 1_000_000
PLAIN = "hive_partitioning = false"


def build(db: sql.Connection, publication: Publication, before: Publication | None, history_months: int) -> None:
    folder = publication.folder
    held = _start_from(before, folder) if before else {}
    # A run that is published again may bring other rows under the same id.
    fresh = {entry.run_id for entry in publication.entries if _is_rewritten(entry, folder, before)}
    recent = _recent(publication, history_months)
    db.execute(f"ATTACH {sql.literal(folder / DATABASE)} AS target (STORAGE_VERSION '{STORAGE_VERSION}')")
    db.execute(f"SET max_vacuum_tasks = {MERGES}")
    db.execute("BEGIN")
    db.execute("CREATE SCHEMA IF NOT EXISTS target.history")
    if not held:  # a copied file has it, and from the same declarations
        _create_dictionary(db)
    holds: dict[str, list[str]] = {}
    for name, table in PUBLISHED.items():
        for schema, entries in (("main", publication.latest), ("history", recent)):
            key = f"{schema}.{name}"
            files = {entry.run_id: folder / entry.file(name) for entry in entries if name in entry.tables}
            holds[key] = list(files)
            is_same = held.get(key) == holds[key] and fresh.isdisjoint(files)
            if key == "history.runs":
                _create(db, schema, table, sorted((folder / HISTORY / name).glob("*.parquet")))
            elif held.get(key) == [] and files:  # it is there, empty and with its comments
                _append(db, schema, table, list(files.values()))
            elif not is_same:
                _update(db, schema, table, files, [each for each in held.get(key, []) if each not in fresh])
            if schema == "main":
                _write_latest(db, table, list(files.values()), folder)
    db.execute("COMMIT")
    db.execute("CHECKPOINT target")  # a full disk must fail here, not pass unseen on closing
    db.execute("DETACH target")
    (folder / SEAL).write_text(json.dumps({"mark": _mark(folder), "holds": holds}), encoding="utf-8")


def _recent(publication: Publication, months: int) -> list[Entry]:
    """The entries of the last calendar months, and whatever `main` holds."""
    latest = publication.latest
    if not latest:  # every date was withdrawn
        return []
    last = latest[-1].as_of
    return [
        entry
        for entry in publication.entries
        if entry in latest or 12 * (last.year - entry.as_of.year) + last.month - entry.as_of.month < months
    ]


def _is_rewritten(entry: Entry, folder: Path, before: Publication | None) -> bool:
    """A run's row of `runs` says when it was published."""
    if before is None or entry not in before.entries or "runs" not in entry.tables:
        return True
    try:
        return (folder / entry.file("runs")).read_bytes() != (before.folder / entry.file("runs")).read_bytes()
    except FileNotFoundError:
        return True


def _start_from(before: Publication, folder: Path) -> dict[str, list[str]]:
    """Copy the earlier file and say which runs each table holds; nothing, if it or the declarations have changed."""
    try:
        seal = json.loads((before.folder / SEAL).read_text(encoding="utf-8"))
        if seal["mark"] != _mark(before.folder):
            return {}
        shutil.copyfile(before.folder / DATABASE, folder / DATABASE)
        if seal["mark"] == _mark(before.folder):  # nobody wrote to it meanwhile
            return dict(seal["holds"])
    except (OSError, ValueError, KeyError):
        pass
    (folder / DATABASE).unlink(missing_ok=True)
    return {}


def _mark(folder: Path) -> str:
    stat = (folder / DATABASE).stat()
    declared = (DICTIONARY, dictionary_rows())
    return hashlib.sha256(repr((stat.st_size, stat.st_mtime_ns, STORAGE_VERSION, declared)).encode()).hexdigest()


def _update(db: sql.Connection, schema: str, table: Table, files: dict[str, Path], held: list[str]) -> None:
    """Keep the runs that stay, if the new ones all follow them. So the rows are in the same order either way."""
    staying = [run_id for run_id in held if run_id in files]
    if not staying or staying != list(files)[: len(staying)]:
        _create(db, schema, table, list(files.values()))
        return
    name = f"target.{schema}.{sql.identifier(table.name)}"
    db.execute(f"DELETE FROM {name} WHERE run_id NOT IN ({', '.join(map(sql.literal, staying))})")
    _append(db, schema, table, list(files.values())[len(staying) :])


def _append(db: sql.Connection, schema: str, table: Table, files: list[Path]) -> None:
    db.execute(f"INSERT INTO target.{schema}.{sql.identifier(table.name)} FROM {rows(files, (*STAMP, *table.columns))}")


def _create(db: sql.Connection, schema: str, table: Table, files: list[Path]) -> None:
    """Each file is sorted and DuckDB keeps the order of what it reads, so nothing is sorted again."""
    name = f"target.{schema}.{sql.identifier(table.name)}"
    columns = (*STAMP, *table.columns)
    db.execute(f"CREATE OR REPLACE TABLE {name} AS FROM {rows(files, columns)}")
    _comment(db, name, table, columns)


def _create_dictionary(db: sql.Connection) -> None:
    """In a schema of its own, since every row of the other two belongs to a run."""
    name, cells = f"target.about.{DICTIONARY.name}", zip(*dictionary_rows(), strict=True)
    db.register("declared", pa.table(dict(zip(DICTIONARY.names, map(list, cells), strict=True))))
    db.execute(f"CREATE SCHEMA target.about; CREATE TABLE {name} AS FROM declared")
    _comment(db, name, DICTIONARY, DICTIONARY.columns)


def _comment(db: sql.Connection, name: str, table: Table, columns: tuple[Column, ...]) -> None:
    comments = [f"COMMENT ON COLUMN {name}.{sql.identifier(each.name)} IS {sql.literal(each.doc)}" for each in columns]
    db.execute(";".join([f"COMMENT ON TABLE {name} IS {sql.literal(table.doc)}", *comments]))


def _write_latest(db: sql.Connection, table: Table, files: list[Path], folder: Path) -> None:
    """One large history file with today's columns is already the answer. A small one is not worth sharing."""
    file, columns = folder / "parquet" / f"{table.name}.parquet", (*STAMP, *table.columns)
    if len(files) == 1 and files[0].stat().st_size > LINK_BYTES:
        found = db.execute(f"DESCRIBE FROM read_parquet({sql.literal(glob.escape(str(files[0])))}, {PLAIN})").fetchall()
        if [row[:2] for row in found] == [(each.name, each.type) for each in columns]:
            link(files[0], file)
            return
    write_parquet(db, f"FROM target.main.{sql.identifier(table.name)}", file)
