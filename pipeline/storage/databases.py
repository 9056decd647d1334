"""Opens the user's databases. This is the only place that sees a password."""

from __future__ import annotations

import importlib.util
import json
import os
import re
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

import sqlalchemy as sa
from pydantic import BaseModel

from pipeline.errors import InputError, ReplenishError
from pipeline.schema.settings import FILE_NAME, load_settings
from pipeline.schema.settings.secrets import AFTER_USER, HIDDEN, IN_OPTION, REFERENCE, Database, secret_spans
from pipeline.storage.airflow_urls import UnusableConnectionError, url_parts

# A peer that vanishes without a word is noticed in two minutes, not two hours.
LIBPQ_DEFAULTS = {"connect_timeout": "30", "keepalives_idle": "60", "keepalives_interval": "10"}
# SQLSTATE classes that another try cannot cure: data, constraints, login, names, syntax, rights and limits.
LASTING_STATES = ("0A", "21", "22", "23", "25006", "28", "2B", "3D", "3F", "42", "54")
LASTING_SQLITE = (sqlite3.SQLITE_ERROR, sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_READONLY)
# MySQL's numbers for the same, since most of its drivers give no SQLSTATE.
LASTING_MYSQL = (1044, 1045, 1046, 1049, 1054, 1064, 1130, 1142, 1143, 1146, 1298, 1305, 1370, 1698, 1792)
REFUSED_LOGIN = re.compile(
    r"authentication failed|no password supplied|does not exist|pg_hba\.conf|permission denied"
    r"|unsupported startup parameter|no such database|Login failed for user|ORA-01017"
)
# For a URL that names no driver: SQLAlchemy's name and the module of each that will do, in order of preference.
MYSQL_DRIVERS = {"mysqldb": "MySQLdb", "pymysql": "pymysql", "mysqlconnector": "mysql"}
DRIVERS = {
    "postgresql": {"psycopg": "psycopg"},
    "mysql": MYSQL_DRIVERS,
    "mariadb": MYSQL_DRIVERS | {"mariadbconnector": "mariadb"},
    "oracle": {"oracledb": "oracledb", "cx_oracle": "cx_Oracle"},
}
PACKAGES = {
    "mysql": "PyMySQL",
    "mariadb": "PyMySQL",
    "mssql": "pymssql, or pyodbc for ODBC,",
    "oracle": "oracledb",
    "snowflake": "snowflake-sqlalchemy",
    "bigquery": "sqlalchemy-bigquery",
}
TIME_ZONE_OPTION = re.compile(r"(?:^|\s)(?:-c\s*|--)timezone=(\S+)", re.IGNORECASE)
ODBC_PASSWORD = re.compile(r"(?:PWD|Password)=(?:\{((?:[^}]|\}\})*)\}|([^;]*))", re.IGNORECASE)


@contextmanager
def engine(database: Database, project: Path, *, read_only: bool = False) -> Iterator[sa.Engine]:
    """An engine that keeps no idle connection.

    A driver's error within the block leaves it with no password: as an InputError if the settings are at fault,
    and as a ReplenishError if another try may work.
    """
    url = _with_driver(_url(database, project))
    options: dict[str, Any] = {}
    if url.get_backend_name() == "sqlite":
        url = _sqlite_file(url, project, read_only=read_only)
    elif url.drivername == "postgresql+psycopg":
        url = url.update_query_dict({name: value for name, value in LIBPQ_DEFAULTS.items() if name not in url.query})
        url, time_zone = _without_time_zone(url)
        options = {"postgresql_readonly": True, "time_zone": time_zone} if read_only else {}
    try:
        made = sa.create_engine(url, poolclass=sa.NullPool, hide_parameters=True, execution_options=options)
    except (ImportError, sa.exc.NoSuchModuleError) as error:
        package = PACKAGES.get(url.get_backend_name(), "its SQLAlchemy driver")
        raise InputError(
            f"There is no driver for {database.label}: {_redacted(error, url)}. PostgreSQL (postgresql://) and SQLite "
            f"(sqlite:///) come with replenish. For this database, install {package} beside replenish."
        ) from None
    except Exception as error:  # each dialect reads the URL in its own way, and some fetch credentials here
        raise InputError(f"The driver cannot use {database.label}: {_redacted(error, url)}. Correct it.") from None

    @sa.event.listens_for(made, "do_connect")
    def connect(dialect: sa.Dialect, _: object, arguments: list[Any], keywords: dict[str, Any]) -> Any:
        try:
            return dialect.connect(*arguments, **keywords)
        except (TypeError, ValueError) as error:  # an option that this driver does not have
            raise InputError(f"The driver cannot use {database.label}: {_redacted(error, url)}. Correct it.") from None

    try:
        yield made
    except (sa.exc.SQLAlchemyError, made.dialect.loaded_dbapi.Error) as error:
        cause = getattr(error, "orig", None) or error
        said = _redacted(cause, url)
        if _is_lasting(cause):
            raise InputError(f"{database.label} refused: {said}. Correct the settings or the database.") from None
        raise ReplenishError(f"{database.label} failed: {said}. Run again when the database is available.") from None
    finally:
        made.dispose()


