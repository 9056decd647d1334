"""The plan of one small shop, in which each item has something ahead of it. Most sell 10 a day at a cost of 6."""

import numpy as np
import pandas as pd
import pytest

from pipeline.errors import BlockedError
from pipeline.publish.export.project import export
from pipeline.publish.validate import orders as validate
from pipeline.schema.tables.purchase_plan import PURCHASE_PLAN
from pipeline.storage import published
from tests.end_to_end.shop import Shop

TODAY = pd.Timestamp("2026-06-01")  # a Monday


def ahead(days):
    return TODAY + pd.Timedelta(days=days)


@pytest.fixture(scope="module")
def shop(make_project):
    shop = Shop(make_project, days=200, controls=2)
    shop.item("LOW", last=100, pack_size=12, purchase_factor=12, purchase_unit="case", supplier="Cases")
    shop.item("GLUT", last=3000)
    shop.item("DEAD", rate=lambda day: 0, stock=lambda day: 40)
    shop.item("GONE", last=100, is_discontinued=True)
    shop.item("TRIPLE")
    shop.add("events", kind="adjust", sku="TRIPLE", start_date=shop.ago(-84), end_date=shop.ago(-111), factor=3)
    shop.item("BOOKED")
    shop.add("customer_orders", sku="BOOKED", location="Main", due_date=shop.ago(-100), quantity=1000)
    shop.item("OWED", stock=lambda day: 260, last=0, unmet_demand="waits")
    shop.add("customer_orders", sku="OWED", location="Main", due_date=shop.ago(3), quantity=300)
    shop.item("FRESH", last=600, shelf_life_days=20)
    shop.item("THURSDAY")
    shop.add("suppliers", supplier="S-THURSDAY", order_days="Thursday")
    shop.item("SHUT")
    shop.add("events", kind="closed", supplier="S-SHUT", start_date=shop.ago(-60), end_date=shop.ago(-101))
    shop.item("AWAY")
    shop.add("events", kind="closed", supplier="S-AWAY", start_date=shop.ago(-1), end_date=shop.ago(-42))
    shop.item("BREAK", min_order=200)
    shop.add("price_breaks", sku="BREAK", min_quantity=200, unit_cost=5)
    shop.item("BLANKET")
    blanket = {"order_date": shop.ago(5), "expected_date": shop.ago(-91), "quantity": 500}
    shop.add("purchase_orders", sku="BLANKET", location="Main", **blanket)
    shop.item("LATER", rate=lambda day: 0, stock=lambda day: None, like="BG0", launch_date=shop.ago(-98))
    shop.item("UNPRICED", unit_cost=None, supplier="Cases")
    shop.item("BG0", location="Closing")
    shop.add("events", kind="closed", location="Closing", start_date=shop.ago(-70))
    shop.run()
    shop.today = shop.orders()
    shop.plan = shop.project.table("purchase_plan")
    return shop


def plan(shop, sku, location="Main"):
    return shop.plan[(shop.plan.sku == sku) & (shop.plan.location == location)].set_index("date")


def test_the_plan_ahead_adds_up(shop):
    rows = plan(shop, "BG0")
    assert list(rows.index) == [ahead(7 * week) for week in range(26)]
    assert 1700 <= rows.demand.sum() <= 1950
    assert 1550 <= rows.planned_order.sum() <= 2000
    assert 0 <= rows.stock_p50.min() <= 120
    assert rows.planned_value.tolist() == pytest.approx((6 * rows.planned_order).tolist())
    assert (rows.stock_p10 < rows.stock_p90).all()
    # A buyer can follow a row: what is there, and what comes, less what is sold.
    assert abs(260 + (rows.receipts - rows.demand).cumsum() - rows.stock_p50).median() < 40


