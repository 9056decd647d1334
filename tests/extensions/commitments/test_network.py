"""Promises in a network: Main buys in 14 days, and supplies the shops North and South in 3. Each sells 10 a day.

The last two tests make new lists in the same project, so they stay last.
"""

import pytest

from pipeline.schema.tables.alerts import ALERTS
from tests.end_to_end.shop import Shop
from tests.extensions.commitments.test_orders import book, promises

STOCK = {"PLAIN": 100, "SOON": 100, "LATER": 100, "FAR": 100, "KEPT": 0, "SPARE": 100, "RESERVED": 100}


@pytest.fixture(scope="module")
def shop(make_project):
    shop = Shop(make_project, days=150, controls=0)
    shop.add("network", location="Main", source=None, lead_time_days=None)
    shop.add("lanes", from_location="South", to_location="North", unit_cost=0.001, days=1)
    for location in ("North", "South"):
        shop.add("network", location=location, source="Main", lead_time_days=3)
    for sku, north in STOCK.items():
        is_lane = sku in ("SPARE", "RESERVED")
        shop.item(sku, lambda day: 0, lambda day: 300)
        shop.tables["stock"][-1]["committed"] = 280 * (sku == "KEPT")
        shop.item(sku, stock=lambda day: 100, last=0 if is_lane else north, location="North")
        shop.item(sku, stock=lambda day: 150, last=3000 if is_lane else 150, location="South")
        shop.tables["stock"][-1]["committed"] = 2900 * (sku == "RESERVED")
    for sku, days in {"SOON": 5, "LATER": 25, "FAR": 60}.items():
        book(shop, sku, days, 900, "North")
    shop.add("items", sku="SPECIAL", unit_cost=6, lead_time_days=14)
    book(shop, "SPECIAL", 20, 40, "North")
    shop.run()
    shop.orders()
    shop.uncapped = dict(shop.rows("SELECT sku, quantity FROM orders"))
    return shop


def sent(shop, sku, kind="replenishment"):
    query = "SELECT sum(quantity), sum(unshipped) FROM transfers WHERE sku = ? AND kind = ?"
    return shop.rows(query, sku, kind)[0]


def test_a_stores_booking_reaches_its_source_in_time_and_no_earlier(shop):
    extra = {sku: shop.uncapped.get(sku, 0) - shop.uncapped.get("PLAIN", 0) for sku in ("SOON", "LATER", "FAR")}
    assert extra == pytest.approx({"SOON": 830, "LATER": 830, "FAR": 0}, abs=100)
    assert sum(sent(shop, "SOON")) > 830
    assert sum(filter(None, sent(shop, "LATER"))) < 100
    assert shop.uncapped["SPECIAL"] == 40
    assert promises(shop, "SOON") == [("todays_order", 14 + 3 - 5)]
    assert promises(shop, "LATER") == promises(shop, "SPECIAL") == [("todays_order", 0)]


def test_reserved_stock_is_neither_shipped_nor_spare(shop):
    assert sent(shop, "KEPT")[0] == 20
    assert sent(shop, "SPARE", "lateral")[0] > 50
    assert sent(shop, "RESERVED", "lateral")[0] is None


def test_a_cap_on_spend_cuts_ordinary_stock_before_promises(shop):
    settings = shop.project.path / "replenish.toml"
    shop.project.write(f"[budget.spend]\ntotal = {6 * 1500}\n", **shop.tables)
    assert "budget.spend" in settings.read_text()
    shop.orders()
    assert shop.bought("%") <= 1500
    assert shop.bought("SOON") + shop.bought("LATER") + shop.bought("SPECIAL") >= 1200


def test_a_past_date_sees_only_the_lines_that_were_known(shop):
    shop.project.write("", **shop.tables)
    for day in range(5):
        for sku in STOCK:
            shop.add("sales", date=shop.ago(-day), sku=sku, location="North", quantity=10, unit_price=10)
    shop.tables["customer_orders"][1]["order_date"] = shop.ago(1)
    run = shop.orders()
    assert shop.rows("SELECT sku FROM promise_dates") == [("LATER",)]
    assert "undated_customer_orders" in set(run.read(ALERTS, "positions")["kind"])
