"""The replay, on histories short enough to work by hand."""

import numpy as np
import pandas as pd
import pytest

from pipeline.monthly.replay.stage import process
from pipeline.schema.artifacts.history import LeadTimeSamples
from pipeline.schema.tables.planning import POLICIES, REPLAY

SCORES = ["periods", "demand", "simulated_fill_rate", "simulated_cycle_service", "simulated_stock_units"]
DEMAND = [3, 4, 5, 2, 0, 6, 1, 7]


@pytest.fixture(scope="module")
def replayed(make_project):
    """Every item has a lead time of 2 days and a review every 2, and the rule: at 4 or less, order up to 10."""
    days = pd.date_range("2024-01-01", periods=8)
    histories = {"plain": DEMAND, "packed": DEMAND, "unstocked": DEMAND, "late": [0, 0, 0, 0, 6, 6, 6, 6]}
    sales = pd.concat(pd.DataFrame({"date": days, "sku": sku, "quantity": each}) for sku, each in histories.items())
    project = make_project("[policy]\nreview_days = 2", sales=sales.query("quantity > 0"))
    run = project.write(items={"sku": [*histories, "unsold"]}).run("2024-01-09", until="policies")
    [shard] = run.shards
    rows = run.read(POLICIES, shard)
    is_stocked = ~rows["sku"].isin(["unstocked", "unsold"])
    rows = rows.assign(
        policy=np.where(is_stocked, "min_max", "none"),
        reorder_point=4.0 * is_stocked,
        order_up_to=10.0 * is_stocked,
        pack_size=np.where(rows["sku"] == "packed", 12, np.nan),
        rule_fill_rate=0.91,
        expected_cycle_service=0.82,
    )
    run.write(POLICIES, rows, shard)
    run.save(LeadTimeSamples(np.full_like(run.load(LeadTimeSamples, shard).days, 2)), shard)
    process(run, shard)
    return run.read(REPLAY, shard).set_index("sku")


@pytest.mark.parametrize(
    ("sku", "scores"),
    [
        # Day 2 orders 7 and day 6 orders 9. Closing 7 3 0 0 7 1 0 0; lost 2, 2 and 7, in two cycles of four.
        ("plain", [8, 28, 17 / 28, 2 / 4, 18 / 8]),
        # Day 2 orders 12; day 6 finds 6 and orders nothing. Closing 7 3 0 0 12 6 5 0; lost 2, 2 and 2.
        ("packed", [8, 28, 22 / 28, 2 / 4, 33 / 8]),
        # Scored from its launch. Closing 4 0 0 0; lost 2, 6 and 6.
        ("late", [4, 24, 10 / 24, 0, 4 / 4]),
        ("unstocked", [8, 28, 0, 0, 0]),
    ],
)
def test_scores_worked_by_hand(replayed, sku, scores):
    assert replayed.loc[sku, SCORES].tolist() == pytest.approx(scores, abs=1e-4)


def test_no_demand_gives_no_fill_rate(replayed):
    assert replayed.loc["unsold", ["periods", "demand"]].tolist() == [0, 0]
    assert pd.isna(replayed.loc["unsold", "simulated_fill_rate"])


def test_the_promise_stands_beside_the_result(replayed):
    assert replayed.loc["plain", ["expected_fill_rate", "expected_cycle_service"]].tolist() == [0.91, 0.82]
