"""Chooses again for items that expire, and says what they will waste."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pipeline.extensions.multi_echelon.trees import trees_of
from pipeline.extensions.perishables.policy_search import MOST_WASTE_PER_SALE, NEGLIGIBLE_WASTE, choose_with_waste
from pipeline.extensions.perishables.shelf_life import NEARLY, life_periods, waste_costs
from pipeline.optimize.policy_evaluation import BASE_STOCK, CYCLE_SERVICE, FILL_RATE, PolicySolution
from pipeline.optimize.problem import PolicyProblem, SolvedProblem
from pipeline.periods import MONTH_DAYS
from pipeline.schema.artifacts.policies import ShelfLifeEffects
from pipeline.schema.settings.planning import Policy
from pipeline.storage.alerts import Alerts

HIGH_WASTE = 0.25  # Conventional: the share of what is bought that earns an alert.
SERVICE_NOISE = 0.002  # Conventional: a smaller loss of service is put down to chance.
NOTES = (
    "Waste and lost sales would cost more than stocking it earns.",
    f"Below its target: one more sale would waste over {MOST_WASTE_PER_SALE:.0f} units.",
    "Each delivery expires before the next. The figures are for ordering `order_quantity` at every review.",
    "Buy it to order: stocking would cost more in waste than it saves in waiting.",
)


def apply_shelf_life(
    problem: PolicyProblem, keeping: PolicySolution, policy: Policy, alerts: Alerts
) -> tuple[PolicyProblem, PolicySolution, ShelfLifeEffects]:
    """`keeping` was chosen as if nothing expired. The problem that is returned simulates expiry."""
    rows = problem.rows
    shelf_life, is_lifo = life_periods(rows, problem.step_days)
    if not shelf_life.any():
        return problem, keeping, ShelfLifeEffects(np.full(len(rows), np.nan), np.full(len(rows), -1))
    is_searched = policy.method != "textbook"
    is_newsvendor = (
        (shelf_life > 0) & (shelf_life <= problem.items.review) & is_searched & ~problem.items.customers_wait
    )
    simulation = problem.simulation.with_items(
        shelf_life=shelf_life,
        is_lifo=is_lifo,
        waste_cost=waste_costs(rows, problem.items.holding_cost, policy.holding_rate, problem.step_days)
        * (shelf_life > 0),
        kind=np.where(is_newsvendor, BASE_STOCK, problem.items.kind),
    )
    items, solution = simulation.items, choose_with_waste(simulation, keeping, is_searched)

    is_stocked = solution.is_stocked
    service, before = (
        np.where(items.objective == CYCLE_SERVICE, each.cycle_service, each.fill_rate) for each in (solution, keeping)
    )
    has_target = np.isin(items.objective, (FILL_RATE, CYCLE_SERVICE))
    is_short = has_target & (service < np.minimum(items.target, before) - SERVICE_NOISE)
    is_short |= solution.fill_rate < np.minimum(items.fill_rate_floor, keeping.fill_rate) - SERVICE_NOISE
    is_short &= is_stocked & is_searched & (is_newsvendor | (solution.waste > NEGLIGIBLE_WASTE * solution.rate))
    is_dropped = ~is_stocked & keeping.is_stocked
    note = np.select(
        [is_dropped & items.customers_wait, is_dropped, is_short, is_newsvendor & is_stocked], [3, 0, 1, 2], -1
    )
    _alert(rows, solution, is_short, problem.step_days, alerts)
    if problem.network is not None:
        _alert_on_journeys(rows, problem.network.transit_days, is_stocked, alerts)
    effects = ShelfLifeEffects(np.where(is_newsvendor & is_stocked, solution.order_up_to, np.nan), note)
    return problem._replace(simulation=simulation), solution, effects


def with_waste(policies: pd.DataFrame, solved: SolvedProblem) -> pd.DataFrame:
    """A policy that has since been changed, by a planner for one, is no longer the newsvendor's."""
    problem, solution, _, effects, overrides = solved
    rows, units = problem.rows, solution.waste * problem.quantum * MONTH_DAYS / problem.step_days
    units = np.where(rows["shelf_life_days"].notna(), units, np.nan)
    is_newsvendor = (solution.order_up_to == effects.newsvendor_level) & ~overrides.is_overridden
    is_noted = (effects.note >= 0) & ~overrides.is_overridden & (is_newsvendor | np.isnan(effects.newsvendor_level))
    return policies.assign(
        policy=policies["policy"].mask(is_newsvendor, "newsvendor"),
        note=policies["note"].mask(is_noted, np.array(NOTES, object)[effects.note]),
        expected_waste_units=units.round(4),
        expected_waste_value=(units * rows["waste_cost"]).round(4),
    )


