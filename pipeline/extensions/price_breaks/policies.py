"""Makes a break the policy's lot where it pays all through the month, so that the promises allow for it.

The policy then orders in lots of that size, with a reorder point that is searched for again. A break that pays only at
times is left to the order list.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pandas as pd

from pipeline.extensions.multi_echelon.policies import with_source_policies
from pipeline.extensions.price_breaks.lot_costs import Lots, Scenarios, compare_lots
from pipeline.extensions.price_breaks.price_list import PriceList, price_list
from pipeline.extensions.price_breaks.purchases import days_on_sale, passed_over, purchases_of, weighed
from pipeline.formatting import exact, money
from pipeline.optimize.policy_evaluation import FIXED_QUANTITY, UNSTOCKED, PolicySolution, Record, take
from pipeline.optimize.problem import PolicyProblem
from pipeline.periods import MONTH_DAYS
from pipeline.schema.artifacts.policies import NetworkSolution, ReorderPointParts
from pipeline.simulation.lot_sizing import nearest_lot
from pipeline.storage.run_folder import RunFolder
from pipeline.storage.scenarios import load_scenario_parameters

Searched = tuple[PolicySolution, ReorderPointParts]

# The columns that the rows gain, in units. The `plain` figures are those of the policy without the break.
PLANNED = ("break_quantity", "break_discount", "plain_reorder_point", "plain_order")
GIVEN_UP = "Its lot is too small for the price break that would pay, so that it fits the caps on stock."


def plan_breaks(
    run: RunFolder, shard: str, problem: PolicyProblem, search: Callable[[PolicyProblem], Searched]
) -> tuple[PolicyProblem, PolicySolution, ReorderPointParts]:
    """`search` is run once with no thought of price, and again for the series that take a break.

    In the problem that is returned, a break is their minimum order, until `with_suppliers_minimums`.
    """
    solution, parts = search(problem)
    problem = problem._replace(rows=problem.rows.assign(**dict.fromkeys(PLANNED, np.nan), break_note=None))
    prices, plain = price_list(run, problem.rows), with_source_policies(problem, solution, is_model=True)
    is_free = ((plain.order_up_to > 0) | _is_source(problem)) & plain.is_stocked
    is_free &= problem.rows[["fed_by", "override_reason"]].isna().all(axis=1).to_numpy()
    if not len(picked := np.flatnonzero(prices.has_breaks & is_free & (plain.rate > 0))):
        return problem, solution, parts

    lines = _usual_orders(problem, plain).iloc[picked]
    lots = _through_the_month(run, shard, problem, lines, take(prices, picked))
    choice = np.where(_can_plan(run, problem)[picked], lots.gain.argmax(axis=1), 0)
    here, planned = (np.arange(len(picked)), choice), problem.rows[list(PLANNED)].copy()
    figures = lots.quantity[here], lots.price[:, 0] - lots.price[here], lines["reorder_point"], lines["wanted"]
    planned.iloc[picked[choice > 0]] = np.column_stack(figures)[choice > 0]
    rows, is_source = problem.rows.assign(**planned), _is_source(problem)

    is_taken = planned["break_quantity"].notna().to_numpy() & ~is_source
    if is_taken.any():
        trial = _in_lots(problem._replace(rows=rows), is_taken)
        only_those = trial.simulation.with_items(objective=np.where(is_taken, trial.items.objective, UNSTOCKED))
        found, its_parts = search(trial._replace(simulation=only_those))
        # A discount is no reason to stop stocking an item.
        is_dropped, is_taken = is_taken & ~found.is_stocked, is_taken & found.is_stocked
        rows.loc[is_dropped, list(PLANNED)], choice[is_dropped[picked]] = np.nan, 0
        solution, parts = _where(is_taken, found, solution), _where(is_taken, its_parts, parts)
    notes = np.full(len(rows), None)
    notes[picked] = [_note(lots, line, choice[line], rate) for line, rate in enumerate(lines["daily_demand"])]
    problem = _in_lots(problem._replace(rows=rows.assign(break_note=notes)), is_taken)
    return problem._replace(network=problem.network and _sources_in_lots(problem, problem.network)), solution, parts


def with_suppliers_minimums(problem: PolicyProblem) -> PolicyProblem:
    """Once the lots are chosen. A cap on stock may still choose a smaller one, and pay the higher price."""
    own = problem.rows["min_order"].to_numpy(float, na_value=0) / problem.quantum
    min_order = np.where(problem.rows["break_quantity"].notna(), own, problem.items.min_order)
    return problem._replace(simulation=problem.simulation.with_items(min_order=min_order))


def without_lost_breaks(policies: pd.DataFrame) -> pd.DataFrame:
    """After a cap has chosen other levels."""
    is_lost = policies["order_up_to"] - policies["reorder_point"] < policies["break_quantity"] - 1e-6
    return policies.assign(
        break_quantity=policies["break_quantity"].mask(is_lost),
        break_note=policies["break_note"].astype(object).mask(is_lost, GIVEN_UP),
    )


def _usual_orders(problem: PolicyProblem, plain: PolicySolution) -> pd.DataFrame:
    """Each series as it usually stands when its policy orders."""
    items, quantum, gap = problem.items, problem.quantum, plain.order_up_to - plain.reorder_point
    order = np.where(items.kind == FIXED_QUANTITY, gap, np.maximum(plain.order_size, gap))
    order = nearest_lot(order, items.min_order, items.pack_size)
    return problem.rows.assign(
        wanted=order * quantum,
        usual_order=order * quantum,
        reorder_point=plain.reorder_point * quantum,
        position=np.maximum(plain.order_up_to - order, 0) * quantum,
        daily_demand=plain.rate * quantum / problem.step_days,
        lead_days=problem.rows["planned_lead_days"],
    )


def _through_the_month(
    run: RunFolder, shard: str, problem: PolicyProblem, lines: pd.DataFrame, prices: PriceList
) -> Lots:
    """Each lot at the worse of two times to order it: as the month begins, and as it ends."""
    parameters, rate = load_scenario_parameters(run, shard), run.settings.policy.holding_rate
    open_days = days_on_sale(run, run, shard, lines)
    first, last = (
        compare_lots(
            Scenarios(problem.simulation.library, parameters, problem.period_days, days),
            purchases_of(lines, rate, open_days - days),
            prices,
        )
        for days in (0.0, MONTH_DAYS)
    )
    more = [each.carrying_cost - each.carrying_cost[:, :1] for each in (first, last)]  # than the usual order's
    return first._replace(gain=np.minimum(first.gain, last.gain), carrying_cost=np.maximum(*more))


def _can_plan(run: RunFolder, problem: PolicyProblem) -> np.ndarray:
    """A newsvendor has no lot. A source's lot is one that no cap could cut, and whose waste is not simulated."""
    life_days = problem.rows["shelf_life_days"].to_numpy(float, na_value=np.inf)
    is_newsvendor = life_days < (problem.items.review + 0.5) * problem.step_days
    is_bound = np.isfinite(life_days) | run.settings.budget.caps_stock
    return ~is_newsvendor & ~(_is_source(problem) & is_bound)


