import json
import random
import re
import socket
import sqlite3
import traceback
from contextlib import closing
from datetime import date, timedelta

import psycopg
import pytest
import sqlalchemy as sa

from pipeline.errors import InputError, ReplenishError
from pipeline.ingest.readers import extract
from pipeline.ingest.stage import prepare
from pipeline.schema.artifacts.run import Ingested
from pipeline.schema.settings import load_settings
from pipeline.schema.settings.secrets import hide_password
from pipeline.schema.tables.alerts import REJECTS
from pipeline.storage.run_folder import RunFolder
from tests.servers import ask_mariadb


class Erp:
    """A database with a table of sales, and a project that reads it."""

    def __init__(self, shop, url):
        self.shop, self.url = shop, url
        self.execute("CREATE TABLE sales (date date, sku text, quantity numeric)")

    def execute(self, statement):
        if self.url.startswith("mysql"):
            return ask_mariadb(self.url, statement)
        if self.url.startswith("sqlite"):
            opened = sqlite3.connect(self.shop.path / "erp.db", isolation_level=None)
        else:
            opened = psycopg.connect(self.url, autocommit=True)
        with closing(opened) as db:
            cursor = db.execute(statement)
            return cursor.fetchall() if cursor.description else None

    def sell(self, by_day):
        rows = [f"('{date(2025, 12, 31) + timedelta(day)}', 'A', {quantity})" for day, quantity in by_day.items()]
        self.execute(f"INSERT INTO sales VALUES {', '.join(rows)}")

    def load(self, sales=None, **others):
        """By way of replenish.toml and the manifest, as a command does."""
        sources = {"sales": {"table": "sales"} if sales is None else sales} | others
        lines = []
        for name, source in sources.items():
            source = source if source.keys() & {"connection", "path"} else {"url": self.url} | source
            lines += [f"[sources.{name}]", *(f"{key} = {json.dumps(value)}" for key, value in source.items())]
        self.shop.write("replenish.toml", "\n".join(lines))
        self.shop.run = RunFolder.create(self.shop.path, date(2026, 2, 1), load_settings(self.shop.path))
        prepare(self.shop.run)
        return self.shop.run.load(Ingested)


@pytest.fixture(params=["sqlite", "postgres", "mariadb"])
def erp(request, shop):
    return Erp(shop, "sqlite:///erp.db" if request.param == "sqlite" else request.getfixturevalue(request.param))


@pytest.fixture
def server(shop, postgres):
    return Erp(shop, postgres)


@pytest.fixture
def lite(shop):
    return Erp(shop, "sqlite:///erp.db")


@pytest.fixture
def batches(monkeypatch):
    """The size of each batch that is read."""
    sizes, write = [], extract.write_spool
    monkeypatch.setattr(extract, "BATCH_ROWS", 8)
    monkeypatch.setattr(
        extract, "write_spool", lambda *given: write(*given[:-1], (sizes.append(len(b)) or b for b in given[-1]))
    )
    return sizes


BRIEF = {"table": "sales", "lookback_days": 3}


def test_only_the_look_back_is_read_again(erp, shop, batches):
    erp.sell(dict.fromkeys(range(1, 21), 1))
    first = erp.load(BRIEF)
    assert batches == [8, 8, 4]
    assert erp.load(BRIEF) == first
    erp.execute("UPDATE sales SET quantity = 5 WHERE date IN ('2026-01-16', '2026-01-17')")
    erp.execute("DELETE FROM sales WHERE date = '2026-01-20'")
    erp.sell({18: 2})
    batches.clear()
    assert erp.load(BRIEF).input_fingerprint != first.input_fingerprint
    assert batches == [4]
    assert shop.sold() == dict.fromkeys(range(1, 20), 1) | {17: 5, 18: 3}
    assert "2026-01-20" in shop.alerts()["dates_emptied"]
    erp.load(BRIEF | {"lookback_days": 999})
    assert shop.sold()[16] == 5


def test_rows_added_and_deleted_at_any_age_end_as_a_fresh_load_would(erp, shop):
    rng = random.Random(4)
    erp.sell(dict.fromkeys(range(1, 31), 1) | {20000: 1})  # one misdated into the future
    for step in range(5):
        erp.sell({rng.randint(1, 31): rng.randint(2, 9) for _ in range(3)} if step % 2 else {31 + step: 1})
        erp.execute(f"DELETE FROM sales WHERE date = '2026-01-{rng.randint(2, 31):02}'")
        loaded = erp.load(BRIEF)
        truth = [(str(day), quantity) for day, quantity in erp.execute("SELECT date, quantity FROM sales")]
        assert sorted(shop.query("SELECT CAST(date AS text), quantity FROM sales")) == sorted(truth)
    (shop.path / "warehouse.duckdb").unlink()
    assert erp.load(BRIEF) == loaded


def test_history_outlives_a_purge_that_cuts_a_day_in_two(erp, shop):
    erp.sell(dict.fromkeys(range(1, 11), 1))
    erp.sell({4: 2})
    erp.load()
    erp.execute("DELETE FROM sales WHERE date < '2026-01-04' OR quantity = 2")
    erp.sell({11: 1})
    erp.load()
    assert shop.sold() == dict.fromkeys(range(1, 12), 1) | {4: 3}
    assert "history_kept" in shop.alerts()
    erp.execute("DELETE FROM sales")
    with pytest.raises(InputError, match="now has no rows"):
        erp.load()


