"""One shop with every kind of promise. Items sell 10 a day, a delivery takes 14 days, and reviews are weekly."""

import numpy as np
import pytest
from typer.testing import CliRunner

from pipeline.cli import app
from pipeline.extensions.commitments.consumption import booked_demand, consume
from pipeline.extensions.surges.detection import Recent
from pipeline.extensions.surges.recent_sales import without_catch_ups
from tests.end_to_end.shop import Shop

SETTINGS = '[policy]\nunmet_demand = "waits"\n[demand]\nsales_dated = "shipment"\n'


def book(shop, sku, days, quantity, location="Main", **more):
    shop.add("customer_orders", due_date=shop.ago(-days), sku=sku, location=location, quantity=quantity, **more)


@pytest.fixture(scope="module")
def shop(make_project):
    shop = Shop(make_project, days=300, settings=SETTINGS, controls=6)

    def item(sku, last=None, committed=None, lines=(), **master):
        shop.item(sku, last=last, **master)
        shop.tables["stock"][-1]["committed"] = committed
        for days, quantity in lines:
            book(shop, sku, days, quantity)

    item("EMPTY", 0)
    item("OWED", 0, 150)
    item("BOTH", 0, 150, [(-5, 150)])
    item("NEGATIVE", -150)
    item("WRONG", -150, unmet_demand="lost")
    item("RESERVED", 400, 380, unmet_demand="lost")
    item("OVERSOLD", 100, 250, unmet_demand="lost")
    item("BOOKED", lines=[(18, 900)])
    item("HELD", 260, 900, [(18, 900)])
    item("PART HELD", 260, 260, [(18, 900)])
    item("APART", 260, 150, [(18, 900)])
    item("FAR", 400, lines=[(200, 900)])
    item("ORDINARY", lines=[(day, 9) for day in range(21)])
    item("AMPLE", 3000, lines=[(18, 900)])
    item("DRAINED", 3000, lines=[(18, 3500)])
    item("RUSH", lines=[(2, 100), (5, 900)])
    item("GONE", 20, lines=[(18, 900)], is_discontinued=True)
    item("FRESH", 20, lines=[(16, 300)], shelf_life_days=4)
    item("FRESH LATER", 20, lines=[(20, 300)], shelf_life_days=4)
    for sku, lines in {"EARLY": [(16, 900)], "CAN WAIT": [(40, 900)]}.items():
        item(sku, lines=lines)
        shop.add("purchase_orders", order_date=shop.ago(2), sku=sku, location="Main", quantity=70)
    for sku, top in {"TYPED": 300, "STOPPED": 0}.items():
        item(sku, lines=[(18, 900)])
        shop.add("overrides", sku=sku, order_up_to=top, reason="Audit", expiry_date=shop.ago(-30))
    shop.add("items", sku="NEVER", unit_cost=6, lead_time_days=14, pack_size=12, shelf_life_days=60)
    book(shop, "NEVER", 18, 50)
    book(shop, "NEVER", 90, 500)
    item("PART")
    shop.item("KIT", lambda day: 0, lambda day: 4)
    shop.add("kits", sku="KIT", component="PART", quantity=5)
    book(shop, "KIT", 3, 184, order_id="SO1")
    book(shop, "TYPO", 18, 5)
    book(shop, "BG0", 18, 900, order_date=shop.as_of)
    shop.item(
        "W", lambda d: 0 if 10 <= d.day < 16 else 70 if d.day == 16 else 10, lambda d: 260 * (not 10 <= d.day < 16)
    )
    shop.run()
    shop.listed = shop.orders()
    return shop


def line(shop, sku, columns):
    [row] = shop.rows(f"SELECT {columns} FROM orders WHERE sku = ?", sku)
    return row


def promises(shop, sku):
    return shop.rows("SELECT served_from, days_late FROM promise_dates WHERE sku = ? ORDER BY line", sku)


def alerted(shop, kind):
    return {sku for (sku,) in shop.rows("SELECT sku FROM alerts WHERE kind = ?", kind)}


def test_customers_who_wait_count_once(shop):
    assert shop.policy("daily_demand", "W") == pytest.approx(10, abs=0.8)
    assert 0.9 <= shop.policy("reorder_point", "W") / shop.policy("reorder_point", "BG%") <= 1.15
    assert shop.rows("SELECT DISTINCT kind, recorded = used FROM demand_events WHERE sku = 'W'") == [
        ("back_order", True)
    ]


@pytest.mark.parametrize("sku", ["OWED", "BOTH", "NEGATIVE"])
def test_back_orders_are_bought(shop, sku):
    assert line(shop, sku, "on_hand, owed, owed_to_customers, position") == (0, 150, 150, -150)
    assert shop.bought(sku) - shop.policy("order_up_to", sku) == pytest.approx(150, abs=25)
    assert "less 150 owed to customers, make -150" in line(shop, sku, "reason")[0]


