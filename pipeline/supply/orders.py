"""Splits order lines into receipts and open quantities."""

from __future__ import annotations

from datetime import date

import numpy as np
import pandas as pd
import pyarrow as pa

from pipeline.storage import sql
from pipeline.storage.run_folder import arrow_schema
from pipeline.tables.inputs import PURCHASE_ORDERS

OPEN_ORDERS = """
    SELECT series_id, order_id, supplier, order_date, expected_date, quantity, is_stale FROM order_open ORDER BY ALL
"""
_LINES = pa.schema(
    [("series_id", pa.int64()), *(f for f in arrow_schema(PURCHASE_ORDERS) if f.name not in ("sku", "location"))]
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


def open_orders(lines: pd.DataFrame, as_of: date, series_id: np.ndarray, days: np.ndarray) -> pd.DataFrame:
    """What is still to come on the morning of `as_of`, without learning anything anew.

    `days` has a row of lead times for each of `series_id`. An order for any other series is never stale.
    """
    with sql.connect() as db:
        db.register("order_lines", typed_lines(lines))
        db.register("order_usual_days", pa.table({"series_id": series_id, "usual_days": quantile(days, 0.9)}))
        split_orders(db, as_of)
        sql.materialize(db, "staging/order_open", as_of=as_of)
        return db.execute(OPEN_ORDERS).df()


def quantile(days: np.ndarray, level: float) -> np.ndarray:
    """Of rows of equally likely, rising values."""
    return days[:, int(np.ceil(level * days.shape[1])) - 1].astype(float)
