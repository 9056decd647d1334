import numpy as np
import pandas as pd
import pytest
from scipy import stats

from pipeline.evaluate.backtest.matching import stock_at
from pipeline.models import textbook_rule
from pipeline.simulation.policy import NOT_STOCKED, POLICY
from pipeline.simulation.trace_driven import PolicyHistory, StockPoints, simulate_history

DEMAND = stats.norm(300, 5 * np.sqrt(10))  # 30 +- 5 a day, over a lead time of 3 and a review of 7
LOT = np.sqrt(2 * 30 * 365 * 20 / 2)


def plan(objective, target):
    terms = {"holding_cost": 2, "shortage_cost": 1, "order_cost": 20, "min_order": 0, "pack_size": None}
    terms |= {"customers_wait": False, "backorder_cost": None}
    rows = pd.DataFrame([terms | {"objective": objective, "service_target": target, "fill_rate_floor": None}])
    return textbook_rule.plan(rows, np.array([[30.0], [5]]), np.array([[3.0], [0]]), np.array([7.0]), 1).iloc[0]


def test_cycle_service_is_the_worked_example():
    assert plan("cycle_service", 0.95)[["level", "lot"]].tolist() == pytest.approx([326.007, LOT], abs=1e-3)


def test_fill_rate_loses_its_share_of_each_order():
    row = plan("fill_rate", 0.99)
    assert DEMAND.expect(lambda x: x - row.level, lb=row.level, ub=500) == pytest.approx(0.01 * LOT, rel=1e-3)
    assert row.textbook_fill_rate == pytest.approx(0.99)


def test_cost_finds_the_cheapest_level():
    def yearly(level):
        lost = DEMAND.expect(lambda x: x - level, lb=level, ub=500)
        return 2 * (level - 300 + lost) + 1 * lost * 30 * 365 / LOT

    level = plan("cost", None).level
    assert yearly(level) < min(yearly(level - 0.5), yearly(level + 0.5))


def test_matched_stock_is_read_off_the_curve_and_never_beyond_it():
    curve = np.array([0.6, 0.9, 0.975]), np.array([10.0, 20, 30])
    assert stock_at(0.95, *curve) == pytest.approx(25, abs=0.01)  # each 5 units halve the shortfall
    assert np.isnan([stock_at(0.99, *curve), stock_at(0.5, *curve)]).all()


def test_opening_stock_replaces_the_full_shelf():
    never = PolicyHistory(np.array([[NOT_STOCKED]], POLICY), [0], [1])
    totals = simulate_history(np.full((1, 5), 2), StockPoints([0], [1], [[1]], [False]), never, opening=np.array([7]))
    assert (totals.unmet[0], totals.stock[0]) == (3, 5 + 3 + 1)
