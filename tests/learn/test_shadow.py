"""`learn`, `orders` and `backtest` on one small project."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from pipeline.cli.backtest import summarize
from pipeline.cli.learn import learn_project
from pipeline.errors import BlockedError
from pipeline.extensions.learned.comparison import saving_interval
from pipeline.learn import saved
from pipeline.learn.episodes import choose_series, draw, load_paths
from pipeline.learn.history import last_memory, load_history
from pipeline.learn.shared import learned_order
from pipeline.runner.backtest import backtest
from pipeline.runner.execute import run_stage, start_run
from pipeline.runner.stages import ORDERS as ORDER_STAGES
from pipeline.schema.tables.alerts import ALERTS
from pipeline.schema.tables.learned import LEARNED_ORDERS
from pipeline.schema.tables.orders import ORDERS, SPEND_CAPS

DAYS, TODAY, MAY, JUNE = pd.date_range("2024-01-01", "2024-06-30"), date(2024, 7, 1), date(2024, 5, 1), date(2024, 6, 1)
SKUS = [f"S{number:02}" for number in range(12)]
APART = ["CRITICAL", "FRESH", "TYPED"]
TOML = "[policy]\nreview_days = 3\nlead_time_days = 5\norder_cost = 0.2\n[learn]\nsteps = 4\n"


def sources(summer=1):
    rng, names = np.random.default_rng(0), SKUS + APART
    units = rng.poisson(20, (len(names), len(DAYS))) * np.where(DAYS >= "2024-05-01", summer, 1)
    items = pd.DataFrame({"sku": names, "unit_cost": 4, "unit_price": 6, "pack_size": 6})
    return {
        "sales": {"date": np.tile(DAYS, len(names)), "sku": np.repeat(names, len(DAYS)), "quantity": units.ravel()},
        "items": items.assign(is_critical=items["sku"] == "CRITICAL", shelf_life_days=[None] * 13 + [20, None]),
        "stock": {"date": DAYS[-1], "sku": names, "on_hand": [*range(10, 120, 10), 260, 10, 10, 10]},
        "overrides": [
            {"sku": "TYPED", "reorder_point": 50, "order_up_to": 100, "reason": "Agreed", "expiry_date": "2030-01-01"}
        ],
    }


def order(project, learn="", until="orders", as_of=TODAY):
    """The run folder, and its list. Checking and publishing take most of the time, so few tests go on to them."""
    project.write(TOML + learn)
    run = start_run(project.path, as_of, "orders")
    for stage in ORDER_STAGES[: [stage.name for stage in ORDER_STAGES].index(until) + 1]:
        run_stage(run, stage, ORDER_STAGES)
    return run, run.read(ORDERS, run.shards[0]).set_index("sku")


@pytest.fixture(scope="module")
def trained(make_project):
    project = make_project(TOML, **sources())
    run, standard = project.run(TODAY), order(project)[1]
    learn_project(project.path)
    return project, run, standard, saved.load(project.path, "day")


@pytest.fixture
def eager(trained):
    """The project, with a policy that raises both levels by far more than the bounds allow."""
    project, _, _, policy = trained
    weights = [layer.copy() for layer in policy.weights]
    weights[-1][0, -1] += 24
    saved.save(project.path, policy._replace(weights=weights))
    return project


def test_episodes_come_from_the_scenarios_or_the_history(trained):
    run, rng = trained[1], np.random.default_rng(0)
    assert sorted(choose_series(run)["sku"]) == SKUS
    chosen, sold = choose_series(run, "S00"), sources()["sales"]["quantity"][: len(DAYS)]
    drawn = draw(load_paths(run, chosen), np.zeros(200, int), 90, rng)
    assert [drawn.demand.mean(), drawn.items.forecast.mean()] == pytest.approx([20, 20], rel=0.1)
    past = draw(load_paths(run, chosen, "history"), np.zeros(1, int), len(DAYS), rng)
    assert any((np.roll(past.demand[:, 0], by) == sold).all() for by in range(len(DAYS)))


def test_in_shadow_mode_it_is_shown_and_changes_nothing(trained, eager):
    standard, shown = trained[2], order(eager, until="publish")[1]
    assert trained[3].as_of == TODAY
    assert standard["learned_quantity"].isna().all()
    pd.testing.assert_frame_equal(*(each.drop(columns="learned_quantity") for each in (standard, shown)))
    assert shown.loc[APART, "learned_quantity"].isna().all()
    assert (shown["learned_quantity"] > shown["quantity"])[SKUS[:-1]].all()
    only_learned = eager.table("learned_orders").set_index("sku").drop(shown.index, errors="ignore")
    assert only_learned["standard_quantity"].to_dict() == {"S11": 0}


def test_promotion_is_for_the_chosen_classes_and_within_bounds(trained, eager):
    standard, (run, promoted) = trained[2], order(eager, 'promote = ["A"]\nmax_change = 0.1', "validate")
    is_promoted = eager.table("policies").set_index("sku")["abc"][standard.index].eq("A") & ~standard.index.isin(APART)
    assert 0 < is_promoted.sum() < len(SKUS) - 1
    expected = standard["quantity"].mask(is_promoted, (1.1 * standard["quantity"] + 1e-6) // 6 * 6)
    assert promoted["quantity"].to_dict() == expected.to_dict()
    assert promoted["value"].to_dict() == (4 * expected).to_dict()
    assert promoted["reason"].str.contains("learned policy.*Within 10% of").to_dict() == is_promoted.to_dict()

    lines = run.read(LEARNED_ORDERS, run.shards[0])
    run.write(LEARNED_ORDERS, lines.assign(chosen_quantity=lines["learned_quantity"]), run.shards[0])
    with pytest.raises(BlockedError, match="within its bounds"):
        run_stage(run, next(stage for stage in ORDER_STAGES if stage.name == "validate"), ORDER_STAGES)


def test_caps_on_spend_apply_after_promotion(trained, eager):
    cap = trained[2]["value"].sum()
    run, capped = order(eager, f'promote = ["A", "B", "C"]\n[budget.spend]\ntotal = {cap}')
    assert capped["value"].sum() <= cap < run.read(SPEND_CAPS)["wanted"][0]
    assert capped["learned_quantity"].notna().any()


@pytest.mark.parametrize("fault", ["damaged", "seen later sales"])
def test_a_policy_that_cannot_be_used_leaves_the_standard_orders_and_an_alert(trained, eager, fault):
    saved.save(eager.path, trained[3]._replace(as_of=date(2024, 8, 1)))
    if fault == "damaged":
        (eager.path / saved.FILE).write_text("not arrays")
    run, lines = order(eager, 'promote = ["A"]')
    assert lines.equals(trained[2])
    assert run.read(LEARNED_ORDERS).empty
    [message] = run.read(ALERTS, "learned")["message"]
    assert fault in message


def test_a_backtest_trains_afresh_on_nothing_that_it_simulates(eager, make_project):
    eager.write(TOML)
    run = backtest(eager.path, MAY, JUNE)
    other = make_project(TOML + "compare = true", **sources(summer=3))
    other_run = backtest(other.path, MAY, MAY)
    np.testing.assert_equal(*(saved.load(each.path, "day").weights for each in (run, other_run)))

    total = eager.table("learned_comparison").set_index("abc").loc["total"]
    assert total["trained_before"] == total["from_date"] == pd.Timestamp(MAY)
    assert total["saving"] == pytest.approx(1 - total["learned_cost"] / total["standard_cost"], abs=1e-4)
    assert total["saving_low"] <= total["saving"] <= total["saving_high"]
    assert total["standard_holding_cost"] == pytest.approx(total["standard_stock_value"] * 0.25 * 61 / 365, rel=1e-4)
    assert "trained on rows before 2024-05-01" in summarize(run)
    assert other.table("learned_comparison")["standard_fill_rate"].max() < 0.7


def test_sales_since_the_run_move_the_learned_order_unless_a_planner_has_marked_them(trained):
    # The last test of this project: it loads later sales.
    project, run, _, policy = trained
    days, rates = pd.date_range(TODAY, periods=14), {"S00": 28, "S01": 20, "S02": 8, "S03": 8}
    later = [{"date": day, "sku": sku, "quantity": rate} for day in days for sku, rate in rates.items()]
    saved.save(project.path, policy)
    project.write(
        sales=pd.concat([pd.DataFrame(sources()["sales"]), pd.DataFrame(later)]),
        stock=sources()["stock"] | {"date": days[-1]},
        events=[{"sku": "S03", "kind": "ignore", "start_date": days[0], "end_date": days[-1]}],
    )
    found = order(project, as_of=date(2024, 7, 15))[1]["learned_quantity"]

    # What the same policy would order from the same stock, knowing only the run's history.
    history = load_history(run, choose_series(run).sort_values("sku")[:4])
    memory = last_memory(history.estimate, history.seasonal_index, history.block)
    change = found[list(rates)] - learned_order(policy.weights, history.items, memory, 14, np.arange(10, 50, 10))
    assert change["S02"] < change["S03"] == 0 < change["S00"]
    assert change["S02"] < change["S01"] < change["S00"]


def test_the_interval_covers_a_planted_saving_95_times_in_100():
    rng = np.random.default_rng(0)
    standard = rng.lognormal(0, 0.7, (2000, 30))
    found = np.array([saving_interval(costs, costs * rng.normal(0.95, 0.1, 30)) for costs in standard])
    assert ((found[:, 1] < 0.05) & (found[:, 2] > 0.05)).mean() == pytest.approx(0.95, abs=0.02)
    assert np.isnan(saving_interval(standard[0, :9], standard[1, :9])[1:]).all()
