"""Budgets and pools. One shop is forecast once; each case then sets its policies again under other settings."""

import shutil

import numpy as np
import pandas as pd
import pytest

from pipeline.monthly.policies import stage
from pipeline.schema.artifacts.policies import PolicyCosts
from pipeline.schema.artifacts.run import Manifest
from pipeline.schema.tables import PUBLISHED
from pipeline.storage.run_folder import RunFolder
from tests.end_to_end.planted import AS_OF, ago, history, poisson

RATES = {f"item{n}": rate for n, rate in enumerate(np.geomspace(0.3, 30, 14))}
RATES |= dict.fromkeys(["rich", "poor", "own", "planned", "packed", "bare"], 8)
PRICES = {"rich": 30, "poor": 10.5, "bare": None}


def item(number, sku):
    return {
        "sku": sku,
        "category": "odd" if number % 2 else "even",
        "unit_cost": None if sku == "bare" else 10,
        "unit_price": PRICES.get(sku, 12 + number % 5),
        "service_target": 0.97 if sku == "own" else None,
        "is_critical": sku == "item1",
        "pack_size": 12 if sku == "packed" else None,
        "unit_load": None if sku == "own" else 5 if number % 3 == 0 else 0.5,
        "order_cost": 20 if sku in ("packed", "item9") else None,
    }


@pytest.fixture(scope="module")
def free(make_project):
    project = make_project(
        "[engine]\nshard_size = 12\n[policy]\ntargets = {A = 0.95, B = 0.95, C = 0.95}",
        sales=history(poisson(RATES, 200)),
        items=[item(*each) for each in enumerate(RATES)],
        overrides=[
            {"sku": "planned", "reorder_point": 200, "order_up_to": 260, "reason": "deal", "expiry_date": ago(-9)}
        ],
    )
    return project.run(AS_OF, until="policies")


def again(free, **budget):
    run = RunFolder(free.path.with_name(f"again{len(list(free.path.parent.iterdir()))}"))
    shutil.copytree(free.path, run.path)
    manifest = run.load(Manifest)
    manifest.settings["budget"] = budget
    run.save(manifest)
    for shard in run.shards:
        stage.process(run, shard)
    stage.finish(run)
    return run


def table(run, name):
    rows = pd.concat(run.read(PUBLISHED[name], part.stem) for part in run.parts(PUBLISHED[name]))
    return rows.set_index("sku") if name == "policies" else rows


def worth(run):
    return table(run, "policies")["expected_stock_value"].sum()


def fill(rows):
    return np.average(rows["expected_fill_rate"], weights=rows["daily_demand"] * rows["unit_value"].fillna(1))


def messages(run, kind):
    return list(table(run, "alerts").query("kind == @kind")["message"])


@pytest.fixture(scope="module")
def halved(free):
    return again(free, stock_value={"total": worth(free) / 2})


def test_the_cap_is_used_and_the_tables_agree(free, halved):
    before, after, [budget] = table(free, "policies"), table(halved, "policies"), table(halved, "budgets").itertuples()
    assert 0.99 * budget.cap <= worth(halved) <= budget.cap
    assert (budget.wanted, budget.used) == pytest.approx((worth(free), worth(halved)))
    is_cut = after["cut_stock_value"].notna()
    assert after["cut_stock_value"].sum() == pytest.approx(worth(free) - worth(halved))
    assert list(after["uncut_reorder_point"][is_cut]) == list(before["reorder_point"][is_cut])
    assert (budget.items_cut, budget.is_met) == (after["note"].str.contains("budget").sum(), True)
    pd.testing.assert_frame_equal(after[~is_cut], before[~is_cut], check_dtype=False)
    is_fixed = np.concatenate([halved.load(PolicyCosts, shard).follow_exactly for shard in sorted(halved.shards)])
    assert is_fixed[is_cut].all()


def test_margin_and_floors_decide_who_is_cut(halved):
    rows = table(halved, "policies")
    assert rows.loc["poor", "expected_fill_rate"] < rows.loc["rich", "expected_fill_rate"] - 0.1
    assert rows.loc["own", "expected_fill_rate"] >= 0.97
    assert list(rows.loc["planned", ["reorder_point", "order_up_to"]]) == [200, 260]
    assert rows.loc["packed", "order_quantity"] % 12 == 0
    assert "'bare'" in messages(halved, "budget_no_costs")[0]


