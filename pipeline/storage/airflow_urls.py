"""Turns an Airflow connection's fields into the parts of a SQLAlchemy URL, reading them as its provider's hook does.

The hooks' own URLs will not do for these types. They name a driver of Airflow's environment, which may not be ours,
and some leave a password unescaped. Airflow's tasks import this, so it needs only the standard library.
"""

from __future__ import annotations

import base64
import json
import re
from collections.abc import Callable
from typing import Any

Fields = dict[str, Any]  # conn_type, login, password, host, port, schema and extra
Parts = dict[str, Any]  # the arguments of SQLAlchemy's URL.create

# The options of a connection that are meant for the driver; the rest are for Airflow's hooks.
LIBPQ_OPTION = re.compile(r"ssl\w+|keepalives\w*|host|port|options|connect_timeout|application_name|client_encoding")
MYSQL_OPTION = re.compile(r"ssl_\w+|charset|unix_socket|init_command|connect_timeout|read_timeout")
NOT_FOR_ODBC = ("driver", "dsn", "connect_kwargs", "sqlalchemy_scheme", "placeholder")


class UnusableConnectionError(Exception):
    """Its message says why, and holds no secret."""


def url_parts(fields: Fields) -> Parts:
    """A type that is not known here is taken for the name of a SQLAlchemy dialect."""
    kind = fields["conn_type"] or ""
    extra = fields.get("extra") or {}
    extra = json.loads(extra) if isinstance(extra, str) else extra
    extra = {re.sub(r"^extra__\w+?__", "", key): value for key, value in extra.items() if value not in (None, "")}
    plain = {
        "drivername": kind,
        "username": fields.get("login") or None,
        "password": fields.get("password") or None,
        "host": fields.get("host") or None,
        "port": int(fields["port"]) if fields.get("port") else None,
        "database": fields.get("schema") or None,
    }
    parts = BY_TYPE[kind](plain, extra) if kind in BY_TYPE else plain | {"query": extra}
    return parts | {"query": {key: str(value) for key, value in parts.get("query", {}).items()}}


def needs_hook(kind: str, extra: dict[str, Any]) -> bool:
    """Whether only the provider can make the URL: for a type of its own, or to fetch a token."""
    return kind not in BY_TYPE or (kind == "postgres" and bool(extra.get("iam")))


def _refuse(extra: dict[str, Any], *names: str) -> None:
    """Leaving out a way of logging in would try another, which the connection's owner did not choose."""
    if used := [name for name in names if extra.get(name)]:
        raise UnusableConnectionError(f"it logs in by `{used[0]}`, which only Airflow's own hook can use")


def _postgres(plain: Parts, extra: dict[str, Any]) -> Parts:
    _refuse(extra, "iam")
    query = {key: value for key, value in extra.items() if LIBPQ_OPTION.fullmatch(key)}
    return plain | {"drivername": "postgresql", "query": query | extra.get("sqlalchemy_query", {})}


def _sqlite(plain: Parts, _: dict[str, Any]) -> Parts:
    return {"drivername": "sqlite", "database": plain["host"] or plain["database"]}  # the host is the file's path


def _mysql(plain: Parts, extra: dict[str, Any]) -> Parts:
    _refuse(extra, "iam")
    ssl = extra.get("ssl") or {}
    files = {f"ssl_{key}": value for key, value in (json.loads(ssl) if isinstance(ssl, str) else ssl).items()}
    return plain | {"query": files | {key: value for key, value in extra.items() if MYSQL_OPTION.fullmatch(key)}}


def _mssql(plain: Parts, extra: dict[str, Any]) -> Parts:
    scheme = {key.lower(): value for key, value in extra.items()}.get("sqlalchemy_scheme", "mssql+pymssql")
    query = {key: value for key, value in extra.items() if key.lower() not in ("sqlalchemy_scheme", "placeholder")}
    return plain | {"drivername": scheme, "query": query}


def _odbc(plain: Parts, extra: dict[str, Any]) -> Parts:
    lower = {key.lower(): value for key, value in extra.items()}
    _refuse(lower.get("connect_kwargs", {}), "attrs_before")
    if not (lower.get("driver") or lower.get("dsn")):
        raise UnusableConnectionError(
            "it names no `dsn` or `driver`. Airflow passes a `driver` on only where "
            "allow_driver_in_extra is set under [providers.odbc]"
        )
    scheme, server, port = lower.get("sqlalchemy_scheme", "mssql+pyodbc"), plain["host"], plain["port"]
    if scheme.startswith("mssql") and server and port:  # as Microsoft's driver takes a port
        server, port = f"{server},{port}", None
    attributes = {
        "DRIVER": lower.get("driver", "").strip("{} "),
        "DSN": lower.get("dsn"),
        "SERVER": server,
        "PORT": port,
        "DATABASE": plain["database"],
        "UID": plain["username"],
        "PWD": plain["password"],
    } | {key: value for key, value in extra.items() if key.lower() not in NOT_FOR_ODBC}
    text = ";".join(f"{key}={_odbc_value(str(value))}" for key, value in attributes.items() if value not in (None, ""))
    return {"drivername": scheme, "query": {"odbc_connect": text}}


def _odbc_value(value: str) -> str:
    return "{" + value.replace("}", "}}") + "}" if re.search(r"[;{}=\s]", value) else value


def _oracle(plain: Parts, extra: dict[str, Any]) -> Parts:
    if "dsn" in extra:  # SQLAlchemy takes a host with no port and no database for a DSN
        return plain | {"host": extra["dsn"], "port": None, "database": None}
    if "service_name" in extra and "sid" in extra:
        raise UnusableConnectionError("it has both a `service_name` and a `sid`")
    if "service_name" in extra:
        return plain | {"database": None, "query": {"service_name": extra["service_name"]}}
    return plain | {"database": extra.get("sid", plain["database"])}


def _snowflake(plain: Parts, extra: dict[str, Any]) -> Parts:
    _refuse(extra, "private_key_file", "private_key_content", "refresh_token", "grant_type", "token")
    if "account" not in extra:
        raise UnusableConnectionError("it names no `account`")
    if plain["database"] and "database" not in extra:
        raise UnusableConnectionError("it names a schema but no `database`")
    return plain | {
        "host": ".".join(extra[name] for name in ("account", "region") if name in extra),
        "port": None,
        "database": "/".join(filter(None, (extra.get("database"), plain["database"]))) or None,
        "query": {name: extra[name] for name in ("warehouse", "role", "authenticator") if name in extra},
    }


def _bigquery(_: Parts, extra: dict[str, Any]) -> Parts:
    _refuse(extra, "key_secret_name", "credential_config_file", "impersonation_chain")
    query = {"location": extra["location"]} if "location" in extra else {}
    if "key_path" in extra:
        query["credentials_path"] = extra["key_path"]
    elif key := extra.get("keyfile_dict"):
        text = key if isinstance(key, str) else json.dumps(key)
        query["credentials_base64"] = base64.b64encode(text.encode()).decode()
    return {"drivername": "bigquery", "host": extra.get("project"), "query": query}


BY_TYPE: dict[str, Callable[[Parts, dict[str, Any]], Parts]] = {
    "postgres": _postgres,
    "postgresql": _postgres,
    "sqlite": _sqlite,
    "mysql": _mysql,
    "mariadb": _mysql,
    "mssql": _mssql,
    "odbc": _odbc,
    "oracle": _oracle,
    "snowflake": _snowflake,
    "google_cloud_platform": _bigquery,
    "gcpbigquery": _bigquery,
}
