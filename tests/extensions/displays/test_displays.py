"""`min_stock` and launches where most can go wrong: in a network, by the week, under budgets."""

import pytest

from tests.end_to_end.shop import Shop

SETTINGS = """period = "week"
[budget.stock_value]
total = 1
[budget.spend]
locations = { Main = 200 }
"""


@pytest.fixture(scope="module")
def shop(make_project):
    shop = Shop(make_project, days=210, controls=3, settings=SETTINGS)
    shop.item("DISPLAY", lambda day: 0.1, last=2, min_stock=12)
    shop.item("UNSOLD", lambda day: 0, last=1, min_stock=5)
    shop.item("FULL", lambda day: 0, last=500, min_stock=500)
    shop.item("BUSY", last=400, min_stock=100)
    shop.item("DROPPED", last=0, min_stock=5, is_discontinued=True)
    shop.item("HUNGRY", last=0, service_target=0.99)

    shop.item("DISPLAY", lambda day: 0, last=0, location="Shut")
    shop.add("events", kind="closed", location="Shut", start_date=shop.ago(30))
    shop.item("WAITING", last=0, location="Counter")
    shop.add("items", sku="WAITING", min_stock=100, unmet_demand="waits", unit_cost=6, lead_time_days=14)

    shop.add("network", location="Store", source="Depot", lead_time_days=7)
    shop.add("network", location="Depot")
    shop.item("MODEL", location="Store")
    shop.add("items", sku="SHOWPIECE", min_stock=3, unit_cost=6, lead_time_days=14)
    for sku in ("SHOWPIECE", "MODEL"):
        shop.add("stock", date=shop.ago(1), sku=sku, location="Depot", on_hand=0)
    shop.add("stock", date=shop.ago(1), sku="SHOWPIECE", location="Store", on_hand=0)
    for sku, days in (("SOON", 35), ("LATER", 70)):
        shop.add("items", sku=sku, like="MODEL", launch_date=shop.ago(-days), unit_cost=6, lead_time_days=28)
    shop.run()
    shop.orders()
    return shop


def test_a_display_minimum(shop):
    assert 10 <= shop.bought("DISPLAY") <= 20
    assert 12 <= shop.policy("expected_stock_units", "DISPLAY") <= 16


def test_a_display_needs_no_demand_and_is_not_excess(shop):
    assert (shop.bought("UNSOLD"), shop.bought("FULL")) == (4, 0)
    assert shop.policy("expected_stock_units", "UNSOLD") == 5
    assert shop.rows("FROM history.alerts WHERE sku = 'FULL' AND kind IN ('excess', 'long_cover')") == []


def test_budgets_cut_others_and_leave_the_display(shop):
    assert shop.policy("reorder_point - protection_demand", "BUSY") >= 99
    assert shop.policy("order_up_to", "BG%") < 100
    assert shop.bought("HUNGRY") < 30


def test_customers_who_wait_are_served_before_the_display(shop):
    assert shop.bought("WAITING", "Counter") == pytest.approx(100 + 21 * 10, rel=0.1)


def test_a_discontinued_item_and_a_closed_store_have_no_display(shop):
    assert shop.policy("order_up_to", "DISPLAY", "Shut") == 0
    assert shop.bought("DROPPED") == 0
    assert shop.rows("SELECT DISTINCT sku FROM history.alerts WHERE kind = 'min_stock_not_applied'") == [("DROPPED",)]


def test_a_warehouse_buys_for_a_display_and_keeps_none(shop):
    assert shop.bought("SHOWPIECE", "Depot") == 3


def test_a_warehouse_buys_a_launch_in_time_and_no_earlier(shop):
    """The supplier takes four weeks and the store one more, and each reviews weekly."""
    assert shop.bought("SOON", "Depot") >= 70
    assert shop.bought("LATER", "Depot") == 0
    assert shop.rows("FROM transfers WHERE sku = 'LATER'") == []
