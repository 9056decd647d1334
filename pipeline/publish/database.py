"""Builds the DuckDB file and the `main` Parquet files from a publication's history files."""

from __future__ import annotations

from pathlib import Path

from pipeline.publish.history import write_parquet
from pipeline.storage import sql
from pipeline.storage.published import DATABASE, HISTORY, Publication, rows
from pipeline.tables import PUBLISHED, STAMP, Table

STORAGE_VERSION = "v1.0.0"  # the default opens only in the newest DuckDB


def build(db: sql.Connection, publication: Publication) -> None:
    folder = publication.folder
    db.execute(f"ATTACH {sql.literal(folder / DATABASE)} AS target (STORAGE_VERSION '{STORAGE_VERSION}')")
    db.execute("BEGIN")
    db.execute("CREATE SCHEMA target.history")
    for name, table in PUBLISHED.items():
        latest = [folder / entry.file(name) for entry in publication.latest if name in entry.tables]
        main = _create(db, "main", table, latest)
        write_parquet(db, f"FROM {main}", folder / "parquet" / f"{name}.parquet")
        _create(db, "history", table, sorted((folder / HISTORY / name).glob("*.parquet")))
    db.execute("COMMIT")
    db.execute("CHECKPOINT target")  # a full disk must fail here, not pass unseen on closing
    db.execute("DETACH target")


def _create(db: sql.Connection, schema: str, table: Table, files: list[Path]) -> str:
    """Each file is sorted and DuckDB keeps the order of what it reads, so nothing is sorted again."""
    name = f"target.{schema}.{sql.identifier(table.name)}"
    columns = (*STAMP, *table.columns)
    db.execute(f"CREATE TABLE {name} AS FROM {rows(files, columns)}")
    comments = [f"COMMENT ON COLUMN {name}.{sql.identifier(each.name)} IS {sql.literal(each.doc)}" for each in columns]
    db.execute(";".join([f"COMMENT ON TABLE {name} IS {sql.literal(table.doc)}", *comments]))
    return name