@contextmanager
def snapshot(database: Database, project: Path) -> Iterator[sa.Connection]:
    """A transaction that is never committed. Where the database can, it is read-only and sees one moment."""
    with engine(database, project, read_only=True) as made, made.connect() as connection:
        if made.name == "postgresql":
            connection.execution_options(isolation_level="REPEATABLE READ")
            if time_zone := connection.get_execution_options().get("time_zone"):
                connection.execute(sa.select(sa.func.set_config("TimeZone", time_zone, sa.true())))
        elif made.name in ("mysql", "mariadb"):
            connection.exec_driver_sql("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")
            connection.exec_driver_sql("START TRANSACTION WITH CONSISTENT SNAPSHOT, READ ONLY")
        elif made.name == "oracle":
            connection.exec_driver_sql("SET TRANSACTION READ ONLY")
        elif made.name == "sqlite":
            connection.exec_driver_sql("BEGIN")  # its driver begins none for reading
        yield connection


def _with_driver(url: sa.URL) -> sa.URL:
    """Left to itself, SQLAlchemy tries one driver for each database, whether or not that is the one installed."""
    if url.drivername == "mssql":  # these two take different URLs, so the URL decides
        is_odbc = not url.database or {"driver", "dsn", "odbc_connect"} & {name.lower() for name in url.query}
        return url.set(drivername="mssql+pyodbc" if is_odbc else "mssql+pymssql")
    for driver, module in DRIVERS.get(url.drivername, {}).items():
        if importlib.util.find_spec(module):
            return url.set(drivername=f"{url.drivername}+{driver}")
    return url


def _without_time_zone(url: sa.URL) -> tuple[sa.URL, str | None]:
    """PgBouncer refuses `options` at start-up, so the zone is set within the transaction instead."""
    options = " ".join(url.normalized_query.get("options", ()))
    if not (zones := TIME_ZONE_OPTION.findall(options)):
        return url, None
    url, others = url.difference_update_query(["options"]), TIME_ZONE_OPTION.sub("", options).strip()
    return url.update_query_dict({"options": others} if others else {}), zones[-1]


def _is_lasting(error: BaseException) -> bool:
    if code := getattr(error, "sqlite_errorcode", None):
        return code & 0xFF in LASTING_SQLITE
    if "mysql" in type(error).__module__.lower() and error.args and error.args[0] in LASTING_MYSQL:
        return True
    if state := getattr(error, "sqlstate", None):
        return state.startswith(LASTING_STATES)
    kinds = {kind.__name__ for kind in type(error).__mro__}  # each driver has its own classes under these names
    is_misuse = bool(kinds & {"ProgrammingError", "DataError", "NotSupportedError", "ResourceClosedError"})
    return is_misuse or bool(REFUSED_LOGIN.search(str(error)))


