"""A class of spare parts, many of which cannot reach its target on their own, against their planted demand."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from pipeline.cli.summary import summarize
from pipeline.schema.tables.alerts import ALERTS
from pipeline.schema.tables.planning import CLASS_TARGETS, POLICIES

TARGET, MONTHS, AS_OF = 0.95, 60, "2026-06-01"
FREQUENCY = np.repeat([0.06, 0.12, 0.2], 60)  # the share of months with an order
SKUS = [f"P{each:03}" for each in range(len(FREQUENCY))]
DATES = [each.date() for each in pd.date_range(end="2026-05-01", periods=MONTHS, freq="MS")]


def demand(months, seed):
    """Orders of five units on average."""
    random, shape = np.random.default_rng(seed), (months, len(SKUS))
    return (random.random(shape) < FREQUENCY) * random.geometric(0.2, shape)


def planned(make_project, limit, on_hand=0, until="policies", engine="", counted=date(2026, 5, 31)):
    targets = ", ".join(f"{abc} = {TARGET}" for abc in "ABC")
    policy = f"review_days = 30\nlead_time_days = 30\ntargets = {{ {targets} }}\ntop_up_limit = {limit}"
    sold = demand(MONTHS, 0)
    sales = [{"date": DATES[t], "sku": SKUS[i], "quantity": sold[t, i]} for t, i in np.argwhere(sold)]
    items = [{"sku": sku, "unit_cost": 10} for sku in SKUS]
    stock = {"stock": [{"date": counted, "sku": sku, "on_hand": on_hand} for sku in SKUS]} if on_hand else {}
    project = make_project(f'period = "month"\n[policy]\n{policy}\n{engine}')
    return project.write(sales=sales, items=items, **stock).run(AS_OF, until)


def policies(run):
    return pd.concat(run.read(POLICIES, shard) for shard in run.shards).set_index("sku").loc[SKUS]


def promised(run):
    rows = policies(run).query("policy != 'none'")
    return np.average(rows["expected_fill_rate"], weights=rows["daily_demand"])


def delivered(run):
    """By brute force, on two centuries of the planted demand, with a month's review and lead time."""
    rows, wanted = policies(run), demand(2400, 1)
    point, level = rows["reorder_point"].to_numpy(), rows["order_up_to"].to_numpy()
    shelf, due, sold = level.copy(), 0, 0
    for month in wanted:
        shelf += due
        due = np.where(shelf <= point, level - shelf, 0)
        sold, shelf = sold + np.minimum(shelf, month), np.maximum(shelf - month, 0)
    return sold[level > 0].sum() / wanted[:, level > 0].sum()


def unmet(run):
    alerts = pd.concat(pd.read_parquet(part) for part in run.parts(ALERTS))
    return alerts.query("kind == 'target_not_met'")["message"].tolist()


@pytest.fixture(scope="module")
def alone(make_project):
    return planned(make_project, limit=1, until=None)


@pytest.fixture(scope="module")
def bought(make_project, alone):
    """With the setting that the summary of `alone` asks for."""
    return planned(make_project, limit=unmet(alone)[0].split("top_up_limit = ")[1].rstrip("`."))


def test_the_summary_opens_with_what_will_be_delivered_and_what_the_target_costs(alone, bought):
    first_line, targets = summarize(alone).splitlines()[0], alone.read(CLASS_TARGETS).query("not is_met")
    assert delivered(alone) < TARGET - 0.015
    assert promised(alone) == pytest.approx(delivered(alone), abs=0.03)
    assert len(targets) and all(
        f"class {row.abc} will get {row.fill_rate_alone:.1%}" in first_line for row in targets.itertuples()
    )
    cost = float(first_line.split("about ")[1].split()[0].replace(",", ""))
    extra = policies(bought)["expected_stock_value"].sum() - policies(alone)["expected_stock_value"].sum()
    assert cost == pytest.approx(extra, rel=0.1)


def test_one_setting_buys_the_target(bought):
    assert promised(bought) == pytest.approx(TARGET, abs=0.005)
    assert delivered(bought) == pytest.approx(TARGET, abs=0.015)
    assert bought.read(CLASS_TARGETS)["is_met"].all() and unmet(bought) == []


def test_no_level_is_lowered_and_each_that_is_raised_says_so(alone, bought):
    raised = policies(bought)["reorder_point"] - policies(alone)["reorder_point"]
    assert raised.min() == 0
    assert ((raised > 0) == policies(bought)["note"].str.startswith("Raised", na=False)).all()


def test_shards_change_nothing(make_project, bought):
    limit = bought.settings.policy.top_up_limit
    sharded = planned(make_project, limit, engine="[engine]\nworkers = 1\nshard_size = 50")
    assert len(sharded.shards) > 1
    pd.testing.assert_frame_equal(policies(sharded), policies(bought))


def test_leftover_stock_counts_up_to_the_target(make_project, alone):
    # Forty units cover all but 0.8 ** 40 of the planted demand.
    before, after = policies(alone), policies(planned(make_project, limit=1, on_hand=40))
    is_short = (before["expected_fill_rate"] < TARGET - 0.02) & (before["policy"] != "none")
    assert is_short.sum() > 20
    assert after["expected_fill_rate"][is_short].median() == pytest.approx(TARGET, abs=0.001)
    assert (after["rule_fill_rate"] == before["expected_fill_rate"]).all()
    assert after["expected_fill_rate"][is_short].max() <= TARGET
    assert (after["reorder_point"] == before["reorder_point"]).all()


def test_an_old_count_is_no_leftover(make_project):
    rows = policies(planned(make_project, limit=1, on_hand=40, counted=date(2025, 5, 31)))
    assert (rows["expected_fill_rate"] == rows["rule_fill_rate"]).all()
