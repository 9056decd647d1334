"""`method = "textbook"`: levels from the normal approximation. The simulator only says what they will deliver.

    reorder point = mean * (L + R) + safety_factor * sqrt(std^2 * (L + R) + mean^2 * std of L^2)

The formulas themselves are in `models.textbook_rule`.
"""

from __future__ import annotations

import numpy as np

from pipeline.models import textbook_rule
from pipeline.optimize.policy_evaluation import BASE_STOCK, COST, FIXED_QUANTITY, UNSTOCKED, PolicySolution
from pipeline.optimize.policy_search import choose_policies
from pipeline.optimize.problem import PolicyProblem
from pipeline.schema.artifacts.policies import ReorderPointParts
from pipeline.simulation.lot_sizing import nearest_lot
from pipeline.simulation.policy import policy_array


def textbook_policies(
    problem: PolicyProblem, mean: np.ndarray, std: np.ndarray
) -> tuple[PolicySolution, ReorderPointParts]:
    """`mean` and `std` are those of a period's sales, in units."""
    rows, items, days, quantum = problem.rows, problem.items, problem.period_days, problem.quantum
    lead, lead_std = (rows[name].to_numpy(float) / days for name in ("lead_time_days", "lead_time_std_days"))
    review = np.where(items.steps > 1, rows["review_days"].to_numpy(float) / days, items.review)
    eoq = textbook_rule.economic_lot(rows, mean, days)
    packed = nearest_lot(np.maximum(eoq, mean * review) / quantum, items.min_order, items.pack_size)
    is_in_lots = items.kind == FIXED_QUANTITY
    lot = np.select([is_in_lots, items.kind == BASE_STOCK], [packed * quantum, 0.0], eoq)
    found = textbook_rule.plan(rows, (mean, std), (lead, lead_std), review, days, lot)
    level, spread, factor = (found[name].to_numpy() for name in ("level", "spread", "factor"))

    reorder_point = textbook_rule.levels(level, lot, quantum, items.customers_wait)[0]
    # A large lot can meet a fill rate from a level below 0, which only back orders could reach.
    is_stocked = (
        (items.objective != UNSTOCKED)
        & (mean > 0)
        & ((reorder_point >= 0) | items.customers_wait | (items.objective != COST) | (items.fill_rate_floor > 0))
    )
    lowest = np.where(items.customers_wait, -quantum, 0)
    reorder_point = np.where(is_stocked, np.round(np.maximum(reorder_point, lowest) / quantum), 0.0)
    gap = np.where(is_in_lots, packed, np.maximum(np.round(lot / quantum), 1))
    solution, _ = choose_policies(
        problem.simulation, policy_array(reorder_point, reorder_point + gap, is_stocked=is_stocked)
    )
    parts = ReorderPointParts(
        reorder_point=reorder_point,
        rounding=reorder_point - level / quantum,
        demand_std=std * np.sqrt(lead + review) / quantum,
        supply_std=mean * lead_std / quantum,
        sales_mean=mean.round(6),
        sales_std=std.round(6),
        safety_factor=np.where(spread > 0, factor, 0).round(6),
    )
    return solution._replace(eoq=eoq / quantum, protection_demand=mean * (lead + review) / quantum), parts
