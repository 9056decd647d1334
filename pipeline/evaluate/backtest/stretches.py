"""Simulates each series at the review for which its plans were made, which can change with its class."""

from __future__ import annotations

import numpy as np

from pipeline.simulation.metrics import Totals
from pipeline.simulation.recorded_steps import Recorded, simulate_recorded
from pipeline.simulation.trace_driven import Expiry, PolicyHistory, StockPoints


def simulate_stretches(
    recorded: Recorded, points: StockPoints, plans: PolicyHistory, opening: np.ndarray, expiry: Expiry
) -> Totals:
    """A new review interval begins a new stretch, from that month's opening stock.

    `plans.reviews` and `opening` are months by series; a review of 0 marks a month with no plan.
    """
    (demand, steps, quantum), (policies, changes, reviews) = recorded, plans
    totals = np.zeros((len(Totals._fields), len(demand)))
    review, begun = np.zeros(len(demand)), np.zeros(len(demand), np.int64)
    for month, end in enumerate([*changes[1:], demand.shape[1]]):
        is_new = (reviews[month] > 0) & (reviews[month] != review)
        review, begun = np.where(is_new, reviews[month], review), np.where(is_new, month, begun)
        is_ending = review > 0
        if month + 1 < len(changes):
            is_ending &= (reviews[month + 1] > 0) & (reviews[month + 1] != review)
        if len(rows := np.flatnonzero(is_ending)):
            totals[:, rows] += simulate_recorded(
                Recorded(demand[rows, :end], steps[rows], quantum[rows]),
                StockPoints(changes[begun[rows]], *(field[rows] for field in points[1:])),
                PolicyHistory(policies[: month + 1, rows], changes[: month + 1], review[rows]),
                opening=opening[begun[rows], rows],
                expiry=Expiry(expiry.shelf_life[rows], expiry.is_lifo[rows]),
            )
    return Totals(*totals)
