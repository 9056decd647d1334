"""The order in which history is cleaned. Each step sees the record as the steps before it left it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline.extensions.adjustments.history import PastPlans
from pipeline.monthly.events.back_orders import redate_shipments
from pipeline.monthly.events.book_stock import remove_false_stockouts
from pipeline.monthly.events.one_offs import remove_barcodes, remove_one_offs
from pipeline.monthly.events.peers import fit_peers, peer_index, remove_runs
from pipeline.monthly.events.planned import closed_cells, remove_plans
from pipeline.monthly.events.record import Event, Record, stretches
from pipeline.monthly.events.stand_ins import stand_in
from pipeline.monthly.events.surges import remove_surges
from pipeline.schema.artifacts.events import Peers
from pipeline.storage.panel import Panel


class Books(NamedTuple):
    """What is known of some series. Arrays are series by periods."""

    panel: Panel
    sales: np.ndarray  # the panel's, in double precision
    book_stock: np.ndarray  # the lowest figure, where that is 0 or less; otherwise NaN
    received: np.ndarray
    is_open: np.ndarray  # by the calendar of weekends and holidays
    is_shut: np.ndarray  # in a closure that does not recur
    marks: pd.DataFrame  # planners' events: row, start, stop, kind and name. A later row overrules an earlier one
    closings: pd.DataFrame | None = None  # as for `redate_shipments`
    plans: PastPlans | None = None  # planners' closures and adjustments
    holiday_lift: np.ndarray | float = 1.0  # as in `Record`


def ordinary_sales(books: Books) -> tuple[np.ndarray, np.ndarray]:
    """Sales, and their exposure with promotions in it: what holidays are learnt from."""
    record = _open_record(books)[0]
    return record.sales, record.exposure * record.uplift


def survey(books: Books) -> Peers:
    """What cleaning any series needs to know of the others."""
    record, largest = _open_record(books)[0], books.sales.max(axis=1, initial=0)
    usual_sale = float(np.quantile(largest[largest > 0], 0.5, method="lower")) if largest.any() else 1.0
    remove_barcodes(record, usual_sale)
    redate_shipments(record, books.closings, books.is_open)
    return fit_peers(record, usual_sale)


def clean(books: Books, peers: Peers, forgets_surges: bool = True) -> tuple[Record, list[Event]]:
    record, events, blanks = _open_record(books)
    events += remove_barcodes(record, float(peers.usual_sale))
    events += redate_shipments(record, books.closings, books.is_open)
    events += remove_runs(record, peers, forgets_surges)
    events += remove_surges(record, forgets_surges)
    events += remove_one_offs(record, peer_index(record, peers))
    for event in blanks:
        events += _fill(record, event, books.is_open[event.row])
    return record, sorted(events, key=lambda event: event[:4])


def _open_record(books: Books) -> tuple[Record, list[Event], list[Event]]:
    """The record with its stock put right, the events of that, and the stretches that need a stand-in."""
    panel, marks = books.panel, books.marks
    marked_by = np.full(books.sales.shape, -1, np.int32)
    for mark, (row, start, stop) in enumerate(marks[["row", "start", "stop"]].to_numpy()):
        marked_by[row, start:stop] = mark
    is_alive = np.arange(panel.timeline.length) >= panel.first[:, None]
    is_kept, is_ignored = (np.append(marks["kind"] == kind, False)[marked_by] for kind in ("keep", "ignore"))
    is_free = ~is_kept & ~is_ignored
    is_closed = closed_cells(books.plans, is_free.shape) & is_free
    is_shut, is_blank = books.is_shut & is_free & ~is_closed, is_ignored | is_closed
    names = marks["name"].fillna("").to_numpy()
    blanks = [Event(row, start, stop, "closure") for row, start, stop in stretches(is_shut & is_alive).tolist()]
    blanks += [Event(row, start, stop, "closed") for row, start, stop in stretches(is_closed & is_alive).tolist()]
    for row, start, stop in stretches(is_ignored & is_alive).tolist():
        blanks.append(Event(row, start, stop, "ignored", name=names[marked_by[row, start]]))

    record = Record(
        panel, books.sales.copy(), panel.in_stock.copy(), panel.observed.copy(), is_kept, books.holiday_lift
    )
    events = remove_false_stockouts(record, np.where(is_blank, np.nan, books.book_stock), books.received)
    record.exposure[(record.in_stock >= 1) & is_alive] = 1
    record.exposure *= books.is_open & ~is_shut & ~is_blank
    events += remove_plans(record, books.plans, books.is_open, is_free & is_alive & ~is_shut & ~is_closed)
    return record, events, blanks


def _fill(record: Record, event: Event, is_open: np.ndarray) -> list[Event]:
    row, periods = event.row, np.arange(event.start, event.stop)
    units = stand_in(record, row, periods) * is_open[periods] if is_open[periods].any() else np.zeros(len(periods))
    if event.kind == "closure":
        # Its first and last periods may have traded in part, and an empty shelf is left to the uncensoring.
        sold = record.sales[row, periods]
        return [event] * record.replace(row, periods, np.maximum(units * (record.in_stock[row, periods] >= 1), sold))
    was_short = bool((record.in_stock[row, periods] < 1).any())
    record.in_stock[row, periods] = 1
    return [event] * (record.replace(row, periods, units) or was_short)
