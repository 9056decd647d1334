"""`init` on small exports whose truth is planted, read back through the real load."""

import json
import random
import re
import shlex
import tomllib
from datetime import date

import pandas as pd
import pytest
from typer.testing import CliRunner

from pipeline.cli.commands import app
from pipeline.errors import InputError
from pipeline.ingest.init import paths, sales
from pipeline.ingest.init.draft import Draft, Reading
from pipeline.ingest.init.identify import identify
from pipeline.ingest.init.writing import as_toml
from pipeline.runner.execute import run_stage, start_run
from pipeline.runner.stages import RUN
from pipeline.schema.settings import load_settings
from pipeline.storage import warehouse

SALES = "Date,SKU,Qty,Price\n2024-{0}-02,A1,3,2.5\n2024-{0}-03,B2,4,1.5\n"


def init(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)
    result = CliRunner().invoke(app, ["init", str(folder), "--project", str(folder), "--json"], catch_exceptions=False)
    return json.loads(result.stdout)


def loaded(folder, facts, *queries):
    run_stage(start_run(folder, date.fromisoformat(facts["as_of"])), RUN[0])
    with warehouse.reading(folder) as db:
        return [db.execute(f"SELECT {query} ORDER BY ALL").fetchall() for query in queries]


def asked(facts):
    return {each["setting"]: each["text"] for each in facts["questions"]}


def test_shopify(tmp_path):
    orders = (
        "Name,Email,Created at,Lineitem quantity,Lineitem price,Lineitem sku,Cancelled at,Location\n"
        "#1,buyer@example.com,2024-04-28 23:34:05 -0500,2,9.50,MUG,,Till\n#1,,,3,4.00,CAP,,\n#1,,,1,5.00,,,\n"
        "#2,buyer@example.com,2024-04-29 10:00:00 -0500,50,9.50,MUG,2024-04-30 10:00:00 -0500,\n#2,,,60,4.00,CAP,,\n"
        "#3,buyer@example.com,2024-04-30 10:00:00 -0500,7,9.50,MUG,,\n"
    )
    stock = (
        "Handle,Title,SKU,Location,Committed (not editable),Available (not editable),On hand (current)\n"
        "mug,Mug,MUG,Shop,1,5,6\nmug,Mug,MUG,Barn,0,10,10\ncap,Cap,CAP,Barn,not stocked,not stocked,not stocked\n"
        "tip,Tip,,Shop,0,0,0\n"
    )
    facts = init(tmp_path, {"orders_export_1.csv": orders, "inventory_export_1.csv": stock})
    queries = "day(date), sku, location, quantity FROM sales", "sku, location, sum(on_hand) FROM stock GROUP BY ALL"
    sold, held = loaded(tmp_path, facts, *queries)
    assert sold == [(28, "CAP", "default", 3), (28, "MUG", "default", 2), (30, "MUG", "default", 7)]
    assert held == [("MUG", "default", 15)]
    assert facts["as_of"] == "2024-05-01"
    assert not any(b"buyer@" in (tmp_path / name).read_bytes() for name in ("warehouse.duckdb", "replenish.toml"))


def test_erpnext(tmp_path):
    ledger = (
        "Date,Item,Item Name,In Qty,Out Qty,Balance Qty,Voucher #,Warehouse,Voucher Type,Voucher #\n"
        ",'Opening',,,,100,,,,\n"
        "2024-03-04 09:00:00,A1,Bolt,0,-5,95,D1,Stores,Delivery Note,D1\n"
        "2024-03-04 11:00:00,A1,Bolt,0,-40,55,S1,Stores,Stock Entry,S1\n"
        "2024-03-05 09:00:00,A1,Bolt,20,0,75,P1,Stores,Purchase Receipt,P1\n"
        "2024-03-06 09:00:00,A1,Bolt,0,-2,73,I1,Stores,Sales Invoice,I1\n"
    )
    orders = (
        "Date,Required By,Purchase Order,Status,Supplier,Item Code,Qty,Received Qty,Pending Qty,Warehouse\n"
        "2024-03-01,2024-03-20,PO1,To Receive and Bill,Acme,A1,50,20,30,Stores\n"
        "2024-02-01,2024-02-20,PO0,To Bill,Acme,A1,10,10,0,Stores\n"
    )
    facts = init(tmp_path, {"Stock Ledger.csv": ledger, "Purchase Order Analysis.csv": orders})
    queries = "day(date), quantity FROM sales", "day(date), on_hand FROM stock", "quantity FROM purchase_orders"
    assert loaded(tmp_path, facts, *queries) == [[(4, 5), (6, 2)], [(4, 55), (5, 75), (6, 73)], [(30,)]]
    assert "policy.lead_time_days" in asked(facts)


