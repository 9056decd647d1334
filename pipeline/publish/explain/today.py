"""Sentences on the latest order list, and the alerts."""

from __future__ import annotations

from pipeline.formatting import about, counted, days, exact, money
from pipeline.publish.explain.layout import Block
from pipeline.publish.explain.records import Item, Records, Row

MOST_LISTED = 10
NOT_LISTED = "Nothing is to be ordered. A line needs a stock figure, a review that is due, and stock that is low."
SEVERITIES = ("error", "warning", "info")
SURGES = {"surge": "Sales have surged", "unconfirmed": "Sales may be surging", "bulk_order": "It had a bulk order"}

SERVED = {
    "stock": "It can be shipped {when}, from stock.",
    "open_order": "It can be shipped {when}, from an open order.",
    "todays_order": "It can be shipped {when}, from today's order.",
    "later_order": "It can be shipped {when}, from a later order.",
    "unknown": "With no stock figure, it is not known when it can be shipped.",
    "none": "Too little is left for it, and no more is bought.",
}


def order_list(item: Item, location: str, supplier: str | None = None) -> list[Block]:
    if (orders := item.orders) is None:
        return ["No order list is published. `replenish orders` makes one."]
    said = []
    if order := orders.row("orders", location):
        whence = f" from {order.supplier}" if order.supplier else ""
        said.append(f"Order {exact(order.quantity)}{whence}, expected on {order.expected_date}. {order.reason}")
        if order.learned_quantity is not None:
            said.append(f"The learned policy would order {exact(order.learned_quantity)}.")
    elif cut := orders.row("order_cuts", location):
        said.append(f"A cap on spend cut its order of {exact(cut.wanted_quantity)} to nothing. {cut.reason}")
    if order and (whole := orders.of_supplier("supplier_orders", supplier, location)) and whole.next_order_date:
        said.append(f"It is on a purchase order of {counted(whole.lines, 'line')}. {whole.reason}")
    elif waiting := orders.of_supplier("waiting_orders", supplier, location):
        said.append(f"Nothing is ordered from {supplier} today. {waiting.reason}")
    transfers = orders.rows("transfers")
    said += _bounded([_transfer(row) for row in transfers if row.to_location == location], "transfers")
    said = said or [NOT_LISTED]
    said += _bounded([_transfer(row, is_ours=True) for row in transfers if row.from_location == location], "transfers")
    said += _bounded([_promise(row) for row in orders.rows("promise_dates", location)], "promise_dates")
    if surge := orders.row("surges", location):
        said.append(_surge(surge))
    said += _ahead(orders.rows("purchase_plan", location))
    said += map(_excess, orders.rows("excess_stock", location))
    return [*said, *outdated(item, orders)]


def outdated(item: Item, orders: Records) -> list[Block]:
    is_older = orders.entry.is_older_than(item.latest.entry)
    return ["The order list was made before this run. `replenish orders` makes a new one."] * is_older


def alerts(item: Item, location: str | None) -> list[Row]:
    """The run's and the order list's, gravest first."""
    found = [row for each in (item.latest, item.orders) if each for row in each.rows("alerts", location)]
    distinct = {(row.location, row.message): row for row in found}.values()
    return sorted(distinct, key=lambda row: SEVERITIES.index(row.severity))


def alert_lines(rows: list[Row], has_places: bool = False) -> list[Block]:
    def line(row: Row) -> str:
        place = f" at {row.location}" if has_places and row.location is not None else ""
        return f"- {row.severity.capitalize()}{place}: {row.message}"

    return [*_bounded(list(map(line, rows)), "alerts")]


def _bounded(texts: list[str], table: str) -> list[str]:
    rest = len(texts) - MOST_LISTED
    return texts[:MOST_LISTED] + [f"The table `{table}` has {rest:,} more."] * (rest > 0)


def _transfer(row: Row, is_ours: bool = False) -> str:
    owed = f" Another {exact(row.unshipped)} is asked for, and cannot be sent yet." if row.unshipped else ""
    if is_ours:
        return f"Send {exact(row.quantity)} to {row.to_location}.{owed}"
    arrives = f", expected on {row.expected_date}" if row.expected_date else ""
    return f"Receive {exact(row.quantity)} from {row.from_location}{arrives}.{owed} {row.reason}"


def _promise(row: Row) -> str:
    name = f"Customer order {row.order_id}" if row.order_id else "A customer order"
    when = f"on {row.ship_date}, {days(row.days_late)} late" if row.days_late else "on time"
    fate = SERVED[row.served_from].format(when=when) + f" {row.waits_for} decides that." * bool(row.waits_for)
    return f"{name} for {exact(row.quantity)} is due on {row.due_date}. {fate}"


def _ahead(plan: list[Row]) -> list[str]:
    if not plan:
        return []
    period = "month" if all(row.date.day == 1 for row in plan) and len(plan) > 1 else "week"
    span = f"Over {counted(len(plan), period)}" if len(plan) > 1 else f"In the period from {plan[0].date}"
    said = f"{span}, demand is about {about(sum(row.demand for row in plan))}"
    if not (later := [row for row in plan if row.planned_order > row.todays_order]):
        return [f"{said}, and no further order is planned."]
    first, units = later[0], sum(row.planned_order - row.todays_order for row in later)
    when = f"later this {period}" if first.todays_order else f"on {first.order_date}"
    return [f"{said}, and `purchase_plan` orders {exact(units)} after today, beginning {when}."]


def _excess(row: Row) -> str:
    worth = f", worth {money(row.excess_value)}" if row.excess_value is not None else ""
    fate = f"It should clear by {row.clear_date}." if row.clear_date else "It is not expected to clear."
    return f"{row.kind.capitalize()} stock is {exact(row.excess_units)}{worth}. {fate}"


def _surge(row: Row) -> str:
    said = f"{SURGES[row.kind]} {'on' if row.kind == 'bulk_order' else 'since'} {row.start_date}"
    if row.sold is not None and row.expected is not None:
        said += f": {about(row.sold)} sold, where {about(row.expected)} was expected"
    if (row.forecast_multiple or 1) > 1:
        said += f". The order list allows for {row.forecast_multiple:.1f} times the forecast"
    return f"{said}.{' This is urgent.' * bool(row.is_emergency)}"
