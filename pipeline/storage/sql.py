"""Opens DuckDB, and reads the files under sql/."""

from __future__ import annotations

import re
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import duckdb

if TYPE_CHECKING:
    import pyarrow as pa

Connection = duckdb.DuckDBPyConnection

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel carries sql/ inside the package; a checkout has it beside the package.
SQL_DIR = _PACKAGE / "sql" if (_PACKAGE / "sql").is_dir() else _PACKAGE.parent / "sql"


def connect(database: Path | str = ":memory:", *, read_only: bool = False, **config: Any) -> Connection:
    """A connection that downloads nothing and prints nothing."""
    db = duckdb.connect(database, read_only=read_only, config={"autoinstall_known_extensions": False, **config})
    db.execute("SET enable_progress_bar = false")
    return db


def literal(value: object) -> str:
    """Text as an SQL string, for the few places that take no parameter."""
    return "'" + str(value).replace("'", "''") + "'"


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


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
