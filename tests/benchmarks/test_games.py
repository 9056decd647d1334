"""The games' rules, on worlds small enough to work out by hand."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from benchmarks.games import buying, vn2
from benchmarks.games.project import Project, order_quantities
from benchmarks.games.records import export
from benchmarks.games.replay import Product, compare_cost, compare_stock, forecast_scores, rule_of
from benchmarks.games.textbook import lead_time, moving_average, textbook
from benchmarks.games.untidy import untidy_export
from benchmarks.games.world import Ledger, advance, build_world, min_max, past, score


def steady_rows(periods, frequency, items=6):
    """Each item sells 10 in every period."""
    keys = pd.MultiIndex.from_product(
        [[f"I{i}" for i in range(items)], pd.date_range("2022-01-03", periods=periods, freq=frequency)],
        names=["sku", "date"],
    )
    return keys.to_frame(index=False).assign(location="shop", quantity=10.0, category="all", in_stock=True)


@pytest.fixture(scope="module")
def world():
    return build_world(steady_rows(105, "7D"), months=2)


def three_weeks(world, waits):
    """Start with 12 units, and order 15 in the first week, which take two weeks. Demand is 10 a week."""
    items = world.items[:1].assign(
        pack_size=1, unit_cost=2, holding_cost=365 / 7, order_cost=5, shortage_cost=3, backorder_cost=4 * 365 / 7
    )
    small = replace(
        world,
        items=items,
        demand=np.full((3, 1), 10.0),
        lead=np.full((3, 1), 2),
        launch=np.zeros(1),
        runs=[1],
        waits=waits,
    )
    ledger = Ledger(*(np.zeros((periods, 1)) for periods in (3, 3, 3, 6)))
    ledger.arriving[0] = 12
    advance(small, ledger, 0, 1, min_max(np.array([12]), np.array([27])))
    advance(small, ledger, 1, 3, np.zeros_like)
    with np.errstate(invalid="ignore"):  # one series has no thirds
        return ledger.closing[:, 0].tolist(), score(small, ledger, 0)


def test_lost_sales_cost_what_a_hand_count_gives(world):
    closing, result = three_weeks(world, waits=False)
    assert closing == [2, 0, 5]
    assert (result["cost"], result["fill_rate"]) == pytest.approx((7 + 5 + 8 * 3, 22 / 30))


def test_back_orders_cost_what_a_hand_count_gives(world):
    closing, result = three_weeks(world, waits=True)
    assert closing == [2, -8, -3]
    assert (result["cost"], result["fill_rate"]) == pytest.approx((2 + 5 + 11 * 4, 19 / 30))


def test_the_textbook_covers_lead_time_and_review_and_adds_the_economic_order(world):
    items = world.items.assign(holding_cost=365 / 7, order_cost=20)  # the economic order is sqrt(2 * 10 * 20 / 1)
    fixed = replace(world, items=items, lead=np.full_like(world.lead, 2))
    ledger = past(fixed)
    ledger.sales[:] = 10
    rule = textbook(365)(fixed, ledger, fixed.runs[0])
    assert rule(np.array([31, 30, 0, 31, 30, 0])).tolist() == [0, 20, 50] * 2


def test_published_policies_order_as_their_kinds_say(world):
    policies = world.items[["sku", "location"]].assign(
        policy=["none", "min_max", "fixed_quantity"] * 2, reorder_point=10, order_up_to=25, order_quantity=4
    )
    assert rule_of(policies[::-1], world.items)(np.array([1, 1, 1, 11, 11, 11])).tolist() == [0, 24, 12, 0, 0, 0]
    with pytest.raises(ValueError, match="1 item-locations have no row"):
        rule_of(policies[1:], world.items)


def test_figures_are_set_against_the_plain_and_the_best_textbook():
    baselines = pd.DataFrame(
        [(365, 0, 200, 0.9, 100), (365, 1, 180, 1.0, 300), (28, 0, 160, 0.9, 50), (28, 1, 170, 1.0, 150)],
        columns=["window_days", "setting", "cost", "fill_rate", "stock"],
    )
    result = {"cost": 120, "fill_rate": 0.95, "stock": 80}
    assert compare_cost(result, baselines) == {"cost_vs_textbook": 0.6, "cost_vs_tuned": 0.75}
    assert compare_stock(result, baselines) == pytest.approx({"stock_vs_textbook": 0.4, "stock_vs_tuned": 0.8})


def test_quantiles_are_scored_on_four_weeks_of_demand(world):
    scores = forecast_scores(world, {world.runs[0]: np.tile([30, 35, 40, 45, 50], (6, 1))})
    assert scores["pinball"] == pytest.approx((0.1 * 10 + 0.5 * 5 + 0.05 * 5 + 0.01 * 10) / 5 / 40)
    assert (scores["covered_p50"], scores["covered_p90"]) == (0, 1)


def test_a_short_memory_hides_old_records_but_no_open_order(world):
    short, ledger, t = replace(world, memory_months=15, lead=world.lead.copy()), past(world), world.runs[0]
    ledger.ordered[0, 0], short.lead[0, 0] = 777, 1000
    whole, cut = export(replace(short, memory_months=None), ledger, t), export(short, ledger, t)
    start = pd.Timestamp("2022-08-06").date()
    assert world.dates[t] == pd.Timestamp("2023-11-06")
    for name, column in {"sales": "date", "stock": "date", "purchase_orders": "order_date"}.items():
        rows = whole[name]
        kept = (rows[column] >= start) | (rows.receipt_date.isna() if "receipt_date" in rows else False)
        assert not kept.all()
        pd.testing.assert_frame_equal(cut[name], rows[kept].reset_index(drop=True))
    assert 777 in cut["purchase_orders"].quantity.tolist()


def test_the_textbook_sees_no_further_back_than_the_product(world):
    short, ledger, t = replace(world, memory_months=15, lead=np.full_like(world.lead, 2)), past(world), world.runs[0]
    old = world.dates[:-1] < "2022-08-06"
    ledger.sales[:], ledger.sales[old], short.lead[old] = 10, 1000, 9
    assert moving_average(short, ledger, t, 730)[0].tolist() == [10] * 6
    assert lead_time(short, ledger, t)[0].tolist() == [2] * 6


def test_untidy_books_leave_the_shelf_alone(world):
    ledger, t = past(world), world.runs[0]
    before = export(world, ledger, t)["sales"]
    assert untidy_export(world, 0)(world, ledger, t)["sales"].quantity.sum() > before.quantity.sum()
    pd.testing.assert_frame_equal(export(world, ledger, t)["sales"], before)


def test_a_supplier_refuses_an_order_below_its_minimum():
    daily = build_world(steady_rows(200, "D", items=1), months=2)
    history, weeks = past(daily), len(range(-(-daily.runs[0] // 7) * 7, len(daily.demand), 7))
    daily.items["pack_size"] = 1
    with np.errstate(invalid="ignore"):
        refused = [buying.play(daily, history, lambda *_, q=q: np.array([q]))["refused"] for q in (139, 140)]
    assert refused == [weeks, 0]  # the minimum is two weeks of demand


def test_the_challenge_scores_weeks_three_to_eight():
    chain, week = vn2.build_chain(steady_rows(70, "7D", items=1)), np.array([10.0])
    opening = (chain, 60, 0 * week, np.vstack([week, week]))
    assert vn2.score(*opening, lambda *_: 0 * week) == 6 * 10
    assert vn2.score(*opening, lambda *_: week + 1) == pytest.approx(0.2 * (1 + 2 + 3 + 4 + 5 + 6))
    assert vn2.benchmark_target(chain, 60) == pytest.approx([40])


def test_replenish_sees_a_rolling_window_and_refills_an_empty_shelf(world, tmp_path):
    short, ledger, t = replace(world, memory_months=15), past(world), world.runs[1]
    ledger.sales[:t], ledger.closing[:t], ledger.ordered[t - 30 :] = 10, 50, 0
    ledger.closing[t - 1] = 0
    project = Project(tmp_path / "project")
    product = Product(project, "service")
    rules = [product(short, ledger, start) for start in short.runs]
    assert rules[1](np.full(6, 1000)).tolist() == [0] * 6
    assert product.forecasts[t][:, 1] == pytest.approx(40, rel=0.1)
    with project.runs["run"].connect() as db:
        assert db.execute("SELECT count(DISTINCT period) FROM sales").fetchone() == (65,)  # weeks in 15 months

    project.make_orders(short.dates[t])
    assert (order_quantities(project.read("orders"), short.items) >= 10).all()
