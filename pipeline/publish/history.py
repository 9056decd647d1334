"""Writes a publication's history files: this run's, and links to the earlier ones."""

from __future__ import annotations

import shutil
from pathlib import Path

from pipeline.storage import sql
from pipeline.storage.published import HISTORY, Entry, Publication, rows
from pipeline.storage.run_folder import RunFolder
from pipeline.tables import PUBLISHED


def write_run(db: sql.Connection, run: RunFolder, entry: Entry, folder: Path) -> None:
    for name in entry.tables:
        table = PUBLISHED[name]
        # Every column takes part, so that rows with no grain have one order too.
        order = ", ".join(map(sql.identifier, dict.fromkeys((*table.grain, *table.names))))
        stamp = f"DATE {sql.literal(entry.as_of)} AS as_of, {sql.literal(entry.run_id)} AS run_id"
        query = f"SELECT {stamp}, * FROM {rows(run.parts(name), table.columns)} ORDER BY {order}"
        write_parquet(db, query, folder / entry.file(name))


def carry_over(before: Publication, kept: list[Entry], folder: Path) -> None:
    """Link in the files of the entries that stay, even of tables unknown to this release, and all of `runs`."""
    files = {entry.file(table) for entry in kept for table in entry.tables}
    files |= {file.relative_to(before.folder) for file in (before.folder / HISTORY / "runs").glob("*.parquet")}
    for file in files:
        if (folder / file).exists():  # this run's own row, when its publication is tried again
            continue
        (folder / file).parent.mkdir(parents=True, exist_ok=True)
        try:
            (folder / file).hardlink_to(before.folder / file)
        except OSError:  # a file system with no hard links
            shutil.copyfile(before.folder / file, folder / file)


def write_parquet(db: sql.Connection, query: str, file: Path) -> None:
    file.parent.mkdir(parents=True, exist_ok=True)
    db.execute(f"COPY ({query}) TO {sql.literal(file)} (FORMAT parquet)")
