"""Writes a publication's history files: this run's, and links to the earlier ones."""

from __future__ import annotations

import shutil
from collections.abc import Container
from dataclasses import replace
from pathlib import Path

import pyarrow.parquet as pq

from pipeline.schema.tables import PUBLISHED, Table
from pipeline.storage import sql
from pipeline.storage.published import DATA_DOCS, HISTORY, Entry, Publication, rows
from pipeline.storage.run_folder import RunFolder

SORT_ROWS = 500_000  # parts are sorted together until they hold this many


def without_outdated(entries: list[Entry]) -> list[Entry]:
    """Only each command's latest date keeps the tables that are declared `is_latest_only`."""
    dropped = {name for name, table in PUBLISHED.items() if table.is_latest_only}
    latest = {entry.command: entry for entry in sorted(entries)}
    return [
        entry
        if entry is latest[entry.command]
        else replace(entry, tables=tuple(name for name in entry.tables if name not in dropped))
        for entry in entries
    ]


def write_run(db: sql.Connection, run: RunFolder, entry: Entry, folder: Path) -> None:
    for name in entry.tables:
        table = PUBLISHED[name]
        order = sql.identifiers(table.grain or table.names)  # so that rows with no grain have one order too
        stamp = f"DATE {sql.literal(entry.as_of)} AS as_of, {sql.literal(entry.run_id)} AS run_id"
        batches = _batches(db, table, run.parts(table))
        queries = [f"SELECT {stamp}, * FROM {rows(batch, table.columns)} ORDER BY {order}" for batch in batches]
        _write_in_turn(db, queries, folder / entry.file(name))
    if (run.path / DATA_DOCS).exists():
        link(run.path / DATA_DOCS, folder / entry.data_docs)


def _batches(db: sql.Connection, table: Table, parts: list[Path]) -> list[list[Path]]:
    """Groups of parts that can be sorted apart: shards hold rising ranges of skus. Any other parts make one group."""
    counts = {part: pq.read_metadata(part).num_rows for part in parts}
    if table.grain[:1] != ("sku",) or sum(counts.values()) <= SORT_ROWS:
        return [parts]
    batches: list[list[Path]] = []
    held, before = SORT_ROWS, None
    for part in filter(counts.get, parts):
        query = f"SELECT min(sku), max(sku), count(sku) FROM {rows([part], table.columns)}"
        [(first, last, named)] = db.execute(query).fetchall()
        if named < counts[part] or (before is not None and first <= before):
            return [parts]
        if held >= SORT_ROWS:
            batches.append([])
            held = 0
        batches[-1].append(part)
        held, before = held + counts[part], last
    return batches


def _write_in_turn(db: sql.Connection, queries: list[str], file: Path) -> None:
    if len(queries) == 1:
        write_parquet(db, queries[0], file)
        return
    file.parent.mkdir(parents=True, exist_ok=True)
    with pq.ParquetWriter(file, db.sql(f"{queries[0]} LIMIT 0").to_arrow_table().schema) as writer:
        for query in queries:
            writer.write_table(db.sql(query).to_arrow_table(), row_group_size=SORT_ROWS // 4 + 1)


def carry_over(before: Publication, kept: list[Entry], folder: Path, withdrawn: Container[str] = ()) -> None:
    """Link in the files of the entries that stay, even of tables unknown to this release, and the rest of `runs`."""
    files = {entry.file(table) for entry in kept for table in entry.tables}
    files |= {entry.data_docs for entry in kept if (before.folder / entry.data_docs).exists()}
    recorded = {run_id: as_of for run_id, as_of in before.recorded.items() if run_id not in withdrawn}
    files |= {HISTORY / "runs" / f"{as_of}.{run_id}.parquet" for run_id, as_of in recorded.items()}
    for file in files:
        if (folder / file).exists():  # this run's own row, when its publication is tried again
            continue
        link(before.folder / file, folder / file)


def link(source: Path, file: Path) -> None:
    file.parent.mkdir(parents=True, exist_ok=True)
    try:
        file.hardlink_to(source)
    except OSError:  # a file system with no hard links
        shutil.copyfile(source, file)


def write_parquet(db: sql.Connection, query: str, file: Path) -> None:
    file.parent.mkdir(parents=True, exist_ok=True)
    db.execute(f"COPY ({query}) TO {sql.literal(file)} (FORMAT parquet)")
