"""Weekly demand from the invoice lines of the UCI Online Retail set."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd

COLUMNS = ["InvoiceNo", "StockCode", "Quantity", "InvoiceDate", "UnitPrice"]
SAMPLE_ITEMS = 600
# An item sells if it did so in this many of the first weeks. Later weeks would pick items by their future.
SELLING_WEEKS, FIRST_WEEKS = 4, 17


def read_lines(files: list[Path]) -> pd.DataFrame:
    texts = {"InvoiceNo": str, "StockCode": str}
    return pd.concat([pd.read_csv(file, usecols=COLUMNS, dtype=texts) for file in files], ignore_index=True)


def weekly_demand(lines: pd.DataFrame, items: int = SAMPLE_ITEMS) -> pd.DataFrame:
    """Whole weeks from Monday, for a sample of items that is the same in every game."""
    lines = lines.assign(sku=lines.StockCode.str.upper(), time=pd.to_datetime(lines.InvoiceDate))
    first, last = lines.time.min().normalize(), lines.time.max().normalize()
    mondays = pd.date_range(first, last - pd.Timedelta(days=6), freq="W-MON", name="date")
    sales = _sales(lines)
    monday = sales.time.dt.normalize() - pd.to_timedelta(sales.time.dt.day_of_week, unit="D")
    weeks = sales.groupby([monday, "sku"]).Quantity.sum().unstack(fill_value=0).reindex(mondays, fill_value=0)

    selling = weeks.columns[(weeks.iloc[:FIRST_WEEKS] > 0).sum() >= SELLING_WEEKS]
    chosen = np.sort(np.random.default_rng(0).permutation(len(selling))[:items])
    rows = weeks[selling[chosen]].melt(ignore_index=False, value_name="quantity").reset_index()
    return rows.assign(location="shop", price=rows.sku.map(sales.groupby("sku").UnitPrice.median()))


def _sales(lines: pd.DataFrame) -> pd.DataFrame:
    """Paid lines of goods, whose codes start with five digits, without those that were later cancelled in full."""
    goods = lines[lines.sku.str.match(r"\d{5}") & (lines.UnitPrice > 0)].sort_values("time", kind="stable")
    sales = goods[goods.Quantity > 0].reset_index(names="line")
    cancellations = goods[goods.InvoiceNo.str.startswith("C")].assign(Quantity=lambda rows: -rows.Quantity)
    cancelled = pd.merge_asof(cancellations, sales, on="time", by=["sku", "Quantity", "UnitPrice"])
    return sales[~sales.line.isin(cancelled.line)]
