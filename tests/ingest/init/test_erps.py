"""ERPs' exports, and sources that name locations differently. `odoo19/` is from Odoo 19, of an invented firm."""

import shutil
from datetime import date
from pathlib import Path

import pandas as pd
import pytest
from pydantic import ValidationError

from pipeline.publish.export.project import export
from pipeline.runner.execute import run_stage, start_run
from pipeline.runner.stages import ORDERS, RUN
from pipeline.schema.settings.sources import Sources
from pipeline.storage import warehouse
from tests.conftest import Project
from tests.ingest.init.test_init import asked, init, loaded

ODOO_SALES = "Order Date,Product Variant,Qty Ordered,Qty Delivered,Status,Warehouse\n"
QUANTS = "Product,Location,Quantity,Reserved Quantity\n"
ERPNEXT_SALES = "Item Code,Quantity,Rate,Sales Order,Transaction Date\nA1,3,2,SO1,2024-03-04\nB2,3,2,SO2,2024-03-05\n"
PROJECTED = "Item Code,Warehouse,Actual Qty,Projected Qty\nA1,Stores - AB,5,5\n"
PENDING = (
    "Date,Required By,Purchase Order,Status,Supplier,Item Code,Qty,Received Qty,Pending Qty,Warehouse\n"
    "2024-03-01,2024-03-20,PO1,To Receive and Bill,Acme,A1,5,2,3,Stores - AB\n"
    "2024-03-02,2024-03-20,PO2,To Receive and Bill,Acme,A1,4,0,4,\n"
    "2024-03-02,2024-03-20,PO2,To Receive and Bill,Acme,B2,10,12,-2,\n"
    "2024-03-03,2024-03-20,PO3,To Receive and Bill,Acme,B2,7,0,7,\n"
)


def test_odoos_own_exports_go_round_with_no_edit(tmp_path, monkeypatch):
    class Later(date):
        @classmethod
        def today(cls):
            return date(2027, 1, 4)

    monkeypatch.setattr("pipeline.cli.init.date", Later)
    shutil.copytree(Path(__file__).with_name("odoo19"), tmp_path, dirs_exist_ok=True)
    facts, project = init(tmp_path, {}), Project(tmp_path)
    assert not [setting for setting in asked(facts) if "location" in setting or "lead_time" in setting]
    run = project.run(facts["as_of"])
    orders = start_run(tmp_path, run.as_of, "orders")
    for stage in ORDERS:
        run_stage(orders, stage, ORDERS)
    places = [[sku, "WH/Stock"] for sku in ("P0", "P1", "P2")]
    policies = project.table("policies").sort_values("sku")
    assert policies[["sku", "location"]].to_numpy().tolist() == places
    assert list(policies.lead_time_days) == [12] * 3
    with orders.connect() as db:
        assert db.execute("SELECT on_hand, on_order FROM positions ORDER BY sku").fetchall() == [
            (units, 100) for units in (85, 89, 80)
        ]
    folder = export(tmp_path)["folder"]
    for name in ("rules.csv", "rules_19.csv"):
        rules = pd.read_csv(folder / "odoo" / name)
        assert rules[["product_id", "location_id"]].to_numpy().tolist() == places
        assert (rules.product_min_qty > 12 * policies.daily_demand.to_numpy()).all()
    assert "qty_multiple" not in rules


def test_odoos_shelves_reservations_and_partial_receipts(tmp_path):
    files = {
        "a.csv": ODOO_SALES + "2024-03-04,[A] Desk,2,2,Sales Order,Leeds\n",
        "b.csv": QUANTS + "[A] Desk,LDS/Stock/Shelf 1,4,3\n[A] Desk,LDS/Input,5,0\n[A] Desk,Inventory adjustment,-9,0\n"
        "[A] Desk,Inter-company transit,1,0\n[A] Desk,Production,2,0\n",
        "c.csv": "Order,Confirmation Date,Vendor,Product,Qty Ordered,Qty Received,Warehouse,Effective Date\n"
        "P1,2024-02-20,Acme,[A] Desk,10,4,Leeds,2024-03-01\n",
    }
    sold, held, ordered = loaded(
        tmp_path,
        init(tmp_path, files),
        "location FROM sales",
        "location, sum(on_hand), sum(committed) FROM stock GROUP BY ALL",
        "location, quantity, received_quantity, receipt_date - order_date FROM purchase_orders",
    )
    assert (sold, held, ordered) == ([("LDS/Stock",)], [("LDS/Stock", 9, 3)], [("LDS/Stock", 10, 4, 10)])


