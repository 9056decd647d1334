"""Puts together one location's explanation, or the summary of several."""

from __future__ import annotations

from collections import defaultdict
from typing import Any, NamedTuple

from pipeline.formatting import about, exact, money, percent
from pipeline.publish.explain import effects, evidence, plan, today
from pipeline.publish.explain.adjustments import adjustments
from pipeline.publish.explain.causes import attribute
from pipeline.publish.explain.changes import changes
from pipeline.publish.explain.layout import Block, Table, lines
from pipeline.publish.explain.parts import parts_of
from pipeline.publish.explain.records import Item, Planned, Row, is_source, is_stocked, planned

MOST_LOCATIONS = 20
SUMMARY = ("location", "abc", "xyz", "policy", "reorder_point", "order_up_to", "daily_demand", "expected_fill_rate")


class Page(NamedTuple):
    heading: str
    sections: dict[str, list[Block]]
    facts: dict[str, Any]


def explain(item: Item) -> Page:
    first, summary = item.policies[0], _summary(item)
    is_one = len(item.policies) == 1
    sections, facts = _one(item, first) if is_one else (_several(item, summary), dict.fromkeys(("parts", "causes")))
    sections = {title: blocks for title, blocks in sections.items() if blocks}
    place = f" at {first.location}" * (first.location != "default") if is_one else f" at {len(summary):,} locations"
    name = f" ({first.name})" if first.name else ""
    facts = {
        "run_id": item.latest.entry.run_id,
        "as_of": item.latest.as_of,
        "previous_as_of": item.previous and item.previous.as_of,
        "sku": first.sku,
        "locations": summary,
        **facts,
        "text": {title: [line for block in blocks for line in lines(block)] for title, blocks in sections.items()},
    }
    return Page(f"{first.sku}{name}{place}, by the run as of {item.latest.as_of}.", sections, facts)


def _one(item: Item, policy: Row) -> tuple[dict[str, list[Block]], dict[str, Any]]:
    now = Planned(item.latest, policy, item.latest.rows("forecasts", policy.location))
    was, causes = planned(item.previous, policy.location), None
    changed: list[Block] = ["There is no earlier run to compare with."]
    if item.previous and was:
        move = attribute(was, now)
        changed, causes = changes(was.policy, policy, move), move.causes
    elif item.previous:
        changed = ["It is new: that run did not plan it."]
    sections = {
        "Rule": [*plan.rule(policy), *plan.rhythm(now)],
        "Demand": evidence.demand(now),
        "Holidays and signals": effects.holidays_and_signals(now),
        "Closures and adjustments": adjustments(now),
        "Lead time": evidence.lead_time(now),
        "Reorder point, in units": plan.reorder_point(policy),
        "Service": plan.service(now),
        "Stock and cost": plan.cost(now),
        "Price breaks": [policy.break_note] if policy.break_note else [],
        "Budget": evidence.budget(policy),
        "Waste": evidence.waste(policy),
        "Network": evidence.network(now),
        "Substitutes": evidence.substitutes(now),
        f"Order list of {item.orders.as_of}" if item.orders else "Order list": today.order_list(
            item, policy.location, policy.supplier
        ),
        "Alerts": today.alert_lines(today.alerts(item, policy.location)),
        f"Since the run as of {item.previous.as_of}" if item.previous else "Changes": changed,
    }
    return sections, {"parts": parts_of(policy), "causes": causes}


def _summary(item: Item) -> list[dict[str, Any]]:
    """Most stock first."""
    earlier = item.previous.rows("policies") if item.previous else []
    before = {row.location: row.reorder_point for row in earlier if is_stocked(row)}
    coming: dict[str, float] = defaultdict(float)
    if item.orders:
        for row in item.orders.rows("orders"):
            coming[row.location] += row.quantity
        for row in item.orders.rows("transfers"):
            coming[row.to_location] += row.quantity
    return [
        {name: vars(row)[name] for name in (*SUMMARY, "expected_stock_units", "expected_stock_value")}
        | {"previous_reorder_point": before.get(row.location), "to_receive": item.orders and coming[row.location]}
        for row in sorted(item.policies, key=lambda row: -row.expected_stock_units)
    ]


def _several(item: Item, summary: list[dict[str, Any]]) -> dict[str, list[Block]]:
    policies = {row.location: row for row in item.policies}
    titles = ["Location", "Class", "A day", "Reorder at", "Was", "Up to", "Fill rate", "Stock", "To receive"]
    rows = [titles]
    for facts in summary[:MOST_LOCATIONS]:
        row, was = policies[facts["location"]], facts["previous_reorder_point"]
        cells = [exact(row.reorder_point), exact(row.order_up_to), percent(row.expected_fill_rate)]
        point, order_up_to, fill = cells if is_stocked(row) else ("not stocked", "-", "-")
        marks = " (source)" * is_source(row) + " (override)" * row.is_overridden
        known = [
            row.location + marks,
            row.abc + row.xyz,
            about(row.daily_demand),
            point,
            "-" if was is None else exact(was),
        ]
        rows.append([*known, order_up_to, fill, about(row.expected_stock_units), exact(facts["to_receive"] or 0)])
    shown = [k for k, title in enumerate(titles) if {"Was": item.previous, "To receive": item.orders}.get(title, True)]
    values = [row.expected_stock_value for row in item.policies]
    worth = "" if None in values else f", worth {money(sum(values))}"
    said = [
        f"Together they hold {about(sum(row.expected_stock_units for row in item.policies))} units on average{worth}."
    ]
    if any(row.forecast_method == "kit" for row in item.policies):
        said = ["It is a kit, so it is not bought. Its sales are counted as its components' demand."]
    if len(summary) > MOST_LOCATIONS:
        said.append(f"These are the {MOST_LOCATIONS} with most stock; --json lists all.")
    if any(map(is_source, item.policies)):
        said.append("A source's demand includes that below it, and its fill rate is what it ships at once.")
    said.append("Add --location NAME for one location's reasons.")
    table = Table([[row[k] for k in shown] for row in rows], "<<".ljust(len(shown), ">"))
    return {
        "Locations": [table, " ".join(said), *(today.outdated(item, item.orders) if item.orders else [])],
        "Alerts": today.alert_lines(today.alerts(item, None), has_places=True),
    }
