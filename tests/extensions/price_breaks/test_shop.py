"""Price breaks from the files to the purchase order. Items sell 10 a day and cost 6, unless they say otherwise."""

import csv

import pytest
from typer.testing import CliRunner

from pipeline.cli.commands import app
from pipeline.publish.export.project import export
from tests.end_to_end.shop import Shop


def with_break(shop, sku, quantity=200, cost=5, last=150, **master):
    shop.item(sku, last=last, **master)
    shop.add("price_breaks", sku=sku, min_quantity=quantity, unit_cost=cost)


def one(shop, table, columns, sku):
    [row] = shop.rows(f"SELECT {columns} FROM {table} WHERE sku = ? AND location = 'Main'", sku)
    return row


@pytest.fixture(scope="module")
def shop(make_project):
    shop = Shop(make_project, days=200, controls=4, settings="[engine]\nshard_size = 8\n")
    with_break(shop, "BREAK", purchase_factor=10, purchase_unit="case")
    with_break(shop, "NO_BREAK", 20_000, 5.9)
    with_break(shop, "FRESH", 400, 5.5, shelf_life_days=30)
    with_break(shop, "FULL", last=900)
    with_break(shop, "PLANNED")
    shop.add("overrides", sku="PLANNED", reorder_point=200, order_up_to=250, reason="deal", expiry_date=shop.ago(-9))
    with_break(shop, "UNCOSTED", unit_cost=None)
    with_break(shop, "ENDING", 400, 3.5)
    shop.add("events", kind="adjust", sku="ENDING", factor=0, start_date=shop.ago(-22), end_date=shop.ago(-900))
    shop.item("LATE", last=150)
    shop.add("price_breaks", sku="BG0", supplier="Another", min_quantity=100, unit_cost=1)
    shop.add("price_breaks", sku="TYPO", min_quantity=100, unit_cost=1)
    shop.run()
    shop.add("price_breaks", sku="LATE", min_quantity=300, unit_cost=5)
    shop.orders()
    return shop


def test_a_price_break_is_taken_if_it_pays(shop):
    assert 200 <= shop.bought("BREAK") <= 400 and 20 <= shop.bought("NO_BREAK") <= 150
    assert one(shop, "orders", "purchase_price, value, break_quantity", "BREAK") == (5, 5 * shop.bought("BREAK"), 200)
    assert one(shop, "orders", "purchase_price, break_quantity", "NO_BREAK") == (6, None)
    assert "price of 5 and not 6, which saves 200" in one(shop, "orders", "reason", "BREAK")[0]
    assert "5.9 for 20,000 is passed over: it would save 2,000, but add" in one(shop, "orders", "reason", "NO_BREAK")[0]
    assert shop.bought("FULL") == 0 and 0 < shop.bought("FRESH") < 200
    assert shop.bought("ENDING") < 150 and "it would save 1,000" in one(shop, "policies", "break_note", "ENDING")[0]


def test_the_policy_and_its_promise_allow_for_the_lot(shop):
    columns = "policy, order_quantity, min_order, break_quantity, reorder_point, expected_stock_units"
    *rule, point, stock = one(shop, "policies", columns, "BREAK")
    assert rule == ["fixed_quantity", 200, 0, 200]
    # A review leaves the position half a lot above the point, and 14 days and half a review sell before it counts.
    assert stock == pytest.approx(point + 100 - 10 * 18, abs=15)
    assert one(shop, "policies", "order_quantity < 100, break_quantity", "NO_BREAK") == (True, None)
    said = " ".join(CliRunner().invoke(app, ["explain", "BREAK", "--project", str(shop.project.path)]).stdout.split())
    assert "Orders of 200 get the price of 5" in said and "which saves 200" in said


def test_a_new_break_is_taken_before_the_next_run_and_an_override_is_followed(shop):
    quantity, rule, reason = one(shop, "orders", "quantity, rule_quantity, reason", "LATE")
    assert quantity == 300 > rule and "to 300, for the price of 5 and not 6. That saves 300" in reason
    quantity, reason = one(shop, "orders", "quantity, reason", "PLANNED")
    assert quantity == 100 and "but an override is followed exactly" in reason


def test_breaks_that_cannot_be_used_are_told(shop):
    found = set(shop.rows("SELECT kind, sku FROM alerts WHERE kind LIKE '%price%' AND kind <> 'no_price'"))
    unmatched = {("price_break_unmatched", sku) for sku in ("BG0", "TYPO")}
    assert found == {*unmatched, ("no_list_price", "UNCOSTED"), ("changed_price_breaks", None)}
    assert one(shop, "orders", "purchase_price, quantity < 200", "UNCOSTED") == (5, True)


