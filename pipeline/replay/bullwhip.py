"""How much more a location's orders swing than the customer demand that it serves."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pipeline.periods import Timeline

FEWEST_BUCKETS = 8  # a variance of fewer says nothing


def bucket_periods(timeline: Timeline) -> int:
    """Days are summed by the week, so that neither weekdays nor a weekly delivery count as a swing."""
    return 7 if timeline.period == "day" else 1


def variances(orders: np.ndarray, demand: np.ndarray, start: int, width: int) -> tuple[np.ndarray, np.ndarray]:
    """Of each series' orders and demand, in whole buckets that end with history and follow its first order.

    Before that order, the record may not have begun or the opening stock may have served. NaN if too few are left.
    """
    end = demand.shape[1]
    count = (end - start) // width
    opens = end - width * np.arange(count, 0, -1)
    is_placed = orders > 0
    is_scored = opens > np.where(is_placed.any(axis=1), is_placed.argmax(axis=1), end)[:, None]
    scored = np.where(is_scored.sum(axis=1) >= FEWEST_BUCKETS, is_scored.sum(axis=1), np.nan)

    def variance(values: np.ndarray) -> np.ndarray:
        sums = values[:, end - count * width :].reshape(len(values), count, width).sum(axis=2, dtype=float) * is_scored
        mean = sums.sum(axis=1) / scored
        return np.asarray((((sums - mean[:, None]) * is_scored) ** 2).sum(axis=1) / (scored - 1))

    return variance(orders), variance(demand)


def placed_orders(lines: pd.DataFrame, series: pd.DataFrame, timeline: Timeline) -> np.ndarray:
    """Series by periods, from `order_totals`."""
    out = np.zeros((len(series), timeline.length), np.float32)
    edges = np.array([timeline.date(index) for index in range(timeline.length + 1)], "datetime64[D]")
    period = np.searchsorted(edges, lines["order_date"].to_numpy("datetime64[D]"), side="right") - 1
    row = np.searchsorted(series["series_id"].to_numpy(), lines["series_id"].to_numpy())
    is_inside = (period >= 0) & (period < timeline.length)
    np.add.at(out, (row[is_inside], period[is_inside]), lines["quantity"].to_numpy(np.float32)[is_inside])
    return out
