"""Writes a seeded project of any size: a retailer's sales, stock ledger, purchase orders and items.

python benchmarks/retailer.py --series 30000 --folder DIR

`data/` holds 730 days, in a file for each source and block of items, each in order of date. `next_day/` holds what
arrives a day later: that day's sales and stock movements, and the purchase orders exported again.
"""

from __future__ import annotations

import argparse
import json
from concurrent.futures import ProcessPoolExecutor
from datetime import date, timedelta
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

DAYS = 730
AS_OF = date(2026, 6, 1)
FIRST_DAY = AS_OF - timedelta(DAYS)
LOCATIONS = 20
CATEGORIES = 40
SUPPLIERS = 200
BLOCK_SERIES = 10_000  # a multiple of LOCATIONS, so that no item is split between blocks
REVIEW_DAYS = 7
MAX_LEAD_DAYS = 60
WEEKDAY_FACTORS = np.array([0.85, 0.8, 0.85, 0.95, 1.2, 1.45, 0.9])

SETTINGS = """period = "day"

[sources.sales]
path = "data/sales_*.parquet"

[sources.stock]
path = "data/stock_*.parquet"
kind = "ledger"

[sources.purchase_orders]
path = "data/purchase_orders_*.parquet"
kind = "history"

[sources.items]
path = "data/items_*.parquet"
"""


class Block:
    """Some items in every location, bought by a plain min-max rule. Histories are (day, series), with the next day."""

    def __init__(self, first_series: int, series: int, seed: int, suppliers: int = SUPPLIERS) -> None:
        self.suppliers = suppliers
        shared = np.random.default_rng([seed, 0])  # the same in every block
        store_size = shared.lognormal(0, 0.45, LOCATIONS)
        swing, peak_day = shared.uniform(0.05, 0.5, CATEGORIES), shared.uniform(0, 365, CATEGORIES)
        supplier_days = shared.integers(3, 29, self.suppliers)
        self.rng = rng = np.random.default_rng([seed, 1, first_series])

        self.first_series = first_series
        self.item, self.location = np.divmod(np.arange(series, dtype=np.int32), LOCATIONS)
        items = int(self.item[-1]) + 1
        self.skus = pa.array([f"SKU{first_series // LOCATIONS + i:07d}" for i in range(items)])
        self.category, self.supplier = rng.integers(CATEGORIES, size=items), rng.integers(self.suppliers, size=items)
        self.cost = np.maximum(rng.lognormal(1.8, 0.9, items), 0.1).round(2)
        self.price = (self.cost * rng.uniform(1.25, 2.2, items)).round(2)
        self.quote_days = supplier_days[self.supplier]
        popularity = rng.lognormal(-0.8, 1.35, items)
        self.pack = np.where(popularity > 0.5, rng.choice([1, 6, 12], items), 1)
        self.launch_day = np.where(rng.random(items) < 0.1, rng.integers(DAYS - 14, size=items), 0)[self.item]
        self.rate = popularity[self.item] * store_size[self.location] * rng.lognormal(0, 0.35, series)
        self.season = 1 + swing * np.cos(2 * np.pi * (np.arange(DAYS + 1)[:, None] - peak_day) / 365.25)
        self.trade()

    def trade(self) -> None:
        rng, series = self.rng, len(self.item)
        category, pack, quote_days = self.category[self.item], self.pack[self.item], self.quote_days[self.item]
        cover = self.rate * (quote_days + REVIEW_DAYS)
        reorder_point = np.ceil(cover + np.sqrt(cover))  # blind to the season, so the peaks run out
        order_up_to = reorder_point + np.ceil(14 * self.rate)
        review_day = self.supplier[self.item] % REVIEW_DAYS
        self.sold = np.zeros((DAYS + 1, series), np.int32)
        self.closing = np.zeros_like(self.sold)
        self.received = np.zeros((DAYS + 2 + MAX_LEAD_DAYS, series), np.int32)
        self.received[self.launch_day, np.arange(series)] = order_up_to
        on_hand, position, drift, orders = np.zeros(series, np.int32), order_up_to.copy(), np.ones(series), []
        for day in range(DAYS + 1):
            on_hand += self.received[day]
            buy = np.flatnonzero((review_day == day % REVIEW_DAYS) & (position <= reorder_point))
            units = (np.ceil((order_up_to[buy] - position[buy]) / pack[buy]) * pack[buy]).astype(np.int32)
            lead_days = np.rint(quote_days[buy] * rng.lognormal(0.05, 0.25, len(buy))).clip(1, MAX_LEAD_DAYS)
            arrival = day + lead_days.astype(int)
            self.received[arrival, buy] += units
            position[buy] += units
            orders.append(np.stack([np.full(len(buy), day), buy, units, arrival]))
            if day % 7 == 0:
                drift = drift**0.97 * rng.lognormal(0, 0.05, series)
            weekday = WEEKDAY_FACTORS[(FIRST_DAY.weekday() + day) % 7]
            mean = self.rate * drift * self.season[day, category] * weekday
            self.sold[day] = np.minimum(rng.poisson(mean * rng.gamma(3, 1 / 3, series)), on_hand)
            on_hand -= self.sold[day]
            position -= self.sold[day]
            self.closing[day] = on_hand
        self.orders = np.concatenate(orders, axis=1)

    def keys(self, series: np.ndarray) -> dict[str, pa.Array]:
        return {
            "sku": pa.DictionaryArray.from_arrays(self.item[series], self.skus),
            "location": labels("STORE", self.location[series], LOCATIONS),
        }

    def sales(self, start: int, end: int) -> pa.Table:
        day, series = np.nonzero(self.sold[start:end])
        figures = {"quantity": self.sold[start:end][day, series], "unit_price": self.price[self.item[series]]}
        return pa.table({"date": dates(start + day), **self.keys(series), **figures})

    def stock(self, start: int, end: int) -> pa.Table:
        day, series = np.nonzero(self.sold[start:end] | self.received[start:end])
        on_hand = self.closing[start:end][day, series]
        return pa.table({"date": dates(start + day), **self.keys(series), "on_hand": on_hand})

    def purchase_orders(self, end: int) -> pa.Table:
        day, series, units, arrival = self.orders[:, self.orders[0] < end]
        item = self.item[series]
        return pa.table(
            {
                "order_id": pa.array((self.first_series + series) * 1000 + day).cast(pa.string()),
                "order_date": dates(day),
                **self.keys(series),
                "quantity": units,
                "supplier": labels("SUPPLIER", self.supplier[item], self.suppliers),
                "expected_date": dates(day + self.quote_days[item]),
                "receipt_date": dates(arrival, missing=arrival >= end),
            }
        )

    def items(self) -> pa.Table:
        return pa.table(
            {
                "sku": self.skus,
                "category": labels("CATEGORY", self.category, CATEGORIES),
                "supplier": labels("SUPPLIER", self.supplier, self.suppliers),
                "unit_cost": self.cost,
                "unit_price": self.price,
                "lead_time_days": self.quote_days,
                "pack_size": self.pack,
            }
        )


