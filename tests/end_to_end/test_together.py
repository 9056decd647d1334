"""Features that were built apart, run together on one small chain."""

import numpy as np
import pandas as pd
import pytest

from pipeline.evaluate.what_if.comparison import compare
from pipeline.evaluate.what_if.items import load_items
from pipeline.evaluate.what_if.selection import select
from pipeline.extensions.budgets.order_candidates import _as_echelons
from pipeline.optimize.order_rollout import StockPositions
from pipeline.runner.execute import run_stage, start_run
from pipeline.runner.stages import ORDERS
from pipeline.schema.tables import PUBLISHED
from pipeline.simulation.policy import NOT_STOCKED, POLICY, ReorderPolicy
from tests.end_to_end.together import AS_OF, KEY, TODAY, broken_orders, broken_policies, sources

pytestmark = pytest.mark.slow

STARVED = """
budget.pooled_classes = { A = 0.0 }
budget.stock_value.total = 100
budget.spend = { total = 1200, locations = { North = 5 } }
perishables.categories = { chilled = "lifo" }
"""


@pytest.fixture(scope="module")
def given():
    """VITAL is critical in the stores alone, and the depot has nothing."""
    found = sources(network=True, lanes=True, lots=True, days=120)
    vital = pd.DataFrame({"sku": "VITAL", "location": ["North", "South"], "is_critical": True})
    found["items"] = pd.concat([found["items"].drop(columns="is_critical"), vital])
    for name, column in (("stock", "on_hand"), ("lots", "quantity")):
        found[name][column] *= found[name]["location"].to_numpy() != "Depot"
    is_bare = found["stock"]["sku"].isin(["FAST", "VITAL"]).to_numpy()
    found["stock"]["on_hand"] *= ~is_bare
    # This is for tomorrow's requests, so it must not lower today's order.
    bread = {"sku": "BREAD", "location": "Depot", "quantity": 70, "order_date": TODAY - pd.Timedelta(days=1)}
    found["purchase_orders"].append(bread)
    return found


@pytest.fixture(scope="module")
def chain(make_project, given):
    project = make_project(STARVED, **given)
    project.run(AS_OF)
    run = start_run(project.path, TODAY.date(), "orders")
    for stage in ORDERS:
        run_stage(run, stage, ORDERS)
    return project


def told(alerts, kind):
    return alerts[alerts["kind"] == kind]


def test_the_invariants_hold_under_both_caps(chain, given):
    assert broken_policies(chain.table) == {}
    assert broken_orders(chain.table, given["stock"]) == {}
    assert set(chain.table("transfers")["kind"]) == {"lateral", "replenishment"}


def test_a_cap_below_the_sources_stock_is_an_error_and_leaves_their_shelves_selling(chain):
    rows, [alert] = chain.table("policies"), told(chain.table("alerts"), "budget_too_small").itertuples()
    depot, shelves = rows[rows["location"] == "Depot"], rows[rows["location"] != "Depot"]
    assert alert.severity == "error"
    assert f"{depot['expected_stock_value'].sum():,.2f} at sources" in alert.message
    below = shelves[shelves["sku"].isin(depot.query("order_up_to > 0")["sku"])]
    assert 0.5 <= below["expected_fill_rate"].min() < 0.6
    assert set(shelves.query("sku == 'SALAD'")["policy"]) == {"none"}  # and never a level that swings


def test_bread_is_bought_a_day_at_a_time_through_a_cross_dock(chain):
    stores = chain.table("policies").query("sku == 'BREAD' and location != 'Depot'")["order_quantity"]
    asked = chain.table("transfers").query("sku == 'BREAD'")
    bought, cuts = (chain.table(name).set_index("sku") for name in ("orders", "order_cuts"))
    wanted = cuts["wanted_quantity"].combine_first(bought["quantity"])["BREAD"]
    assert stores.between(25, 50).all()  # each sells 25 a day
    assert wanted == (asked["quantity"] + asked["unshipped"]).sum() == stores.sum()


def test_a_cut_at_a_source_costs_the_sales_below_it_and_spares_what_is_critical_there(chain):
    cuts = chain.table("order_cuts").set_index("sku")
    # Every shelf is empty, so buying nothing loses what the stores' rules sell in a week, at a margin of 0.6.
    stores = chain.table("policies").query("sku == 'FAST' and location != 'Depot'")
    week = 7 * 40 * stores["expected_fill_rate"].sum()
    assert cuts.loc["FAST", "quantity"] == 0
    assert cuts.loc["FAST", "expected_loss"] == pytest.approx(0.6 * week, rel=0.25)
    assert "VITAL" not in cuts.index
    assert "VITAL" in set(chain.table("orders")["sku"])


