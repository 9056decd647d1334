"""Customers who wait, from the settings to every published table and sentence."""

from datetime import date

import pytest
from scipy.stats import norm

from pipeline.cli.backtest import summarize
from pipeline.errors import InputError
from pipeline.evaluate.what_if.comparison import compare
from pipeline.evaluate.what_if.items import load_items
from pipeline.evaluate.what_if.selection import select
from pipeline.learn.episodes import choose_series, load_paths
from pipeline.runner.backtest import backtest
from tests.end_to_end.shop import Shop

SETTINGS = '[policy]\nunmet_demand = "waits"\nobjective = "cost"\norder_cost = 2\n[report]\nfeatured_items = 40\n'


@pytest.fixture(scope="module")
def shop(make_project):
    shop = Shop(make_project, settings=SETTINGS, controls=6)
    shop.item("LOST", last=0, unmet_demand="lost", backorder_cost=5)
    shop.item("EMPTY", last=0)
    shop.item("PATIENT", backorder_cost=3)
    shop.item("TARGET", service_target=0.9)
    shop.item("NO_MARGIN", unit_cost=12)
    shop.item("RARE", lambda day: 0.02, last=0, backorder_cost=1, order_cost=0)
    shop.item("NEW", lambda day: 0, last=-4)
    shop.item("GATHERS", lambda day: 1, last=-1, backorder_cost=1, order_cost=5, lead_time_days=1)
    shop.item("GONE", is_discontinued=True)
    shop.item("FRESH", last=-30, shelf_life_days=5, lead_time_days=2)
    shop.monthly = shop.run()
    shop.orders()
    return shop


def row(shop, sku, table="policies"):
    return shop.project.table(table).set_index("sku").loc[sku]


def test_the_default_cost_is_a_margin_for_each_month_and_no_less_than_holding(shop):
    assert [shop.policy("backorder_cost", sku) for sku in ("BG0", "PATIENT", "NO_MARGIN", "LOST")] == [48, 3, 3, None]
    assert [shop.policy("shortage_cost", sku) for sku in ("BG0", "LOST")] == [None, 4]
    [(message,)] = shop.rows("SELECT message FROM alerts WHERE kind = 'backorder_cost_unused'")
    assert message.startswith("1 item(s), such as 'LOST'")


@pytest.mark.parametrize(("sku", "ratio"), [("BG%", 48 / 49.5), ("PATIENT", 3 / 4.5), ("NO_MARGIN", 0.5)])
def test_the_cheapest_policy_serves_the_critical_ratio_at_once(shop, sku, ratio):
    shortfall = shop.policy("(1 - expected_fill_rate) / service_correction", sku)
    assert shortfall == pytest.approx(1 - ratio, rel=0.35)
    assert shop.policy("optimal_service_level", sku) == pytest.approx(ratio, abs=1e-4)


def test_back_orders_obey_littles_law_in_the_promise_and_the_replay(shop):
    policy, replay = row(shop, "PATIENT"), row(shop, "PATIENT", "replay")
    late = policy.daily_demand * (1 - policy.expected_fill_rate)
    assert policy.expected_backorders == pytest.approx(late * policy.expected_wait_days, rel=0.05)
    late = replay.demand / replay.periods * (1 - replay.simulated_fill_rate)
    assert replay.simulated_backorders == pytest.approx(late * replay.simulated_wait_days, rel=0.01)
    assert replay.simulated_backorders == pytest.approx(policy.expected_backorders, rel=0.5)
    assert shop.policy("expected_fill_rate", "TARGET") == pytest.approx(0.9, abs=0.01)
    unpromised = shop.rows("SELECT sku FROM policies WHERE expected_backorders IS NULL ORDER BY sku")
    assert unpromised == [("GONE",), ("LOST",)]


def test_what_is_not_worth_stocking_is_bought_to_order(shop):
    for sku in ("RARE", "NEW"):
        assert row(shop, sku)[["policy", "reorder_point", "order_up_to"]].tolist() == ["base_stock", -1, 0]
    assert row(shop, "RARE").note.startswith("Buy it to order")
    assert row(shop, "GONE").policy == "none"
    assert (shop.bought("RARE"), shop.bought("NEW")) == (0, 4)


def test_an_order_covers_the_demand_that_will_wait_for_it(shop):
    """About 140 are wanted before a delivery, and 70 more before the next."""
    assert shop.bought("EMPTY") == pytest.approx(row(shop, "EMPTY").order_up_to, rel=0.1)
    assert shop.bought("EMPTY") > 210


def test_a_customer_who_waits_brings_the_whole_order_forward(shop):
    policy = row(shop, "GATHERS")
    assert policy.reorder_point < -1
    assert shop.bought("GATHERS") >= policy.order_up_to + 1 > 10


def test_a_short_life_gets_levels_rather_than_a_standing_order_and_buys_what_is_owed(shop):
    assert row(shop, "FRESH").policy in ("base_stock", "min_max")
    assert shop.bought("FRESH") == pytest.approx(row(shop, "FRESH").order_up_to + 30, rel=0.2)


