"""What spares a daily load its history must never change what is held or read."""

from datetime import date

from pipeline.ingest.loading.load_log import row_hash
from pipeline.schema.tables import INPUTS
from pipeline.storage import rollup, sql
from pipeline.storage.warehouse import reading


def latest_stock(shop, as_of):
    with reading(shop.path) as db:
        since = rollup.dates(db, as_of)
        rows = sql.execute(db, "monthly/snapshot/latest_stock", as_of=as_of, is_ledger=False, **since).fetchall()
    return {sku: units for sku, _, _, units, _ in rows}, since["stock_rollup_end"] != rollup.NONE


def test_the_rollup_follows_reloads_settings_and_past_dates(shop):
    today, header = date(2026, 2, 1), "date,sku,on_hand\n"
    shop.sell("a.csv", {1: 1})
    shop.write("s1.csv", header + "2025-06-01,A,1\n2025-07-01,A,2\n2025-07-01,B,3\n2026-01-31,B,4\n")
    shop.write("s2.csv", header + "2025-07-01,A,10\n")
    shop.load(stock={"path": "s*.csv", "overlap": "add"})
    assert latest_stock(shop, today) == ({"A": 12, "B": 4}, True)
    assert latest_stock(shop, date(2025, 6, 2)) == ({"A": 1}, False)
    shop.load(stock={"path": "s*.csv", "overlap": "replace"})
    assert latest_stock(shop, today) == ({"A": 10, "B": 4}, True)
    shop.write("s2.csv", header + "2025-07-01,C,7\n")
    shop.load(stock={"path": "s*.csv", "overlap": "replace"})
    assert latest_stock(shop, today) == ({"A": 2, "B": 4, "C": 7}, True)
    shop.load()
    assert latest_stock(shop, today) == ({}, False)


def test_orders_loaded_again_are_held_as_given_and_count_as_the_latest(shop):
    def export(name, rows):
        shop.write(name, "order_date,sku,quantity\n" + "".join(f"2026-01-0{d},{sku},{n}\n" for d, sku, n in rows))
        shop.load(purchase_orders={"path": "o*.csv", "overlap": "replace"})
        return shop.query("SELECT day(order_date), sku, quantity FROM purchase_orders ORDER BY ALL")

    shop.sell("a.csv", {1: 1})
    export("o1.csv", [(1, "A", 1), (2, "A", 2), (2, "B", 3), (3, "A", 4), (4, "A", 5)])
    assert export("o2.csv", [(1, "A", 9)])[0] == (1, "A", 9)
    rows = [(1, "A", 1), (2, "A", 3), (2, "B", 2), (4, "A", 5)]  # two days as before, one swapped and one gone
    assert export("o1.csv", rows) == rows
    assert "no rows for 1 of the dates" in shop.alerts()["dates_emptied"]
    assert export("o1.csv", rows[::-1]) == rows  # no day differs
    assert "dates_emptied" not in shop.alerts()
    held = "SELECT delivery_id, rows_held FROM held.deliveries WHERE source = 'purchase_orders' AND rows_held > 0"
    counted = "SELECT delivery_id, count(*) FROM held.purchase_orders GROUP BY ALL"
    assert sorted(shop.query(held)) == sorted(shop.query(counted)) == [(2, 1), (4, 4)]


def test_a_stock_row_with_nothing_committed_keeps_the_hash_that_checksums_were_made_with():
    row = "SELECT DATE '2024-01-01' AS date, 'A' AS sku, 'L' AS location, 5.0 AS on_hand, NULL::DOUBLE AS in_stock"
    is_same = f"{row_hash(INPUTS['stock'])} = hash(hash(date, sku, location, on_hand, in_stock))"
    with sql.connect() as db:
        query = f"SELECT {is_same} FROM ({row}, unnest([NULL, 3.0]) AS committed)"
        assert db.execute(query).fetchall() == [(True,), (False,)]
