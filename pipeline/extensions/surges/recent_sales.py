"""Lays a shard's recent sales beside what the monthly run expected of them."""

from __future__ import annotations

from datetime import date, timedelta

import numpy as np
import pandas as pd

from pipeline.extensions.surges.detection import Recent
from pipeline.periods import Timeline
from pipeline.schema.artifacts.demand import SurgeBaseline
from pipeline.schema.artifacts.orders import RECENT_DAYS
from pipeline.storage.panel import promotion_strength

LEAST_SHARE = 2 / 7  # Conventional: of a period under way, whose first day may be its busiest.


def judged_periods(timeline: Timeline, baseline: SurgeBaseline, as_of: date) -> range:
    """Those whose sales are all at hand, up to yesterday's."""
    earliest, last = as_of - timedelta(days=RECENT_DAYS), timeline.index(as_of - timedelta(days=1))
    is_fresh = earliest <= timeline.date(timeline.length)
    first = int(baseline.start) if is_fresh else timeline.index(earliest - timedelta(days=1)) + 1
    return range(first, last + 1 if last < baseline.start + baseline.calendar.shape[1] else first)


def recent_of(
    rows: pd.DataFrame,
    baseline: SurgeBaseline,
    sales: pd.DataFrame,
    promotions: pd.DataFrame,
    timeline: Timeline,
    as_of: date,
) -> Recent:
    """`rows` match `baseline`, and have `series_id`, `quantum`, `on_hand` and `is_source`."""
    periods, ids = judged_periods(timeline, baseline, as_of), rows["series_id"].to_numpy()
    edges = np.array([timeline.date(t) for t in range(periods.start, periods.stop + 1)], "datetime64[D]")
    columns, shape = (
        slice(periods.start - int(baseline.start), periods.stop - int(baseline.start)),
        (len(rows), len(periods)),
    )
    before_run = max(min(timeline.length, periods.stop) - periods.start, 0)

    sales = sales[sales["date"] >= edges[before_run]]
    day, row = sales["date"].to_numpy("datetime64[D]"), np.searchsorted(ids, sales["series_id"].to_numpy())
    column, quantum = np.searchsorted(edges, day, "right") - 1, rows["quantum"].to_numpy(float)[row]
    quantity, largest = (sales[name].to_numpy(float) / quantum for name in ("quantity", "largest_line"))
    cell, sold, line = row * shape[1] + column, np.zeros(shape, np.float32), np.zeros(shape, np.float32)
    np.add.at(sold.reshape(-1), cell, quantity.astype(np.float32))
    np.maximum.at(line.reshape(-1), cell, np.nan_to_num(largest).astype(np.float32))
    # Where no day has two lines, a line may be a day's total, and says nothing of who bought.
    line *= (np.bincount(row, quantity > largest + 1e-6, len(rows)) > 0)[:, None]
    # A source's history is its children's demand, which is judged where it arises.
    sold[:, :before_run] = baseline.sold[:, :before_run] * ~rows["is_source"].to_numpy(bool)[:, None]

    calendar = baseline.calendar[:, columns].astype(np.float32)
    known = baseline.promotion[:, columns].astype(np.float32)
    planned = _strength(promotions, ids, edges)
    planned[:, :before_run] = known[:, :before_run]
    is_promoted = (planned > 0) | (known > 0)
    some = np.flatnonzero(is_promoted.any(axis=1))
    gain = np.maximum(np.nan_to_num(baseline.uplift[some, None], nan=1) - 1, 0)
    calendar[some] *= (1 + gain * planned[some]) / (1 + gain * known[some])
    calendar[some] *= ~(is_promoted[some] & np.isnan(baseline.uplift[some, None]))  # a first promotion may do anything

    share = (np.datetime64(as_of) - edges[-2]) / (edges[-1] - edges[-2])
    if share < 1:  # a row dated on the period's first day may be the total of all of it
        is_by_day = np.bincount(row, day != edges[column], len(rows)) > 0
        calendar[:, -1] *= np.where(is_by_day, max(share, LEAST_SHARE), sold[:, -1] > 0)
    usual, forecast = (each.astype(np.float32)[:, None] for each in (baseline.usual, baseline.forecast))
    expected = calendar * np.maximum(usual, forecast) * (usual > 0)
    expected[:, :before_run] = calendar[:, :before_run] * usual  # the forecast has already seen these periods
    is_out = (rows["on_hand"].astype(float) <= 0).to_numpy()[:, None]
    return Recent(sold, line, expected, calendar * forecast, is_promoted, baseline.dispersion[:, None], is_out)


def without_catch_ups(recent: Recent, customers_wait: np.ndarray) -> Recent:
    """Where sales are dated by shipment, a period first ships what the silent periods before it left waiting."""
    sold, waiting = recent.sold.copy(), np.zeros(len(customers_wait), np.float32)
    for t in range(sold.shape[1]):
        extra = sold[:, t] - recent.expected[:, t]
        caught_up = np.minimum(extra.clip(0), waiting) * customers_wait
        waiting = np.where(sold[:, t] == 0, waiting - extra, (waiting - caught_up) * (extra > 0))
        sold[:, t] -= caught_up
    return recent._replace(sold=sold, line=np.minimum(recent.line, sold))


def _strength(promotions: pd.DataFrame, ids: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """How much of each period is promoted, as it is known today."""
    strength = np.zeros((len(ids), len(edges) - 1), np.float32)
    if len(promotions):
        start, end = (promotions[name].to_numpy("datetime64[D]")[:, None] for name in ("start_date", "end_date"))
        share = np.maximum((np.minimum(end + 1, edges[1:]) - np.maximum(start, edges[:-1])) / np.diff(edges), 0)
        depth = promotion_strength(promotions.assign(share=1.0)).to_numpy()[:, None]
        np.maximum.at(strength, np.searchsorted(ids, promotions["series_id"].to_numpy()), share * depth)
    return strength
