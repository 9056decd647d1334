"""Shares the caps on stock value and space, or an aggregate service target, among the series of all shards."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pipeline.extensions.budgets.aggregate_service import AggregateService, aggregate_service, meet_aggregate_targets
from pipeline.extensions.budgets.exchange_curve import save_sample, service_curve
from pipeline.extensions.budgets.feasible_candidates import only_feasible
from pipeline.extensions.budgets.policy_candidates import Candidates, evaluate_candidates, with_choice
from pipeline.extensions.budgets.stock_cap import cut_to_caps
from pipeline.extensions.multi_echelon.echelon_table import write_echelons
from pipeline.extensions.perishables.policies import with_waste
from pipeline.extensions.price_breaks.policies import without_lost_breaks
from pipeline.optimize.policy_evaluation import Performance, take
from pipeline.optimize.policy_table import policy_rows
from pipeline.optimize.problem import SolvedProblem
from pipeline.optimize.saved_problem import concatenate, load_problem, save_problem
from pipeline.schema.artifacts.policies import POLICY_SERIES, PolicyCosts
from pipeline.schema.tables.budget import BUDGETS, SERVICE_CURVE, SPACE_CAPS
from pipeline.schema.tables.planning import POLICIES
from pipeline.storage.alerts import Alerts
from pipeline.storage.run_folder import RunFolder

PURPOSE = "budget"
FACTS = ["position", "sku", "location", "category", "abc", "unit_cost", "unit_value", "shortage_cost", "service_target"]
FACTS += ["unit_load"]


def save_candidates(run: RunFolder, shard: str, solved: SolvedProblem) -> None:
    """Save what `allocate_budgets` will choose from."""
    budget, holding_rate = run.settings.budget, run.settings.policy.holding_rate
    if not (budget.caps_stock or budget.pooled_classes):
        save_sample(run, shard, solved, solved.solution)
        return
    candidates, performance = evaluate_candidates(solved, holding_rate, upward=bool(budget.pooled_classes))
    candidates = only_feasible(solved, performance, candidates)
    floors = {str(abc): floor for abc, floor in budget.pooled_classes.items()}
    for record in (candidates, performance, aggregate_service(solved, candidates, performance, floors)):
        run.save(record, shard)
    save_problem(run, PURPOSE, shard, solved, np.arange(len(solved.problem.rows)))


def allocate_budgets(run: RunFolder, alerts: Alerts) -> None:
    """Meet aggregate targets, cut to the caps, and write `policies` again. It may be repeated to the same effect."""
    budget, budgets, space_caps = run.settings.budget, pd.DataFrame(), pd.DataFrame()
    if budget.caps_stock or budget.pooled_classes:
        series, candidates, service = _gather(run)
        aggregate = meet_aggregate_targets(series, candidates, service, alerts)
        _alert_on_empty_classes(series, service, sorted(budget.pooled_classes), alerts)
        choice = start = np.maximum(aggregate, 0)
        if budget.caps_stock:
            least = np.minimum(np.nan_to_num(service.floor), candidates.fill_rate[np.arange(len(start)), start])
            is_allowed = candidates.is_allowed & (candidates.fill_rate >= least[:, None])
            candidates = candidates._replace(is_allowed=is_allowed)
            choice, budgets, space_caps = cut_to_caps(series, candidates, start, budget, alerts)
        picks = series.assign(start=start, choice=choice, is_aggregate=aggregate >= 0, floor=service.floor)
        for shard, rows in picks.groupby("shard"):
            _rewrite(run, str(shard), rows.sort_values("position"))
    run.write(BUDGETS, budgets)
    run.write(SPACE_CAPS, space_caps)
    run.write(SERVICE_CURVE, service_curve(run))


def _gather(run: RunFolder) -> tuple[pd.DataFrame, Candidates, AggregateService]:
    """All series, in an order that does not depend on the shards."""
    tables = [
        run.read(POLICY_SERIES, f"{PURPOSE}-{shard}", [*FACTS, "step_days", "customers_wait", "backorder_cost"])
        .join(run.read(POLICIES, shard, ["daily_demand", "forecast_method"]))
        .assign(shard=shard)
        for shard in run.shards
    ]
    series = pd.concat(tables, ignore_index=True).sort_values(["sku", "location"])
    candidates = take(concatenate(run.load(Candidates, shard) for shard in run.shards), series.index)
    service = take(concatenate(run.load(AggregateService, shard) for shard in run.shards), series.index)
    return series.reset_index(drop=True), candidates, service


def _rewrite(run: RunFolder, shard: str, picks: pd.DataFrame) -> None:
    row, start, choice, is_aggregate = (
        picks[name].to_numpy() for name in ("position", "start", "choice", "is_aggregate")
    )
    solved = load_problem(run, PURPOSE, {shard: row})
    problem, wanted = solved.problem, solved.solution
    candidates, performance = run.load(Candidates, shard), run.load(Performance, shard)
    solved, uncut = (
        solved._replace(solution=with_choice(wanted, performance, choice)),
        with_choice(wanted, performance, start),
    )
    is_cut, is_stocked, quantum = choice != start, solved.solution.is_stocked, problem.quantum
    policies = without_lost_breaks(with_waste(policy_rows(solved), solved))
    cuts = {
        "uncut_reorder_point": uncut.reorder_point * quantum,
        "uncut_order_up_to": uncut.order_up_to * quantum,
        "uncut_fill_rate": candidates.fill_rate[row, start],
        "cut_stock_value": np.nan_to_num(candidates.value[row, start] - candidates.value[row, choice]),
        "cut_lost_profit": candidates.cost[row, choice] - candidates.cost[row, start],
    }
    notes = [
        (is_cut & is_stocked, "Cut to fit the stock budget: see `cut_stock_value`."),
        (is_cut, "Not stocked, to fit the stock budget: see `cut_stock_value`."),
        (is_aggregate & is_stocked, "Its class meets its target as a whole, so its own fill rate may differ."),
        (is_aggregate, "Not stocked: its class meets its target as a whole without it."),
    ]
    policies = policies.assign(
        **{name: np.where(is_cut, values.round(6), np.nan) for name, values in cuts.items()},
        expected_fill_rate=policies["expected_fill_rate"].mask(is_cut, policies["rule_fill_rate"]),
        note=policies["note"].astype(object).case_when(notes),
    )
    # A planner's later override is completed from the model's levels, which are now these.
    for name in ("reorder_point", "order_up_to"):
        policies[f"model_{name}"] = policies[f"model_{name}"].where(choice == 0, policies[name].where(is_stocked))
    run.write(POLICIES, policies, shard)
    write_echelons(run, shard, policies, problem.network)
    costs = run.load(PolicyCosts, shard)
    run.save(costs._replace(follow_exactly=costs.follow_exactly | is_cut | (choice != 0)), shard)
    floor = np.maximum(problem.items.fill_rate_floor, np.nan_to_num(picks["floor"].to_numpy()))
    problem = problem._replace(simulation=problem.simulation.with_items(fill_rate_floor=floor))
    save_sample(run, shard, solved._replace(problem=problem), wanted)


def _alert_on_empty_classes(
    series: pd.DataFrame, service: AggregateService, classes: list[str], alerts: Alerts
) -> None:
    for abc in classes:
        floors = service.floor[series["abc"] == abc]
        if len(floors) and np.isnan(floors).all():
            message = (
                f"`budget.pooled_classes` names class {abc}, but none of its items is stocked for its class's "
                "fill rate, so nothing is pooled. Other objectives, own targets, overrides and perishables stay out."
            )
            alerts.add("pool_empty", "warning", message)
