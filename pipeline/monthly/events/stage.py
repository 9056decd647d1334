"""Stage: decide what history to learn from. Every later stage sees the result through `load_panel`."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pipeline.extensions.adjustments.history import alert_on_closed_sales, closed_periods, past_plans
from pipeline.extensions.holidays import store as holidays
from pipeline.monthly.events.cleaning import Books, clean, ordinary_sales, survey
from pipeline.monthly.events.closures import find_closures, open_periods
from pipeline.monthly.events.record import Event
from pipeline.monthly.events.surges import learn_half_life
from pipeline.monthly.events.wording import event_alerts, event_rows
from pipeline.periods import Timeline
from pipeline.schema.artifacts.adjustments import ADJUSTED, CLOSED_DATES
from pipeline.schema.artifacts.demand import OpenPeriods, SurgeDecay
from pipeline.schema.artifacts.events import CLEANED, CLOSINGS, EMPTY_BOOKS, MARKS, SET_ASIDE, Closures, Peers
from pipeline.schema.artifacts.history import ACTIVITY, ORDER_LINES, PERIOD_SALES, SERIES
from pipeline.schema.tables.events import DEMAND_EVENTS
from pipeline.storage.alerts import Alerts
from pipeline.storage.panel import Panel, recorded_panel, spread
from pipeline.storage.run_folder import SAMPLE, RunFolder


def prepare(run: RunFolder) -> None:
    run.discard(CLEANED, SET_ASIDE, DEMAND_EVENTS)  # an earlier try may have had other shards
    activity = run.read(ACTIVITY, columns=["date", "location", "items", "units"])
    locations = np.array([*sorted(activity["location"].unique()), ""], str)
    closures, listed, alerts = find_closures(activity, run.timeline), run.read(CLOSED_DATES), Alerts()
    is_listed, is_gone = closed_periods(run.timeline, listed, locations)
    is_open = _reopened(open_periods(activity, locations, run.timeline, is_listed), locations, closures)
    is_open[:, : run.timeline.length] &= ~is_gone  # nothing stands in for a location that will not come back
    run.save(closures)
    run.save(OpenPeriods(locations, holidays.open_calendar(run, is_open)))
    alert_on_closed_sales(activity, listed, run.timeline, alerts)
    alerts.write(run, "events")
    run.save(survey(_with_holidays(run, SAMPLE, _load_books(run, SAMPLE))))


def process(run: RunFolder, shard: str) -> None:
    books = _with_holidays(run, shard, _load_books(run, shard))
    record, events = clean(books, run.load(Peers), run.settings.surges.forget_past)
    ids = books.panel.series["series_id"].to_numpy()
    cells = np.nonzero((record.sales != books.sales) | (record.in_stock != books.panel.in_stock))
    values = {"recorded": books.sales[cells], "quantity": record.sales[cells], "in_stock": record.in_stock[cells]}
    run.write(CLEANED, pd.DataFrame({"series_id": ids[cells[0]], "period": cells[1], **values}), shard)
    types = {"row": int, "start": int, "stop": int, "kind": "str", "half_life_days": float}
    found = pd.DataFrame(events, columns=Event._fields).astype(types)
    run.write(SET_ASIDE, found.assign(series_id=ids[found["row"]]), shard)
    rows = event_rows(events, books.sales, record)
    run.write(DEMAND_EVENTS, rows, shard)
    event_alerts(rows, run.timeline).write(run, f"events-{shard}")


def finish(run: RunFolder) -> None:
    """A series is cleaned alike in any company, so the sample's results are gathered from the shards."""
    ids = run.read(SERIES, SAMPLE, ["series_id"])["series_id"]
    for table in (CLEANED, SET_ASIDE):
        parts = [rows[rows["series_id"].isin(ids)] for shard in run.shards for rows in [run.read(table, shard)]]
        run.write(table, pd.concat(parts) if parts else pd.DataFrame(columns=table.names, dtype=float), SAMPLE)
    half_lives = run.read(SET_ASIDE, SAMPLE)["half_life_days"].dropna().to_numpy()
    run.save(SurgeDecay(learn_half_life(np.sort(half_lives), run.settings.surges.half_life_days)))
    holidays.alert_if_unused(run)