def test_a_half_filled_table_is_refused_and_the_word_is_good_for_one_load(lite, shop):
    lite.sell(dict.fromkeys(range(-200, 1), 1))
    lite.load()
    lite.execute("DELETE FROM sales WHERE date > '2025-10-02'")
    with pytest.raises(InputError, match="would remove 90 of the 201 rows") as refusal:
        lite.load()
    meant = {"table": "sales", "accept": re.search(r'accept = "(\w+)"', str(refusal.value))[1]}
    lite.sell({-89: 1})  # the database does not wait for the next try
    assert lite.load(meant).rows["sales"] == 112
    lite.execute("UPDATE sales SET quantity = 12")
    with pytest.raises(InputError, match="would change the quantity"):
        lite.load(meant | {"lookback_days": 999})


def test_a_rejected_date_does_not_reach_back_over_purged_history(erp, shop):
    erp.sell(dict.fromkeys(range(1, 11), 1))
    erp.load(BRIEF | {"max_rejected": 0.5})
    erp.execute("DELETE FROM sales WHERE date < '2026-01-04'")
    erp.sell({-45000: 1})
    erp.load(BRIEF | {"max_rejected": 0.5})
    assert shop.sold() == dict.fromkeys(range(1, 11), 1)
    assert shop.run.read(REJECTS).value.str[:4].tolist() == ["1902"]


def test_old_orders_are_received_and_deleted_and_the_master_follows(erp, shop):
    erp.sell({1: 1})
    erp.execute("CREATE TABLE po (order_date date, sku text, quantity int, receipt_date date)")
    erp.execute("INSERT INTO po (order_date, sku, quantity) VALUES ('2023-01-01', 'A', 1), ('2024-01-01', 'A', 2)")
    erp.execute("INSERT INTO po (order_date, sku, quantity) VALUES ('2026-01-01', 'A', 3), ('2026-01-02', 'A', 4)")
    others = {
        "purchase_orders": {"table": "po"},
        "items": {"query": "SELECT sku, max(quantity) AS pack_size FROM po WHERE sku NOT LIKE '% :x' GROUP BY sku;"},
    }
    erp.load(**others)
    erp.execute("UPDATE po SET receipt_date = '2026-01-20' WHERE quantity = 2")
    erp.execute("DELETE FROM po WHERE quantity IN (1, 4)")
    erp.load(**others)
    orders = shop.query("SELECT quantity, receipt_date FROM purchase_orders ORDER BY ALL")
    assert orders == [(2, date(2026, 1, 20)), (3, None)]
    assert shop.query("SELECT sku, pack_size FROM items") == [("A", 3)]


def test_moving_from_files_to_a_database_and_back_doubles_nothing(lite, shop):
    shop.sell("old.csv", {2: 7, 3: 7})
    lite.load({"path": "in/*"})
    lite.sell({3: 1, 4: 1})
    lite.load()
    assert shop.sold() == {2: 7, 3: 1, 4: 1}
    lite.load({"path": "in/*"})
    assert shop.sold() == {2: 7, 3: 1, 4: 1}


def test_text_dates_that_do_not_sort_are_read_whole(lite, shop):
    lite.execute("INSERT INTO sales VALUES ('2026-01-01', 'A', 1), ('2026-1-5', 'A', 1), ('2026-01-20', 'A', 1)")
    lite.load(BRIEF)
    lite.load(BRIEF)
    assert shop.sold() == {1: 1, 5: 1, 20: 1}


def test_postgres_types_keep_their_meaning(server, shop):
    query = (
        "SELECT '2026-01-05 23:30:00+00'::timestamptz AS \"Date\", '0870'::char(8) AS sku, 870.00 AS location, "
        "0.1::real AS quantity, 'NaN'::numeric AS unit_price, ARRAY[1] AS unused -- a comment"
    )
    source = {"url": server.url + "?options=-ctimezone%3DEurope/Paris", "query": query, "date_format": "%d/%m/%Y"}
    for _ in range(2):
        server.load(source)
        assert shop.query("FROM sales") == [(date(2026, 1, 6), "0870", "870", 0.1, None)]


def test_a_connection_dropped_in_mid_read_loses_and_doubles_nothing(server, shop, batches, monkeypatch):
    server.sell(dict.fromkeys(range(1, 21), 1))
    server.load()
    server.sell(dict.fromkeys(range(11, 31), 2))
    write = extract.write_spool

    def cut(stream):
        yield next(stream)
        others = "datname = current_database() AND pid <> pg_backend_pid()"
        server.execute(f"SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE {others}")
        yield from stream

    batches.clear()
    with monkeypatch.context() as patch, pytest.raises(ReplenishError) as caught:
        patch.setattr(extract, "write_spool", lambda *given: write(*given[:-1], cut(given[-1])))
        server.load()
    assert (caught.value.exit_code, batches) == (1, [8])
    assert shop.sold() == dict.fromkeys(range(1, 21), 1)
    server.load()
    assert shop.sold() == {day: (day <= 20) + 2 * (day >= 11) for day in range(1, 31)}


