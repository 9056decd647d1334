"""What differs between databases: snapshots, zero dates, poolers, drivers, and SQL Server's queries."""

import json
from datetime import date
from urllib.parse import urlsplit

import psycopg
import pytest
import sqlalchemy as sa

from pipeline.errors import InputError
from pipeline.ingest.readers import extract
from pipeline.schema.settings.sources import Source
from pipeline.schema.tables import INPUTS
from pipeline.storage import databases
from tests.ingest.test_database import Erp

IN_PARIS = "?options=-ctimezone%3DEurope/Paris"


@pytest.mark.parametrize("kind", ["postgres", "mariadb"])
def test_a_read_sees_one_moment_and_cannot_write(kind, request, shop):
    erp = Erp(shop, request.getfixturevalue(kind))
    erp.sell({1: 1, 2: 1})
    with extract.open_extract(shop.path, INPUTS["sales"], Source(url=erp.url, table="sales")) as source:
        assert source.first_date() == date(2026, 1, 1)
        erp.sell({3: 1})
        assert source.count_between(date(2026, 1, 1), date(2026, 2, 1)) == 2
        with pytest.raises(sa.exc.DBAPIError, match=r"(?i)read.only"):
            source.connection.exec_driver_sql("DELETE FROM sales")


def test_mariadb_types_keep_their_meaning_and_a_zero_date_is_no_date(shop, mariadb):
    erp = Erp(shop, mariadb)
    erp.sell({1: 1})
    erp.execute("CREATE TABLE po (order_date datetime, sku char(8), quantity decimal(9, 2), receipt_date date)")
    erp.execute(
        "INSERT INTO po VALUES ('2026-01-05 23:30', '0870', 2.5, '0000-00-00'), ('2026-01-06', 'A', 1, 20260109)"
    )
    erp.load(purchase_orders={"table": "po"})
    assert shop.query("SELECT order_date, sku, quantity, receipt_date FROM purchase_orders ORDER BY ALL") == [
        (date(2026, 1, 5), "0870", 2.5, None),
        (date(2026, 1, 6), "A", 1, date(2026, 1, 9)),
    ]


def test_an_airflow_connection_reaches_mariadb_with_the_driver_that_is_installed(shop, mariadb, monkeypatch):
    erp, url = Erp(shop, mariadb), urlsplit(mariadb)
    erp.sell({1: 4})
    fields = {"conn_type": "mysql", "login": url.username, "password": url.password, "schema": url.path[1:]}
    fields |= {"host": url.hostname, "port": url.port, "extra": {"client": "mysqlclient", "cursor": "SSCursor"}}

    def load(**changed):
        monkeypatch.setenv("REPLENISH_CONNECTION_ERP", json.dumps(fields | changed))
        erp.load({"connection": "erp", "table": "sales"})

    load()
    assert shop.sold() == {1: 4}
    for changed, message in [
        ({"password": "hush"}, "Access denied"),
        ({"schema": "nonesuch"}, "Unknown database"),
        ({"extra": {"ssl_nonesuch": "1"}}, "driver cannot use connection erp.*ssl_nonesuch"),
    ]:
        with pytest.raises(InputError, match=message) as caught:
            load(**changed)
        assert "hush" not in str(caught.value)


def test_the_time_zone_passes_pgbouncer_and_does_not_stay_on_its_connection(shop, postgres, pgbouncer):
    erp = Erp(shop, postgres)
    [(usual,)] = erp.execute("SHOW timezone")
    source = {"query": "SELECT '2026-01-05 23:30:00+00'::timestamptz AS date, 'A' AS sku, 1 AS quantity"}
    erp.load(source | {"url": pgbouncer + IN_PARIS})
    assert shop.sold() == {6: 1}
    with psycopg.connect(pgbouncer) as other:  # the pool has one connection
        assert other.execute("SHOW timezone").fetchall() == [(usual,)]
    for options, message in [(IN_PARIS + "x", "Parisx"), ("?options=-cwork_mem%3D8MB", "unsupported startup")]:
        with pytest.raises(InputError, match=message):
            erp.load(source | {"url": pgbouncer + options})


@pytest.fixture
def as_sql_server(shop, monkeypatch):
    """SQLite stands in for it. Returns the database, and the statements that it is sent."""
    monkeypatch.setattr(extract, "UNWRAPPED", ("sqlite",))
    sent = []

    def note(connection, cursor, statement, *_):
        sent.append(statement)

    sa.event.listen(sa.Engine, "before_cursor_execute", note)
    yield Erp(shop, "sqlite:///erp.db"), sent
    sa.event.remove(sa.Engine, "before_cursor_execute", note)


def test_a_query_for_sql_server_is_sent_once_as_it_is_written(as_sql_server, shop):
    erp, sent = as_sql_server
    query = (
        "-- don't delete\nWITH s AS (SELECT * FROM sales WHERE sku <> 'it''s; INTO :x')\n"
        "SELECT 0 AS [update], quantity, 0 AS last_update, sku, date FROM s ORDER BY date"
    )
    for day in (1, 2):
        erp.sell({day: day})
        sent.clear()
        erp.load({"query": f"{query};"})
        assert sent == ["BEGIN", query]
    assert shop.sold() == {1: 1, 2: 2}


@pytest.mark.parametrize(
    ("query", "reason"),
    [
        ("WITH s AS (SELECT 1) DELETE FROM sales", "has DELETE"),
        ("SELECT * into copy FROM sales", "has into"),
        ("SELECT 1; SELECT 2", "a second statement"),
        ("dbo.sales_report", "does not start with SELECT"),
    ],
)
def test_any_other_statement_for_sql_server_is_refused_with_the_reason(as_sql_server, query, reason):
    erp, sent = as_sql_server
    with pytest.raises(InputError, match=reason):
        erp.load({"query": query})
    assert sent == ["BEGIN"]


@pytest.mark.parametrize(
    ("url", "installed", "chosen"),
    [
        ("mysql://db/erp", {"pymysql", "MySQLdb"}, "mysql+mysqldb"),
        ("mariadb://db/erp", {"pymysql"}, "mariadb+pymysql"),
        ("mysql+mysqlconnector://db/erp", {"pymysql"}, "mysql+mysqlconnector"),
        ("oracle://db/erp", {"cx_Oracle"}, "oracle+cx_oracle"),
        ("mssql://db/erp", set(), "mssql+pymssql"),
        ("mssql://db/erp?Driver=FreeTDS", set(), "mssql+pyodbc"),
        ("mssql://a_dsn", set(), "mssql+pyodbc"),
    ],
)
def test_the_driver_is_the_one_named_or_else_one_that_is_installed(monkeypatch, url, installed, chosen):
    monkeypatch.setattr(databases.importlib.util, "find_spec", lambda name: name in installed)
    assert databases._with_driver(sa.make_url(url)).drivername == chosen