def _with_holidays(run: RunFolder, shard: str, books: Books) -> Books:
    """Holidays are learnt first, so that their peaks are not taken for events."""
    if not holidays.is_set(run):
        return books
    holidays.learn(run, shard, books.panel, *ordinary_sales(books))
    index = holidays.holiday_index(run, shard, books.panel)
    return books._replace(holiday_lift=np.maximum(index[:, : run.timeline.length], 1))


def _reopened(is_open: np.ndarray, locations: np.ndarray, closures: Closures) -> np.ndarray:
    """A closure that is filled in counts as open, but for the weekdays on which the location never is."""
    for location, start, stop in zip(*closures, strict=True):
        row, periods = is_open[locations.tolist().index(location)], np.arange(start, stop)
        row[periods] = True
        if start >= 28:
            row[periods] = row[start - 28 : start].reshape(4, 7).any(axis=0)[(periods - start) % 7]
    return is_open


def _load_books(run: RunFolder, shard: str) -> Books:
    panel = recorded_panel(run, shard)
    series, shape = panel.series, panel.sales.shape
    sales, empty, calendar = run.read(PERIOD_SALES, shard), run.read(EMPTY_BOOKS, shard), run.load(OpenPeriods)
    is_shut = np.zeros(shape, bool)
    for location, start, stop in zip(*run.load(Closures), strict=True):
        is_shut[series["location"] == location, start:stop] = True
    return Books(
        panel,
        sales=spread(series, sales, sales["quantity"], np.zeros(shape)),
        book_stock=spread(series, empty, empty["on_hand"], np.full(shape, np.nan, np.float32)),
        received=_received(panel, run.read(ORDER_LINES, shard)),
        is_open=calendar.is_open[pd.Index(calendar.locations[:-1]).get_indexer(series["location"]), : shape[1]],
        is_shut=is_shut,
        marks=_marks(panel, run.read(MARKS, shard)),
        closings=_closings(series, run.read(CLOSINGS, shard)),
        plans=past_plans(run.timeline, series, run.read(ADJUSTED, shard), run.read(CLOSED_DATES)),
    )


def _closings(series: pd.DataFrame, closings: pd.DataFrame) -> pd.DataFrame:
    closings = closings.assign(row=np.searchsorted(series["series_id"], closings["series_id"]))
    return closings[series["customers_wait"].to_numpy(bool)[closings["row"]]]


def _periods(dates: pd.Series, timeline: Timeline) -> np.ndarray:
    """The period of each date: -1 before history, and its length after it."""
    edges = np.array([timeline.date(t) for t in range(timeline.length + 1)], "datetime64[D]")
    return np.searchsorted(edges, dates.to_numpy("datetime64[D]"), "right") - 1


def _marks(panel: Panel, marks: pd.DataFrame) -> pd.DataFrame:
    """An event covers every period that it touches."""
    marks = marks.sort_values(["precedence", "start_date", "name"])
    return marks.assign(
        row=np.searchsorted(panel.series["series_id"], marks["series_id"]),
        start=_periods(marks["start_date"], panel.timeline).clip(0),
        stop=_periods(marks["end_date"], panel.timeline) + 1,
    )


def _received(panel: Panel, lines: pd.DataFrame) -> np.ndarray:
    lines = lines.dropna(subset="receipt_date")
    lines["period"] = _periods(lines["receipt_date"], panel.timeline)
    lines["units"] = lines["received_quantity"].fillna(lines["quantity"])
    totals = lines.groupby(["series_id", "period"], as_index=False).agg(units=("units", "sum"))
    return spread(panel.series, totals, totals["units"], np.zeros(panel.sales.shape, np.float32))