def _redacted(error: BaseException, url: sa.URL) -> str:
    secrets = {url.password or ""}
    for name, values in url.normalized_query.items():
        if IN_OPTION.match(f"?{name}="):
            secrets |= {*values, *("".join(found).replace("}}", "}") for found in ODBC_PASSWORD.findall(values[0]))}
    text = str(error)
    for secret in sorted(secrets - {""}, key=len, reverse=True):
        text = text.replace(secret, HIDDEN).replace(quote(secret, safe=""), HIDDEN)
    return " ".join(text.partition("\nLINE ")[0].split()).rstrip(".")


def _url(database: Database, project: Path) -> sa.URL:
    try:
        if database.connection:
            return _of_connection(database.connection)
        return _parsed(_expanded(_as_written(database, project)))
    except UnusableConnectionError as error:
        variable = f"REPLENISH_CONNECTION_{str(database.connection).upper()}"
        raise InputError(
            f"Cannot use {database.label}: {error}. Correct the connection, or set {variable} to a SQLAlchemy URL."
        ) from None
    except (sa.exc.ArgumentError, ValueError, KeyError, TypeError, AttributeError):  # their messages may quote the URL
        raise InputError(
            f"Cannot read the URL of {database.label}. Write it like postgresql://user:password@host:5432/database, "
            "with %40 for an @ in the password."
        ) from None


def _parsed(text: str) -> sa.URL:
    if (password := AFTER_USER.search(text)) and "@" in password[2]:
        raise ValueError("the rest of the password would be taken for the host")
    url = sa.make_url(text)
    return url.set(drivername="postgresql") if url.drivername == "postgres" else url


def _as_written(database: Database, project: Path) -> str:
    """A run's stored settings have no password, so one that was written out is fetched from replenish.toml."""
    if database.url is None:
        raise InputError("Give the database's `url` or `connection`.")
    if HIDDEN not in database.url:
        return database.url
    urls = {each.url for each in _databases(load_settings(project)) if each.url and each.label == database.label}
    if len(urls) != 1:
        problem = "has different passwords for" if urls else "no longer has"
        raise InputError(f"{FILE_NAME} {problem} the url {database.label}. Check it, and start a new run.")
    return urls.pop()


def _databases(section: object) -> Iterator[Database]:
    if isinstance(section, Database):
        yield section
    elif isinstance(section, BaseModel):
        for _, value in section:
            yield from _databases(value)


def _expanded(url: str) -> str:
    def value_of(reference: re.Match[str]) -> str:
        if not (value := os.environ.get(reference[1])):
            raise InputError(f"The environment variable {reference[1]}, which a database's url names, is not set.")
        is_secret = any(start <= reference.start() < end for start, end in secret_spans(url))
        return quote(value, safe="") if is_secret else value

    return REFERENCE.sub(value_of, url)


def _of_connection(name: str) -> sa.URL:
    ours, airflows = f"REPLENISH_CONNECTION_{name.upper()}", f"AIRFLOW_CONN_{name.upper()}"
    if (text := os.environ.get(ours, "").strip()) and not text.startswith("{"):
        return _parsed(text)
    if not (text := text or os.environ.get(airflows, "").strip()):
        raise InputError(f"The connection {name} is not defined. Set {ours} to its SQLAlchemy URL, or set {airflows}.")
    return sa.URL.create(**url_parts(json.loads(text) if text.startswith("{") else _fields_of_uri(text)))


def _fields_of_uri(text: str) -> dict[str, Any]:
    scheme, _, rest = text.partition("://")
    url = _parsed(f"{scheme.replace('-', '_')}://{rest}")  # Airflow writes google-cloud-platform://
    extra = dict(url.query)
    extra |= json.loads(str(extra.pop("__extra__", "{}")))
    place = {"host": unquote(url.host or ""), "port": url.port, "schema": url.database}
    return {"conn_type": url.drivername, "login": url.username, "password": url.password, "extra": extra, **place}


def _sqlite_file(url: sa.URL, project: Path, *, read_only: bool) -> sa.URL:
    """A relative path starts at the project. Opened read-only, a misspelt file is an error and is not created."""
    path = (project / (url.database or "")).resolve()
    if not read_only:
        return url.set(database=str(path))
    return url.set(database=path.as_uri()).update_query_dict({"mode": "ro", "uri": "true"})
