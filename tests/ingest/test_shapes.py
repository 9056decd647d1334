"""Exports that are not one row for each date, item and figure."""

import zipfile
from datetime import date

import pytest
from pydantic import ValidationError

from pipeline.schema.settings.sources import Sources

JOIN = {"join_path": "orders*.csv", "join_on": {"Order": "ID"}}
ORDERS = "ID,Date,Store,Status\n1,2026-01-05,N,ok\n2,2026-01-06,S,ok\n3.0,2026-01-07,S,void\n4,2026-01-08,S,ok\n"
LINES = "Order,SKU,Qty,Status\n1,A,1,x\n2,A,2,x\n1,B,4,x\n3,A,8,x\n"
SOLD = "SELECT CAST(date AS VARCHAR), sku, location, quantity FROM sales ORDER BY ALL"


def test_lines_take_their_orders_columns_and_follow_a_change_in_them(shop):
    shop.write("in/lines.csv", LINES)
    shop.write("orders.csv", ORDERS)
    settings = JOIN | {"skip": {"Status (joined)": ["void"]}}
    shop.load(settings)
    assert shop.query(SOLD) == [("2026-01-05", "A", "N", 1), ("2026-01-05", "B", "N", 4), ("2026-01-06", "A", "S", 2)]
    shop.load(settings)
    assert shop.query("SELECT count(*) FROM held.loads") == [(1,)]
    shop.write("orders.csv", ORDERS.replace("01-05", "01-20").replace("void", "ok"))
    shop.load(settings)
    assert shop.sold() == {6: 2, 7: 8, 20: 5}


def test_a_line_with_no_order_is_never_silent(shop):
    shop.write("in/lines.csv", LINES + "9,A,16,x\n,A,32,x\n")
    shop.write("orders.csv", ORDERS)
    settings = JOIN | {"keep": {"Store": ["S"]}}  # which would pass over a line that has no store
    assert "row 6, column 'Order' (order): '9' has no row in orders*.csv" in shop.refusal(settings)
    shop.load(settings | {"max_rejected": 0.5})
    assert shop.sold() == {6: 2, 7: 8}
    assert shop.query("SELECT row_number, value FROM held.rejects ORDER BY 1") == [(6, "9"), (7, "")]
    assert "No file matches none.csv, the join_path" in shop.refusal(JOIN | {"join_path": "none.csv"})


def test_an_order_that_is_listed_twice_stops_the_load(shop):
    shop.write("in/lines.csv", LINES)
    shop.write("orders.csv", ORDERS + "2,2026-01-09,S,ok\n")
    assert "'2' in row 3 and in row 6" in shop.refusal(JOIN)
    shop.write("orders.csv", ORDERS)
    shop.write("orders_2.csv", "Date,ID,Store,Status\n2026-01-09,2,S,ok\n")
    assert "row 3 of orders.csv and in row 2 of orders_2.csv" in shop.refusal(JOIN)
    shop.load(JOIN | {"overlap": "replace"})
    assert shop.sold() == {5: 5, 7: 8, 9: 2}


def test_purchase_orders_join_on_keys_of_other_types(shop):
    shop.sell("a.csv", {5: 1})
    shop.parquet("heads.parquet", po=[7.0, 8.0], supplier=["Nord", "Sud"], order_date=[date(2026, 1, 2)] * 2)
    shop.write("po.csv", "po,sku,quantity,receipt_date\n8,A,5,2026-01-12\n7,A,6,\n")
    shop.load(purchase_orders={"path": "po.csv", "join_path": "heads.parquet", "join_on": {"po": "po"}})
    query = "SELECT order_id, supplier, quantity, receipt_date - order_date FROM purchase_orders ORDER BY 1"
    assert shop.query(query) == [("7", "Nord", 6, None), ("8", "Sud", 5, 10)]


@pytest.mark.parametrize(
    ("parts", "cells", "first", "last"),
    [
        ({"month": "M"}, "2024,2,", date(2024, 2, 1), date(2024, 2, 29)),
        ({"month": "M"}, "2025,März,", date(2025, 3, 1), date(2025, 3, 31)),
        ({"month": "M", "day": "date"}, "2025,Dec,09", date(2025, 12, 9), date(2025, 12, 9)),
        ({"week": "M"}, "2026,KW 1,", date.fromisocalendar(2026, 1, 1), date.fromisocalendar(2026, 1, 7)),
    ],
)
def test_one_file_of_sales_and_stock_with_its_date_in_parts(shop, parts, cells, first, last):
    shop.write("in/a.csv", f"Y,M,date,sku,quantity,on_hand\n{cells},A,3,7\n")
    settings = {"path": "in/a.csv", "date_parts": {"year": "Y"} | parts}
    shop.load(settings, stock=settings)
    assert shop.query("SELECT date, quantity FROM sales") == [(first, 3)]
    assert shop.query("SELECT date, on_hand FROM stock") == [(last, 7)]


