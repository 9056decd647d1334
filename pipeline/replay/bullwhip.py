"""How much more a location's orders swing than the customer demand that it serves."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pipeline.network.pooling import bucket_sums
from pipeline.periods import Timeline

FEWEST_BUCKETS = 8  # a variance of fewer says nothing


def bucket_periods(timeline: Timeline) -> int:
    """Days are summed by the week, so that neither weekdays nor a weekly delivery count as a swing."""
    return 7 if timeline.period == "day" else 1


def variances(orders: np.ndarray, demand: np.ndarray, width: int) -> tuple[np.ndarray, np.ndarray]:
    """Of each series' orders and demand, in whole buckets that end with history and follow its first order.

    `orders` are by periods, and `demand` is in `bucket_sums`. Before the first order, the record may not have begun or
    the opening stock may have served. NaN if too few buckets are left.
    """
    end, count = orders.shape[1], demand.shape[1]
    opens = end - width * np.arange(count, 0, -1)
    is_placed = orders > 0
    is_scored = opens > np.where(is_placed.any(axis=1), is_placed.argmax(axis=1), end)[:, None]
    scored = np.where(is_scored.sum(axis=1) >= FEWEST_BUCKETS, is_scored.sum(axis=1), np.nan)

    def variance(sums: np.ndarray) -> np.ndarray:
        mean = (sums * is_scored).sum(axis=1) / scored
        return np.asarray((((sums - mean[:, None]) * is_scored) ** 2).sum(axis=1) / (scored - 1))

    return variance(bucket_sums(orders[:, end - count * width :], width)), variance(demand)


def placed_orders(lines: pd.DataFrame, series: pd.DataFrame, timeline: Timeline) -> np.ndarray:
    """Series by periods, from `order_totals`."""
    edges = np.array([timeline.date(index) for index in range(timeline.length + 1)], "datetime64[D]")
    period = np.searchsorted(edges, lines["order_date"].to_numpy("datetime64[D]"), side="right") - 1
    row = np.searchsorted(series["series_id"].to_numpy(), lines["series_id"].to_numpy())
    is_inside = (period >= 0) & (period < timeline.length)
    cells, quantities = (row * timeline.length + period)[is_inside], lines["ordered"].to_numpy(float)[is_inside]
    return np.bincount(cells, quantities, len(series) * timeline.length).reshape(len(series), -1).astype(np.float32)