def test_warehouses_that_the_files_do_not_pair_are_asked_about(tmp_path):
    sales = "".join(f"2024-03-04,[A] Desk,2,2,Sales Order,{name}\n" for name in ("Leeds", "Bristol", "york"))
    quants = "".join(f"[A] Desk,{code}/Stock,4,0\n" for code in ("WH", "WH2", "YORK"))
    facts = init(tmp_path, {"a.csv": ODOO_SALES + sales, "b.csv": QUANTS + quants})
    assert facts["sources"]["sales"]["locations"] == {"york": "YORK/Stock"}
    question = asked(facts)["sources.sales.locations"]
    assert all(name in question for name in ("Leeds", "Bristol", "WH2/Stock")) and "YORK" not in question


def test_a_shop_that_is_missing_from_the_stock_is_not_taken_for_another(tmp_path):
    sales = "Date,SKU,Qty,Price,Location\n2024-03-04,A,2,1,North\n2024-03-04,A,2,1,South\n"
    facts = init(tmp_path, {"sales.csv": sales, "stock.csv": "SKU,On hand,Location\nA,3,NORTH\n"})
    assert facts["sources"]["sales"]["locations"] == {"North": "NORTH"}


def test_erpnexts_blank_warehouses_excess_receipts_and_purchase_units(tmp_path):
    files = {"a.csv": ERPNEXT_SALES, "b.csv": PROJECTED, "c.csv": PENDING}
    facts = init(tmp_path, files | {"items.csv": "sku,purchase_factor\nA1,12\n"})
    assert "sources.items.columns.purchase_factor" not in asked(facts)
    [ordered] = loaded(tmp_path, facts, "sku, location, sum(quantity) FROM purchase_orders GROUP BY ALL")
    assert ordered == [("A1", "Stores - AB", 84), ("B2", "Stores - AB", 7)]


def test_erpnexts_blank_warehouse_is_asked_about_among_several(tmp_path):
    ledger = "Date,Item,Out Qty,Balance Qty,Warehouse,Voucher Type\n" + "".join(
        f"2024-03-04,A1,-5,95,{name} - AB,Delivery Note\n" for name in ("Stores", "Shop")
    )
    questions = asked(init(tmp_path, {"a.csv": ledger, "c.csv": PENDING}))
    assert '"" = ' in questions["sources.purchase_orders.locations"]
    assert "purchase_factor" in questions["sources.items.columns.purchase_factor"]


def test_shopifys_column_for_each_location(tmp_path):
    files = {
        "orders.csv": "Name,Created at,Lineitem quantity,Lineitem price,Lineitem sku\n#1,2024-04-28,2,9.50,MUG\n",
        "inventory.csv": "Handle,Title,Option1 Name,Option1 Value,Option2 Name,Option2 Value,SKU,HS Code,COO,"
        'Warehouse,"1 High St, Leeds"\nmug,Mug,Size,12,,,MUG,691200,GB,5,10\ncap,Cap,Size,M,,,CAP,,,not stocked,3\n'
        "tip,Tip,Title,Default Title,,,,,,0,0\n",
    }
    [held] = loaded(tmp_path, init(tmp_path, files), "sku, location, sum(on_hand) FROM stock GROUP BY ALL")
    assert held == [("CAP", "default", 3), ("MUG", "default", 15)]


def test_the_setting_renames_whole_names_before_patterns(project):
    names = '{ "N*" = "North", "No 5" = "Five", "" = "Main", "O\'Hare" = "Air" }'
    sales = {"date": "2024-03-04", "sku": list("ABCDE"), "quantity": 1}
    project.write(
        f'[sources.sales]\npath = "sales.csv"\nlocations = {names}\n'
        '[sources.network]\npath = "network.csv"\nlocations = { "" = "Main", DC = "Depot" }',
        sales=sales | {"location": ["no 6", "No 5", None, "O'Hare", "South"]},
        network={"location": ["North", "DC"], "source": ["DC", None]},
    )
    run_stage(start_run(project.path, date(2024, 3, 5)), RUN[0])
    with warehouse.reading(project.path) as db:
        found = [name for (name,) in db.execute("SELECT location FROM sales ORDER BY sku").fetchall()]
        network = db.execute("SELECT location, source FROM network ORDER BY ALL").fetchall()
    assert found == ["North", "Five", "Main", "Air", "South"]
    assert network == [("Depot", None), ("North", "Depot")]


@pytest.mark.parametrize(
    ("name", "source", "message"),
    [
        ("stock", {"kind": "ledger", "locations": {"A": "C", "B": "C"}}, "do not add up"),
        ("stock", {"locations": {"A": " "}}, "give each a name"),
        ("kits", {"locations": {"A": "B"}}, "has no location"),
    ],
)
def test_renamings_that_cannot_work_are_refused(name, source, message):
    with pytest.raises(ValidationError, match=message):
        Sources.model_validate({"sales": {"path": "a"}, name: {"path": "b"} | source})
