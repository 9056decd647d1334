"""Sentences on the rule, its reorder point, and what it delivers and costs."""

from __future__ import annotations

from pipeline.formatting import about, adding_up, counted, days, exact, listed, money, percent, share
from pipeline.publish.explain.layout import Block, Table
from pipeline.publish.explain.parts import LABELS, covered_days, parts_of
from pipeline.publish.explain.records import Planned, Row, customers_wait, is_source, is_stocked

ABC = {"A": "among the items that matter most", "B": "of middling importance", "C": "among the items that matter least"}
XYZ = {"X": "steady", "Y": "variable", "Z": "erratic"}
WORTH_SAYING = 0.05  # Conventional: a saving below this share of the cost may be the simulation's noise


def rhythm(now: Planned) -> list[Block]:
    policy = now.policy
    if not (row := now.records.of_supplier("supplier_intervals", policy.supplier, policy.location)):
        return []
    return [f"Orders to {row.supplier} are planned every {days(row.interval_days)}. {row.reason}"]


def rule(policy: Row) -> list[Block]:
    point, quantity = exact(policy.reorder_point), exact(policy.order_quantity)
    every = "Every day" if policy.review_days == 1 else f"Every {days(round(policy.review_days))}"
    position = "stock on hand plus open orders" + ", less what it owes," * (is_source(policy) or customers_wait(policy))
    order = f"in lots of {quantity} until it is above that" if policy.policy == "fixed_quantity" else None
    said = ["It is not stocked: nothing is ordered."]
    if is_stocked(policy):
        said = [f"{every}, if {position} is {point} or less, order {order or f'up to {exact(policy.order_up_to)}'}."]
        said += [f"The usual order is {quantity}."] * (order is None)
        said += [f"The smallest order is {exact(policy.min_order)}."] * (policy.min_order > 1)
        if policy.pack_size not in (None, 1):
            said.append(f"It comes in packs of {exact(policy.pack_size)}.")
        if policy.first_order_date:
            said.append(f"It is not on sale yet, and its first order is due from {policy.first_order_date}.")
        if policy.min_stock:
            said.append(f"Its display takes {exact(policy.min_stock)}.")
    if policy.policy == "newsvendor":
        said = [
            f"{every}, order about {quantity}: each delivery expires before the next comes, and the figures below are "
            f"for that standing order. As levels, the rule is to reorder at {point}, up to {exact(policy.order_up_to)}."
        ]
    elif policy.is_overridden:
        model = "The model would not stock it."
        if policy.model_reorder_point is not None:
            levels = exact(policy.model_reorder_point), exact(policy.model_order_up_to)
            model = "The model would reorder at {}, up to {}.".format(*levels)
        said.append(f'A planner set this, until {policy.override_expiry_date}: "{policy.override_reason}". {model}')
    elif policy.note and policy.cut_stock_value is None and not is_source(policy):  # those have their own sections
        said.append(policy.note)
    return [" ".join(said), _class(policy)]


def _class(policy: Row) -> str:
    if is_source(policy):
        return f"Class {policy.abc}{policy.xyz} is the best among the locations that it supplies."
    if policy.forecast_method == "like":
        return f"Class {policy.abc}{policy.xyz}: a launch takes the class that a year of its forecast would earn."
    if policy.annual_value == 0:
        return f"Class {policy.abc}{policy.xyz}: it counted for nothing in the last year's ranking."
    varies = "" if policy.demand_cv is None else f" (coefficient of variation {policy.demand_cv:.2f})"
    return f"Class {policy.abc}{policy.xyz}: {ABC[policy.abc]}, with {XYZ[policy.xyz]} demand{varies}."


def aim(policy: Row) -> str:
    goal = "the least cost"
    if policy.service_target is not None:
        goal = f"a {policy.objective.replace('_', ' ')} of {share(policy.service_target)}"
    if policy.fill_rate_floor is not None:
        goal += f" (as a critical item, a fill rate of at least {share(policy.fill_rate_floor)})"
    return goal


def reorder_point(policy: Row) -> list[Block]:
    if not (parts := parts_of(policy)):
        return []
    covered, review = covered_days(policy), policy.review_days
    spans = {"lead_time_demand": round(covered - review, 1), "review_demand": review, "covered_demand": covered}
    labels = [LABELS[name] + (f" ({days(spans[name])})" if name in spans else "") for name in parts]
    labels, figures = [*labels, "Reorder point"], [*parts.values()]
    table = Table([list(row) for row in zip(labels, adding_up(figures, policy.reorder_point), strict=True)], "<>")
    notes: list[Block] = []
    display = 0 if policy.is_overridden else policy.min_stock
    if display and policy.reorder_point - policy.protection_demand < display:
        notes.append("The safety stock is the display's: service alone would take no more.")
    elif policy.safety_factor is not None and not is_source(policy):
        notes.append(
            f"By the textbook formula: last year's sales had a mean of {about(policy.sales_mean)} and a standard "
            f"deviation of {about(policy.sales_std)} a period, and z is {policy.safety_factor:.2f}."
        )
    if is_source(policy) and policy.daily_demand:
        notes.append(
            f"Its stock covers {days(covered)} of demand: the lead time of {days(policy.lead_time_days)}, plus any "
            "time until it next orders, less the time that requests wait here. The locations that it supplies hold "
            "stock for that wait. Its safety stock is one figure, for uncertain demand and a varying lead time "
            "together."
        )
    if min(parts.get("safety_for_demand", 0), parts.get("safety", 0)) < -0.05:
        short = "customers may wait" if customers_wait(policy) else "sales may be lost"
        why = f"its aim is met without covering all of that demand, as when orders are large or some {short}"
        if is_source(policy):
            why = "requests may wait here, and the locations below allow for that"
        elif policy.policy == "newsvendor":
            why = "stock that is left over expires"
        notes.append(f"Safety is below 0 because {why}.")
    return [table, *notes]


