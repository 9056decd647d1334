"""From what is wanted from suppliers to what is bought: all of it, or what the joint constraints allow."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pipeline.extensions.budgets.order_candidates import is_protected, order_candidates
from pipeline.extensions.budgets.spend_cap import SpendCap
from pipeline.extensions.price_breaks.price_list import price_list, priced, read_breaks
from pipeline.extensions.suppliers.constraint import SupplierTerms
from pipeline.extensions.suppliers.lines import save_lines
from pipeline.optimize.item_parameters import shortage_costs
from pipeline.optimize.joint_constraint import JointConstraint
from pipeline.optimize.order_problem import OrderProblem
from pipeline.optimize.order_reasons import reasons
from pipeline.schema.artifacts.orders import WANTED_LINES, OrderCandidates
from pipeline.schema.artifacts.suppliers import RHYTHMS
from pipeline.schema.tables.orders import ORDER_CUTS, ORDERS, SPEND_CAPS
from pipeline.simulation.policy import order_quantities
from pipeline.storage.alerts import Alerts
from pipeline.storage.policies import reorder_policies
from pipeline.storage.run_folder import RunFolder


def joint_constraints(run: RunFolder) -> list[JointConstraint]:
    """Those that the project has set, in the order in which they apply."""
    spend = run.settings.budget.spend
    caps: list[JointConstraint] = [SpendCap(spend)] if spend.is_set else []
    return [SupplierTerms(caps)] if run.has(RHYTHMS) else caps


def needs_scenarios(run: RunFolder) -> bool:
    """Whether a line may still be costed on its scenarios once the transfers are known."""
    return bool(joint_constraints(run)) or not read_breaks(run).empty


def write_purchases(run: RunFolder, shard: str, rows: pd.DataFrame, problem: OrderProblem | None) -> None:
    """`rows` are a whole shard, after requests and transfers. `problem` is needed only under a joint constraint."""
    # Anything negative or not a number stays, for validation to find.
    is_buyer = (rows["is_decided"] & rows["source"].isna()).to_numpy(bool)
    is_bought = is_buyer & (rows["quantity"] != 0).to_numpy(bool)
    is_listed = is_bought | (is_buyer & rows["chance_days"].notna().to_numpy())  # the others may be a top-up
    lines, constraints = rows[is_listed], joint_constraints(run)
    lines = priced(run, lines).assign(
        expected_date=pd.Timestamp(run.as_of) + pd.to_timedelta(lines["p50_days"].round(), unit="D"),
        reason=pd.Series(reasons(rows[is_bought]), rows.index[is_bought], "str").reindex(lines.index),
        top_up_quantity=0.0,
        owed=(lines["owed"] + lines["owed_to_customers"]).round(6),
        position=(lines["position"] + lines["beyond_forecast"]).round(6),
    )
    lines["rule_quantity"] = _rule_quantity(lines)
    if not constraints or problem is None:
        run.write(ORDERS, lines, shard)
        return
    is_covered = is_bought & np.any([each.covers(rows) for each in constraints], axis=0)
    candidates = order_candidates(rows, is_covered, problem, price_list(run, rows))
    run.write(WANTED_LINES, lines.assign(has_margin=is_protected(lines) | ~np.isnan(shortage_costs(lines, 1.0))), shard)
    run.save(OrderCandidates._make(each[is_listed[problem.positions.row]] for each in candidates), shard)
    if run.has(RHYTHMS):
        save_lines(run, shard, rows, problem, is_listed)


def _rule_quantity(lines: pd.DataFrame) -> np.ndarray:
    """The policy row alone knows nothing of bookings or of a supplier's closure."""
    position = (lines["position"] + lines["raised"]).to_numpy(float, copy=True)  # which is as if the levels were lower
    alone = order_quantities(reorder_policies(lines), position).round(6)
    return np.where(lines["beyond_forecast"] + lines["raised"] > 0, alone, lines["policy_quantity"]) * lines[
        "is_stocked"
    ].to_numpy(bool)


def apply_constraints(run: RunFolder, alerts: Alerts) -> None:
    run.discard(ORDER_CUTS)  # of an earlier try
    for table in (SPEND_CAPS, ORDER_CUTS):  # published even where nothing fills them
        run.write(table, pd.DataFrame())
    if not (constraints := joint_constraints(run)):
        return
    parts = [run.read(WANTED_LINES, shard) for shard in run.shards]
    lines, stored = pd.concat(parts, ignore_index=True), [run.load(OrderCandidates, shard) for shard in run.shards]
    candidates = OrderCandidates._make(map(np.concatenate, zip(*stored, strict=True)))
    for constraint in constraints:
        lines, candidates = constraint.apply(run, lines, candidates, alerts)
    lines, ends = priced(run, lines), np.cumsum([0, *map(len, parts)])
    for shard, start, stop in zip(run.shards, ends, ends[1:], strict=False):
        run.write(ORDERS, lines[start:stop].query("quantity != 0"), shard)
