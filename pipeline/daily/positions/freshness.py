"""Whether the inputs are recent enough to tell what is on the shelf and what is coming."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import date, timedelta

import pandas as pd
import pyarrow as pa

from pipeline.errors import BlockedError, InputError
from pipeline.extensions.adjustments.matching import known_gaps
from pipeline.periods import Timeline
from pipeline.schema.settings.validation import KnownGap
from pipeline.storage import rollup, sql
from pipeline.storage.alerts import Alerts
from pipeline.storage.run_folder import RunFolder
from pipeline.storage.stock_dates import dated_today

QUIET_DAYS = 3  # Conventional: a long weekend with no rows is not a late export.
DAY = timedelta(days=1)


def check_stock_freshness(db: sql.Connection, run: RunFolder, timeline: Timeline, alerts: Alerts) -> None:
    """Make the tables `stock_counts`, `freshness` and `stock_status`. Stop if no location's stock can be known."""
    is_ledger = run.settings.sources.is_ledger
    for name in ("monthly/snapshot/latest_stock", "daily/positions/sales_dates"):
        sql.materialize(db, name, as_of=run.as_of, is_ledger=is_ledger, **rollup.dates(db, run.as_of))
    dates = [day for (day,) in db.execute("SELECT DISTINCT date FROM sales_dates").fetchall()]
    # Where sales are totals dated by their period's first day, a stock figure so dated closes that period too.
    is_totals = bool(dates) and all(timeline.date(timeline.index(day)) == day for day in dates)
    now = timeline.index(run.as_of)
    periods = range(now + 1 if is_totals and timeline.period != "day" else 0)
    ends = {
        "first_date": pa.array([timeline.date(i) for i in periods], pa.date32()),
        "last_date": pa.array([min(timeline.date(i + 1), run.as_of) - DAY for i in periods], pa.date32()),
    }
    db.register("period_ends", pa.table(ends))
    sql.materialize(db, "daily/positions/stock_counts")
    sql.materialize(db, "daily/positions/freshness")
    locations = db.execute("FROM freshness ORDER BY location").fetchall()
    if not locations:
        if db.execute("FROM stock WHERE date = ? AND on_hand IS NOT NULL LIMIT 1", [run.as_of]).fetchall():
            raise InputError(f"Orders need stock on hand. {dated_today(run.as_of)}")
        raise InputError(
            f"Orders need stock on hand, and there is no figure dated before {run.as_of}. In replenish.toml, give "
            "[sources.stock] the path of a file with the columns sku and on_hand. Today's count, with no date, will do."
        )

    due = timeline.date(now) if is_totals else run.as_of
    gaps = known_gaps(run)
    rows = [_location_status(run, due, gaps, alerts, latest) for latest in locations]
    status = pd.DataFrame(rows, columns=["location", "is_stock_old", "is_stock_unknown"])
    if status["is_stock_unknown"].all():
        message = next(message for _, severity, _, _, message in alerts.rows if severity == "error")
        raise BlockedError(f"No list was made as of {run.as_of}. What was published stays as it was.\n{message}")
    db.register("stock_status", status)


def check_order_freshness(db: sql.Connection, run: RunFolder, alerts: Alerts) -> None:
    """Without the latest orders, what was just bought is bought again."""
    if run.settings.sources.purchase_orders is None:
        alerts.add(
            "no_open_orders",
            "warning",
            "There is no [sources.purchase_orders], so nothing counts as on order and every item is due for review. "
            "A line stays on the list until its stock arrives: do not order it twice.",
        )
    [(last, longest_days)] = sql.execute(db, "daily/positions/order_freshness", as_of=run.as_of).fetchall()
    # Open orders alone do not show how often orders are placed.
    if run.settings.sources.is_open_only:
        return
    if longest_days and (run.as_of - last).days > max(run.settings.validation.stale_days, 2 * longest_days):
        message = (
            f"No order or receipt is dated after {last}, though in the year before they were never more than "
            f"{longest_days} days apart. If the export has stopped, what is on order is wrong. Load the latest."
        )
        alerts.add("stale_purchase_orders", "warning", message)


def _location_status(
    run: RunFolder, due: date, known: Sequence[KnownGap], alerts: Alerts, latest: tuple[str, date, date | None, bool]
) -> tuple[str, bool, bool]:
    """Whether one location's stock is old, and whether it cannot be rolled forward either."""
    settings, (location, stock_date, sales_date, is_parent) = run.settings.validation, latest
    gaps = [gap for gap in known if gap.location in (None, location)]
    stock_lag, sales_lag = (_days_unknown(last or due - 367 * DAY, due, gaps) for last in (stock_date, sales_date))
    lag, is_stock_old = min(stock_lag, sales_lag), stock_lag >= settings.stale_days
    has_receipts = run.settings.sources.purchase_orders is not None
    sales = f"sales end on {sales_date}" if sales_date else "there are no sales in the last year"
    is_warehouse = is_parent and sales_date is None
    facts = f"At {location}, stock figures end on {stock_date}{'' if is_warehouse else f' and {sales}'}"

    is_stock_unknown = lag >= settings.stale_days or (is_stock_old and not has_receipts)
    if is_stock_unknown:
        why = "" if lag >= settings.stale_days else ", but with no purchase_orders the receipts since are unknown"
        message = (
            f"{facts}{why}. Nothing is ordered there, since its stock is not known. Load the latest stock, or use "
            "an earlier --as-of. If it was closed, say so in `events`, or in `known_gaps` under [validation] in "
            "replenish.toml."
        )
        alerts.add("stale_stock", "error", message, location=location)
    elif is_warehouse:
        if lag > QUIET_DAYS:
            message = f"{facts}. What it has sent since may still count as on hand. Load the latest stock."
            alerts.add("stale_stock", "warning", message, location=location)
    elif lag > QUIET_DAYS:
        message = f"{facts}. Anything sold since still counts as on hand, so orders may be too small. Load both."
        alerts.add("stale_stock", "warning", message, location=location)
    elif is_stock_old or (stock_lag > QUIET_DAYS and not has_receipts):
        moves = "sales and receipts" if has_receipts else "sales alone"
        message = f"{facts}. Stock was rolled forward by {moves}, which misses other moves. Load the latest stock."
        alerts.add("old_stock", "warning", message, location=location)
    elif sales_lag >= settings.stale_days:
        message = f"{facts}. Orders rest on the stock figures, but the next run needs the sales. Load the latest."
        alerts.add("stale_sales", "warning", message, location=location)
    return location, is_stock_old, is_stock_unknown


def _days_unknown(last: date, due: date, gaps: Sequence[KnownGap]) -> int:
    """Days after `last` and before `due` that no known gap explains."""
    days = (last + i * DAY for i in range(1, (due - last).days))
    return sum(not any(gap.start <= day <= (gap.end or date.max) for gap in gaps) for day in days)
