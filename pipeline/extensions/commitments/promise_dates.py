"""Available to promise: when each customer order can be shipped, if today's list is followed.

A series serves its promises in order of due date, from its shelf and then from each delivery as it is expected. They
come before customers who have not ordered yet. What no delivery covers is bought from tomorrow on.
"""

from __future__ import annotations

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pipeline.formatting import exact
from pipeline.optimize.order_reasons import records
from pipeline.schema.artifacts.commitments import BOOKINGS, SUPPLY_TERMS
from pipeline.schema.artifacts.orders import OPEN_ORDERS
from pipeline.schema.tables.commitments import PROMISE_DATES, SUPPLIES
from pipeline.schema.tables.orders import ORDERS
from pipeline.schema.tables.transfers import TRANSFERS
from pipeline.storage.alerts import Alerts
from pipeline.storage.run_folder import RunFolder

ADVICE = {
    "open_order": "Ask the supplier to deliver the open order earlier, or tell the customer.",
    "todays_order": "Ask for a rush delivery of today's order, or tell the customer.",
    "later_order": "Nothing that is on order or on today's list covers it. Find stock elsewhere, or tell the customer.",
    "none": "It is no longer bought, and what is left is too little. Buy it by hand, or tell the customer.",
}


class Delivery(NamedTuple):
    day: float  # from the as-of date; infinite if it is not known, or never
    kind: str  # one of SUPPLIES
    units: float = np.inf


class Supply:
    """What each series of a shard has and will get, once the list is final."""

    def __init__(self, run: RunFolder, shard: str) -> None:
        terms, today = run.read(SUPPLY_TERMS, shard), pd.Timestamp(run.as_of)
        self.series: list[Any] = list(records(terms, *SUPPLY_TERMS.names))
        self.row_of = {each.series_id: row for row, each in enumerate(self.series)}
        named = {(each.sku, each.location): row for row, each in enumerate(self.series)}
        self.shelf, self.unshipped = terms["on_hand"].to_numpy(float, copy=True), np.zeros(len(terms))
        self.coming: dict[int, list[Delivery]] = defaultdict(list)
        for order in records(run.read(OPEN_ORDERS, shard), "series_id", "order_date", "expected_date", "quantity"):
            lead = self.series[row := self.row_of[order.series_id]].p50_days
            is_promised = pd.notna(order.expected_date) and order.expected_date >= today
            day = (order.expected_date - today).days if is_promised else round((order.order_date - today).days + lead)
            # An order that is overdue is expected as the look-ahead expects one that is later than any on record.
            self.coming[row].append(Delivery(day if day >= 0 else 1 + lead // 2, "open_order", order.quantity))
        for line in records(run.read(ORDERS, shard), "sku", "location", "expected_date", "quantity"):
            day = (line.expected_date - today).days
            self.coming[named[line.sku, line.location]].append(Delivery(day, "todays_order", line.quantity))
        for move in records(run.read(TRANSFERS, shard), *TRANSFERS.names):
            if (sender := named.get((move.sku, move.from_location))) is not None:
                self.shelf[sender] -= move.quantity
                self.unshipped[sender] += move.unshipped
            if move.quantity > 0:
                day = (move.expected_date - today).days
                self.coming[named[move.sku, move.to_location]].append(Delivery(day, "todays_order", move.quantity))

    def bringing(self, row: int, units: float, due: float = 0) -> Delivery:
        """The delivery with which a series will have had `units` in all, of those that last until the day `due`."""
        series = self.series[row]
        if units <= 0:
            return Delivery(0, "stock")
        if series.is_stock_unknown or np.isnan(self.shelf[row]):
            return Delivery(np.inf, "unknown")
        for delivery in [Delivery(0, "stock", self.shelf[row]), *sorted(self.coming.get(row, ()))]:
            units -= delivery.units
            if units <= 1e-6 and not 0 < series.shelf_life_days <= due - delivery.day:
                return delivery
        if not series.can_buy:
            return Delivery(np.inf, "none")
        if series.source_row < 0:
            return Delivery(1 + round(series.p50_days), "later_order")
        # It takes its turn behind the source's own customers, and with all that the source could not ship today.
        ahead = self.series[series.source_row].reserved + max(units, self.unshipped[series.source_row])
        above = self.bringing(series.source_row, ahead)
        return Delivery(
            max(above.day, 1) + round(series.transit_days), "later_order" if above.kind == "stock" else above.kind
        )


def write_promise_dates(run: RunFolder, alerts: Alerts) -> None:
    parts = [_served(run, shard) for shard in run.shards if run.has(SUPPLY_TERMS, shard)]
    if not (parts := [each for each in parts if len(each)]):
        run.write(PROMISE_DATES, pd.DataFrame())
        return
    # A kit waits for the last of its components, which may be in any shard.
    lines = (
        pd.concat(parts).sort_values(["line_id", "day", "doubt", "waits_for"]).drop_duplicates("line_id", keep="last")
    )
    ready = pd.Timestamp(run.as_of) + pd.to_timedelta(lines["day"].replace(np.inf, np.nan), unit="D")
    lines = lines.assign(ship_date=ready.mask(ready < lines["due_date"], lines["due_date"]), quantity=lines["ordered"])
    lines = lines.assign(
        line=lines.groupby(["sku", "location"]).cumcount() + 1,
        days_late=(lines["ship_date"] - lines["due_date"]).dt.days,
        waits_for=lines["waits_for"].where(lines["waits_for"] != lines["sku"]),
    )
    run.write(PROMISE_DATES, lines)

    # An overdue line that can leave today needs no buyer, and an unknown stock has its own alert.
    late = lines[((lines["days_late"] > 0) & (lines["served_from"] != "stock")) | (lines["served_from"] == "none")]
    late = late.assign(others=late.groupby(["sku", "location"])["line"].transform("size") - 1)
    late = late.drop_duplicates(["sku", "location"])
    alerts.add_each("late_customer_order", "warning", late, map(_late, records(late, *PROMISE_DATES.names, "others")))


def _served(run: RunFolder, shard: str) -> pd.DataFrame:
    supply, lines = Supply(run, shard), run.read(BOOKINGS, shard)
    lines = lines.sort_values(["series_id", "due_date", "line_id"], na_position="first")
    lines = lines.assign(
        so_far=lines.groupby("series_id")["quantity"].cumsum() * (lines["quantity"] > 0),
        due=(lines["due_date"] - pd.Timestamp(run.as_of)).dt.days,
    ).dropna(subset="due_date")
    rows = [supply.row_of[each] for each in lines["series_id"].tolist()]
    found = list(map(supply.bringing, rows, lines["so_far"].tolist(), lines["due"].tolist()))
    return lines.assign(
        day=np.array([each.day for each in found], float),
        served_from=[each.kind for each in found],
        doubt=[SUPPLIES.index(each.kind) for each in found],
        waits_for=[supply.series[row].sku for row in rows],
    )


def _late(line: Any) -> str:
    name = f"Customer order {line.order_id}" if pd.notna(line.order_id) else "A customer order"
    fate = "cannot be served"
    if pd.notna(line.ship_date):
        fate = f"can be shipped on {line.ship_date:%Y-%m-%d}, {line.days_late:,.0f} day(s) late"
    part = f", for want of {line.waits_for}" if pd.notna(line.waits_for) else ""
    others = f" `promise_dates` has {line.others:,} more late line(s) of this item." if line.others else ""
    due = f"due on {line.due_date:%Y-%m-%d}"
    return f"{name} for {exact(line.quantity)}, {due}, {fate}{part}. {ADVICE[line.served_from]}{others}"
