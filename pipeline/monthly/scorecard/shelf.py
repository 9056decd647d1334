"""What happened on the real shelf: what customers wanted, what they did not get at once, and what stock was held."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow.parquet as pq

from pipeline.extensions.adjustments.days import Days
from pipeline.schema.artifacts.adjustments import CLOSED_DATES
from pipeline.schema.artifacts.events import CLEANED, SET_ASIDE, Closures
from pipeline.schema.artifacts.history import ORDER_LINES, SHORTAGES, UNCENSORED, UNFILLED_ORDERS
from pipeline.schema.artifacts.scorecard import SHELVES
from pipeline.storage.panel import (
    CENSORED_DEMAND_FACTOR,
    SOLD_OUT,
    Panel,
    demand_share,
    load_panel,
    share_exponent,
    spread,
)
from pipeline.storage.run_folder import RunFolder

# Other events, such as a one-off order or a surge, were real customers, however little they teach.
MISRECORDED = ("keying_slip", "back_order")


class Shelf(NamedTuple):
    """Arrays are series by periods, in units. Dates are counted in days from 1970."""

    series: pd.DataFrame
    quantum: np.ndarray  # for each series
    edges: np.ndarray  # each period's first day, and the day after the last period
    sold: np.ndarray
    demand: np.ndarray
    lost: np.ndarray  # not served at once: gone elsewhere, or waiting
    backlog: np.ndarray  # owed at the close, where customers wait; 0 where the books do not show it
    on_hand: np.ndarray  # NaN with no figure
    has_record: np.ndarray  # a stock row says whether there was any
    orders: pd.DataFrame  # each receipt, and what is still to come: row, placed, promised, received and quantity


def day_numbers(dates: pd.Series) -> np.ndarray:
    """NaN where there is no date."""
    return np.where(dates.isna(), np.nan, dates.to_numpy("datetime64[D]").astype(np.int64))


def load_shelf(run: RunFolder, shard: str) -> Shelf:
    panel, books = load_panel(run, shard), run.read(SHELVES, shard)
    series, edges = panel.series, Days.of(run.timeline, 0, run.timeline.length).edges.astype(np.int64)
    on_hand, backlog, newly_owed, has_record = (
        spread(series, books, values, np.full(panel.sales.shape, np.nan, np.float32))
        for values in (books["on_hand"], books["backlog"], books["newly_owed"], books["period"])
    )
    sold, orders = _sold(run, shard, panel), _orders(run, shard, series)
    lost = _censored(run, shard, panel)
    demand, waits = sold + lost, series["customers_wait"].to_numpy(bool)
    shelf = Shelf(series, panel.quantum, edges, sold, demand, lost, backlog, on_hand, has_record >= 0, orders)
    if waits.any():
        # The oldest orders are served first, so whoever is still owed at the close came last.
        booked = np.minimum(demand, np.maximum(backlog, newly_owed))
        lost[waits] = np.where(np.isnan(backlog), _unbooked_waits(run, shard, shelf), booked)[waits]
    return shelf._replace(backlog=np.nan_to_num(backlog) * waits[:, None])


def _sold(run: RunFolder, shard: str, panel: Panel) -> np.ndarray:
    cleaned, events = run.read(CLEANED, shard), run.read(SET_ASIDE, shard)
    sold = spread(panel.series, cleaned, cleaned["recorded"], panel.sales.copy())
    wrong = cleaned.merge(events[events["kind"].isin(MISRECORDED)]).query("start <= period < stop")
    return spread(panel.series, wrong, wrong["quantity"], sold)


def _censored(run: RunFolder, shard: str, panel: Panel) -> np.ndarray:
    """The estimate of lost sales, raised in periods that sold out as it was when the promise was calibrated."""
    short = run.read(UNCENSORED, shard)
    lost = (spread(panel.series, short, short["demand"], panel.sales.copy()) - panel.sales).clip(0)
    lost[(panel.in_stock == SOLD_OUT) & (panel.sales > 0)] *= CENSORED_DEMAND_FACTOR
    # The forecast learns from what a closed location would have sold, but nobody came to its shelf.
    for location, start, stop in zip(*run.load(Closures), strict=True):
        lost[panel.series["location"] == location, start:stop] = 0
    days = Days.of(run.timeline, 0, run.timeline.length)
    if len(closed := days.within(run.read(CLOSED_DATES))):
        lost *= days.means(days.is_open(closed, panel.series["location"]))
    return lost


def _unbooked_waits(run: RunFolder, shard: str, shelf: Shelf) -> np.ndarray:
    """Where books stop at zero: the demand of the time without stock, or else what exceeded the period's supply."""
    short = run.read(SHORTAGES, shard)
    recorded = spread(shelf.series, short, short["in_stock"].fillna(SOLD_OUT), np.ones_like(shelf.sold))
    in_stock = demand_share(recorded, share_exponent(run))
    supply, received = np.zeros_like(shelf.sold), shelf.orders.dropna(subset="received")
    supply[:, 1:] = np.nan_to_num(shelf.on_hand[:, :-1])
    period = np.searchsorted(shelf.edges, received["received"], "right") - 1
    is_inside = (period >= 0) & (period < supply.shape[1])
    np.add.at(supply, (received["row"][is_inside], period[is_inside]), received["quantity"][is_inside])
    return np.where(in_stock == SOLD_OUT, (shelf.demand - supply).clip(0), shelf.demand * (1 - in_stock))


def _orders(run: RunFolder, shard: str, series: pd.DataFrame) -> pd.DataFrame:
    """Exports spell part deliveries in several ways. Receipts and what is still open add up in all of them."""
    ids, lines = series["series_id"], run.read(ORDER_LINES, shard).dropna(subset="receipt_date")
    lines["quantity"] = lines["received_quantity"].fillna(lines["quantity"])
    within = [("series_id", ">=", ids.min()), ("series_id", "<=", ids.max())]
    unfilled = pq.read_table(run.part(UNFILLED_ORDERS), filters=within).to_pandas(date_as_object=False)
    parts = pd.concat([lines, unfilled[unfilled["series_id"].isin(ids)]], ignore_index=True)
    dates = {"placed": "order_date", "promised": "expected_date", "received": "receipt_date"}
    return pd.DataFrame(
        {"row": np.searchsorted(ids, parts["series_id"]), "quantity": parts["quantity"].astype(float)}
        | {name: day_numbers(parts[column]) for name, column in dates.items()}
    )
