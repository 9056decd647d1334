"""Stage: choose each series' policy, and say what it promises."""

from __future__ import annotations

from functools import partial

import numpy as np
import pandas as pd

from pipeline.extensions.adjustments.policies import adjusted_moments, unstock_closed
from pipeline.extensions.budgets.policies import allocate_budgets, save_candidates
from pipeline.extensions.displays.policies import keep_displays
from pipeline.extensions.launches.policies import (
    forecasts_on_sale,
    search_launches,
    with_coming_rate,
    with_first_orders,
    without_later_launches,
)
from pipeline.extensions.multi_echelon.echelon_table import alert_on_ageing_at_sources, alert_on_network, write_echelons
from pipeline.extensions.multi_echelon.policies import with_network, with_source_policies
from pipeline.extensions.overrides.policies import apply_overrides
from pipeline.extensions.perishables.policies import apply_shelf_life, with_waste
from pipeline.extensions.perishables.shelf_life import with_expiry
from pipeline.extensions.price_breaks.alerts import alert_on_breaks
from pipeline.extensions.price_breaks.policies import plan_breaks, with_suppliers_minimums
from pipeline.extensions.substitution.policies import write_effective_service
from pipeline.extensions.suppliers.alerts import alert_on_suppliers
from pipeline.extensions.suppliers.intervals import choose_intervals
from pipeline.models import textbook_rule
from pipeline.monthly.policies.alerts import alert_on_policies
from pipeline.monthly.policies.by_class import make_to_order
from pipeline.monthly.policies.calibration import calibrate, corrections_of
from pipeline.monthly.policies.class_targets import alert_on_unmet_targets, price_targets, top_up
from pipeline.monthly.policies.critical_ratio import facts_of, fit_regression, with_optimal_service
from pipeline.monthly.policies.inputs import read_before_intervals, read_rows, read_sample, sample_parameters
from pipeline.monthly.policies.to_order import buy_to_order
from pipeline.optimize.item_parameters import item_parameters, simulation_model, with_objectives
from pipeline.optimize.normal_approximation import textbook_policies
from pipeline.optimize.policy_evaluation import FIXED_QUANTITY, PolicySolution
from pipeline.optimize.policy_search import choose_policies
from pipeline.optimize.policy_table import policy_rows
from pipeline.optimize.problem import PolicyProblem, SolvedProblem
from pipeline.schema.artifacts.history import LeadTimeSamples
from pipeline.schema.artifacts.policies import PolicyCosts, ReorderPointParts, ServiceRegression
from pipeline.schema.tables.budget import POLICY_COLUMNS as BUDGET_COLUMNS
from pipeline.schema.tables.lead_times import LEAD_TIMES
from pipeline.schema.tables.planning import (
    BORROWED_METHODS,
    CLASS_SUMMARY,
    CLASS_TARGETS,
    POLICIES,
    SERVICE_CALIBRATION,
)
from pipeline.simulation.scenarios import ScenarioParameters
from pipeline.storage import sql
from pipeline.storage.alerts import Alerts
from pipeline.storage.lead_times import load_timing
from pipeline.storage.network import read_tree
from pipeline.storage.panel import load_panel
from pipeline.storage.run_folder import SAMPLE, RunFolder
from pipeline.storage.scenarios import load_library, load_scenario_parameters


def prepare(run: RunFolder) -> None:
    choose_intervals(run, read_before_intervals(run))
    sample = read_sample(run)
    facts = facts_of(sample, run.timeline)
    regression = fit_regression(facts)
    run.save(regression)
    sample = with_optimal_service(sample, facts, regression)
    run.write(SERVICE_CALIBRATION, calibrate(run, sample))
    targets = pd.DataFrame()
    if len(sample):
        parameters, stands_for = sample_parameters(run)
        targets = price_targets(run, _problem_of(run, SAMPLE, sample, parameters), stands_for)
    run.write(CLASS_TARGETS, targets)


def process(run: RunFolder, shard: str) -> None:
    alerts = Alerts()
    solved = _solve(run, shard, alerts)
    alerts.write(run, f"policies-{shard}")
    run.save(_costs(solved, run.settings.policy.method == "textbook"), shard)
    policies = with_waste(policy_rows(solved), solved)
    run.write(POLICIES, policies.assign(**{column.name: np.nan for column in BUDGET_COLUMNS}), shard)
    write_echelons(run, shard, policies, solved.problem.network)
    save_candidates(run, shard, solved)


def finish(run: RunFolder) -> None:
    alerts = Alerts()
    allocate_budgets(run, alerts)
    write_effective_service(run)
    alert_on_breaks(run, run, alerts)
    with run.connect() as db:
        run.write(CLASS_SUMMARY, sql.arrow(db, sql.read_sql("monthly/policies/class_summary")))
        alert_on_policies(run, db, alerts)
        alert_on_network(run, db, alerts)
    alert_on_unmet_targets(run, alerts)
    alert_on_suppliers(run, run, alerts)
    alerts.write(run, "policies")


