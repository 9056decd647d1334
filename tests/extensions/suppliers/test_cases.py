"""One shop with a supplier for each kind of term. Every item sells 10 a day, costs 6, and takes 14 days to come."""

import pytest

from tests.end_to_end.shop import Shop


@pytest.fixture(scope="module")
def shop(make_project):
    shop = Shop(make_project, controls=4)  # on a Monday
    for i in range(6):
        shop.item(f"MIN{i}", last=100 if i == 0 else 240 + 40 * i, supplier="Minimum")
        shop.item(f"BOX{i}", last=100, supplier="Container", unit_load=0.05)
    shop.add("suppliers", supplier="Minimum", min_order_value=3000)
    shop.add("suppliers", supplier="Container", load_capacity=60, order_cost=2000)
    shop.item("THURSDAY", last=200, supplier="Weekly")
    shop.add("suppliers", supplier="Weekly", order_days="Thursday")
    shop.item("SHUT", last=230)
    shop.add("events", kind="closed", supplier="S-SHUT", start_date=shop.ago(-1), end_date=shop.ago(-42))
    shop.item("PLAIN", last=150)
    shop.run()
    shop.orders()
    return shop


def test_a_supplier_with_no_terms_has_its_purchase_order_too(shop):
    query = "SELECT lines, value, load, min_order_value FROM supplier_orders WHERE supplier = 'S-PLAIN'"
    assert shop.rows(query) == [(1, 6 * shop.bought("PLAIN"), None, None)]
