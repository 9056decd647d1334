from datetime import date

import numpy as np
import pandas as pd
import pytest

from pipeline.evaluate.backtest.stretches import simulate_stretches
from pipeline.runner.backtest import backtest
from pipeline.schema.tables.backtest import BACKTEST
from pipeline.simulation.policy import policy_array
from pipeline.simulation.recorded_steps import Recorded
from pipeline.simulation.trace_driven import Expiry, PolicyHistory, StockPoints


def test_waste_worked_by_hand():
    # Ten are topped up each morning and four sell. With a day's life six expire each night; if they keep, none.
    plans = PolicyHistory(policy_array(np.full((1, 2), 9), 10), np.array([0]), np.ones((1, 2)))
    opening, expiry = np.full((1, 2), 10), Expiry(np.array([1, 0]), np.zeros(2))
    recorded = Recorded(np.full((2, 5), 4), np.ones(2, int), np.ones(2))
    totals = simulate_stretches(
        recorded, StockPoints(np.zeros(2), np.arange(2), np.zeros((2, 1)), np.zeros(2, bool)), plans, opening, expiry
    )
    assert (totals.waste.tolist(), totals.stock.tolist()) == ([30, 0], [0, 30])


def test_what_expires_is_costed_at_its_value_less_salvage(project):
    # It comes in packs of 30 and lasts a day, in which 10 sell: each order wastes 20.
    item = {"sku": "S", "unit_cost": 4, "unit_price": 60, "salvage_value": 1, "pack_size": 30}
    sales = {"date": pd.date_range("2024-03-01", "2024-06-30"), "sku": "S", "quantity": 10}
    project.write("[policy]\nreview_days = 1\nlead_time_days = 0", sales=sales, items=[item | {"shelf_life_days": 1}])
    rows = backtest(project.path, date(2024, 6, 1), date(2024, 6, 1)).read(BACKTEST).query("abc == 'total'")
    assert rows["waste_units"].tolist() == pytest.approx([600, 600], abs=20)
    assert rows["waste_cost"].tolist() == pytest.approx(3 * rows["waste_units"])
    parts = rows[["holding_cost", "ordering_cost", "shortage_cost", "waste_cost"]].sum(axis=1)
    assert rows["total_cost"].tolist() == pytest.approx(parts, abs=1e-3)