def test_a_locked_file_and_a_server_that_is_down_are_passing_faults(lite, shop):
    with closing(sqlite3.connect(shop.path / "erp.db")) as writer, socket.socket() as deaf:
        writer.execute("BEGIN EXCLUSIVE")
        deaf.bind(("127.0.0.1", 0))
        for url in ("sqlite:///erp.db?timeout=0", f"postgresql://user@127.0.0.1:{deaf.getsockname()[1]}/erp"):
            with pytest.raises(ReplenishError, match="Run again") as caught:
                lite.load({"url": url, "table": "sales"})
            assert caught.value.exit_code == 1


@pytest.mark.parametrize(
    ("url", "shown"),
    [
        ("postgresql://u:a@b/c@host/db", "postgresql://u:***@host/db"),
        ("postgresql://u:${PW}@host/db?sslpassword=a", "postgresql://u:${PW}@host/db?sslpassword=***"),
        ("postgresql://u@host:5432/db?password=a@b", "postgresql://u@host:***"),
        ("postgresql://u@host:5432/db", "postgresql://u@host:5432/db"),
    ],
)
def test_a_password_is_hidden_whole(url, shown):
    assert hide_password(url) == hide_password(shown) == shown


def test_bad_input_is_exit_2_and_says_where(erp, shop):
    erp.sell({1: 1})
    erp.load()
    erp.execute("INSERT INTO sales VALUES (NULL, 'B', 1)")
    for source, message in [
        ({"table": "sails"}, "sails"),
        ({"query": "SELECT nonesuch FROM sales"}, "nonesuch"),
        ({"query": "DELETE FROM sales"}, "refused"),
        ({"query": "SELECT date, sku FROM sales"}, "no column for quantity"),
        ({"table": "sales"}, r"row \(sku = 'B', quantity = '1'\), column 'date'"),
        ({"table": "sales", "url": "sqlite:///misspelt.db"}, "unable to open"),
        ({"table": "sales", "url": "nonesuch:///x"}, "no driver"),
        ({"table": "sales", "url": "${REPLENISH_UNSET}"}, "REPLENISH_UNSET"),
        ({"table": "sales", "connection": "unset"}, "REPLENISH_CONNECTION_UNSET"),
        ({"table": "sales", "query": "SELECT 1"}, "one of `table` and `query`"),
    ]:
        with pytest.raises(InputError, match=message):
            erp.load(source)
    assert shop.sold() == {1: 1}
    assert not (shop.path / "misspelt.db").exists()


def test_every_way_to_give_a_password_works_and_none_shows_it(server, shop, monkeypatch, capfd, caplog):
    url = sa.make_url(server.url)
    user, secret = f"reader_{url.database}", "hush@/:?#%&hush"
    server.execute(f"CREATE ROLE {user} LOGIN PASSWORD '{secret}'; GRANT SELECT ON sales TO {user}")
    server.sell({1: 1})
    written = url.set(username=user, password=secret).render_as_string(hide_password=False)
    place = f"{url.host}:{url.port}/{url.database}"
    parts = {"login": user, "password": secret, "host": url.host, "port": url.port, "schema": url.database}
    monkeypatch.setenv("ERP_PASSWORD", secret)
    monkeypatch.setenv("REPLENISH_CONNECTION_OURS", written)
    monkeypatch.setenv("AIRFLOW_CONN_URI", written.replace("postgresql:", "postgres:") + "?cursor=dictcursor")
    monkeypatch.setenv("AIRFLOW_CONN_JSON", json.dumps({"conn_type": "postgres"} | parts))
    for source in [
        {"url": f"postgresql://{user}:${{ERP_PASSWORD}}@{place}"},
        {"url": f"postgresql://{user}@{place}?password=hush%40%2F%3A%3F%23%25%26hush"},
        *({"connection": name} for name in ("ours", "uri", "json")),
        {"url": written},
    ]:
        assert server.load(source | {"table": "sales"}).rows["sales"] == 1
    shown = [repr(load_settings(shop.path)), str(shop.query("FROM held.sources, held.deliveries"))]
    for source in [
        {"url": written, "table": "sails"},
        {"url": written},
        {"url": f"postgresql://{user}:hush-wrong@{place}", "table": "sales"},
        {"url": f"postgresql://{user}:{secret}@{place}", "table": "sales"},
        {"url": written.replace("postgresql", "nonesuch"), "table": "sales"},
        {"connection": written, "table": "sales"},
        {"path": written},
    ]:
        with pytest.raises(InputError) as caught:
            server.load(source)
        shown += traceback.format_exception(caught.value)
    assert "hush" not in "".join([*shown, *capfd.readouterr(), caplog.text])
    files = [path for path in shop.path.rglob("*") if path.is_file() and path.name != "replenish.toml"]
    assert {"manifest.json", "warehouse.duckdb"} <= {path.name for path in files}
    assert not [path for path in files if b"hush" in path.read_bytes()]