def test_odoo(tmp_path):
    files = {
        "a.csv": "Order Date,Product Variant,Qty Ordered,Qty Delivered,Status,Customer\n"
        "2024-03-04,[007] Desk [oak],2,2,Sales Order,X\n2024-03-05,Lamp,1,0,Sales Order,X\n"
        "2024-03-05,[007] Desk [oak],90,0,Quotation,X\n2024-03-05,[007] Desk [oak],80,0,Cancelled,X\n",
        "b.csv": "Product,Location,Quantity,Reserved Quantity,Incoming Date\n[007] Desk [oak],WH/Stock,4,0,2023-01-01\n"
        "[007] Desk [oak],WH/Stock,5,0,2023-02-01\n[007] Desk [oak],Partners/Customers,70,0,2023-01-01\n",
        "c.csv": "Order,Confirmation Date,Status,Vendor,Product,Qty Ordered,Qty Received,Days to Receive\n"
        "P1,2024-01-02,Purchase Order,Acme,[007] Desk,10,10,3\nP2,2024-03-01,Purchase Order,Acme,[007] Desk,10,4,3\n"
        "P3,,RFQ,Acme,[007] Desk,99,0,3\n",
    }
    facts = init(tmp_path, files)
    queries = "sku, quantity FROM sales", "sku, sum(on_hand) FROM stock GROUP BY ALL"
    sold, held, ordered = loaded(tmp_path, facts, *queries, "sku, quantity, receipt_date FROM purchase_orders")
    assert (sold, held, ordered) == ([("007", 2), ("Lamp", 1)], [("007", 9)], [("007", 6, None)])


def test_next_month_is_caught_and_a_second_init_changes_nothing(tmp_path):
    folder = tmp_path / "it's [mine]"
    folder.mkdir()
    files = {f"in/sales 2024-{month}.csv": SALES.format(month) for month in ("01", "02")}
    facts = init(folder, files | {"in/people.csv": "Name,Email\nX,x@example.com\n"})
    assert shlex.split(facts["next"]) == ["replenish", "run", "--as-of", "2024-02-04", "--project", str(folder)]
    assert "in/people.csv" in asked(facts)["sources"]
    (folder / "in/sales 2025-03.csv").write_text(SALES.format("03"))
    assert loaded(folder, facts, "sum(quantity) FROM sales") == [[(21,)]]
    before = (folder / "replenish.toml").read_bytes()
    init(folder, {})
    assert (folder / "replenish.toml").read_bytes() == before


def test_sheets_and_a_wide_stock_file(tmp_path):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        pd.DataFrame({"Date": ["2024-03-02"], "SKU": "A", "Qty": 3}).to_excel(book, sheet_name="Sales", index=False)
        pd.DataFrame({"SKU": ["A"], "Unit cost": 2}).to_excel(book, sheet_name="Costs", index=False)
    facts = init(tmp_path, {"stock.csv": "SKU,2024-02-28,2024-02-29,2024-03-01\nA,9,8,7\n"})
    found = loaded(tmp_path, facts, "quantity FROM sales", "unit_cost FROM items", "on_hand FROM stock")
    assert found == [[(3,)], [(2,)], [(7,), (8,), (9,)]]


def test_a_glob_never_catches_another_source(tmp_path):
    facts = init(tmp_path, {"export1.csv": SALES.format("01"), "export2.csv": "SKU,Unit cost\nA1,1\n"})
    assert {name: each["path"] for name, each in facts["sources"].items()} == {
        "sales": "export1.csv",
        "items": "export2.csv",
    }


