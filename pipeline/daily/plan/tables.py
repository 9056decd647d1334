"""A shard's rows of `purchase_plan`, and its share of `planned_spend`."""

from __future__ import annotations

import numpy as np
import pandas as pd
import pyarrow as pa

from pipeline.daily.plan.demand import DailyDemand
from pipeline.daily.plan.horizon import Horizon
from pipeline.daily.plan.levels import Reviews
from pipeline.daily.plan.supply import Supply
from pipeline.extensions.price_breaks.price_list import PriceList, price_list
from pipeline.storage.run_folder import RunFolder


def every_order(
    run: RunFolder, series: pd.DataFrame, supply: Supply, reviews: Reviews, planned: np.ndarray
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The orders from today on, and the deliveries, each with its series' `row`, `day`, `quantity` and `value`.

    What comes from another of your locations has a value of 0. What has no price has NaN.
    """
    prices, is_bought = price_list(run, series), series["source"].isna().to_numpy()

    def valued(row: np.ndarray, day: np.ndarray, quantity: np.ndarray, is_spend: np.ndarray) -> pd.DataFrame:
        value = np.where(is_spend, PriceList._make(each[row] for each in prices).value(quantity), 0)
        return pd.DataFrame({"row": row, "day": day, "quantity": quantity, "value": value, "is_bought": is_spend})

    row, day, quantity = (each[planned > 0] for each in (reviews.row, reviews.day, planned))
    later, lead = valued(row, day, quantity, is_bought[row]), supply.usual_lead
    row = np.flatnonzero(supply.ordered)
    today = valued(row, np.zeros(len(row), np.int64), supply.ordered[row], is_bought[row])

    row, quantity, age, due, is_spend = (
        supply.coming[name].to_numpy() for name in ("row", "quantity", "age", "due", "is_bought")
    )
    arrival = np.where(due >= 0, due, np.maximum(lead[row] - age, 0))
    deliveries = [valued(row, arrival, quantity, is_spend), later.assign(day=later["day"] + lead[later["row"]])]
    has_cost = prices.has_breaks | series["unit_cost"].notna().to_numpy()  # a selling price is no purchase price
    orders = pd.concat([today, later], ignore_index=True)
    return orders.assign(has_cost=has_cost[orders["row"]]), pd.concat(deliveries, ignore_index=True)


def plan_rows(
    series: pd.DataFrame,
    demand: DailyDemand,
    supply: Supply,
    flows: tuple[pd.DataFrame, pd.DataFrame],
    stock: np.ndarray,
    horizon: Horizon,
) -> pa.Table:
    """`flows` are from `every_order`. A series with no stock, demand or orders has no rows."""
    (orders, deliveries), shape = flows, (len(series), len(horizon.dates))

    def cells(table: pd.DataFrame) -> np.ndarray:
        return table["row"].to_numpy() * shape[1] + horizon.bucket_of(table["day"].to_numpy())

    def summed(table: pd.DataFrame, name: str) -> np.ndarray:
        return np.bincount(cells(table), table[name], shape[0] * shape[1]).astype(float).reshape(shape)

    def by_bucket(daily: np.ndarray) -> np.ndarray:
        return np.add.reduceat(daily[:, : horizon.days], horizon.edges[:-1], axis=1).astype(float)

    wanted = demand.forecast
    if demand.booked.shape[1] > 1:
        wanted = (wanted - demand.consumed).clip(0) + demand.booked
    asked = orders.assign(row=series["source_row"].to_numpy()[orders["row"]])
    wanted = by_bucket(wanted) + summed(asked[(asked["row"] >= 0) & (asked["day"] > 0)], "quantity")
    wanted[:, 0] += supply.sent
    ordered, value = summed(orders, "quantity"), summed(orders, "value")
    received = summed(deliveries[deliveries["day"] < horizon.days], "quantity")

    first_day, has_cost, today = np.full(shape, horizon.days), np.zeros(shape, bool), np.zeros(shape)
    np.minimum.at(first_day.ravel(), cells(orders), orders["day"].to_numpy())
    has_cost.ravel()[cells(orders)], today[:, 0] = orders["has_cost"] & orders["is_bought"], supply.ordered
    price = np.divide(value, ordered, out=np.full(shape, np.nan), where=has_cost)

    has_any = wanted.any(axis=1) | ordered.any(axis=1) | received.any(axis=1) | stock.any(axis=(0, 2))
    rows = np.flatnonzero(has_any & series["is_planned"].to_numpy(bool))
    figures = {"demand": wanted.round(3), "receipts": received, "planned_order": ordered, "todays_order": today}
    figures |= {"planned_value": value.round(4), "purchase_price": price}
    figures |= dict(zip(("stock_p10", "stock_p50", "stock_p90"), stock.round(3) + 0.0, strict=True))
    named = series.assign(supplier=series["supplier"].where(series["source"].isna()))
    each_row, is_idle = rows.repeat(shape[1]), (ordered[rows] == 0).ravel()
    return pa.table(
        {name: pa.array(each[rows].ravel().round(6), from_pandas=True) for name, each in figures.items()}
        | {
            name: pa.array(named[name], from_pandas=True).take(each_row)
            for name in ("sku", "location", "supplier", "source", "purchase_factor", "purchase_unit")
        }
        | {
            "date": np.tile(horizon.dates, len(rows)),
            "order_date": pa.array(horizon.today + first_day[rows].ravel(), mask=is_idle),
        }
    )


def monthly_spend(series: pd.DataFrame, flows: tuple[pd.DataFrame, pd.DataFrame], horizon: Horizon) -> pd.DataFrame:
    """Rows of `SHARD_SPEND`. They go by the day, so a week that spans two months is split."""
    supplier, names = pd.factorize(series["supplier"], use_na_sentinel=False)
    months, month = np.unique((horizon.today + np.arange(horizon.days)).astype("datetime64[M]"), return_inverse=True)

    def summed(table: pd.DataFrame, values: pd.Series) -> np.ndarray:
        is_kept = (table["is_bought"] & (table["day"] < horizon.days)).to_numpy(bool)
        cell = supplier[table["row"].to_numpy()[is_kept]] * len(months) + month[table["day"].to_numpy()[is_kept]]
        return np.bincount(cell, values.to_numpy(float)[is_kept], len(names) * len(months)).astype(float)

    orders, deliveries = flows
    sums = pd.DataFrame(
        {
            "month": np.tile(months.astype("datetime64[s]"), len(names)),
            "supplier": pd.array(names.repeat(len(months)), "str"),
            "lines": summed(orders, orders["quantity"] > 0),
            "unpriced_lines": summed(orders, orders["value"].isna()),
            "planned_value": summed(orders, orders["value"].fillna(0)),
            "receipts_value": summed(deliveries, deliveries["value"].fillna(0)),
        }
    )
    return sums[(sums["lines"] > 0) | (sums["receipts_value"] > 0)]
