import json
from types import SimpleNamespace

import pytest
import sqlalchemy as sa

from pipeline.errors import InputError
from pipeline.runner.airflow_connections import connection_ids, described
from pipeline.schema.settings.secrets import Database
from pipeline.storage import databases

BLANK = dict.fromkeys(("login", "password", "host", "port", "schema")) | {"extra_dejson": {}}
LOGIN = {"login": "me", "password": "a@b/c", "host": "db", "port": 99, "schema": "erp"}
AT = "me:a%40b%2Fc@"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_every_connection_is_found_once_and_a_column_of_that_name_is_none(tmp_path, encoding):
    (tmp_path / "replenish.toml").write_text(
        '[sources.sales]\nconnection = "erp"\ncolumns = { sku = "connection" }\n'
        '[sources.stock]\nconnection = "erp"\n[publish.postgres]\nconnection = "bi"',
        encoding=encoding,
    )
    assert connection_ids(tmp_path) == ["bi", "erp"]


def test_unreadable_settings_are_left_to_the_command_line(tmp_path):
    assert connection_ids(tmp_path) == []
    (tmp_path / "replenish.toml").write_text("[broken")
    assert connection_ids(tmp_path) == []


@pytest.fixture
def hand_over(monkeypatch):
    """As a task does. Returns the URL that the command makes of it."""

    def hand(kind, extra, fields=LOGIN, allow_odbc_driver=False):
        connection = SimpleNamespace(**BLANK | fields | {"conn_type": kind, "extra_dejson": extra})
        monkeypatch.setenv("REPLENISH_CONNECTION_ERP", described(connection, allow_odbc_driver=allow_odbc_driver))
        return databases._url(Database(connection="erp"), None)

    return hand


@pytest.mark.parametrize(
    ("kind", "fields", "extra", "url"),
    [
        ("postgres", LOGIN, {}, f"postgresql://{AT}db:99/erp"),
        ("postgres", {"host": "db"}, {"sslmode": "require", "cursor": "dictcursor"}, "postgresql://db?sslmode=require"),
        ("sqlite", {"host": "/data/erp.db"}, {}, "sqlite:////data/erp.db"),
        ("sqlite", {"schema": "/data/erp.db"}, {}, "sqlite:////data/erp.db"),
        ("mysql", LOGIN, {"ssl": '{"ca": "ca.pem"}', "local_infile": True}, f"mysql://{AT}db:99/erp?ssl_ca=ca.pem"),
        ("mssql", LOGIN, {}, f"mssql+pymssql://{AT}db:99/erp"),
        (
            "mssql",
            LOGIN,
            {"sqlalchemy_scheme": "mssql+pyodbc", "driver": "X"},
            f"mssql+pyodbc://{AT}db:99/erp?driver=X",
        ),
        ("oracle", LOGIN, {"service_name": "live", "thick_mode": False}, f"oracle://{AT}db:99?service_name=live"),
        ("oracle", LOGIN, {"sid": "XE"}, f"oracle://{AT}db:99/XE"),
        (
            "snowflake",
            LOGIN,
            {"account": "xy1", "region": "eu-west-1", "database": "D", "extra__snowflake__warehouse": "W", "role": ""},
            f"snowflake://{AT}xy1.eu-west-1/D/erp?warehouse=W",
        ),
        ("google_cloud_platform", {}, {"project": "p", "key_path": "k.json"}, "bigquery://p?credentials_path=k.json"),
        (
            "gcpbigquery",
            {},
            {"project": "p", "keyfile_dict": {"a": 12}},
            "bigquery://p?credentials_base64=eyJhIjogMTJ9",
        ),
        ("trino", LOGIN, {}, f"trino://{AT}db:99/erp"),
    ],
)
def test_a_connection_becomes_the_same_url_in_a_task_and_from_the_environment(
    hand_over, monkeypatch, kind, fields, extra, url
):
    assert hand_over(kind, extra, fields) == sa.make_url(url)
    monkeypatch.delenv("REPLENISH_CONNECTION_ERP")
    monkeypatch.setenv("AIRFLOW_CONN_ERP", json.dumps(fields | {"conn_type": kind, "extra": extra}))
    assert databases._of_connection("erp") == sa.make_url(url)


def test_a_uri_may_have_dashes_for_underscores(monkeypatch):
    monkeypatch.setenv("AIRFLOW_CONN_ERP", "google-cloud-platform://?project=p")
    assert str(databases._of_connection("erp")) == "bigquery://p"


def test_odbc_gets_a_connection_string_whose_password_is_escaped_and_never_shown(hand_over):
    extra = {"Driver": "ODBC Driver 18", "ApplicationIntent": "ReadOnly"}
    url = hand_over("odbc", extra, LOGIN | {"password": "hu;s}h"}, allow_odbc_driver=True)
    text = "DRIVER={ODBC Driver 18};SERVER=db,99;DATABASE=erp;UID=me;PWD={hu;s}}h};ApplicationIntent=ReadOnly"
    assert (url.drivername, url.query) == ("mssql+pyodbc", {"odbc_connect": text})
    assert databases._redacted(ValueError("hu;s}h is wrong"), url) == "*** is wrong"


@pytest.mark.parametrize(
    ("kind", "extra", "url"),
    [("redshift", {}, "redshift+redshift_connector://db"), ("postgres", {"iam": True}, "postgresql://me:token@db")],
)
def test_a_providers_hook_is_asked_for_its_own_types_and_for_tokens(hand_over, kind, extra, url):
    hook = SimpleNamespace(get_uri=lambda: url)
    assert hand_over(kind, extra, {"get_hook": lambda: hook}) == sa.make_url(url)


@pytest.mark.parametrize(
    ("kind", "extra", "reason"),
    [
        ("odbc", {"driver": "X"}, "allow_driver_in_extra"),
        ("oracle", {"sid": "a", "service_name": "b"}, "both"),
        ("snowflake", {}, "no `account`"),
        ("snowflake", {"account": "a", "private_key_content": "hush"}, "logs in by `private_key_content`"),
        ("google_cloud_platform", {"impersonation_chain": "hush"}, "logs in by `impersonation_chain`"),
        ("mysql", {"iam": True}, "logs in by `iam`"),
        ("mssql", {}, "no driver.*install pymssql"),
        ("oracle", {"service_name": "live"}, "no driver.*install oracledb"),
        ("snowflake", {"account": "a", "database": "d"}, "no driver.*install snowflake-sqlalchemy"),
        ("google_cloud_platform", {}, "no driver.*install sqlalchemy-bigquery"),
        ("slack", {}, "no driver for connection erp.*slack"),
    ],
)
def test_a_connection_that_cannot_work_is_refused_with_the_reason(hand_over, tmp_path, kind, extra, reason):
    with pytest.raises(InputError, match=reason) as caught:
        hand_over(kind, extra)
        with databases.engine(Database(connection="erp"), tmp_path):  # which connects to nothing yet
            pass
    assert "hush" not in str(caught.value) and LOGIN["password"] not in str(caught.value)
