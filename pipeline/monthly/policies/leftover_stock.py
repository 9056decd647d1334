"""Counts the stock that is left from earlier, higher levels in the promise of a series whose own rule falls short.

    fill rate from stock on hand = E[min(on hand, the month's demand)] / E[the month's demand]

A slow mover keeps such stock for years, and serves its customers from it long after its rule has stopped buying.
"""

from __future__ import annotations

import numpy as np

from pipeline.optimize.policy_evaluation import PolicySolution, take
from pipeline.optimize.problem import PolicyProblem
from pipeline.simulation.scenarios import totals_at


def leftover_fill_rate(problem: PolicyProblem, solution: PolicySolution, is_counted: np.ndarray) -> np.ndarray:
    """It is 0 with no stock above the order-up-to level, and never above the target: that is the rule's to keep."""
    simulation, target = problem.simulation, problem.items.target
    on_hand = problem.rows["on_hand"].to_numpy(float, na_value=0.0) / problem.quantum
    is_left = is_counted & (solution.fill_rate < target) & (on_hand > solution.order_up_to)
    rows, replications = np.flatnonzero(is_left & ~problem.items.customers_wait), simulation.ranks.shape[1]
    every_path, month = np.arange(1, replications + 1) / replications, np.array([simulation.horizon])
    demand = totals_at(simulation.library, take(simulation.parameters, rows), month, every_path, replications)[:, 0, 1:]
    fill_rate = np.zeros(len(target))
    fill_rate[rows] = np.minimum(demand, on_hand[rows, None]).sum(axis=1) / np.maximum(demand.sum(axis=1), 1)
    return np.minimum(fill_rate, target)