@pytest.mark.parametrize(
    ("text", "setting"),
    [
        ("Date,SKU,Qty\n01/02/2024,A,1\n03/02/2024,A,1\n", "date_format"),
        ("Picked,Paid,SKU,Qty\n2024-01-02,2024-01-09,A,1\n", "columns"),
    ],
)
def test_what_cannot_be_known_is_asked(tmp_path, text, setting):
    assert setting in asked(init(tmp_path, {"sales.csv": text}))["sources.sales"]
    assert load_settings(tmp_path).sources.sales.date_format is None


def test_without_sales_nothing_is_written(tmp_path):
    with pytest.raises(InputError, match=r"sources\.sales"):
        init(tmp_path, {"items.csv": "SKU,Unit cost\nA1,1\n"})
    assert not (tmp_path / "replenish.toml").exists()


@pytest.mark.parametrize(
    ("name", "header", "expected"),
    [
        ("a.csv", "Date,Item,Qty,Vendor,Price", ["sales"]),
        ("stock_2024.csv", "Date,Item,Qty", ["stock"]),
        ("inventory.csv", "Item,Qty", ["stock"]),
        ("product_history.csv", "Date,Item,Qty", ["sales"]),
        ("a.csv", "Date,Item,Units sold,On hand", ["sales", "stock"]),
        ("a.csv", "Order date,Item,Qty,Received date", ["purchase_orders"]),
        ("a.csv", "Date,Item,Qty,Vendor", []),
        ("a.csv", "Item,Qty", []),
        ("a.csv", "Item,On hand,Unit cost", ["stock", "items"]),
        ("a.csv", "SKU,Start,End", ["promotions"]),
    ],
)
def test_sources(name, header, expected):
    assert [each.source for each in identify(name, header.split(","))] == expected


@pytest.mark.parametrize(
    ("names", "expected"),
    [(["2010-12.csv.gz"], "[0-9]*.csv.gz"), (["Sales Jan 24.xlsx", "Sales March 24.xlsx"], "Sales *.xlsx")],
)
def test_patterns(names, expected):
    assert next(paths.patterns(names)) == expected


@pytest.mark.parametrize(
    ("days", "expected"),
    [
        (["2024-01-31", "2024-02-29", "2024-03-31"], ("month", None, "2024-04-01")),
        (["2024-01-07", "2024-01-14", "2024-01-28"], ("week", "sunday", "2024-02-04")),
        (["2024-01-07", "2024-01-08", "2024-01-28", "2031-01-01"], ("day", None, "2024-01-29")),
    ],
)
def test_period(days, expected):
    draft = Draft()
    sales.choose_period(draft, list(map(date.fromisoformat, days)), date(2025, 1, 1))
    assert (draft.period, draft.week_starts, str(draft.as_of)) == expected


def test_non_products_are_suggested_only_when_they_stand_out():
    assert sales.likely_not_products({f"{n}" for n in range(100)} | {"POST", "M", "gift_10"}) == [
        "M",
        "POST",
        "gift_10",
    ]
    assert sales.likely_not_products({"MUG", "POSTER", "CAP", "Shipping"}) == ["Shipping"]


def test_any_text_stays_text():
    generator = random.Random(5)
    for _ in range(200):
        text = "".join(generator.choices("\"'\\\n\r\t\x00\x1b\x7f#=[]{}é\u2028😀a ", k=12))
        reading = Reading("sales", text, {"sku": text}, {"skip": {text: [text]}}, [text], path=text)
        draft = Draft({"sales": reading}, suggested_exclude=[text])
        draft.ask("sources", text)
        parsed = tomllib.loads(as_toml(draft).replace("\n# exclude =", "\nexclude ="))
        source = {"path": text, "columns": {"sku": text}, "skip": {text: [text]}}
        rest = {"period": "day", "policy": {}, "report": {}}
        assert parsed == rest | {"sources": {"sales": source}, "demand": {"exclude": [text]}}