def test_reserved_stock_is_not_free_and_lost_sales_owe_nothing_below_zero(shop):
    assert 50 <= shop.bought("RESERVED") <= 260
    assert line(shop, "RESERVED", "on_hand, position") == (400, 20)
    assert line(shop, "WRONG", "position") == (0,)
    assert shop.bought("OVERSOLD") - shop.bought("WRONG") == pytest.approx(150, abs=25)
    assert alerted(shop, "unknown_backlog") == set()


@pytest.mark.parametrize(("sku", "owed"), [("BOOKED", 0), ("HELD", 0), ("PART HELD", 0), ("APART", 150), ("PART", 0)])
def test_booked_orders_are_bought_in_time_and_once(shop, sku, owed):
    [owes, booked, beyond] = line(shop, sku, "owed, booked, beyond_forecast")
    assert (owes, booked) == (owed, 900)
    assert beyond == pytest.approx(900 - 6 * 10, abs=10)  # it consumes days 15 to 21, and the order covers 0 to 20
    assert shop.bought(sku) == pytest.approx(shop.policy("order_up_to", sku) - 260 + owed + beyond, abs=25)


def test_nothing_is_bought_early_or_for_ordinary_demand(shop):
    assert [shop.bought(sku) for sku in ("FAR", "CAN WAIT", "AMPLE", "BG0", "KIT")] == [0] * 5
    assert shop.bought("ORDINARY") <= max(shop.bought(f"BG{i}") for i in range(6)) + 10
    assert promises(shop, "FAR") == [("later_order", 0)]
    assert promises(shop, "AMPLE") == [("stock", 0)]
    assert "DRAINED" not in alerted(shop, "excess")


def test_every_kind_of_series_is_bought_for(shop):
    assert shop.bought("NEVER") == 60
    assert 500 <= shop.bought("DRAINED") <= 750
    assert 700 <= shop.bought("EARLY") <= 850
    assert "review is not due" in line(shop, "EARLY", "reason")[0]
    assert shop.bought("TYPED") == 300 - 260 + line(shop, "TYPED", "beyond_forecast")[0]
    # Goods with a life of 4 days cannot wait for the later line. The earlier one consumes some of its week's forecast.
    assert line(shop, "FRESH LATER", "booked")[0] == 0
    assert 200 <= shop.bought("FRESH") - shop.bought("FRESH LATER") <= 300
    assert shop.bought("GONE") == shop.bought("STOPPED") == 0


def test_late_lines_are_named(shop):
    assert promises(shop, "RUSH") == [("stock", 0), ("todays_order", 14 - 5)]
    assert promises(shop, "BOTH") == [("todays_order", 14 + 5)]
    assert promises(shop, "NEVER") == [("todays_order", 0), ("later_order", 0)]
    assert promises(shop, "GONE") == [("none", None)]
    assert shop.rows("SELECT quantity, days_late, waits_for FROM promise_dates WHERE sku = 'KIT'") == [
        (184, 11, "PART")
    ]
    assert alerted(shop, "late_customer_order") == {"RUSH", "BOTH", "GONE", "STOPPED", "KIT"}
    assert alerted(shop, "customer_order_unmatched") == {"TYPO"}
    assert "Customer orders that will be late" in (shop.project.path / "published" / "report.html").read_text()
    said = CliRunner().invoke(app, ["explain", "RUSH", "--project", str(shop.project.path)]).stdout
    assert "9 days late, from today's order" in " ".join(said.split())


def test_far_bookings_are_netted_too(shop):
    [shard] = shop.listed.shards
    far = booked_demand(shop.listed, shard).query("day > 150")
    assert far["day"].tolist() == list(range(197, 204))
    assert far["booked"].sum() == 900
    assert far["consumed"].sum() == pytest.approx(70, rel=0.25)


def test_a_line_consumes_the_nearest_days_and_no_day_twice():
    taken = consume(np.full(12, 10.0), np.array([1, 3]), np.array([25.0, 100.0]), 7)
    assert taken.tolist() == [10] * 7 + [0] * 5
    assert consume(np.full(6, 10.0), np.array([2]), np.array([25.0]), 7).tolist() == [0, 10, 10, 5, 0, 0]


def test_a_catch_up_is_no_surge_and_a_real_rise_still_is():
    sold = np.array([[10, 0, 0, 0, 40, 10], [10, 0, 0, 0, 90, 60], [10, 0, 0, 0, 40, 10]], np.float32)
    recent = Recent(sold, sold, np.full_like(sold, 10), *[None] * 4)
    seen = without_catch_ups(recent, np.array([True, True, False])).sold
    assert seen[:, 4:].tolist() == [[10, 10], [60, 60], [40, 10]]
