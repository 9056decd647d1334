"""The sentence that goes with each line."""

from __future__ import annotations

from collections.abc import Iterator
from types import SimpleNamespace
from typing import Any

import pandas as pd

from pipeline.formatting import exact, roughly

QUOTED = (
    *(
        "on_hand",
        "inherited",
        "on_order",
        "position",
        "quantity",
        "policy_quantity",
        "min_order",
        "pack_size",
        "quantum",
    ),
    *("policy", "reorder_point", "order_up_to", "order_quantity", "is_overridden", "override_reason"),
    *("override_expiry_date", "stock_at_delivery", "demand_to_cover", "lost_before_delivery", "age_note"),
    *("surge_note", "owed", "moved_in", "wanted", "is_source", "is_steady", "learned_note"),
    *("in_kits", "demand_note", "event_note", "floor_note"),
    *("owed_to_customers", "booked", "beyond_forecast", "is_early", "promise_note", "customers_wait"),
    *("for_break", "break_note"),
)


def records(rows: pd.DataFrame, *names: str) -> Iterator[Any]:
    """Like `itertuples`, but several times quicker, and only for these columns."""
    columns = (rows[name].tolist() for name in names)
    return (SimpleNamespace(**dict(zip(names, row, strict=True))) for row in zip(*columns, strict=True))


def reasons(lines: pd.DataFrame) -> list[str]:
    return [
        " ".join(
            filter(
                None,
                (
                    _position(line),
                    _choice(line),
                    _moved(line),
                    line.break_note,
                    _terms(line),
                    _override(line),
                    _demand(line),
                    line.event_note,
                ),
            )
        )
        for line in records(lines, *QUOTED)
    ]


def shortage_words(line: Any) -> str:
    return "back orders" if line.customers_wait else "lost sales"


def _demand(line: Any) -> str:
    return line.demand_note if pd.notna(line.demand_note) else ""


def _override(line: Any) -> str:
    if not line.is_overridden:
        return ""
    until = f"{line.override_expiry_date:%Y-%m-%d}"
    return f"This follows a planner's override exactly, until {until}: {line.override_reason}"


def _position(line: Any) -> str:
    elsewhere = {"the item it replaces": round(line.inherited - line.in_kits, 6), "in assembled kits": line.in_kits}
    inherited = " and ".join(f"{exact(units)} of them {what}" for what, units in elsewhere.items() if units)
    inherited = inherited and f", {inherited},"
    debts = {"owed to customers": line.owed_to_customers, "asked of it today": line.owed}
    owed = " and ".join(f"{exact(units)} {what}" for what, units in debts.items() if units > 0)
    stock = (
        f"{exact(line.on_hand)} on hand{inherited} and {exact(line.on_order)} on order{owed and f', less {owed},'} "
        f"make {exact(line.position + line.beyond_forecast)}"
    )
    side = "at or below" if line.policy_quantity or line.position <= line.reorder_point else "above"
    level = "" if line.policy == "none" else f", {side} the reorder point of {exact(line.reorder_point)}"
    early = " Its review is not due, but what is promised cannot wait for it." * line.is_early
    if not line.booked > 0:
        return f"{stock}{level}.{early}"
    booked = f"Customers have booked {exact(line.booked)} for the days that this order must cover"
    if not line.beyond_forecast > 0:
        return f"{stock}{level}. {booked}, which the forecast allows for.{early}"
    beyond = f", {exact(line.beyond_forecast)} of them beyond the forecast" * (line.beyond_forecast < line.booked)
    return f"{stock}. {booked}{beyond}. That leaves {exact(line.position)}{level}.{early}"


def _moved(line: Any) -> str:
    if not line.moved_in > 0:
        return ""
    left = line.quantity - line.for_break
    early = round(line.moved_in + left - line.wanted, 6)
    sold = f", of which {exact(early)} will sell before an order could come" if early > 0 else ""
    return f"Transfers bring {exact(line.moved_in)}{sold}, leaving {exact(left)} to order."


def _choice(line: Any) -> str:
    """Why that much is wanted, before any transfer."""
    if line.promise_note and not line.is_source:
        return line.promise_note
    if line.floor_note and not line.is_source:
        return f"{line.floor_note} That takes {exact(line.wanted)}."
    if note := line.surge_note or line.learned_note or (not line.is_source and line.age_note):
        is_added_to = line.beyond_forecast > 0 or line.owed_to_customers > line.on_hand + line.on_order
        return note + f" With what is promised, it needs {exact(line.wanted)}." * is_added_to
    if line.is_steady:
        return "The locations that it supplies have standing orders, so it orders their sum at every review."
    if line.is_source and line.wanted != line.policy_quantity:
        return f"Without its expired stock, it needs {exact(line.wanted)}."
    if line.wanted == line.policy_quantity:
        if line.policy == "fixed_quantity":
            return f"It is bought in lots of {exact(line.order_quantity)}."
        return f"Reaching {exact(line.order_up_to)} takes {exact(line.order_up_to - line.position)}."
    alone = f"order {exact(line.policy_quantity)}" if line.policy_quantity else "wait"
    short = shortage_words(line)
    gain = f"saves more in {short} and later orders than it costs to hold"
    if line.wanted < line.policy_quantity:
        gain = f"saves more in holding than it risks in {short}"
    lost = f" after about {roughly(line.lost_before_delivery)} {short}" if line.lost_before_delivery >= 0.5 else ""
    return (
        f"The rule alone would {alone}, but about {roughly(line.stock_at_delivery)} will be on the shelf at "
        f"delivery{lost}, and about {roughly(line.demand_to_cover)} will sell from then until the next delivery: "
        f"ordering {exact(line.wanted)} {gain}."
    )


def _terms(line: Any) -> str:
    terms = [f"the minimum order is {exact(line.min_order)}"] if line.min_order > line.quantum else []
    if line.pack_size > 0 and line.pack_size != line.quantum:
        terms.append(f"it comes in packs of {exact(line.pack_size)}")
    return f"{' and '.join(terms).capitalize()}." if terms else ""