def test_a_fault_keeps_its_row_number_among_skipped_rows(project):
    toml = '[sources.sales]\npath = "sales.csv"\nskip = { state = ["void"] }\nfill_down = ["order", "date"]'
    rows = {"order": ["1", "2", ""], "date": ["2024-01-02"] * 2 + [""], "state": ["Void", "", ""]}
    project.write(toml, sales=rows | {"sku": "A", "quantity": ["x", "1", "y"]})
    with pytest.raises(InputError, match="row 4, column 'quantity'"):
        project.run("2024-01-03", until="ingest")


def test_a_code_page_is_set_and_asked_about(tmp_path):
    (tmp_path / "sales_01.csv").write_bytes("Date;SKU;Qty\n15.01.2024;KÄSE;2,5\n".encode("cp1252"))
    facts = init(tmp_path, {"sales_02.csv": "Date;SKU;Qty\n16.02.2024;A1;3\n"})
    assert "'KÄSE' in cp1252" in asked(facts)["sources.sales.encoding"]
    assert loaded(tmp_path, facts, "sku, quantity FROM sales") == [[("A1", 3), ("KÄSE", 2.5)]]


def test_an_order_that_leaves_a_list_of_open_orders_is_no_longer_held(tmp_path):
    orders = "Order no,Order date,SKU,Qty,Supplier\nP{0},2024-01-0{0},A1,{0},Nord\n"
    facts = init(tmp_path, {"sales.csv": SALES.format("01"), "open_orders.csv": orders.format(1)})
    assert loaded(tmp_path, facts, "order_id FROM purchase_orders") == [[("P1",)]]
    (tmp_path / "open_orders.csv").write_text(orders.format(2))
    assert loaded(tmp_path, facts, "order_id FROM purchase_orders") == [[("P2",)]]


def test_orders_that_do_not_say_what_has_arrived_are_asked_about(tmp_path):
    orders = "Order no,Order date,SKU,Qty,Supplier\nP1,2024-01-01,A1,1,Nord\n"
    facts = init(tmp_path, {"sales.csv": SALES.format("01"), "purchases.csv": orders})
    assert "open_only" in asked(facts)["sources.purchase_orders.kind"]


@pytest.mark.parametrize(("cells", "rows"), [((9, 0), [(9, None), (0, None)]), (("yes", "no"), [(None, 1), (None, 0)])])
def test_a_column_called_in_stock_is_a_count_if_it_holds_one(tmp_path, cells, rows):
    stock = "Product Code,In Stock\nA1,{}\nB2,{}\n".format(*cells)
    facts = init(tmp_path, {"sales.csv": SALES.format("01"), "stock_count.csv": stock})
    assert "sources.stock" not in asked(facts)
    assert [row[1:] for row in loaded(tmp_path, facts, "sku, on_hand, in_stock FROM stock")[0]] == rows


def test_with_sales_alone_the_settings_show_how_to_add_stock(tmp_path):
    facts = init(tmp_path, {"umsatz.csv": "Datum;Artikelnummer;Menge;Preis\n30.01.2024;A1;3,0;2,50\n"})
    assert "so 14 is used" in asked(facts)["policy.lead_time_days"]
    (tmp_path / "stock.csv").write_text("Code,Quantity\nA1,7\n")
    settings = tmp_path / "replenish.toml"
    settings.write_text(re.sub(r"(?m)^# (?=\[sources|path|columns|currency)", "", settings.read_text()))
    assert loaded(tmp_path, facts, "unit_price FROM sales", "sku, on_hand FROM stock") == [[(2.5,)], [("A1", 7)]]
    assert load_settings(tmp_path).report.currency == "$"


def test_the_kind_of_business_is_asked_and_open_customer_orders_are_known(tmp_path):
    lines = "Order Date,Item,Qty,Delivery Date\n2024-03-24,A,5,2024-04-20\n"
    facts = init(tmp_path / "both", {"sales.csv": "date,sku,quantity\n2024-03-24,A,1\n", "customer_orders.csv": lines})
    assert '"waits"' in asked(facts)["policy.unmet_demand"]
    assert facts["sources"]["customer_orders"]["columns"]["due_date"] == "Delivery Date"
    assert list(init(tmp_path / "alone", {"customer_orders.csv": lines})["sources"]) == ["sales"]
