"""The kind of policy and the review that each series takes from its class."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pipeline.optimize.item_parameters import MADE_TO_ORDER, has_costs
from pipeline.optimize.policy_evaluation import BASE_STOCK, COST, FIXED_QUANTITY, MIN_MAX, UNSTOCKED, SimulationModel
from pipeline.optimize.policy_search import choose_policies
from pipeline.schema.settings.planning import Policy

KINDS = {"min_max": MIN_MAX, "base_stock": BASE_STOCK, "fixed_quantity": FIXED_QUANTITY, "made_to_order": MIN_MAX}


def with_class_settings(rows: pd.DataFrame, policy: Policy) -> pd.DataFrame:
    """Add `kind` and `may_be_to_order`, and put the class's `review_days` where the item has none of its own."""
    kinds = {name: entry.kind for name, entry in policy.by_class.items() if entry.kind}
    reviews = {name: entry.days for name, entry in policy.by_class.items() if entry.days is not None}
    cell = rows["abc"] + rows["xyz"]
    kind = cell.map(kinds).astype(object).fillna(rows["abc"].map(kinds)).fillna("min_max")
    days = cell.map(reviews).astype(float).fillna(rows["abc"].map(reviews).astype(float))
    return rows.assign(
        kind=kind.map(KINDS).astype(np.int64),
        may_be_to_order=(kind == "made_to_order") & ~rows["is_critical"] & rows["service_target"].isna(),
        review_days=rows["review_days"].mask(days.notna() & ~rows["has_own_review"], days),
    )


def make_to_order(rows: pd.DataFrame, simulation: SimulationModel) -> tuple[pd.DataFrame, SimulationModel]:
    """Stop stocking the series that may be made to order, where even the cheapest policy costs more than it saves."""
    is_asked = rows["may_be_to_order"] & has_costs(rows)
    picked = np.flatnonzero(is_asked.to_numpy(bool) & (simulation.items.objective != UNSTOCKED))
    if not len(picked):
        return rows, simulation
    objective, no_limit = np.full(len(picked), COST), np.zeros(len(picked))
    cheapest, _ = choose_policies(
        simulation.take(picked).with_items(objective=objective, least_marginal_sales=no_limit)
    )
    is_to_order = np.zeros(len(rows), bool)
    is_to_order[picked] = (cheapest.order_up_to == 0) & (cheapest.protection_demand > 0)
    return (
        rows.assign(unstocked=rows["unstocked"].mask(is_to_order, MADE_TO_ORDER)),
        simulation.with_items(objective=np.where(is_to_order, UNSTOCKED, simulation.items.objective)),
    )