def test_lost_profit_is_margin_less_holding(halved):
    row = table(halved, "policies").loc["poor"]
    lost_units = (row["uncut_fill_rate"] - row["expected_fill_rate"]) * row["daily_demand"] * 365
    assert row["cut_lost_profit"] == pytest.approx(0.5 * lost_units - 0.25 * row["cut_stock_value"], abs=0.01)


def test_the_curve_passes_through_today_and_foretells_a_cap(free, halved):
    for run in free, halved:
        curve = table(run, "service_curve")
        [today] = curve[curve["is_current"]].itertuples()
        assert (today.stock_value, today.fill_rate) == pytest.approx((worth(run), fill(table(run, "policies"))), 1e-4)
        assert curve["fill_rate"].is_monotonic_increasing
        assert curve["stock_share"].min() < 1 < curve["stock_share"].max()
    foretold = table(free, "service_curve").set_index("stock_share")["fill_rate"][0.5]
    assert fill(table(halved, "policies")) == pytest.approx(foretold, abs=0.02)
    restored = table(halved, "service_curve")["fill_rate"].iloc[-1]
    assert restored == pytest.approx(fill(table(free, "policies")), abs=0.03)


def space(run):
    loads = pd.DataFrame([item(*each) for each in enumerate(RATES)]).set_index("sku")["unit_load"]
    return (table(run, "policies")["expected_stock_units"] * loads).sum()


def test_caps_on_space_and_value_bind_at_once(free):
    """Neither cap is met by the cuts that the other makes alone."""
    by_space = again(free, space={"locations": {"default": (room := 0.5 * space(free))}})
    assert 0.99 * room <= space(by_space) <= room and table(by_space, "budgets").empty
    both = again(free, space={"locations": {"default": room}}, stock_value={"total": (money := 0.95 * worth(by_space))})
    assert space(again(free, stock_value={"total": money})) > room
    assert 0.98 * room <= space(both) <= room and 0.98 * money <= worth(both) <= money
    [cap], [budget] = table(both, "space_caps").itertuples(), table(both, "budgets").itertuples()
    assert (cap.wanted, cap.used, budget.used) == pytest.approx((space(free), space(both), worth(both)), abs=0.01)
    assert cap.is_met and cap.items_unmeasured == 1 and cap.shadow_price > 0 and budget.shadow_price > 0
    assert list(table(both, "alerts").query("kind == 'no_unit_load'")["sku"]) == ["own"]


def test_finishing_twice_changes_nothing(halved):
    before = table(halved, "policies")
    stage.finish(halved)
    pd.testing.assert_frame_equal(table(halved, "policies"), before)


def test_a_slight_cap_cuts_only_its_own_items_and_no_more_than_needed(free):
    before = table(free, "policies")
    cap = 0.95 * before.query("category == 'odd'")["expected_stock_value"].sum()
    run = again(free, stock_value={"total": 1e9, "categories": {"odd": cap, "Odd": 1}, "locations": {"Leeds": 5}})
    after = table(run, "policies")
    assert 0.98 * cap <= after.query("category == 'odd'")["expected_stock_value"].sum() <= cap
    assert after.query("category == 'even'")["cut_stock_value"].isna().all()
    assert len(messages(run, "budget_unknown_name")) == 2


def test_a_cap_below_the_floors_keeps_them_and_says_so(free):
    run = again(free, stock_value={"locations": {"default": 1}})
    assert set(table(run, "policies").query("expected_stock_units > 0").index) == {"own", "planned", "bare", "item1"}
    assert not table(run, "budgets")["is_met"].any()
    assert f"{worth(run):,.2f}" in messages(run, "budget_too_small")[0]


def test_a_pooled_class_meets_its_target_with_less_stock(free):
    before, after = table(free, "policies"), table(again(free, pooled_classes={"A": 0.9, "B": 0.9}), "policies")
    for abc in "AB":
        pooled = (after["abc"] == abc) & ~after.index.isin(["own", "planned", "bare"])
        assert 0.95 <= fill(after[pooled]) < 0.952
        assert after["expected_fill_rate"][pooled].min() >= 0.9
        assert after["expected_stock_value"][pooled].sum() < before["expected_stock_value"][pooled].sum()
    assert (after["reorder_point"] > before["reorder_point"]).any()
    assert after.query("abc == 'C'")["reorder_point"].equals(before.query("abc == 'C'")["reorder_point"])