def _alert(
    rows: pd.DataFrame, solution: PolicySolution, is_short: np.ndarray, step_days: np.ndarray, alerts: Alerts
) -> None:
    bought = solution.waste + solution.rate * np.where(rows["customers_wait"], 1, solution.fill_rate)
    rows = rows.assign(share=solution.waste / np.maximum(bought, 1e-12), fill=solution.fill_rate, is_short=is_short)
    rows = rows.assign(step_days=step_days)
    rows = rows[solution.is_stocked & rows["shelf_life_days"].notna()]

    is_brief = rows["shelf_life_days"] < NEARLY * rows["review_days"]
    is_stretched = rows["shelf_life_days"] < NEARLY * rows["step_days"]
    messages = (
        f"It lasts {row.shelf_life_days:g} days but is ordered every {row.review_days:.0f}, so the shelf stands empty "
        "between deliveries. Shorten its `review_days`."
        for row in rows[is_brief & ~is_stretched].itertuples()
    )
    alerts.add_each("short_life", "warning", rows[is_brief & ~is_stretched], messages)
    messages = (
        f"It lasts {days:g} days but is planned as if it lasted a whole period of {step:.0f}. Its orders and "
        "its service are overstated, and its waste understated. Use a shorter `period`."
        for days, step in rows.loc[is_stretched, ["shelf_life_days", "step_days"]].to_numpy(float)
    )
    alerts.add_each("short_life", "error", rows[is_stretched], messages)

    short = rows[rows["is_short"] & ~is_brief]
    messages = (
        f"With a life of {row.shelf_life_days:g} days, its service target is out of reach: beyond a fill rate of about "
        f"{row.fill:.0%}, one more sale would waste over {MOST_WASTE_PER_SALE:.0f} units. Lower its `service_target`."
        for row in short.itertuples()
    )
    alerts.add_each("life_limits_service", "warning", short, messages)

    wasteful = rows[(rows["share"] > HIGH_WASTE) & rows["override_reason"].isna()]
    messages = (
        f"About {row.share:.0%} of what is bought will expire unsold. Consider a lower `service_target`, or a smaller "
        "pack or minimum order."
        for row in wasteful.itertuples()
    )
    alerts.add_each("high_waste", "warning", wasteful, messages)

    message = "Its `salvage_value` is above its cost, so waste is counted as free. Check both in items."
    is_gainful = rows["salvage_value"].astype(float) > rows["unit_value"].astype(float)
    alerts.add_each("salvage_above_cost", "warning", rows[is_gainful], message)


def _alert_on_journeys(rows: pd.DataFrame, transit_days: np.ndarray, is_stocked: np.ndarray, alerts: Alerts) -> None:
    """The plan takes goods to arrive fresh, but `orders` ships nothing that would expire on a source's longest trip."""
    trees, journey = trees_of(rows), np.zeros(len(rows))
    is_fed = trees.parent >= 0
    np.maximum.at(journey, trees.parent[is_fed], transit_days[is_fed])
    is_stuck = (rows["shelf_life_days"].to_numpy(float) <= journey) & (trees.total(is_stocked) > is_stocked)
    messages = (
        f"It lasts {life:g} day(s) here, and the longest trip from here takes {days:g}. So `orders` will ship none of "
        "it, and the promises of the locations below cannot be kept. Give this location its own row in items, with "
        "the `shelf_life_days` that goods have when they reach it."
        for life, days in zip(rows["shelf_life_days"][is_stuck], journey[is_stuck], strict=True)
    )
    alerts.add_each("expires_on_the_way", "error", rows[is_stuck], messages)
