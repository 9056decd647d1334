"""Which Airflow connections a project names, and the SQLAlchemy URL of each."""

from __future__ import annotations

import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any


def connection_ids(project: Path) -> list[str]:
    try:
        settings = tomllib.loads((project / "replenish.toml").read_text(encoding="utf-8-sig"))
    except (OSError, ValueError):
        return []  # the command line says what is wrong with the file
    return sorted(set(_ids(settings)))


def _ids(section: dict[str, Any]) -> Iterator[str]:
    for key, value in section.items():
        if isinstance(value, dict):
            yield from _ids(value)
        elif key == "connection" and isinstance(value, str):
            yield value


def url_of(connection: Any) -> str:
    """Airflow's own URI will not do: SQLAlchemy knows no `postgres://`, and reads a SQLite path differently."""
    from sqlalchemy import URL

    from pipeline.storage.databases import LIBPQ_OPTION

    kind = connection.conn_type or ""
    if kind == "sqlite":
        return URL.create(kind, database=connection.host or connection.schema).render_as_string()
    kind = "postgresql" if kind == "postgres" else kind
    options = {name: str(value) for name, value in connection.extra_dejson.items()}
    if kind == "postgresql":
        options = {name: value for name, value in options.items() if LIBPQ_OPTION.fullmatch(name)}
    return URL.create(
        kind,
        connection.login or None,
        connection.password or None,
        connection.host or None,
        connection.port,
        connection.schema or None,
        options,
    ).render_as_string(hide_password=False)
