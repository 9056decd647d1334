"""The scratch folder through which the stage's steps hand tables on, so that only the first opens the warehouse.

The warehouse's rows are partitioned by shard in one scan, so that later steps hold a shard at a time.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pipeline.storage import sql
from pipeline.storage.files import replacing
from pipeline.storage.run_folder import WHOLE, RunFolder

TABLES = ("sales_lines", "kit_lines", "stock_lines", "promotion_lines", "purchase_lines")
COMPLETED = ("sales_lines", "stock_lines")  # by the stage, from the view `given_<name>`
OPEN_FILES, GROUP_ROWS = 200, 32_768  # each open file holds a row group in memory


def folder(run: RunFolder) -> Path:
    return run.path / "lines"


def save(db: sql.Connection, run: RunFolder, table: str, name: str, part: str = WHOLE) -> None:
    with replacing(folder(run) / name / f"{part}.parquet") as path:
        db.execute(f"COPY (FROM {table}) TO {sql.literal(path)} (FORMAT parquet)")


@contextmanager
def connect(run: RunFolder, names: Iterable[str]) -> Iterator[sql.Connection]:
    """A database in memory, with a view of each of these saved tables."""
    with sql.scratch(spill_in=run.path, keep_order=False) as db:  # every result states its own order
        for name in names:
            db.execute(f"CREATE TEMP VIEW {name} AS FROM {sql.read_folder(folder(run) / name)}")
        yield db


def write_lines(db: sql.Connection, run: RunFolder, parameters: dict[str, Any]) -> None:
    db.execute(f"SET partitioned_write_max_open_files = {OPEN_FILES}")
    # Dictionaries take longer to make than they save, in files that are read a few times and deleted.
    options = f"FORMAT parquet, PARTITION_BY shard, ROW_GROUP_SIZE {GROUP_ROWS}, DICTIONARY_SIZE_LIMIT 0"
    for table in TABLES:
        name = "ledger_lines" if run.settings.sources.is_ledger and table == "stock_lines" else table
        query = sql.read_sql(f"monthly/snapshot/{name}")
        used = sql.used(query, parameters)
        db.execute(f"COPY ({query}) TO {sql.literal(folder(run) / table)} ({options})", used)
        db.execute(f"CREATE TEMP TABLE no_{table} AS SELECT * EXCLUDE (shard) FROM ({query}) LIMIT 0", used)
        save(db, run, f"no_{table}", f"no_{table}")


def open_shard(db: sql.Connection, run: RunFolder, shard: str) -> None:
    """Point a view of each table at one shard's rows."""
    for table in TABLES:
        own = folder(run) / table / f"shard={int(shard)}"
        rows = sql.read_folder(own if own.is_dir() else folder(run) / f"no_{table}")
        db.execute(f"CREATE TEMP VIEW {'given_' * (table in COMPLETED)}{table} AS FROM {rows}")