def test_the_first_week_is_todays_list(shop):
    first, lines = shop.plan[shop.plan.date == TODAY], shop.project.table("orders")
    both = lines.merge(first, on=["sku", "location"])
    assert len(both) == len(lines) > 1
    assert both.planned_order.tolist() == both.todays_order.tolist() == both.quantity.tolist()
    assert both.planned_value.tolist() == pytest.approx(both.value.tolist())
    assert first.todays_order.sum() == lines.quantity.sum()


def test_orders_are_whole_packs_and_arrive_a_lead_time_later(shop):
    rows = plan(shop, "LOW")
    assert (rows.planned_order % 12 == 0).all()
    assert rows.receipts.tolist() == [0, 0, *rows.planned_order[:-2]]


def test_later_levels_buy_ahead_of_an_adjustment(shop):
    rows = plan(shop, "TRIPLE")
    assert rows.demand[ahead(84) : ahead(111)].sum() == pytest.approx(28 * 30, rel=0.1)
    assert rows.planned_order[ahead(70) : ahead(97)].sum() == pytest.approx(28 * 30, rel=0.25)
    assert (rows.stock_p50[ahead(84) : ahead(111)] > 0).all()


def test_promises_are_bought_in_time(shop):
    booked, owed, usual = plan(shop, "BOOKED"), plan(shop, "OWED"), plan(shop, "BG0")
    assert booked.demand[ahead(98)] == pytest.approx(1000, abs=40)  # it takes the place of that week's forecast
    assert booked.planned_order[ahead(77) : ahead(84)].sum() > 900
    assert booked.planned_order.sum() - usual.planned_order.sum() == pytest.approx(930, abs=200)
    assert owed.stock_p50[TODAY] == pytest.approx(-370, abs=20)
    assert owed.stock_p50.iloc[-1] > 0


def test_what_expires_is_bought_again(shop):
    """600 would last 60 days, but none of it lasts 20."""
    rows = plan(shop, "FRESH")
    assert rows.stock_p90[ahead(21)] < 200
    assert rows.planned_order.sum() > 1500


def test_suppliers_calendars(shop):
    assert set(plan(shop, "THURSDAY").order_date.dropna().dt.day_name()) == {"Thursday"}
    shut = plan(shop, "SHUT")
    assert not shut.order_date.between(ahead(60), ahead(101)).any()
    assert shut.planned_order[ahead(49) : ahead(56)].sum() > 400  # for the 42 days as well
    assert shut.stock_p50.min() > 0
    assert plan(shop, "AWAY").stock_p50.iloc[-1] < 120  # what today's order must cover does not raise later levels


def test_a_break_sets_the_price(shop):
    rows = plan(shop, "BREAK").query("planned_order > 0")
    assert rows.planned_order.min() >= 200
    assert rows.planned_value.sum() == 5 * rows.planned_order.sum()


def test_a_scheduled_delivery_counts_only_when_it_is_near(shop):
    rows = plan(shop, "BLANKET")
    assert rows.receipts[ahead(91)] >= 500
    assert rows.stock_p50.min() > 0
    assert plan(shop, "BG0").planned_order.sum() - rows.planned_order.sum() == pytest.approx(500, abs=200)


def test_launches_and_ends(shop):
    later, closing = plan(shop, "LATER"), plan(shop, "BG0", "Closing")
    assert later.demand[: ahead(91)].sum() == later.planned_order[: ahead(63)].sum() == 0
    assert later.receipts[: ahead(98)].sum() >= later.demand[ahead(98)] > 0
    assert later.planned_order.sum() == pytest.approx(later.demand.sum() + 200, rel=0.25)
    assert closing.planned_order.sum() == pytest.approx(700 - 260, abs=70)
    assert closing.stock_p50.iloc[-1] < 50
    assert plan(shop, "GONE").planned_order.sum() == 0


