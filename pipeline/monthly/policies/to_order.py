"""Where customers wait, an item that is not worth stocking is still bought: to order, once something is owed."""

from __future__ import annotations

import numpy as np

from pipeline.optimize.item_parameters import DEAD, MADE_TO_ORDER, NEVER_SOLD
from pipeline.optimize.policy_evaluation import SOLUTION_FIELDS, PolicySolution, evaluate_levels
from pipeline.optimize.problem import PolicyProblem


def buy_to_order(problem: PolicyProblem, solution: PolicySolution) -> PolicySolution:
    """Those series get a base stock of 0 in place of no policy, so that any system that follows it serves them."""
    is_on_sale = problem.rows["unstocked"].isin(["", NEVER_SOLD, DEAD, MADE_TO_ORDER]).to_numpy()
    picked = np.flatnonzero(problem.items.customers_wait & is_on_sale & ~solution.is_stocked)
    if not len(picked):
        return solution
    level = np.zeros((len(picked), 1))
    performance = evaluate_levels(problem.simulation.take(picked), level - 1, level)
    solution = PolicySolution(*(field.copy() for field in solution))
    for name in SOLUTION_FIELDS:
        getattr(solution, name)[picked] = getattr(performance, name)[:, 0]
    solution.is_stocked[picked] = True
    return solution