def service(item: Planned) -> list[Block]:
    policy, replay = item.policy, item.row("replay")
    if not is_stocked(policy):
        return []
    if is_source(policy):
        said = [f"It should ship {percent(policy.expected_fill_rate)} of what is asked of it at once."]
        if (flows := item.row("network_replay")) and flows.at_once_share is not None:
            said.append(f"Replayed on history, it shipped {percent(flows.at_once_share)}.")
        return [" ".join(said)]
    is_moved = policy.is_overridden or policy.cut_stock_value is not None
    at_once, clean = (" at once", "keep nobody waiting") if customers_wait(policy) else ("", "lose no sale")
    said = [
        f"{'The model aimed at' if is_moved else 'It is planned for'} {aim(policy)}.",
        f"The rule should serve {percent(_rule_fill_rate(policy))} of demand{at_once} from the shelf (fill rate), "
        f"and {clean} in {percent(policy.expected_cycle_service)} of review intervals (cycle service).",
    ]
    if policy.expected_fill_rate > _rule_fill_rate(policy):
        said.append(f"While its leftover stock lasts, it should serve {percent(policy.expected_fill_rate)}.")
    if policy.expected_wait_days:
        said.append(
            f"The rest is back-ordered, and waits {days(round(policy.expected_wait_days, 1))} on average. "
            f"The mean back orders are {about(policy.expected_backorders)}."
        )
    if abs(policy.service_correction - 1) >= 0.05:
        said.append(
            f"Tried on recent months, rules for its class did {'worse' if policy.service_correction > 1 else 'better'} "
            f"than predicted, so the predicted shortfall is multiplied by {policy.service_correction:.2f}."
        )
    if replay is None or replay.simulated_fill_rate is None:
        return [" ".join(said), "It has no past demand to be replayed on."]
    replayed = (
        f"Replayed on the last {counted(replay.periods, item.period)} of demand, it served "
        f"{percent(replay.simulated_fill_rate)}."
    )
    if replay.simulated_wait_days:
        replayed += f" The rest waited {days(round(replay.simulated_wait_days, 1))} on average."
    if replay.simulated_fill_rate < _rule_fill_rate(policy) - 0.03:
        replayed += " It is set for the coming month, so busier times in the past can beat it."
    return [" ".join(said), replayed]


def _rule_fill_rate(policy: Row) -> float:
    """Earlier releases counted no leftover stock, and published only the one figure."""
    own = vars(policy).get("rule_fill_rate")
    return policy.expected_fill_rate if own is None else own


def cost(item: Planned) -> list[Block]:
    policy, curve = item.policy, item.rows("cost_curves")
    current = next((row for row in curve if row.is_current), None)
    demand = 365 * policy.daily_demand
    lost = 0 if is_source(policy) else (1 - _rule_fill_rate(policy)) * demand
    if not is_stocked(policy):
        worth = "" if policy.shortage_cost is None else f", which costs {money(lost * policy.shortage_cost)} if lost"
        unserved = f"Once any stock has gone, about {counted(lost, 'unit')} of demand a year will find none{worth}."
        return [unserved] * (lost > 0 and policy.forecast_method != "dead")
    worth = "" if policy.expected_stock_value is None else f", worth {money(policy.expected_stock_value)}"
    said, costs = [f"It holds {counted(policy.expected_stock_units, 'unit')} on average{worth}."], []
    if policy.holding_cost is not None:
        costs.append(f"{money(policy.holding_cost * policy.expected_stock_units)} to hold")
    if policy.order_cost and policy.order_quantity:
        orders = (
            demand - lost * (not customers_wait(policy)) + 12 * (policy.expected_waste_units or 0)
        ) / policy.order_quantity
        ordering = current.ordering_cost if current else policy.order_cost * min(orders, 365 / policy.review_days)
        costs.append(f"{money(ordering)} to order")
    if policy.expected_waste_value:
        costs.append(f"{money(12 * policy.expected_waste_value)} in waste")
    if policy.shortage_cost is not None and not is_source(policy):
        costs.append(f"{money(lost * policy.shortage_cost)} in lost sales ({counted(lost, 'unit')})")
    if policy.backorder_cost is not None and policy.expected_backorders is not None:
        costs.append(f"{money(policy.backorder_cost * policy.expected_backorders)} in back orders")
    if costs:
        said.append(f"At the coming month's rate, a year costs about {listed(costs)}.")
    short = "backorder" if customers_wait(policy) else "shortage"
    if unknown := [name for name in ("holding", short) if vars(policy)[f"{name}_cost"] is None]:
        said.append(f"It has no {' or '.join(unknown)} cost: give it a `unit_cost` and a `unit_price` in items.")
    if current and current.total_cost:
        best = min(curve, key=lambda row: row.total_cost)
        if (saving := current.total_cost - best.total_cost) > WORTH_SAYING * current.total_cost:
            said.append(
                f"Of the reorder points nearby, {exact(best.reorder_point)} costs least: {money(saving)} a year less, "
                f"with a fill rate of {percent(best.fill_rate)}."
            )
    return [" ".join(said)]