def labels(prefix: str, codes: np.ndarray, count: int) -> pa.Array:
    return pa.DictionaryArray.from_arrays(codes.astype(np.int32), [f"{prefix}{code:03d}" for code in range(count)])


def dates(days: np.ndarray, missing: np.ndarray | None = None) -> pa.Array:
    return pa.array((days + (FIRST_DAY - date(1970, 1, 1)).days).astype(np.int32), pa.date32(), mask=missing)


def write(table: pa.Table, path: Path) -> None:
    # Without Arrow's schema, readers see plain text, as in any other export.
    pq.write_table(table, path, row_group_size=250_000, store_schema=False)


def write_block(folder: Path, series: int, seed: int, first_series: int, suppliers: int) -> tuple[pa.Table, pa.Table]:
    """Returns the next day's sales and stock, which are small enough for a file each."""
    block = Block(first_series, min(BLOCK_SERIES, series - first_series), seed, suppliers)
    suffix = f"{first_series // BLOCK_SERIES:05d}.parquet"
    write(block.sales(0, DAYS), folder / "data" / f"sales_{suffix}")
    write(block.stock(0, DAYS), folder / "data" / f"stock_{suffix}")
    write(block.items(), folder / "data" / f"items_{suffix}")
    write(block.purchase_orders(DAYS), folder / "data" / f"purchase_orders_{suffix}")
    write(block.purchase_orders(DAYS + 1), folder / "next_day" / f"purchase_orders_{suffix}")
    return block.sales(DAYS, DAYS + 1), block.stock(DAYS, DAYS + 1)


def generate(folder: Path, series: int, seed: int = 0, suppliers: int = SUPPLIERS) -> None:
    """Writes the project, unless `folder` already holds this one."""
    marker, wanted = folder / "generated.json", {"series": series, "seed": seed, "suppliers": suppliers}
    if marker.exists() and json.loads(marker.read_text()) == wanted:
        return
    if series < 1:
        raise SystemExit("--series must be at least 1.")
    if folder.exists() and any(folder.iterdir()):
        raise SystemExit(f"{folder} holds something other than a whole project of {wanted}. Give an empty folder.")
    (folder / "data").mkdir(parents=True)
    (folder / "next_day").mkdir()
    work, starts = partial(write_block, folder, series, seed, suppliers=suppliers), range(0, series, BLOCK_SERIES)
    if len(starts) == 1:
        next_days = [work(0)]
    else:
        with ProcessPoolExecutor(2, get_context("spawn")) as pool:
            next_days = list(pool.map(work, starts))
    for source, tables in zip(("sales", "stock"), zip(*next_days, strict=True), strict=True):
        write(pa.concat_tables(tables), folder / "next_day" / f"{source}_{AS_OF}.parquet")
    (folder / "replenish.toml").write_text(SETTINGS)
    (folder / "AS_OF").write_text(f"{AS_OF}\n")
    marker.write_text(json.dumps(wanted))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, required=True)
    parser.add_argument("--folder", type=Path, required=True)
    parser.add_argument("--seed", type=int, default=0)
    generate(**vars(parser.parse_args()))
