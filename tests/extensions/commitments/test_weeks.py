"""Weekly periods, a fixed quantity, and a count that is rolled forward. Items sell 10 a day, and are dated by order."""

import pytest

from pipeline.schema.artifacts.commitments import BOOKINGS
from tests.end_to_end.shop import Shop
from tests.extensions.commitments.test_orders import book, line

LOTS = ", ".join(f'{abc} = {{ kind = "fixed_quantity" }}' for abc in "ABC")
SETTINGS = f'period = "week"\n[policy]\nunmet_demand = "waits"\nby_class = {{ {LOTS} }}\n'


def test_promises_are_bought_in_lots_and_may_leave_the_shelf_with_no_sale(make_project):
    shop = Shop(make_project, days=210, settings=SETTINGS, controls=0)
    for i in range(12):
        shop.item(f"R{i}", stock=lambda day: 4000)
        shop.tables["stock"][-1]["committed"] = 3900
    shop.item("BOOKED")
    book(shop, "BOOKED", 18, 900)
    shop.item("ROLLED", stock=lambda day: None if day > shop.ago(4) else -100)
    shop.run()

    # What was committed has been shipped. Its sales were dated by order, so none explains the fall in stock.
    shop.as_of = shop.ago(-1)
    for i in range(12):
        shop.add("stock", date=shop.ago(1), sku=f"R{i}", location="Main", on_hand=100, committed=0)
    shop.add("stock", date=shop.ago(1), sku="BOOKED", location="Main", on_hand=260)
    run = shop.orders()
    assert shop.rows("SELECT is_passed FROM checks WHERE subject = 'order stock' AND name LIKE 'no stock van%'") == [
        (True,)
    ]

    since = sum(row["quantity"] for row in shop.tables["sales"] if row["sku"] == "ROLLED" and row["date"] > shop.ago(5))
    assert line(shop, "ROLLED", "owed_to_customers") == (100 + since,)
    assert len(run.read(BOOKINGS, run.shards[0])) == 2
    lot, point = (shop.policy(name, "BOOKED") for name in ("order_quantity", "reorder_point"))
    [beyond] = line(shop, "BOOKED", "beyond_forecast")
    assert beyond == pytest.approx(830, abs=15)
    assert shop.bought("BOOKED") == ((point - 260 + beyond) // lot + 1) * lot
