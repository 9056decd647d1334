"""The sentences that say why a purchase order goes or waits, and what the terms did to a line."""

from __future__ import annotations

from typing import Any

import pandas as pd

from pipeline.formatting import exact, listed, money, percent, roughly
from pipeline.optimize.order_reasons import records
from pipeline.storage.run_folder import RunFolder
from pipeline.storage.suppliers import closures_of
from pipeline.weekdays import names_of

NO_TERMS = "Each line is ordered on its own merits: the supplier has no minimum, order cost or load."


def changed_lines(lines: pd.DataFrame) -> list[str]:
    """`lines` have the `quantity` that they wanted, and what is `bought` instead."""
    names = "reason", "quantity", "bought", "on_hand", "on_order", "min_order_value", "is_for_minimum"
    return [_changed_line(line) for line in records(lines, *names)]


def _changed_line(line: Any) -> str:
    if line.bought < line.quantity:
        return (
            f"{line.reason} The supplier's order has only {exact(line.bought)} of them: the rest can wait for the next."
        )
    aim = f"meet the supplier's minimum of {exact(line.min_order_value)}" if line.is_for_minimum else "fill the load"
    why = f"top-up to {aim}, with what will be needed soonest."
    if line.quantity:
        return f"{line.reason} Another {exact(line.bought - line.quantity)} are a {why}"
    return (
        f"With {exact(line.on_hand)} on hand and {exact(line.on_order)} on order, it needs nothing yet. This is a {why}"
    )


def purchase_orders(run: RunFolder, orders: pd.DataFrame) -> list[str]:
    closures = closures_of(run, orders)
    closures = closures[closures["start_date"].to_numpy("datetime64[D]") <= run.as_of].drop_duplicates("place")
    names = dict(zip(closures["place"], closures["name"], strict=True))
    rows = records(
        orders, "verdict", "risk", "saving", "min_order_value", "week_mask", "next_order_date", "next_chance"
    )
    return [_closed(row, names, k) if row.verdict == "closed" else _verdict(row) for k, row in enumerate(rows)]


def _closed(order: Any, closures: dict[int, Any], place: int) -> str:
    name = f" ({closures[place]})" if pd.notna(closures.get(place)) else ""
    if pd.isna(order.next_order_date):
        return f"The supplier takes no more orders{name}."
    why = f"is closed{name}" if place in closures else f"takes orders on {listed(names_of(order.week_mask), 7)}"
    return f"The supplier {why}. The next chance is on {order.next_order_date:%Y-%m-%d}."


def _verdict(order: Any) -> str:
    if order.verdict == "alone":
        return NO_TERMS
    if order.verdict == "usual":
        return "It is time for an order, and the lines meet the supplier's terms as they are."
    if order.verdict == "too_small":
        return (
            f"Its lines cannot be topped up to the minimum of {exact(order.min_order_value)}: they are overridden, "
            "steady, not stocked or of unknown value. Raise their levels, or ask the supplier for a smaller order."
        )
    if order.verdict == "capped":
        minimum = f", whose minimum is {exact(order.min_order_value)}" * (order.min_order_value > 0)
        return f"The caps on spend leave no room for this order{minimum}. See `order_cuts`."
    waiting = f"Waiting until {order.next_chance:%Y-%m-%d}"
    if order.verdict == "promise":
        return f"{waiting} would leave some lines short of what is promised or planned for them."
    saves = f"about {roughly(order.saving)} in order costs and holding"
    if order.verdict == "cheaper":
        return f"{waiting} would risk about {roughly(order.risk)} in shortages, to save {saves}."
    return f"{waiting} saves {saves}, and risks only about {roughly(order.risk)} in shortages."


def outcome(order: Any) -> str:
    """What follows the verdict in `supplier_orders`, once the order is final."""
    said = [order.reason]
    if order.top_up_value > 0:
        minimum = f", against a minimum of {exact(order.min_order_value)}" if order.min_order_value > 0 else ""
        said.append(f"Top-ups of {money(order.top_up_value)} bring it to {money(order.value)}{minimum}.")
    if order.load > 0 and order.load_capacity > 0:
        loads = "one load" if order.loads == 1 else f"{order.loads:,} loads"
        said.append(f"It fills {percent(min(order.load / order.loads / order.load_capacity, 1), 0)} of {loads}.")
    return " ".join(said)
