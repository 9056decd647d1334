"""Terms at the head of a network with lanes, in weeks, and with customers who are owed."""

import pytest

from pipeline.cli.orders import summarize_orders
from tests.end_to_end.shop import Shop


@pytest.fixture(scope="module")
def shop(make_project):
    shop = Shop(make_project, days=210, controls=0, settings='period = "week"\n[engine]\nworkers = 1')
    for sku, last in (("LOW", 20), ("HIGH", 900)):
        shop.item(sku, rate=lambda day: 0, last=last, supplier="Acme")
        for store in ("North", "South"):
            shop.item(sku, location=store, stock=lambda day: 200, last=60 if sku == "LOW" else 200)
    for store in ("North", "South"):
        shop.add("network", location=store, source="Main", lead_time_days=7)
    shop.add("lanes", from_location="North", to_location="South", unit_cost=0.1, days=1)
    shop.add("suppliers", supplier="Acme", min_order_value=9000)
    shop.add("suppliers", supplier="Main", min_order_value=1e6)  # it only has the warehouse's name
    shop.item("OWED", last=0, location="Depot")
    shop.add("items", sku="OWED", supplier="Patient", unit_cost=6, unmet_demand="waits")
    shop.add("customer_orders", due_date=shop.ago(3), sku="OWED", location="Depot", quantity=30)
    shop.add("suppliers", supplier="Patient", min_order_value=4000, order_cost=500)
    # The warehouse has just ordered from Distant, and then a store's customer asks for what nobody has.
    shop.item("RARE", rate=lambda day: 0, last=0, supplier="Distant")
    shop.item("RARE", location="North", rate=lambda day: 0.05, last=0)
    shop.item("BULK", rate=lambda day: 0, last=3000, supplier="Distant")
    shop.item("BULK", location="North", stock=lambda day: 400, last=400)
    shop.add(
        "purchase_orders", order_date=shop.ago(7), receipt_date=shop.ago(1), sku="BULK", location="Main", quantity=3000
    )
    shop.add("customer_orders", due_date=shop.ago(-2), sku="RARE", location="North", quantity=1)
    shop.add("suppliers", supplier="Distant", min_order_value=9000, order_cost=500)
    shop.item("OWED", last=0, location="Gone")
    shop.add("customer_orders", due_date=shop.ago(3), sku="OWED", location="Gone", quantity=30)
    shop.add("events", kind="closed", start_date=shop.ago(1), location="Gone")
    shop.run()
    shop.summary = summarize_orders(shop.orders())
    shop.report = (shop.project.path / "published" / "report.html").read_text()
    return shop


def test_the_source_buys_for_its_stores_at_the_suppliers_rhythm(shop):
    """The stores sell 40 a day at 6 each, so the minimum is 37.5 days' demand."""
    assert shop.policy("review_days", "LOW") == 35
    assert shop.policy("review_days", "LOW", "North") == 7
    assert 6 * (shop.bought("LOW") + shop.bought("HIGH")) >= 9000
    assert shop.rows("SELECT sum(quantity) FROM transfers WHERE sku = 'LOW' AND from_location = 'Main'") == [(20,)]


def test_a_customer_who_is_owed_sends_the_order(shop):
    assert 6 * shop.bought("OWED", "Depot") >= 4000


def test_a_stores_customer_sends_the_order_of_its_source(shop):
    assert shop.bought("RARE") >= 1


def test_a_closed_location_does_not_buy_what_it_owes(shop):
    assert shop.rows("FROM orders WHERE location = 'Gone'") == []
    assert shop.rows("SELECT served_from FROM promise_dates WHERE location = 'Gone'") == [("none",)]


def test_people_are_told(shop):
    assert "Purchase orders" in shop.summary
    assert "Waiting until 2026-06-08" in shop.report
    told = " ".join(shop.project.command("explain", "OWED", "--location", "Depot").stdout.split())
    assert "Orders to Patient are planned every" in told
    assert "It is on a purchase order of 1 line. Waiting until 2026-06-08" in told


def test_nothing_is_ordered_when_all_is_well(shop):
    shop.add("purchase_orders", order_date=shop.ago(1), sku="OWED", location="Depot", quantity=3000)
    shop.add("purchase_orders", order_date=shop.ago(1), sku="LOW", location="Main", quantity=1500)
    shop.add("purchase_orders", order_date=shop.ago(1), sku="RARE", location="Main", quantity=50)
    shop.orders()
    assert shop.rows("FROM supplier_orders") == shop.rows("FROM waiting_orders") == []