def _solve(run: RunFolder, shard: str, alerts: Alerts) -> SolvedProblem:
    """Each step may replace the policies of those before it. Budgets come last, in `finish`: they need every shard."""
    # 1. The sources of a network, whose waits lengthen the lead times below them.
    problem = without_later_launches(run.as_of, _policy_problem(run, shard))
    if read_tree(run):
        problem = with_network(run, shard, problem, forecasts_on_sale(run, shard, problem))
    # 2. Every other series, as if nothing expired, and in the lot of a price break where that pays. Then more
    # stock for a class that would miss its target.
    problem = with_first_orders(run.as_of, problem)
    problem, solution, parts = plan_breaks(run, shard, problem, partial(_search, run, shard))
    problem, solution, parts = top_up(run, problem, solution, parts)
    # 3. Those that do expire, again. Then those that are not stocked, but whose customers wait.
    problem = problem._replace(rows=with_expiry(problem.rows, run.settings.perishables))
    problem, solution, shelf_life = apply_shelf_life(problem, solution, run.settings.policy, alerts)
    solution = buy_to_order(problem, solution)
    # 4. Those whose stock would not fill their display.
    problem, solution = keep_displays(problem, solution, shelf_life, alerts)
    solution = with_coming_rate(run, shard, problem, solution)
    # 5. Planners' overrides. A source's own was evaluated with the network, which the simulation here does not see.
    solution, overrides = apply_overrides(problem, with_source_policies(problem, solution, is_model=True), alerts)
    solution = with_source_policies(problem, solution, is_model=False)
    alert_on_ageing_at_sources(problem, alerts)
    return SolvedProblem(with_suppliers_minimums(problem), solution, parts, shelf_life, overrides)


def _search(run: RunFolder, shard: str, problem: PolicyProblem) -> tuple[PolicySolution, ReorderPointParts]:
    if run.settings.policy.method != "textbook":
        return choose_policies(problem.simulation)
    panel = load_panel(run, shard)
    moments = textbook_rule.last_year(panel.sales, panel.first, run.timeline.year)
    solution, parts = textbook_policies(problem, *adjusted_moments(run, shard, problem.rows["series_id"], *moments))
    return search_launches(problem, solution, parts)


def _policy_problem(run: RunFolder, shard: str) -> PolicyProblem:
    rows = read_rows(run, shard)
    rows = with_optimal_service(rows, facts_of(rows, run.timeline), run.load(ServiceRegression))
    problem = _problem_of(run, shard, rows, load_scenario_parameters(run, shard, with_upstream=False))
    known, rows = rows[["sku", "location"]].merge(run.read(LEAD_TIMES, shard), how="left"), problem.rows
    rows = rows.assign(
        lead_time_days=known["mean_days"],
        lead_time_std_days=run.load(LeadTimeSamples, shard).days.std(axis=1, dtype=float).round(4),
        lead_time_source=known["source"],
        # The simulator moves in whole steps; a formula need not.
        planned_lead_days=known["mean_days"] if run.settings.policy.method == "textbook" else rows["planned_lead_days"],
    )
    return problem._replace(rows=rows)


def _problem_of(run: RunFolder, part: str, rows: pd.DataFrame, parameters: ScenarioParameters) -> PolicyProblem:
    timing = load_timing(run, part, rows)
    rows = unstock_closed(run, with_objectives(rows, run.settings.policy)).assign(
        service_correction=corrections_of(rows["abc"], rows["pattern"], run.read(SERVICE_CALIBRATION)),
        planned_lead_days=timing.lead_days,
        step_days=timing.step_days,
    )
    simulation = simulation_model(run.timeline, item_parameters(rows, timing), load_library(run), parameters)
    return PolicyProblem(*make_to_order(rows, simulation), run.timeline.days)


def _costs(solved: SolvedProblem, is_textbook: bool) -> PolicyCosts:
    items, network = solved.problem.items, solved.problem.network
    is_searched = solved.problem.rows["forecast_method"].isin(BORROWED_METHODS).to_numpy() | (not is_textbook)
    follow_exactly = (items.kind == FIXED_QUANTITY) | ~is_searched
    if network is not None:
        # A purchase list that saw no waits at the source would cut the orders that allow for them.
        follow_exactly |= network.is_source | (network.wait_days > 0)
    shortage_cost = solved.solution.shortage_cost * np.where(items.customers_wait, items.steps, 1)
    return PolicyCosts(items.holding_cost * items.steps, shortage_cost, items.order_cost, follow_exactly)
