"""What each example query of docs/bi.md should answer, by its heading, worked out in pandas from the Parquet files."""

from datetime import timedelta

import numpy as np
import pandas as pd

KEY = ["sku", "location"]


def purchases(read):
    by_supplier = read("orders").groupby("supplier", dropna=False)
    found = by_supplier.agg(lines=("sku", "size"), spend=("value", "sum"), last=("expected_date", "max"))
    return found.reset_index().sort_values("spend", ascending=False)


def stock_and_service(read):
    rows = []
    for abc, items in read("policies").groupby("abc"):
        selling = items[items.forecast_method != "pooled"]
        fill_rate = np.average(selling.expected_fill_rate, weights=selling.daily_demand * selling.unit_value)
        rows.append((abc, len(items), items.expected_stock_value.sum(), fill_rate))
    return pd.DataFrame(rows)


def stockouts(read):
    lost = read("lost_sales")
    lost = lost[lost.date >= lost.as_of[0] - timedelta(365)]
    found = lost.assign(units=lost.demand - lost.sales).groupby(KEY).units.sum().reset_index()
    found = found.merge(read("policies")[[*KEY, "shortage_cost"]])
    found["cost"] = found.units * found.pop("shortage_cost")
    return found.sort_values(["cost", *KEY], ascending=[False, True, True]).head(20)


def late_suppliers(read):
    rows = []
    for supplier, items in read("lead_times").query("orders_seen > 0").dropna(subset="quoted_days").groupby("supplier"):
        days = np.average(items[["quoted_days", "mean_days"]], axis=0, weights=items.orders_seen)
        rows.append((supplier, items.orders_seen.sum(), days[0], days[1] - days[0]))
    return pd.DataFrame(rows).sort_values(3, ascending=False)


def moves(read):
    history = read("history/policies")
    before, now = (rows.set_index(KEY) for _, rows in list(history.groupby("as_of"))[-2:])
    found = pd.DataFrame({"before": before.reorder_point, "now": now.reorder_point}).dropna()
    found["value"] = (found.now - found.before) * now.unit_value
    found = found[found.now != found.before].reset_index()
    order = found.assign(size=-found.value.abs()).sort_values(["size", *KEY]).index
    return found.loc[order].head(20)


ANSWERS = {
    "What are we buying today, and from whom?": purchases,
    "How much stock, for what service?": stock_and_service,
    "Where did stockouts cost most in the last year?": stockouts,
    "Which suppliers take longer than they quote?": late_suppliers,
    "Which reorder points moved most since the run before?": moves,
}