def test_the_cost_curve_prices_the_back_orders(shop):
    curve = shop.project.table("cost_curves").query("sku == 'PATIENT'").set_index("is_current")
    assert curve.shortage_cost[True] == pytest.approx(3 * row(shop, "PATIENT").expected_backorders, rel=1e-3)
    assert curve.total_cost[True] < 1.03 * curve.total_cost.min()


def test_nothing_speaks_of_lost_sales(shop):
    said = shop.rows(
        "SELECT sku, message FROM alerts UNION ALL SELECT sku, reason FROM orders "
        "UNION ALL SELECT sku, note FROM policies"
    )
    assert {sku for sku, text in said if sku and text and ("lost" in text or "losing" in text)} == {"LOST"}
    assert any(sku == "EMPTY" and "delaying about" in (text or "") for sku, text in said)
    page = " ".join(shop.project.command("explain", "PATIENT").stdout.split())
    assert "The rest is back-ordered, and waits" in page and "in back orders" in page
    assert "lost" not in page and "lose" not in page
    assert 'id="waiting"' in (shop.project.path / "published" / "report.html").read_text()


def test_simulate_finds_the_promised_back_orders_and_prices_them(shop):
    selected, _ = select(shop.monthly, "PATIENT", None, None)
    result, policy = compare(load_items(shop.monthly, selected), 364, 60), row(shop, "PATIENT")
    backorders, shortage, wait = (
        result.estimate("published", each).mean for each in ("backorders", "shortage_cost", "wait_days")
    )
    assert shortage == pytest.approx(3 * backorders, rel=0.01)
    assert wait == pytest.approx(policy.expected_wait_days, rel=0.15)
    for rule in ("exact_min_max", "textbook"):
        assert result.estimate(rule, "cost").mean == pytest.approx(result.estimate("published", "cost").mean, rel=0.15)


def test_the_learned_policy_is_refused_by_name(shop):
    assert choose_series(shop.monthly)["sku"].tolist() == ["LOST"]
    with pytest.raises(InputError, match="unmet_demand"):
        load_paths(shop.monthly, choose_series(shop.monthly, "BG0"))


def test_a_network_with_lanes_budgets_and_an_override(make_project):
    settings = '[policy]\nunmet_demand = "waits"\n'
    settings += "[budget.stock_value]\nlocations = { Lean = 100 }\n[budget.spend]\ntotal = 3000\n"
    shop = Shop(make_project, days=200, settings=settings, controls=0)
    shop.add("network", location="Depot")
    for location, last in {"Main": -60, "Full": 2000, "Lean": 260, "Set": 260}.items():
        shop.add("network", location=location, source="Depot", lead_time_days=6)
        shop.item("A", last=last, location=location)
    shop.add("stock", date=shop.ago(1), sku="A", location="Depot", on_hand=0)
    shop.add("lanes", from_location="Full", to_location="Main", unit_cost=0.2, days=1)
    shop.add(
        "overrides", sku="A", location="Set", reorder_point=0, order_up_to=1, reason="No room", expiry_date="2027-01-01"
    )
    shop.run()
    shop.orders()
    policies, replay = (shop.project.table(name).set_index("location") for name in ("policies", "replay"))
    assert policies.expected_stock_value["Lean"] <= 100
    assert (
        policies.expected_backorders["Set"]
        > policies.expected_backorders["Lean"]
        > policies.expected_backorders["Main"]
    )
    # With no stock, all that is sold in the lead time, and in half a review and a day more, is owed.
    owed = policies.daily_demand["Set"] * (policies.lead_time_days["Set"] + 4)
    assert policies.expected_backorders["Set"] == pytest.approx(owed, rel=0.1)
    assert replay.simulated_backorders["Set"] == pytest.approx(owed, rel=0.2)
    assert policies.expected_backorders.isna()["Depot"] and replay.simulated_backorders.isna()["Depot"]
    [(moved, reason)] = shop.rows("SELECT quantity, reason FROM transfers WHERE kind = 'lateral'")
    assert moved >= 60 and "in back orders" in reason


def test_the_textbook_method_and_the_backtest_price_the_wait(make_project):
    settings = '[policy]\nunmet_demand = "waits"\nobjective = "cost"\nmethod = "textbook"\norder_cost = 2\n'
    shop = Shop(make_project, days=240, settings=settings, controls=0)
    shop.item("A", backorder_cost=1.5)
    shop.run()
    policy = row(shop, "A")
    z, spread = policy.safety_factor, policy.sales_std * 21**0.5
    assert spread * (norm.pdf(z) - z * norm.sf(z)) == pytest.approx(0.5 * policy.economic_order_quantity, rel=0.01)

    run = backtest(shop.project.path, date(2026, 4, 1), date(2026, 5, 1))
    rows = shop.project.table("backtest").query("abc == 'total'")
    assert rows.shortage_cost.tolist() == pytest.approx(1.5 * rows.backorder_units * 61 / 365, rel=1e-3)
    late = rows.demand_units / 61 * (1 - rows.fill_rate)
    assert rows.backorder_units.tolist() == pytest.approx(late * rows.wait_days, rel=1e-2)
    assert rows.backorder_units.min() > 1 and "a back order waited" in summarize(run)