def test_the_purchase_order_has_the_price_of_a_case(shop):
    export(shop.project.path)
    with (shop.project.path / "export/purchase_orders/S-BREAK (Main).csv").open(encoding="utf-8-sig") as file:
        line, total = csv.DictReader(file)
    shown = [line[name] for name in ("purchase_quantity", "purchase_unit", "price_each", "value")]
    assert shown == ["20", "case", "50", "1000"] and total["value"] == "1000"


def test_a_cap_on_spend_counts_the_price_paid(shop):
    """It changes the shop's list, so it comes after the tests that read that."""
    shop.tables["price_breaks"] += [{"sku": "LATE", "min_quantity": 120, "unit_cost": 5.5}]
    others = 6 * (shop.bought("PLANNED"))  # an override is never cut
    shop.project.toml += f"[budget.spend]\ntotal = {others + 1500}\n"
    shop.orders()
    lines = shop.rows("SELECT sku, quantity, purchase_price, value, reason FROM orders")
    tiers = {"BREAK": {200: 5}, "LATE": {120: 5.5, 300: 5}, "UNCOSTED": {0: 5}}
    for sku, quantity, price, value, _ in lines:
        assert price == min([6, *(cost for least, cost in tiers.get(sku, {}).items() if quantity >= least)])
        assert value == pytest.approx(quantity * price)
    [(spent,)] = shop.rows("SELECT spent FROM spend_caps")
    assert others + 1400 < spent == pytest.approx(sum(line[3] for line in lines)) and spent <= others + 1500
    [(quantity, _, _, reason)] = [line[1:] for line in lines if line[0] == "LATE"]
    assert quantity < 300 and "That is below the price break" in reason


@pytest.fixture(scope="module")
def chain(make_project):
    """Main buys for itself and for a store, and has a lane to it. Annex buys for itself, and is short of space."""
    shop = Shop(make_project, days=200, controls=2, settings="[budget.space]\nlocations = { Annex = 30 }\n")
    for sku, cost in (("BULKY", 5.6), ("SMALL", 5.0)):
        shop.item(sku, last=100, location="Annex")
        shop.add("items", sku=sku, unit_cost=6, lead_time_days=14, unit_load=0.2 if sku == "BULKY" else 0.01)
        shop.add("price_breaks", sku=sku, min_quantity=600, unit_cost=cost)
    shop.item("BARE", location="Annex")
    with_break(shop, "SHARED", 1000, last=50, rate=lambda day: 0)
    shop.item("SHARED", last=20, location="Store")
    shop.add("network", location="Store", source="Main", lead_time_days=2)
    shop.add("lanes", from_location="Main", to_location="Store", unit_cost=50, days=1)
    shop.run()
    shop.orders()
    return shop


def test_space_goes_to_the_break_that_saves_most_for_it(chain):
    [(used, wanted, unmeasured)] = chain.rows("SELECT used, wanted, items_unmeasured FROM space_caps")
    assert used <= 30 < wanted and unmeasured == 1
    assert chain.bought("SMALL", "Annex") == 600 and 0 < chain.bought("BULKY", "Annex") < 300
    [(reason,)] = chain.rows("SELECT reason FROM orders WHERE sku = 'BULKY'")
    assert "the cap on space at Annex leaves no room for it" in reason
    [(planned, note)] = chain.rows("SELECT break_quantity, break_note FROM policies WHERE sku = 'BULKY'")
    assert planned is None and "too small for the price break" in note
    assert chain.rows("SELECT sku FROM alerts WHERE kind = 'no_unit_load'") == [("BARE",)]
    assert "Caps on space" in (chain.project.path / "published/report.html").read_text()


def test_a_source_takes_the_break_and_its_store_does_not(chain):
    assert chain.bought("SHARED") == 1000
    assert chain.policy("order_quantity", "SHARED", "Store") < 200


def test_a_source_with_no_cap_plans_for_its_break(make_project):
    shop = Shop(make_project, days=120, controls=0)
    for sku in ("WITH", "WITHOUT"):
        shop.item(sku, rate=lambda day: 0)
        shop.item(sku, location="Store")
    shop.add("price_breaks", sku="WITH", min_quantity=600, unit_cost=5)
    shop.add("network", location="Store", source="Main", lead_time_days=2)
    run = shop.run("policies")
    with run.connect() as db:
        query = "SELECT order_up_to - reorder_point, expected_stock_units FROM policies WHERE location = 'Main'"
        (gap, stock), (plain_gap, plain_stock) = db.execute(f"{query} ORDER BY sku").fetchall()
    assert gap == 600 > 5 * plain_gap and stock - plain_stock == pytest.approx(300, abs=50)
