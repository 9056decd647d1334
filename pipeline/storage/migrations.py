"""Brings a warehouse's schema up to date.

Version N is the folder sql/migrations/N, whose files run in order of name. A released folder is never edited.
"""

from __future__ import annotations

from pathlib import Path

from pipeline.errors import InputError
from pipeline.storage import sql

FOLDER = sql.SQL_DIR / "migrations"


def pending(db: sql.Connection, path: Path) -> list[Path]:
    """The migrations that the warehouse at `path` lacks, oldest first."""
    known = sorted(folder for folder in FOLDER.iterdir() if folder.name.isdigit())
    tables = {name for (name,) in db.execute("SELECT table_name FROM duckdb_tables()").fetchall()}
    if not tables:
        return known
    if "schema_version" not in tables:
        raise InputError(f"{path} was not written by replenish. Move it out of the project folder.")
    [(version,)] = db.execute("SELECT max(version) FROM schema_version").fetchall()
    if version > int(known[-1].name):
        raise InputError(
            f"{path} was written by a newer replenish: its schema is version {version}, and this release "
            f"knows up to {int(known[-1].name)}. Upgrade replenish. The warehouse was not changed."
        )
    return [folder for folder in known if int(folder.name) > version]


def migrate(db: sql.Connection, path: Path) -> None:
    """Apply what is pending, inside the caller's transaction."""
    for folder in pending(db, path):
        db.execute("CREATE TABLE IF NOT EXISTS schema_version (version INTEGER NOT NULL)")
        for file in sorted(folder.glob("*.sql")):
            db.execute(file.read_text(encoding="utf-8"))
        db.execute("INSERT INTO schema_version VALUES (?)", [int(folder.name)])