@pytest.mark.parametrize(
    ("kind", "skus", "words"),
    [
        ("expires_on_the_way", {"BREAD"}, "lasts 1 day(s) here, and the longest trip from here takes 2"),
        ("life_limits_service", {"BREAD", "CAVIAR", "SALAD"}, "would waste over 50 units"),
        ("salvage_above_cost", {"HAM"}, "waste is counted as free"),
        ("cut_ignores_expiry", set(), "as if their stock kept"),
        ("standing_order", set(), "For 2 newsvendor"),
        ("unknown_spend_cap", set(), '"North", which is supplied by "Depot"'),
    ],
)
def test_what_does_not_combine_is_said(chain, kind, skus, words):
    found = told(chain.table("alerts"), kind)
    assert set(found["sku"].dropna()) == skus
    assert words in found["message"].iloc[0]


@pytest.fixture(scope="module", params=["week", "month"])
def coarse(request, make_project):
    """Textbook levels under a cap that stops most items, in three shards."""
    toml = f'period = "{request.param}"\npolicy.method = "textbook"\nbudget.stock_value.total = 900\n'
    found = sources(days=182)
    del found["purchase_orders"]
    days, items = {"week": 7, "month": 30}[request.param], found["items"]  # all in whole periods
    found["items"] = items.assign(lead_time_days=(items["lead_time_days"] / days).round() * days, review_days=days)
    project = make_project(toml + "engine = { shard_size = 10, workers = 1 }", **found)
    return project.run(AS_OF, until="policies")


def whole(run, name):
    return pd.concat([run.read(PUBLISHED[name], part.stem) for part in run.parts(PUBLISHED[name])], ignore_index=True)


def test_a_tight_cap_on_long_periods_leaves_no_token_order_and_says_what_it_cannot_see(coarse):
    rows, alerts = whole(coarse, "policies"), whole(coarse, "alerts")
    assert broken_policies(lambda name: whole(coarse, name)) == {}
    cut = rows[rows["cut_stock_value"].notna()]
    assert cut.query("policy != 'none'")["expected_fill_rate"].min() >= 0.2
    moved = cut[(cut["policy"] == "none") | ((cut["reorder_point"] - cut["uncut_reorder_point"]).abs() > 2)]
    named = set(map(tuple, told(alerts, "not_textbook")[KEY].to_numpy()))
    assert set() < set(map(tuple, moved[KEY].to_numpy())) <= named <= set(map(tuple, cut[KEY].to_numpy()))
    sold = (rows["daily_demand"] * rows["expected_fill_rate"] * rows["unit_value"]).sum()
    unseen = sold * (coarse.timeline.days - 1) / 2
    assert f"about {unseen:,.0f} on" in told(alerts, "budget_closing_stock")["message"].item()
    assert set(told(alerts, "short_life").query("sku == 'BREAD'")["severity"]) == {"error"}


def test_simulate_plays_long_periods_across_shards(coarse):
    def played(rows):
        return compare(load_items(coarse, rows), coarse.timeline.year, 30)

    rows, policies = select(coarse, None, "North", "A").rows, whole(coarse, "policies")
    assert rows["shard"].nunique() > 1
    together, known = played(rows), policies.merge(rows)
    assert together.demand.mean() == pytest.approx(365 * known["daily_demand"].sum(), rel=0.05)
    promised = np.average(known["expected_fill_rate"], weights=known["daily_demand"])
    assert together.estimate("published", "fill_rate").mean == pytest.approx(promised, abs=0.04)
    apart = sum(played(part).figures["published"]["cost"] for _, part in rows.groupby("shard"))
    assert together.figures["published"]["cost"] == pytest.approx(apart)


def test_a_cut_is_costed_under_the_policy_even_of_a_line_that_is_not_due():
    """Under the policy that never orders, which such a line is decided with, every cut would be free."""
    levels = {"policy": "min_max", "reorder_point": 10.0, "order_up_to": 30.0, "order_quantity": 20.0, "quantum": 0.5}
    zeros = dict.fromkeys(["min_order", "pack_size", "on_hand", "on_order", "moved_in", "moved_out", "depth"], 0)
    zeros |= {"owed_to_customers": 0, "beyond_forecast": 0}
    rows = pd.DataFrame([levels | zeros | {"source_row": -1, "is_stocked": True}])
    waiting = StockPositions(*[np.zeros(1, int)] * len(StockPositions._fields))._replace(
        policies=np.array([NOT_STOCKED], POLICY)
    )
    assert _as_echelons(rows, waiting).policies.tolist() == [ReorderPolicy(20, 60)]
