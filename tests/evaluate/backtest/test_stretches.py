import numpy as np

from pipeline.evaluate.backtest.stretches import simulate_stretches
from pipeline.simulation.policy import policy_array
from pipeline.simulation.recorded_steps import Recorded
from pipeline.simulation.trace_driven import Expiry, PolicyHistory, StockPoints


def test_each_month_is_simulated_at_its_own_review():
    # One unit sells each day, and each review but a stretch's first orders what was sold.
    reviews = np.array([[1, 1, 0], [1, 5, 5]])
    plans = PolicyHistory(policy_array(np.full((2, 3), 9), 10), np.array([0, 10]), reviews)
    opening, keeps = np.full((2, 3), 10), Expiry(np.zeros(3), np.zeros(3))
    recorded = Recorded(np.ones((3, 20)), np.ones(3, int), np.ones(3))
    totals = simulate_stretches(
        recorded, StockPoints(np.zeros(3), np.arange(3), np.zeros((3, 1)), np.zeros(3, bool)), plans, opening, keeps
    )
    assert totals.periods.tolist() == [20, 20, 10]
    assert totals.orders.tolist() == [19, 9 + 1, 1]
