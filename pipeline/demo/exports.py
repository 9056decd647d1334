"""The sources, as the demo's ERP would export them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from pipeline.demo import plans
from pipeline.demo.buyer import MEMORY_DAYS, History, trade_at_depots, trade_at_warehouse
from pipeline.demo.catalogue import draw_items, stock_at_depots
from pipeline.demo.customers import (
    PROMOTION_DAYS,
    daily_discounts,
    day_factors,
    draw_demand,
    draw_pollen,
    draw_promotions,
    is_alive,
)
from pipeline.demo.examples import KIT_DAILY_RATE, KIT_QUANTITIES, Examples, choose_examples, item_master, kit_of
from pipeline.demo.medicines import DEPOTS, LANES, POLLEN_CATEGORY, WAREHOUSE
from pipeline.demo.timeline import DAYS, dates
from pipeline.schema.tables import INPUTS

SEED = 1
RETURNED_SHARE = 0.004  # of sales lines


class Demo(NamedTuple):
    tables: dict[str, pa.Table]
    examples: Examples


def generate(item_count: int) -> Demo:
    rng = np.random.default_rng(SEED)
    items = draw_items(rng, item_count)
    series = stock_at_depots(rng, items)
    promotions = draw_promotions(rng, items)
    discounts = daily_discounts(series, promotions)
    examples, pollen = choose_examples(items), draw_pollen(rng)
    demand, kits_wanted = draw_demand(rng, series, discounts, pollen), rng.poisson(KIT_DAILY_RATE * day_factors())
    # The first depot, which stocks everything, sells the kit.
    at_first = series[series["location"] == DEPOTS[0].name].reset_index().set_index("sku")
    parts, per_kit = at_first.loc[list(examples.components), "index"].to_numpy(), np.array(KIT_QUANTITIES)[:, None]
    demand[parts] += per_kit * kits_wanted
    history = trade_at_depots(series, demand)
    kits_sold = np.minimum(kits_wanted, (history.sales[parts] // per_kit).min(axis=0))
    sold = np.vstack([history.sales, kits_sold])
    sold[parts] -= per_kit * kits_sold
    selling = pd.concat([series, pd.DataFrame([kit_of(items, examples) | {"location": DEPOTS[0].name}])])

    # What would reach a depot after its item was discontinued is not sent.
    is_sent = (series[["end_day"]].to_numpy() == DAYS) | (
        np.arange(DAYS) + history.lead_days < series[["end_day"]].to_numpy()
    )
    above = trade_at_warehouse(rng, items, series, history.ordered * is_sent)
    stocked = pd.concat([series.assign(supplier=WAREHOUSE), items.assign(location=WAREHOUSE)], ignore_index=True)
    both = History(*map(np.vstack, zip(history, above, strict=True)))
    master = item_master(items, examples)
    traded = items.assign(recent_rate=items["sku"].map(_recent_rate(series, history)))
    tables = {
        "sales": _sales(rng, selling, sold, np.pad(discounts, ((0, 1), (0, 0)))),
        "stock": _stock(stocked, both),
        "purchase_orders": _purchase_orders(stocked, both),
        "items": pa.table(master[[name for name in INPUTS["items"].names if name in master]]),
        "promotions": _promotions(promotions),
        "network": _table(
            "network", [(WAREHOUSE, None, None), *((each.name, WAREHOUSE, each.transit_days) for each in DEPOTS)]
        ),
        "lanes": _table(
            "lanes", [lane for one, two, *terms in LANES for lane in ((one, two, *terms), (two, one, *terms))]
        ),
        "kits": _table(
            "kits", [(examples.kit, *part) for part in zip(examples.components, KIT_QUANTITIES, strict=True)]
        ),
        "signals": _signals(pollen),
        "customer_orders": _records(plans.customer_orders(traded, examples)),
        "events": _records(plans.events()),
        "suppliers": _records(plans.supplier_terms(traded)),
        "price_breaks": _records(plans.price_breaks(traded, examples)),
    }
    return Demo(tables, examples)


def _recent_rate(series: pd.DataFrame, history: History) -> pd.Series:
    """Each item's daily sales at all depots, as the buyer remembers them."""
    return pd.Series(history.sales[:, -MEMORY_DAYS:].mean(axis=1, dtype=float)).groupby(series["sku"]).sum()


def _records(rows: list[dict]) -> pa.Table:
    """A column that a row lacks is empty."""
    return pa.Table.from_struct_array(pa.array(rows))


def _table(name: str, rows: list[tuple]) -> pa.Table:
    return pa.Table.from_pylist([dict(zip(INPUTS[name].names, row, strict=True)) for row in rows])


def _names(series: pd.DataFrame, row: np.ndarray, *columns: str) -> dict[str, pa.Array]:
    return {column: pa.array(series[column]).take(row) for column in ("sku", "location", *columns)}


def _sales(rng: np.random.Generator, series: pd.DataFrame, sold: np.ndarray, discounts: np.ndarray) -> pa.Table:
    """A line a day, and some returns within the week. Returned medicines are destroyed, so stock is unmoved."""
    day, row = np.nonzero(sold.T)
    quantity = sold[row, day].astype(np.int64)
    price = (series["unit_price"].to_numpy()[row] * (1 - discounts[row, day])).round(2)
    lines = pa.table({"date": dates(day), **_names(series, row), "quantity": quantity, "unit_price": price})

    back = np.flatnonzero((rng.random(len(day)) < RETURNED_SHARE) & (day < DAYS - 7))
    returns = {
        "date": dates(day[back] + rng.integers(1, 8, len(back))),
        **_names(series, row[back]),
        "quantity": -rng.integers(1, quantity[back] + 1),
        "unit_price": price[back],
    }
    return pa.concat_tables([lines, pa.table(returns)]).sort_by("date")


def _stock(series: pd.DataFrame, history: History) -> pa.Table:
    day, row = np.nonzero(is_alive(series).T)
    net = history.closing[row, day].astype(np.int64)
    return pa.table({"date": dates(day), **_names(series, row), "on_hand": net.clip(0), "committed": (-net).clip(0)})


def _purchase_orders(series: pd.DataFrame, history: History) -> pa.Table:
    day, row = np.nonzero(history.ordered.T)
    receipt_day = day + history.lead_days[row, day]
    orders = {
        "order_id": np.char.add("PO-", (100_001 + np.arange(len(day))).astype(str)),
        "order_date": dates(day),
        **_names(series, row, "supplier"),
        "quantity": history.ordered[row, day].astype(np.int64),
        "expected_date": dates(day + series["lead_time_days"].to_numpy()[row]),
        "receipt_date": pa.array(dates(receipt_day), mask=receipt_day >= DAYS),
    }
    # What was still in transit when its item was discontinued was cancelled.
    end_day = series["end_day"].to_numpy()[row]
    return pa.table(orders).filter((end_day == DAYS) | (receipt_day < end_day))


def _signals(pollen: pd.DataFrame) -> pa.Table:
    name, category = (pa.repeat(each, len(pollen)) for each in ("pollen", POLLEN_CATEGORY))
    day = dates(pollen["day"].to_numpy())
    return pa.table({"date": day, "name": name, "value": pollen["value"], "category": category})


def _promotions(promotions: pd.DataFrame) -> pa.Table:
    start_day = promotions["start_day"].to_numpy()
    return pa.table(
        {
            "sku": pa.array(promotions["sku"], pa.string()),
            "start_date": dates(start_day),
            "end_date": dates(start_day + PROMOTION_DAYS - 1),
            "discount": promotions["discount"],
        }
    )
