"""Which Airflow connections a project names, and how each is handed to the command."""

from __future__ import annotations

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pipeline.schema.settings_file import FILE_NAME, read_toml
from pipeline.storage.airflow_urls import needs_hook

FIELDS = ("conn_type", "login", "password", "host", "port", "schema")


def connection_ids(project: Path) -> list[str]:
    """The settings are not checked: a run under way has its own, and still needs its connections."""
    try:
        return sorted(set(_ids(read_toml(project / FILE_NAME))))
    except (OSError, ValueError):
        return []  # the command line says what is wrong with the file


def _ids(section: dict[str, Any]) -> Iterator[str]:
    for key, value in section.items():
        if isinstance(value, dict):
            yield from _ids(value)
        elif key == "connection" and isinstance(value, str):
            yield value


def described(connection: Any, *, allow_odbc_driver: bool = False) -> str:
    """Its fields as JSON, from which the command makes a URL for the drivers that it has. Or else its hook's URL."""
    kind, extra = connection.conn_type or "", connection.extra_dejson
    if needs_hook(kind, extra) and (url := _hooks_url(connection)):
        return url
    if kind == "odbc" and not allow_odbc_driver:  # as in Airflow's hook: a driver is a library that gets loaded
        extra = {key: value for key, value in extra.items() if key.lower() != "driver"}
    return json.dumps({name: getattr(connection, name) for name in FIELDS} | {"extra": extra})


def _hooks_url(connection: Any) -> str | None:
    try:
        hook = connection.get_hook()
    except Exception:  # no provider; Airflow has no narrower class for that
        return None
    if not hasattr(hook, "get_uri"):  # not a database
        return None
    try:
        url = hook.sqlalchemy_url.render_as_string(hide_password=False)
    except (NotImplementedError, AttributeError):
        url = hook.get_uri()
    return url.replace("postgresql+psycopg2://", "postgresql://", 1)
