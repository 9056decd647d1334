"""Alerts about single series."""

from __future__ import annotations

from datetime import date
from typing import Any

import pandas as pd

from pipeline.extensions.commitments.cover import is_bought_to_order
from pipeline.formatting import exact, roughly
from pipeline.optimize.order_problem import LIKELY, Wanted
from pipeline.optimize.order_reasons import records
from pipeline.storage.alerts import Alerts
from pipeline.storage.network import Tree


def alert_on_positions(alerts: Alerts, rows: pd.DataFrame, as_of: date) -> None:
    """Where a whole location's stock is unknown, the location has one alert instead."""
    names = ["sku", "location", "on_hand", "counted_date", "is_count_old", "has_new_terms"]
    needs_no_figure = rows["on_hand"].isna() & is_bought_to_order(rows)
    rows = rows[names][rows["is_stocked"] & ~rows["is_stock_unknown"] & ~needs_no_figure]
    message = "There is no stock figure, so it is not ordered. Add its `on_hand` to the stock source, even if it is 0."
    alerts.add_each("no_stock_figure", "warning", rows[rows["on_hand"].isna()], message)

    old = rows[rows["is_count_old"]]
    messages = (
        f"Its last stock figure is from {row.counted_date:%Y-%m-%d}, {(as_of - row.counted_date.date()).days} days "
        f"ago. Sales and receipts since leave {exact(row.on_hand)}. Count it, or export its stock even when it is 0."
        for row in records(old, "counted_date", "on_hand")
    )
    alerts.add_each("old_stock", "warning", old, messages)

    message = (
        "Its supplier, pack or minimum order has changed in items since the policies were set, and the list still "
        "uses the old terms. Apply the new ones with `replenish run`."
    )
    alerts.add_each("changed_terms", "warning", rows[rows["has_new_terms"]], message)


def alert_on_network(alerts: Alerts, planned: Tree, today: Tree) -> None:
    if planned != today:
        message = (
            "The network has changed since the policies were set, and the list still follows the old one. "
            "Apply the new one with `replenish run`."
        )
        alerts.add("changed_network", "warning", message)


def alert_on_shortages(
    alerts: Alerts, rows: pd.DataFrame, wanted: Wanted, late: pd.DataFrame, sources: list[str]
) -> None:
    """`late` is from `late_orders`, and `sources` are locations."""
    late = late[rows["is_stocked"].to_numpy(bool)[late["place"]]]  # `promise_dates` speaks for the others
    items = rows.iloc[late["place"].to_numpy()]
    orders = records(late, "order_id", "order_date", "expected_date", "quantity", "demand", "supply")
    messages = [_expedite(order, quantum) for order, quantum in zip(orders, items["quantum"].tolist(), strict=True)]
    alerts.add_each("expedite", "warning", items, messages)

    # What a source cannot ship waits, and is not lost: `short_source` tells of that.
    is_short = (wanted.stockout_probability > LIKELY) & ~rows.index.isin(items.index) & ~rows["location"].isin(sources)
    short = rows.assign(probability=wanted.stockout_probability, lost=wanted.lost_before_delivery)
    short = short[is_short & rows["is_stocked"]]
    messages = [
        f"With {exact(row.on_hand)} on hand and {exact(row.on_order)} on order"
        + f", less {exact(row.owed_to_customers)} owed to customers" * (row.owed_to_customers > 0)
        + f", there is a {min(row.probability, 0.99):.0%} chance of running out before an order placed today arrives, "
        f"{'delaying' if row.customers_wait else 'losing'} about {roughly(row.lost)}. No open order is late "
        "enough for expediting to help. Ask for a rush delivery, or move stock from elsewhere."
        for row in records(short, "on_hand", "on_order", "owed_to_customers", "customers_wait", "probability", "lost")
    ]
    alerts.add_each("stockout", "warning", short, messages)


def _expedite(order: Any, quantum: float) -> str:
    name = f"Order {order.order_id}" if pd.notna(order.order_id) else "The order"
    due = "has no promised date" if pd.isna(order.expected_date) else f"was promised for {order.expected_date:%Y-%m-%d}"
    return (
        f"{name} of {order.order_date:%Y-%m-%d} has {exact(order.quantity)} to come and {due}. The shelf will "
        f"probably run out first: demand until it arrives is about {roughly(order.demand * quantum)}, against "
        f"{exact(order.supply * quantum)} on hand or due sooner. Ask the supplier to deliver it earlier."
    )
