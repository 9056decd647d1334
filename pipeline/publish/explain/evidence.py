"""Sentences on what the rule rests on, and on what else bears on it."""

from __future__ import annotations

from datetime import timedelta

from pipeline.formatting import about, counted, days, exact, listed, money, percent
from pipeline.periods import MONTH_DAYS, PERIOD_DAYS
from pipeline.publish.explain.layout import Block
from pipeline.publish.explain.records import Planned, Row, is_source, is_stocked

MOST_EVENTS = 5
METHODS = {
    "analogues": "It comes from what followed similar sales histories.",
    "count_model": "It comes from a model of the item's own recent sales.",
    "new_item": "The item is new, so this rests on little history.",
    "dead": "The item has not sold for a long time.",
    "never_sold": "The item has never sold.",
    "like": "It is new, and has a model in items.",
    "category": "It is new, and has no model in `like`.",
    "kit": "Its sales are counted as its components' demand.",
    "planner": "The item has no recent sales, so this is a planner's quantity with a usual spread around it.",
}
EVIDENCE = {
    "supplier": "It has no deliveries of its own, so this comes from its supplier's other items.",
    "quote": "There are no deliveries to learn from, so this is the quote in items.",
    "setting": "There are no deliveries and no quote, so this is `policy.lead_time_days` in the settings.",
    "network": "This comes from the network file.",
}


def demand(item: Planned) -> list[Block]:
    policy, forecast = item.policy, item.forecast_near(MONTH_DAYS)
    rate = f"{counted(policy.daily_demand * PERIOD_DAYS[item.period], 'unit')} a {item.period}"
    if is_source(policy):
        return [f"Customers here and at the locations below are forecast to want {rate}."]
    said = ["No demand is planned for."]
    if policy.daily_demand > 0:
        span = f"over the next {counted(forecast.horizon, item.period)}, {about(forecast.mean)} in all"
        span = f"The forecast is {rate}" + f": {span}" * (forecast.horizon > 1)
        said = [f"{span}, and eight times in ten between {about(forecast.p10)} and {about(forecast.p90)}."]
    said += filter(None, (METHODS[policy.forecast_method], policy.demand_note))
    return [" ".join(said), *_lost_sales(item), *_events(item)]


def _events(item: Planned) -> list[Block]:
    events = item.rows("demand_events")
    if not events:
        return []
    shown = events[-MOST_EVENTS:]
    which = f" These are the latest {len(shown)} of {len(events)} in `demand_events`." * (len(events) > len(shown))
    return [f"Some of its history is not learnt from as recorded.{which}", *map(_event, shown)]


def _event(row: Row) -> str:
    when = row.start_date if row.start_date == row.end_date else f"{row.start_date} to {row.end_date}"
    used = f", counted as {about(row.used)}" * (row.used != row.recorded)
    return f"- {when}: {about(row.recorded)} sold{used}. {row.reason}"


def _lost_sales(item: Planned) -> list[Block]:
    if item.policy.forecast_method in ("never_sold", "kit"):
        return []
    short = [row for row in item.rows("lost_sales") if row.date >= item.records.as_of - timedelta(days=365)]
    if short:
        lost = sum(row.demand - row.sales for row in short)
        last = {"day": "on", "week": "in the week of", "month": "in the month from"}[item.period]
        return [
            f"In the last year it was short of stock in {counted(len(short), item.period)}, last {last} "
            f"{short[-1].date}. That hid about {counted(lost, 'unit')} of demand"
            + (
                ", which the textbook formula ignores."
                if item.policy.sales_mean is not None
                else ", which the plan counts."
            )
        ]
    if item.records.where("alerts", "kind = 'no_stock'"):
        return ["There is no stock history, so any sales that stockouts hid are not counted."]
    return ["No stockout hid any demand in the last year, on the dates that the stock source covers."]


def lead_time(item: Planned) -> list[Block]:
    policy, lead = item.policy, item.row("lead_times")
    if lead is None or not (is_stocked(policy) or policy.daily_demand):
        return []
    whence = f" from {policy.supplier}" if policy.supplier else ""
    late = f", and nine orders in ten arrive within {about(lead.p90_days)}" * (lead.p90_days > lead.mean_days)
    said = [f"An order{whence} takes {days(lead.mean_days)}{' on average' * bool(late)}{late}."]
    said.append(EVIDENCE.get(lead.source, f"This rests on {counted(lead.orders_seen, 'order')} of its own."))
    if lead.quoted_days is not None and lead.source in ("item", "supplier"):
        said.append(f"The quote is {days(lead.quoted_days)}.")
    if (wait := policy.lead_time_days - lead.mean_days) >= 0.05:
        said.append(f"Waiting for stock at its source adds {days(wait)} on average.")
    if item.period != "day" and policy.safety_factor is None:
        said.append(f"The plan counts each lead time to the nearest {item.period}.")
    return [" ".join(said)]


def budget(policy: Row) -> list[Block]:
    if policy.cut_stock_value is None:
        return []
    profit = policy.cut_lost_profit
    return [
        f"With no cap on stock value or space, it would reorder at {exact(policy.uncut_reorder_point)}, up to "
        f"{exact(policy.uncut_order_up_to)}, for a fill rate of {percent(policy.uncut_fill_rate)}. The cut frees "
        f"{money(policy.cut_stock_value)} of stock, and {'loses' if profit >= 0 else 'gains'} about "
        f"{money(abs(profit))} of profit a year."
    ]


def waste(policy: Row) -> list[Block]:
    if policy.shelf_life_days is None or not is_stocked(policy):
        return []
    first = "freshest" if policy.issue_order == "lifo" else "oldest"
    keeps, units = f"It keeps for {days(policy.shelf_life_days)}", policy.expected_waste_units
    if is_source(policy):
        return [f"{keeps}. Waste at a source is not estimated."]
    worth = f", at a loss of {money(policy.expected_waste_value)}" if policy.expected_waste_value else ""
    wasted = f"About {counted(units, 'unit')} a month will expire{worth}." if units else "Next to none will expire."
    return [f"{keeps}, and the {first} is sold first. {wasted}"]


def network(item: Planned) -> list[Block]:
    echelons = item.records.rows("echelons")
    own = next((row for row in echelons if row.location == item.policy.location), None)
    if own is None:
        return []
    below = [row.location for row in echelons if row.source == own.location]
    said = [f"It is supplied by {own.source}." if own.source else "It buys from outside."]
    if own.role == "cross_dock":
        said.append(f"It is a cross-dock for {listed(below)}: it holds nothing, and orders what it owes them.")
    elif own.role == "buffer":
        said.append(
            f"It holds stock for {listed(below)}, to cover {days(own.net_lead_days)} of demand. It ships 95% of "
            f"their requests {f'within {days(own.service_days)}' if own.service_days else 'at once'}."
        )
    return [" ".join(said)]


def substitutes(item: Planned) -> list[Block]:
    said, effective = [], item.row("effective_service")
    if links := sorted(item.rows("substitutes"), key=lambda row: -row.probability):
        tried = [f"{percent(row.probability, 0)} try {row.substitute_sku}" for row in links]
        said.append(f"Of the customers who find it out of stock, {listed(tried)}.")
        if effective:
            said.append(f"Counting those sales, {percent(effective.effective_fill_rate)} of its demand is served.")
    if effective and effective.borrowed_daily_demand:
        said.append(f"Other items' shortages send it another {counted(effective.borrowed_daily_demand, 'unit')} a day.")
    return [" ".join(said)] if said else []