@pytest.mark.parametrize(("part", "cell"), [("week", 53), ("week", 0), ("month", 13)])
def test_parts_that_make_no_date_are_shown(shop, part, cell):
    shop.write("in/a.csv", f"Y,P,sku,quantity\n2025,{cell},A,3\n")
    assert f"'year 2025, {part} {cell}' is not a date" in shop.refusal({"date_parts": {"year": "Y", part: "P"}})


def test_a_column_for_each_item_or_location(shop):
    shop.write("in/a.csv", "Date,Tea,Jam,Total,Hour\n2026-01-05,1,2,3,9\n2026-01-06,,4,4,9\n")
    shop.write("stock.csv", "Title,SKU,Depot,Main St\nGreen,Tea,5,not stocked\nRed,Jam,0,7\n")
    stock = {"path": "stock.csv", "column_per": "location", "ignore_columns": ["Title"]}
    sales = {"column_per": "sku", "ignore_columns": ["Hour"], "constants": {"location": "Depot"}}
    shop.load(sales, stock=stock | {"skip": {"on_hand": ["not stocked"]}})
    assert [row[1:] for row in shop.query(SOLD)] == [("Jam", "Depot", 2), ("Tea", "Depot", 1), ("Jam", "Depot", 4)]
    held = shop.query("SELECT sku, location, on_hand FROM stock ORDER BY ALL")
    assert held == [("Jam", "Depot", 0), ("Jam", "Main St", 7), ("Tea", "Depot", 5)]
    assert "'Total'" in shop.alerts()["file_tidied"]
    shop.write("in/b.csv", "Date,Tea,Oil,Hour\n2026-01-07,1,2,9\n2026-01-08,1,x,9\n")
    assert "b.csv, row 3, column 'quantity': 'x'" in shop.refusal(sales)


def test_a_column_for_each_month_of_one_item(shop):
    shop.write("in/a.csv", "Year,Jan,Feb\n2025,1,2\n2026,4,\n")
    shop.load({"column_per": "month", "date_parts": {"year": "Year", "month": "month"}, "constants": {"sku": "It's"}})
    expected = [("2025-01-01", 1), ("2025-02-01", 2), ("2026-01-01", 4)]
    assert shop.query(SOLD) == [(day, "It's", "default", units) for day, units in expected]


def test_units_on_order_with_no_date_are_of_now_and_unseen_by_the_past(shop):
    shop.sell("a.csv", dict.fromkeys(range(1, 32), 1))
    shop.write("items.csv", "sku,On order\nA,40\n")
    orders = {"path": "items.csv", "kind": "open_only", "columns": {"order_date": "", "quantity": "On order"}}
    for as_of, day in [(date(2026, 1, 10), date(2026, 1, 31)), (date(2026, 2, 3), date(2026, 2, 2))]:
        shop.as_of = as_of
        shop.load(purchase_orders=orders)
        assert shop.query("SELECT order_date, sku, quantity FROM purchase_orders") == [(day, "A", 40)]
        assert not shop.query("FROM held.order_watch")


def test_a_file_with_no_header_row_keeps_its_first_line(shop):
    shop.write("in/a.csv", "007;2026-01-05;1\n007;2026-01-06;2\nB;2026-01-07;4\n")
    assert 'header = ["column 1", "date", "column 3"]' in shop.refusal()
    shop.load({"header": ["sku", "date", "quantity"]})
    assert shop.sold() == {5: 1, 6: 2, 7: 4}


def test_files_of_a_zip_are_read_together_and_joined(shop):
    def pack(second):
        with zipfile.ZipFile(shop.inbox / "all.zip", "w") as archive:
            for name, text in {"d/lines_1.csv": LINES, "d/lines_2.csv": second, "d/orders.csv": ORDERS}.items():
                archive.writestr(name, text)

    settings = JOIN | {"sheet": "d/lines_*.csv", "join_path": "in/all.zip", "join_sheet": "d/orders.csv"}
    pack("SKU;Order;Qty;Status\nA;4;16;x\n")
    shop.load(settings)
    assert shop.sold() == {5: 5, 6: 2, 7: 8, 8: 16}
    pack("SKU;Order;Qty;Status\nA;4;many;x\n")
    assert "row 2 of d/lines_2.csv" in shop.refusal(settings)
    pack("SKU;Order;Units\nA;4;1\n")
    assert "d/lines_2.csv has other columns than d/lines_1.csv" in shop.refusal(settings)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"join_path": "b.csv"}, "needs both"),
        ({"date_parts": {"month": "M"}}, "year with month"),
        ({"constants": {"sku": "A"}, "columns": {"sku": "Code"}}, "sku is given by two"),
        ({"constants": {"colour": "red"}}, "`constants` has colour"),
        ({"ignore_columns": ["Hour"]}, "goes with `column_per`"),
    ],
)
def test_settings_that_make_no_shape_are_refused(settings, words):
    with pytest.raises(ValidationError, match=words):
        Sources.model_validate({"sales": {"path": "a.csv"} | settings})
