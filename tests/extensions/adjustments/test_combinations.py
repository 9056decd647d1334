"""Closures and adjustments with weeks, a network, lanes, overrides and the textbook rule."""

import pytest

from tests.end_to_end.shop import Shop


@pytest.fixture(scope="module")
def chain(make_project):
    """A warehouse supplies three stores by the week. Each store sells 10 a day, and two have closed."""
    shop = Shop(make_project, days=364, controls=0, settings='period = "week"\n[policy]\nmethod = "textbook"\n')
    shop.add("network", location="Main", source=None, lead_time_days=14)
    shop.item("A", lambda day: 0, lambda day: 900)
    closed = shop.ago(40)
    for store, stock in (("Open", 0), ("Gone", 500), ("Bare", 0)):
        shop.add("network", location=store, source="Main", lead_time_days=7)
        shop.item("A", lambda day, store=store: 10 * (store == "Open" or day < closed), last=stock, location=store)
    for store in ("Gone", "Bare"):
        shop.add("events", kind="closed", location=store, start_date=closed)
    for ends in (("Gone", "Open"), ("Gone", "Bare")):
        shop.add("lanes", from_location=ends[0], to_location=ends[1], unit_cost=0.01, days=1)
    shop.add(
        "overrides", sku="A", location="Bare", reorder_point=50, order_up_to=90, reason="Old", expiry_date="2027-01-01"
    )

    for sku in ("PLAIN", "DOUBLED", "PART", "NEW"):
        shop.item(sku, lambda day, sku=sku: 10 * (sku != "NEW"), location="Solo")
    shop.item("SHUT", lambda day: 10 * (day.weekday() < 5), location="Weekends")
    for back in range(2, 365 + 7, 7):  # every weekend but those to come
        shop.add("events", kind="closed", location="Weekends", start_date=shop.ago(back), end_date=shop.ago(back - 1))
    shop.add("events", kind="adjust", sku="DOUBLED", start_date=shop.as_of, end_date=shop.ago(-90), factor=2)
    shop.add("events", kind="adjust", sku="PART", start_date=shop.ago(-5), end_date=shop.ago(-8), quantity=400)
    shop.add("events", kind="adjust", sku="NEW", start_date=shop.as_of, end_date=shop.ago(-69), quantity=700)
    shop.run()
    shop.orders()
    return shop


def mean(shop, sku, weeks):
    return shop.rows("SELECT mean FROM forecasts WHERE sku = ? AND horizon = ?", sku, weeks)[0][0]


def test_a_closed_store_pulls_nothing_and_gives_its_stock_away(chain):
    assert chain.rows("SELECT DISTINCT to_location FROM transfers") == [("Open",)]
    assert chain.rows("SELECT sum(quantity) > 50 FROM transfers WHERE from_location = 'Gone'") == [(True,)]
    assert chain.policy("daily_demand", "A") == pytest.approx(10, rel=0.15)


def test_part_of_a_week_gets_its_share(chain):
    """Two of the four days fall in each of two weeks, whose other five days sell as usual."""
    assert mean(chain, "PART", 1) == pytest.approx(200 + 50, rel=0.05)
    assert mean(chain, "PART", 2) == pytest.approx(400 + 100, rel=0.05)
    assert chain.rows("SELECT (to_date - from_date) + 1 FROM adjustments WHERE sku = 'PART'") == [(14,)]


def test_a_week_that_was_closed_in_part_is_scaled_up(chain):
    assert mean(chain, "SHUT", 4) == pytest.approx(280, rel=0.1)


def test_the_textbook_rule_follows_adjustments(chain):
    assert chain.policy("sales_mean", "DOUBLED", "Solo") == pytest.approx(140, rel=0.05)
    assert chain.policy("sales_mean", "NEW", "Solo") == pytest.approx(70, rel=0.05)
    assert chain.policy("reorder_point", "DOUBLED", "Solo") > 1.7 * chain.policy("reorder_point", "PLAIN", "Solo")
