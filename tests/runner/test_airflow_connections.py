import json
from types import SimpleNamespace

import pytest

from pipeline.runner.airflow_connections import connection_ids, url_of
from pipeline.storage import databases

BLANK = dict.fromkeys(("login", "password", "host", "port", "schema")) | {"extra_dejson": {}}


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


@pytest.mark.parametrize(
    ("parts", "url"),
    [
        (
            {"conn_type": "postgres", "login": "me", "password": "a@b/c", "host": "db", "port": 5433, "schema": "erp"},
            "postgresql://me:a%40b%2Fc@db:5433/erp",
        ),
        (
            {"conn_type": "postgres", "host": "db", "extra_dejson": {"sslmode": "require", "cursor": "dictcursor"}},
            "postgresql://db?sslmode=require",
        ),
        ({"conn_type": "sqlite", "host": "/data/erp.db"}, "sqlite:////data/erp.db"),
        ({"conn_type": "sqlite", "schema": "/data/erp.db"}, "sqlite:////data/erp.db"),
    ],
)
def test_a_connection_becomes_the_same_url_in_a_task_and_from_the_environment(parts, url, monkeypatch):
    assert url_of(SimpleNamespace(**BLANK | parts)) == url
    monkeypatch.setenv("AIRFLOW_CONN_ERP", json.dumps(parts | {"extra": parts.get("extra_dejson")}))
    assert databases._of_connection("erp").render_as_string(hide_password=False) == url
