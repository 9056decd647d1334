"""What changed since the previous run, and why, in sentences."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from pipeline.formatting import about, adding_up, days, exact, percent
from pipeline.publish.explain.causes import Move, differs
from pipeline.publish.explain.layout import Block, Table
from pipeline.publish.explain.plan import aim
from pipeline.publish.explain.records import Row, customers_wait, is_source, is_stocked

LABELS = {
    "demand": "Demand",
    "uncertainty": "Uncertainty",
    "lead_time": "Lead time",
    "review": "Review interval",
    "target": "Target or class",
    "top_up": "Top-up for its class",
    "costs": "Costs",
    "unmet_demand": "Unmet demand",
    "terms": "Terms of supply",
    "method": "Method",
    "network": "Network",
    "rounding": "Rounding",
    "override": "Override",
    "budget": "Budget",
}


def changes(old: Row, new: Row, move: Move) -> list[Block]:
    classes = f"Its class went from {old.abc}{old.xyz} to {new.abc}{new.xyz}."
    others = [classes] * ((old.abc, old.xyz) != (new.abc, new.xyz))
    if not is_stocked(new):
        was = f"It was stocked then, with a reorder point of {exact(old.reorder_point)}. {new.note or ''}"
        return [" ".join([was.strip() if is_stocked(old) else "It was not stocked then either.", *others])]
    if not is_stocked(old):
        return [
            " ".join(filter(None, ["It was not stocked then.", old.note and f'The note was: "{old.note}"', *others]))
        ]
    size, before, after = new.reorder_point - old.reorder_point, exact(old.reorder_point), exact(new.reorder_point)
    if old.order_up_to != new.order_up_to:
        others.append(f"The top went from {exact(old.order_up_to)} to {exact(new.order_up_to)}.")
    if abs(old.expected_fill_rate - new.expected_fill_rate) >= 0.005:
        fills = percent(old.expected_fill_rate), percent(new.expected_fill_rate)
        others.append("The promised fill rate went from {} to {}.".format(*fills))
    if size == 0:
        return [" ".join([f"The reorder point is still {after}.", *others])]
    *figures, total = adding_up(list(move.causes.values()), round(size, 6), "+")
    rows = [
        [LABELS[cause], figure, _evidence(cause, old, new, move)]
        for cause, figure in zip(move.causes, figures, strict=True)
        if figure.strip("+-0.")
    ]
    heading = f"The reorder point {'rose' if size > 0 else 'fell'} from {before} to {after}. The causes, roughly:"
    return [heading, Table([*rows, ["Together", total, ""]], "<><"), *([" ".join(others)] if others else [])]


def _evidence(cause: str, old: Row, new: Row, move: Move) -> str:
    units, before, after = move.causes[cause], move.before, move.after

    def moved(label: str, name: str, write: Callable[[Any], str] = about) -> str:
        """Nothing, unless the reader would see a difference."""
        was, now = ("none" if vars(each)[name] is None else write(vars(each)[name]) for each in (old, new))
        return f"{label}{was} to {now}" if was != now else ""

    def in_force(policy: Row) -> str:
        return f"a reorder point of {exact(policy.reorder_point)}" if policy.is_overridden else "none"

    def cut(policy: Row) -> str:
        return "0" if policy.uncut_reorder_point is None else exact(policy.uncut_reorder_point - policy.reorder_point)

    def method(policy: Row) -> str:
        return "simulation" if policy.safety_factor is None else "textbook"

    # Quoted only where it pulls the way that the point went.
    explains = differs(before.roughness, after.roughness) and (after.roughness - before.roughness) * units > 0
    roughness = f"demand is {'less' if after.roughness > before.roughness else 'more'} predictable for its size"
    covered = f"it covers {days(after.lead_days)}, not {about(before.lead_days)}"
    leads = [moved("mean ", "lead_time_days", days), moved("spread ", "lead_time_std_days", days)]
    evidence = {
        "demand": [f"{about(before.rate)} to {about(after.rate)} a day"],
        "uncertainty": [roughness * explains, moved("service correction ", "service_correction", "{:.2f}".format)],
        "lead_time": [covered] if is_source(new) else leads,
        "network": ["the safety stock that it holds for the locations below"],
        "review": [moved("", "review_days", days)],
        "target": [f"from {aim(old)} to {aim(new)}"],
        "top_up": ["the stock that it holds so that its class meets its target"],
        "costs": [
            moved("holding ", "holding_cost"),
            moved("shortage ", "shortage_cost"),
            moved("back-order ", "backorder_cost"),
        ],
        "unmet_demand": ["customers now wait" if customers_wait(new) else "customers no longer wait"],
        "terms": [
            moved("pack ", "pack_size", exact),
            moved("minimum order ", "min_order", exact),
            moved("order cost ", "order_cost", exact),
            moved("shelf life ", "shelf_life_days", days),
            moved("rule ", "policy", str),
        ],
        "method": [f"{method(old)} to {method(new)}"],
        "override": [f"from {in_force(old)} to {in_force(new)}"],
        "budget": [f"the cut went from {cut(old)} to {cut(new)}"],
    }
    return "; ".join(filter(None, evidence.get(cause, []))) or "the forecast's shape" * (cause == "uncertainty")
