"""Counts the stock that is left from earlier, higher levels in the promise of a series whose own rule falls short.

    fill rate from stock on hand = E[min(on hand, the month's demand)] / E[the month's demand]

A slow mover keeps such stock for years, and serves its customers from it long after its rule has stopped buying.
"""

from __future__ import annotations

from datetime import date

import numpy as np
import pandas as pd

from pipeline.optimize.policy_evaluation import PolicySolution, take
from pipeline.optimize.policy_table import promised
from pipeline.optimize.problem import PolicyProblem
from pipeline.simulation.scenarios import totals_at

OLDEST_COUNT_DAYS = 45  # Conventional: a monthly stock export is never older, and older stock may have gone since.


def with_leftovers(
    as_of: date, problem: PolicyProblem, solution: PolicySolution, is_counted: np.ndarray
) -> PolicyProblem:
    """Add `leftover_fill_rate`: 0 with no stock above the order-up-to level, and never above the target."""
    rows, simulation = problem.rows, problem.simulation
    on_hand = rows["on_hand"].to_numpy(float, na_value=0.0) / problem.quantum
    is_recent = (pd.Timestamp(as_of) - rows["on_hand_date"]).dt.days.to_numpy(float) <= OLDEST_COUNT_DAYS
    is_short = is_counted & (solution.fill_rate < problem.items.target) & ~problem.items.customers_wait
    is_left = is_short & is_recent & (on_hand > solution.order_up_to)
    paths, month = simulation.ranks.shape[1], np.array([simulation.horizon])
    every_path, parameters = np.arange(1, paths + 1) / paths, take(simulation.parameters, is_left)
    demand = totals_at(simulation.library, parameters, month, every_path, paths)[:, 0, 1:]
    served = np.zeros(len(rows))
    served[is_left] = np.minimum(demand, on_hand[is_left, None]).sum(axis=1) / np.maximum(demand.sum(axis=1), 1)
    fill_rate = np.fmin(promised(rows, served), rows["service_target"].to_numpy(float)) * is_left
    return problem._replace(rows=rows.assign(leftover_fill_rate=fill_rate))
