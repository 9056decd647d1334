"""One shop with a supplier for each kind of term. Every item sells 10 a day, costs 6, and takes 14 days to come."""

from datetime import date

import numpy as np
import pytest

from pipeline.errors import InputError
from pipeline.extensions.suppliers.order_dates import coming_order_days
from pipeline.publish.validate import orders as validate
from pipeline.runner.execute import run_stage, start_run
from pipeline.runner.stages import ORDERS as STAGES
from pipeline.schema.artifacts.orders import POSITIONS
from pipeline.schema.tables.orders import ORDERS
from pipeline.schema.tables.planning import POLICIES
from pipeline.storage.basis import basis_of
from tests.end_to_end.shop import Shop

SETTINGS = "[engine]\nshard_size = 20\nworkers = 1"


@pytest.fixture(scope="module")
def shop(make_project):
    shop = Shop(make_project, days=400, controls=2, settings=SETTINGS)  # on a Monday
    for i in range(6):
        shop.item(f"MIN{i}", last=100 if i == 0 else 240 + 40 * i, supplier="Minimum", category="capped")
        shop.item(f"BOX{i}", last=100, supplier="Container", unit_load=0.05)
    shop.add("suppliers", supplier="Minimum", min_order_value=3000)
    shop.add("suppliers", supplier="Container", load_capacity=60, order_cost=2000)
    shop.item("THURSDAY", last=200, supplier="Weekly")
    shop.add("suppliers", supplier="Weekly", order_days="Thursday")
    shop.item("MONDAY", last=150)
    shop.add("suppliers", supplier="S-MONDAY", order_days="mon")
    for sku, start, end in (("SHUT", -1, shop.ago(-42)), ("AWAY", 3, shop.ago(-9)), ("GONE", 5, None)):
        shop.item(sku, last=230 if sku == "SHUT" else 150)
        shop.add("events", kind="closed", supplier=f"S-{sku}", start_date=shop.ago(start), end_date=end, name="Works")
    shop.item("PLAIN", last=150)

    for i, last in enumerate((260, 420, 450)):
        shop.item(f"EASY{i}", last=last, supplier="Easy")
    shop.add("suppliers", supplier="Easy", min_order_value=4000, order_cost=20)
    shop.item("MIX-LOW", last=100, supplier="Mixed", category="capped", pack_size=12)
    shop.item("MIX-CASE", last=330, supplier="Mixed", category="capped", pack_size=50, min_order=100)
    shop.item("MIX-FRESH", last=330, supplier="Mixed", category="capped", shelf_life_days=28)
    shop.item("MIX-FIXED", last=290, supplier="Mixed", category="capped")
    shop.item("STUCK", last=100)
    for sku in ("MIX-FIXED", "STUCK"):
        shop.add("overrides", sku=sku, reorder_point=200, order_up_to=300, reason="Agreed", expiry_date=shop.ago(-60))
    shop.add("suppliers", supplier="Mixed", min_order_value=3000)
    shop.add("suppliers", supplier="S-STUCK", min_order_value=3000)
    shop.add("suppliers", supplier="Nobody", order_cost=5)
    shop.run()
    shop.list = shop.orders()
    return shop


def waiting(shop, supplier):
    return shop.rows("SELECT next_order_date, reason FROM waiting_orders WHERE supplier = ?", supplier)


def warned(shop, kind):
    return " ".join(message for (message,) in shop.rows("SELECT message FROM alerts WHERE kind = ?", kind))


def test_a_minimum_is_met_with_what_sells_next(shop):
    assert 3000 <= 6 * shop.bought("MIN%") < 3006
    assert shop.bought("MIN0") > shop.bought("MIN1") > shop.bought("MIN2") > shop.bought("MIN5") == 0
    [(top_up, reason)] = shop.rows("SELECT top_up_quantity, reason FROM orders WHERE sku = 'MIN2'")
    assert top_up > 0
    assert "top-up to meet the supplier's minimum of 3,000" in reason


def test_a_container_goes_full(shop):
    assert 0.99 <= shop.bought("BOX%") / 1200 <= 1
    assert shop.rows("SELECT loads, order_cost FROM supplier_orders WHERE supplier = 'Container'") == [(1, 2000)]


def test_orders_wait_for_the_suppliers_day(shop):
    assert shop.bought("THURSDAY") == 0 < shop.bought("MONDAY")
    [(day, reason)] = waiting(shop, "Weekly")
    assert day == date(2026, 6, 4)
    assert "takes orders on Thursday" in reason


def test_buy_before_a_supplier_closes(shop):
    """No order can be placed for 42 days, and a delivery takes 14: 570 sell before the next one."""
    assert 320 <= shop.bought("SHUT") <= 520
    [(alone, reason)] = shop.rows("SELECT rule_quantity, reason FROM orders WHERE sku = 'SHUT'")
    assert alone < 30
    assert "2026-07-14" in reason


def test_nothing_is_ordered_from_a_closed_supplier(shop):
    assert shop.bought("AWAY") == shop.bought("GONE") == 0
    assert waiting(shop, "S-AWAY") == [
        (date(2026, 6, 11), "The supplier is closed (Works). The next chance is on 2026-06-11.")
    ]
    assert waiting(shop, "S-GONE") == [(None, "The supplier takes no more orders (Works).")]
    assert "S-GONE" in warned(shop, "supplier_closed")
    assert "S-AWAY" not in warned(shop, "supplier_closed")


