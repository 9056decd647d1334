"""The alert for stale orders, which both the monthly run and the purchase list raise."""

from __future__ import annotations

import pandas as pd

from pipeline.storage.alerts import Alerts


def stale_orders(alerts: Alerts, orders: pd.DataFrame, series: pd.DataFrame) -> None:
    stale = orders[orders["is_stale"]].groupby("series_id", as_index=False)
    items = stale.agg(orders=("quantity", "size"), units=("quantity", "sum"), oldest=("order_date", "min"))
    messages = [
        f"Open orders that are long overdue: {row.orders}, for {row.units:,.10g} units, the oldest placed on "
        f"{row.oldest:%Y-%m-%d}. They count neither as stock on order nor towards the lead time. "
        "Close them, or give an `expected_date` if they are still coming."
        for row in items.itertuples()
    ]
    alerts.add_each("stale_order", "warning", items.merge(series, on="series_id", how="left"), messages)