def _is_source(problem: PolicyProblem) -> np.ndarray:
    return np.zeros(len(problem.rows), bool) if problem.network is None else problem.network.is_source


def _in_lots(problem: PolicyProblem, is_taken: np.ndarray) -> PolicyProblem:
    """Where a lost sale costs its margin, that is now higher by the discount."""
    items, quantum = problem.items, problem.quantum
    lot, discount, cost, price, shortage = (
        problem.rows[name].to_numpy(float, na_value=np.nan)
        for name in ("break_quantity", "break_discount", "unit_cost", "unit_price", "shortage_cost")
    )
    is_margin = is_taken & np.isclose(shortage, price - cost) & ~items.customers_wait
    simulation = problem.simulation.with_items(
        kind=np.where(is_taken, FIXED_QUANTITY, items.kind),
        min_order=np.where(is_taken, lot / quantum, items.min_order),
        shortage_cost=np.where(is_margin, items.shortage_cost + discount * quantum, items.shortage_cost),
    )
    return problem._replace(simulation=simulation)


def _sources_in_lots(problem: PolicyProblem, network: NetworkSolution) -> NetworkSolution:
    """Only the order-up-to level rises. That can only shorten the waits below a source, so the policies there stand."""
    lot = problem.rows["break_quantity"].to_numpy(float, na_value=0) * network.is_source
    gap, undershoot = network.order_up_to - network.reorder_point, network.rate * problem.items.review / 2
    rise = np.where(lot > 0, np.maximum(lot - gap, 0), 0)
    # A review leaves the position, on average, this far below the order-up-to level.
    before, after = (np.maximum(each - undershoot, 0) / 2 for each in (gap, gap + rise))
    return network._replace(
        order_up_to=network.order_up_to + rise,
        model_order_up_to=network.model_order_up_to + rise,
        stock=network.stock + rise - (after - before),
        order_size=np.where(rise > 0, np.maximum(lot + undershoot, network.order_size), network.order_size),
    )


def _where(is_new: np.ndarray, new: Record, old: Record) -> Record:
    return type(old)(*(np.where(is_new, one, other) for one, other in zip(new, old, strict=True)))


def _note(lots: Lots, line: int, chosen: int, daily_demand: float) -> str | None:
    obstacles = ["the policy cannot count on it, so each order list decides"] * lots.gain.shape[1]
    said = [passed_over(lots, line, chosen, obstacles)]
    if chosen:
        lots_a_year = 365 * daily_demand / lots.quantity[line, chosen]
        saving, carrying = (each * lots_a_year for each in weighed(lots, line, chosen))
        said.insert(
            0,
            f"Orders of {exact(lots.quantity[line, chosen])} get the price of {exact(lots.price[line, chosen])}, where "
            f"one of {exact(lots.quantity[line, 0])} pays {exact(lots.price[line, 0])}. That saves about "
            f"{money(saving)} a year, against {money(carrying)} for holding them and the risk of being left with them.",
        )
    return " ".join(filter(None, said)) or None