def test_an_order_that_can_wait_does(shop):
    """The lowest has 260, and about 210 sell before next week's order would come."""
    assert shop.bought("EASY%") == 0
    assert waiting(shop, "Easy")[0][0] == date(2026, 6, 8)


def test_top_ups_keep_to_packs_and_spare_overrides_and_what_would_expire(shop):
    assert 3000 <= 6 * shop.bought("MIX%") <= 3000 + 6 * 100
    assert shop.bought("MIX-LOW") % 12 == shop.bought("MIX-CASE") % 50 == 0
    assert shop.bought("MIX-FIXED") == 0
    assert 330 + shop.bought("MIX-FRESH") <= 10 * (14 + 28)


def test_a_minimum_that_cannot_be_met_is_an_alert_and_no_order(shop):
    assert shop.bought("STUCK") == 0
    assert "S-STUCK" in warned(shop, "minimum_not_met")
    assert "'Nobody'" in warned(shop, "supplier_unmatched")


def test_the_policies_allow_for_the_rhythm(shop):
    """3,000 is 8.3 days of six items, and a container lasts them 20 days."""
    assert [shop.policy("review_days", like) for like in ("MIN%", "BOX%", "PLAIN")] == [14, 21, 7]
    extra = shop.policy("expected_stock_units", "BOX%") - shop.policy("expected_stock_units", "BG%")
    assert extra == pytest.approx(10 * (21 - 7) / 2, abs=20)
    assert shop.policy("expected_fill_rate - service_target", "BOX%") >= -0.001


def test_every_line_is_on_a_purchase_order(shop):
    lines = shop.rows("SELECT supplier, count(*), sum(value) FROM orders GROUP BY ALL ORDER BY ALL")
    assert shop.rows("SELECT supplier, lines, value FROM supplier_orders ORDER BY ALL") == lines
    assert "S-PLAIN" in [supplier for supplier, *_ in lines]


def test_the_coming_order_days_follow_the_calendar_and_the_rhythm(shop):
    days = {}
    for shard in shop.list.shards:
        rows = basis_of(shop.list).read(POLICIES, shard).merge(shop.list.read(POSITIONS, shard), on=["sku", "location"])
        for sku, is_reviewed in zip(rows["sku"], coming_order_days(shop.list, rows, 51), strict=True):
            days[sku] = np.flatnonzero(is_reviewed).tolist()
    assert days["MIN0"] == days["MIN5"] == [14, 28, 42]
    assert days["EASY0"][0] == 7
    assert days["THURSDAY"][:3] == [3, 10, 17]
    assert (days["SHUT"], days["AWAY"][:2], days["GONE"]) == ([43, 50], [10, 17], [])


@pytest.mark.parametrize(("supplier", "refused"), [("S-PLAIN", 0), ("Easy", 1), ("Weekly", 1), ("S-AWAY", 1)])
def test_validation_finds_an_order_that_would_be_refused(shop, supplier, refused):
    run = shop.list
    shard = next(each for each in run.shards if "PLAIN" in set(run.read(ORDERS, each)["sku"]))
    lines = run.read(ORDERS, shard)
    run.write(ORDERS, lines.replace({"supplier": {"S-PLAIN": supplier}}), shard)
    found = validate._refused_orders(run)
    run.write(ORDERS, lines, shard)
    assert found.broken == refused


@pytest.mark.parametrize(("cap", "count"), [(2000, 0), (4000, 1), (5900, 1), (6600, 2)])
def test_a_cap_on_spend_leaves_each_order_whole_or_drops_it(shop, cap, count):
    """The capped lines are those of two suppliers, each with a minimum of 3,000."""
    shop.project.write(f"{SETTINGS}\n[budget.spend]\ncategories = {{ capped = {cap} }}")
    run = start_run(shop.project.path, shop.as_of, "orders")
    for stage in STAGES[:3]:
        run_stage(run, stage, STAGES)
    with run.connect() as db:
        theirs = "WHERE supplier IN ('Minimum', 'Mixed')"
        values = db.execute(f"SELECT sum(value) FROM orders {theirs} GROUP BY supplier").fetchall()
        reasons = db.execute(f"SELECT reason FROM waiting_orders {theirs}").fetchall()
        [(spent,)] = db.execute("SELECT spent FROM spend_caps").fetchall()
    assert len(values) == count == 2 - len(reasons)
    assert all(value >= 3000 for (value,) in values)
    assert sum(value for (value,) in values) == spent <= cap
    assert all("caps on spend leave no room" in reason for (reason,) in reasons)


@pytest.mark.parametrize(
    ("row", "message"),
    [({"order_days": "Thorsday"}, "Thorsday.*not a list of weekdays"), ({"order_cost": 1}, "rows that disagree")],
)
def test_bad_terms_stop_the_load(make_project, row, message):
    shop = Shop(make_project, days=20, controls=1)
    shop.add("suppliers", supplier="Acme", order_cost=2)
    shop.add("suppliers", supplier="Acme", **row)
    with pytest.raises(InputError, match=message):
        shop.run(until="ingest")
