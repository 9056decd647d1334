"""Opens DuckDB, and reads the files under sql/."""

from __future__ import annotations

import glob
import os
import re
import tempfile
import uuid
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import duckdb

from pipeline.storage import machine

if TYPE_CHECKING:
    import pyarrow as pa

Connection = duckdb.DuckDBPyConnection

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel carries sql/ inside the package; a checkout has it beside the package.
SQL_DIR = _PACKAGE / "sql" if (_PACKAGE / "sql").is_dir() else _PACKAGE.parent / "sql"
DEFAULTS: dict[str, Any] = {"autoinstall_known_extensions": False}  # a worker adds its limit on threads
# DuckDB spills beyond its limit; left alone, it caches what it reads until memory is nearly full.
MEMORY_MB, THREAD_MB = 2000, 500  # each thread has buffers of its own, so many threads need more
MEMORY_SHARE = 0.5  # Conventional: the rest of what the process may use is for Python and its arrays

_idle: list[Connection] = []  # the instances that `scratch` has finished with


def connect(
    database: Path | str = ":memory:", *, read_only: bool = False, spill_in: Path | None = None, **config: Any
) -> Connection:
    """A connection that downloads nothing, prints nothing and keeps to a memory limit.

    A file spills beside itself. A database in memory spills under `spill_in`, or else the system's temporary folder.
    """
    config = DEFAULTS | config
    if database == ":memory:":
        config.setdefault("temp_directory", _spill_folder(spill_in))
    if "memory_limit" not in config:
        config |= _limits(config.get("threads"))
    db = duckdb.connect(database, read_only=read_only, config=config)
    db.execute("SET enable_progress_bar = false")
    return db


@contextmanager
def scratch(
    *, spill_in: Path | None = None, threads: int | None = None, keep_order: bool = True
) -> Iterator[Connection]:
    """An empty database in memory, with the limits that `connect` sets.

    Starting DuckDB takes longer than most queries of a small project, so an instance is used again and again, by one
    block at a time. A block that leaves a file attached or changes a setting must use `connect` instead.
    """
    try:
        instance = _idle.pop()
    except IndexError:
        instance = connect(threads=1)
    settings = _limits(threads or DEFAULTS.get("threads"))
    settings |= {"temp_directory": _spill_folder(spill_in), "preserve_insertion_order": keep_order}
    with ExitStack() as unless_reused:
        unless_reused.callback(instance.close)
        with instance.cursor() as db:  # temporary tables and registered frames go with the cursor
            db.execute("".join(f"SET {name} = {literal(value)};" for name, value in settings.items()))
            db.execute("SET enable_progress_bar = false; ATTACH ':memory:' AS scratch_space; USE scratch_space")
            yield db
        if not Path(settings["temp_directory"]).exists():  # DuckDB keeps to a folder once it has spilled there
            instance.execute("DETACH scratch_space")
            unless_reused.pop_all()
            _idle.append(instance)


def _close_idle() -> None:
    while _idle:
        _idle.pop().close()


os.register_at_fork(before=_close_idle)  # a child would inherit an instance without its threads


def _spill_folder(parent: Path | None) -> str:
    """Its own, since all instances name their files alike. DuckDB makes it when needed, and removes it."""
    return str(Path(parent or tempfile.gettempdir(), f"spill-{uuid.uuid4().hex}"))


def _limits(most_threads: int | None) -> dict[str, Any]:
    cores, most_mb = machine.usable_cores(), int(MEMORY_SHARE * machine.usable_bytes() / 10**6)
    threads = max(1, min(most_threads or cores, cores, most_mb // THREAD_MB))
    return {"threads": threads, "memory_limit": f"{min(most_mb, max(MEMORY_MB, THREAD_MB * threads))}MB"}


def literal(value: object) -> str:
    """Text as an SQL string, for the few places that take no parameter."""
    return "'" + str(value).replace("'", "''") + "'"


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def identifiers(names: Iterable[str]) -> str:
    return ", ".join(map(identifier, names))


def read_folder(folder: Path, *, filename: bool = False) -> str:
    """An SQL table expression for a folder's Parquet files, whatever characters its path holds."""
    files = literal(f"{glob.escape(str(folder))}/*.parquet")
    return f"read_parquet({files}, hive_partitioning = false, filename = {filename})"


@cache
def read_sql(name: str) -> str:
    """The query in `sql/<name>.sql`, without its final semicolon."""
    return (SQL_DIR / f"{name}.sql").read_text(encoding="utf-8").rstrip().removesuffix(";")


def used(query: str, parameters: dict[str, Any]) -> dict[str, Any]:
    """The `$name` parameters that a query mentions; DuckDB refuses any others."""
    names = set(re.findall(r"\$(\w+)", re.sub(r"--.*", "", query)))
    return {name: value for name, value in parameters.items() if name in names}


def execute(db: Connection, name: str, **parameters: Any) -> Connection:
    query = read_sql(name)
    return db.execute(query, used(query, parameters))


def arrow(db: Connection, query: str, /, **parameters: Any) -> pa.Table:
    """The rows of a query, given as text. Going through `execute` would copy them once more, and warn of it."""
    return db.sql(query, params=used(query, parameters)).to_arrow_table()


def materialize(db: Connection, name: str, **parameters: Any) -> None:
    """Run `sql/<folder>/<table>.sql` into a temporary table of that name."""
    query = read_sql(name)
    table = identifier(name.rpartition("/")[2])
    db.execute(f"CREATE OR REPLACE TEMP TABLE {table} AS\n{query}", used(query, parameters))