def test_excess_and_dead_stock(shop):
    rows = shop.project.table("excess_stock").set_index("sku")
    glut, dead = rows.loc["GLUT"], rows.loc["DEAD"]
    assert (glut.kind, glut.excess_units) == ("excess", 3000 - shop.policy("order_up_to", "GLUT"))
    assert glut.excess_value == 6 * glut.excess_units
    assert (glut.clear_date - TODAY).days == pytest.approx(glut.excess_units / 10, rel=0.1)
    assert (dead.kind, dead.excess_units, dead.excess_value) == ("dead", 40, 240)
    assert pd.isna(dead.clear_date)
    assert not {"BG0", "BOOKED"} & set(rows.index)
    [(sku, message)] = shop.rows("SELECT sku, message FROM alerts WHERE kind = 'excess'")
    assert sku == "GLUT"
    assert f"{glut.excess_units:,.0f} too many" in message and f"{glut.clear_date:%Y-%m-%d}" in message


def test_spend_by_month_is_the_plans(shop):
    spend = shop.project.table("planned_spend")
    by_date = shop.plan.groupby(shop.plan.order_date.dt.to_period("M")).planned_value.sum()
    assert spend.groupby("month").planned_value.sum().tolist() == pytest.approx(by_date.tolist())
    assert spend.query("supplier == 'S-BLANKET'").receipts_value.sum() == 6 * plan(shop, "BLANKET").receipts.sum()
    assert f"{by_date.iloc[1]:,.0f}" in (shop.project.path / "published" / "report.html").read_text()


def test_export_gives_the_cash_and_each_suppliers_own_schedule(shop):
    folder = export(shop.project.path)["folder"]
    assert pd.read_csv(folder / "cash_by_month.csv").planned_value.sum() == pytest.approx(shop.plan.planned_value.sum())
    rows = pd.read_csv(folder / "schedules" / "Cases.csv")
    assert set(rows.supplier) == {"Cases"} and set(rows.sku) == {"LOW", "UNPRICED"}
    low, unpriced = rows[rows.sku == "LOW"], rows[rows.sku == "UNPRICED"]
    assert 12 * low.purchase_quantity.sum() == plan(shop, "LOW").planned_order.sum()
    assert set(zip(low.purchase_unit, low.price_each, strict=True)) == {("case", 72)}
    assert low.status.tolist() == ["ordered today", *["forecast"] * (len(low) - 1)]
    assert unpriced[["price_each", "value"]].isna().all(axis=None)  # our selling price is not for them
    assert not any(name.startswith(("stock", "demand")) for name in rows)


def test_explain_has_a_line(shop):
    said = " ".join(shop.project.command("explain", "GLUT").stdout.split())
    assert "Over 26 weeks, demand is about" in said and "no further order is planned" in said
    assert "It should clear by" in said


def test_a_plan_that_departs_from_the_list_is_blocked(shop):
    run, [shard] = shop.today, shop.today.shards
    rows = run.read(PURCHASE_PLAN, shard)
    run.write(PURCHASE_PLAN, rows.assign(todays_order=0.0, stock_p50=np.nan), shard)
    validate.prepare(run)
    validate.process(run, shard)
    with pytest.raises(BlockedError, match=r"(?s)begins with today's list.*stock quantiles"):
        validate.finish(run)


def test_history_keeps_the_latest_plan_and_every_days_spend(shop):
    """It changes the shop, so it comes last."""
    shop.as_of = ahead(1).date()
    shop.project.toml += "\n[purchase_plan]\nweeks = 0"
    shop.orders()
    assert shop.rows("FROM history.purchase_plan") == shop.rows("FROM planned_spend") == []
    assert shop.rows("SELECT DISTINCT as_of FROM history.planned_spend") == [(TODAY.date(),)]
    assert shop.rows("SELECT DISTINCT as_of FROM history.excess_stock") == [(shop.as_of,)]
    folder = published.current(shop.project.path).folder / published.HISTORY / "purchase_plan"
    assert [file.name for file in folder.iterdir()] == ["2026-06-02.orders.parquet"]
