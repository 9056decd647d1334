"""Splits order lines into receipts and open quantities."""

from __future__ import annotations

from datetime import date

import numpy as np
import pandas as pd
import pyarrow as pa

from pipeline.storage import sql
from pipeline.storage.run_folder import arrow_schema
from pipeline.tables.inputs import APPLIED, PURCHASE_ORDERS

OPEN_ORDERS = """
    SELECT series_id, order_id, supplier, order_date, expected_date, quantity, is_stale FROM order_open ORDER BY ALL
"""
_LINES = pa.schema(
    [
        ("series_id", pa.int64()),
        *(f for f in arrow_schema(PURCHASE_ORDERS) if f.name not in ("sku", "location", *APPLIED)),
    ]
)


def typed_lines(lines: pd.DataFrame) -> pa.Table:
    """Order lines in their declared types, even where a column is absent or wholly empty."""
    columns = [
        pa.array(lines[field.name]).cast(field.type)
        if field.name in lines and lines[field.name].notna().any()
        else pa.nulls(len(lines), field.type)
        for field in _LINES
    ]
    return pa.table(columns, schema=_LINES)


def split_orders(db: sql.Connection, as_of: date) -> None:
    """From `order_lines`, make the tables `order_totals` and `order_receipts`."""
    sql.materialize(db, "staging/order_totals", as_of=as_of)
    sql.materialize(db, "staging/order_receipts")


def quantile(days: np.ndarray, level: float) -> np.ndarray:
    """Of rows of equally likely, rising values."""
    return days[:, int(np.ceil(level * days.shape[1])) - 1].astype(float)
