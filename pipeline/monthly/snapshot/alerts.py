"""What a planner should know about the history that a run rests on."""

from __future__ import annotations

from datetime import date, timedelta

import pyarrow as pa

from pipeline.extensions.adjustments.matching import unmatched_plans
from pipeline.extensions.launches.models import is_announced
from pipeline.extensions.overrides.rule import alert_on_unmatched
from pipeline.schema.artifacts.run import Snapshot
from pipeline.storage import sql
from pipeline.storage.alerts import Alerts
from pipeline.storage.run_folder import RunFolder

FEW_SERIES, FEW_DAYS, FEW_STOCK_DAYS = 10, 91, 28  # Conventional: with less, the evidence is called thin.
EXPIRED_DAYS = 45  # Conventional: long enough for a monthly run to see it; old rows may stay, for backfills


def write_for_shard(run: RunFolder, shard: str, series: pa.Table) -> None:
    kinds = ["replaced_by", "is_source", "is_kit", "like_sku", "like_location", "launch_date"]
    rows = series.select(["sku", "location", "first_period", *kinds]).to_pandas()
    rows = rows[~is_announced(rows, run.as_of)]
    alerts, timeline = Alerts(), run.timeline
    alerts.add_each(
        "never_sold",
        "info",
        rows[rows["first_period"].isna() & rows["replaced_by"].isna() & ~rows["is_source"] & ~rows["is_kit"]],
        f"No net sales from {timeline.start} until {timeline.date(timeline.length)}, so there is no demand to learn "
        "from. If it takes over from another item, name that item in `replaces`.",
    )
    alerts.write(run, f"snapshot-{shard}")


def is_stock_new(warehouse: sql.Connection, as_of: date, first_sale: date) -> bool:
    """Whether there is no stock record from before the last few weeks, though sales go back much further."""
    if (as_of - first_sale).days < FEW_DAYS:
        return False
    before = as_of - timedelta(days=FEW_STOCK_DAYS)
    return not warehouse.execute("SELECT 1 FROM stock WHERE date < ? LIMIT 1", [before]).fetchall()


def write_for_run(db: sql.Connection, run: RunFolder) -> None:
    alerts, snapshot, timeline = Alerts(), run.load(Snapshot), run.timeline
    since = date.fromisoformat(snapshot.first_sale)
    [(loses_sales, has_waits)] = db.execute(
        "SELECT bool_or(NOT customers_wait), bool_or(customers_wait) FROM series"
    ).fetchall()
    if run.settings.demand.sales_dated == "shipment" and not (
        has_waits and snapshot.has_stock and not snapshot.is_stock_new
    ):
        why = "there is no history of stock to say when customers waited. Add dated stock to [sources.stock]."
        if not has_waits:
            why = 'no customers wait. If they do, set policy.unmet_demand = "waits".'
        alerts.add(
            "shipments_not_redated", "warning", f"Sales are dated by shipment, and are learnt from as they are: {why}"
        )
    if loses_sales and not snapshot.has_stock:
        alerts.add(
            "no_stock",
            "warning",
            f"There are no stock records before {run.as_of}, so nothing is imputed: demand that stockouts hid is "
            "missing from the forecast. Add [sources.stock] to restore it.",
        )
    elif loses_sales and snapshot.is_stock_new:
        alerts.add(
            "short_stock_history",
            "warning",
            f"Stock records cover only the last {FEW_STOCK_DAYS} days or less, so demand that earlier stockouts hid is "
            "missing from the forecast. If items often ran out, add dated stock history. Each new count adds to it.",
        )

    if snapshot.has_one_weekday and timeline.period == "day":
        alerts.add(
            "weekly_totals",
            "warning",
            "Sales have one date a week, and are planned as if all of them fell on that day. If they are weekly "
            'totals, set period = "week", and set `week_starts` if each date is the first of its week.',
        )

    [(selling,)] = db.execute("SELECT count(*) FROM all_first_periods").fetchall()
    days = (timeline.date(timeline.length) - timeline.start).days
    if selling < FEW_SERIES or days < FEW_DAYS:
        alerts.add(
            "thin_evidence",
            "warning",
            f"The evidence is thin: {selling:,} item-location(s) with sales, over {days:,} day(s). With fewer than "
            f"{FEW_SERIES} of them or under {FEW_DAYS // 7} weeks, take the reorder points as rough.",
        )

    [(lines, units)] = db.execute("SELECT sum(free_lines), sum(free_units)::DOUBLE FROM all_sales_summaries").fetchall()
    if lines:
        alerts.add(
            "free_lines",
            "info",
            f"{lines:,} line(s) priced at 0, for a net {units:,.12g} units, were taken for stock corrections and "
            "left out of demand. If they are demand, set demand.count_free_lines = true.",
        )

    [(stray,)] = db.execute("SELECT max(date) FROM sales_days WHERE has_products AND date < ?", [since]).fetchall()
    if stray:
        alerts.add(
            "history_gap",
            "warning",
            f"Nothing sold between {stray} and {since}, so sales before that gap are not used. "
            "Check for mistyped dates or missing files.",
        )

    unmatched = sql.execute(db, "monthly/snapshot/unmatched_events", as_of=run.as_of).fetchall()
    for kind, start, sku, category, location in unmatched + unmatched_plans(db):
        message = (
            f"The `{kind}` event from {start}{f' for category {category}' if category else ''} matches no planned "
            "item and location, so it does nothing. Check the spelling of its sku, category and location."
        )
        alerts.add("event_unmatched", "warning", message, sku, location)

    alert_on_unmatched(db, run.as_of, alerts)
    expired = sql.execute(db, "monthly/snapshot/expired_overrides", as_of=run.as_of, days=EXPIRED_DAYS).fetchall()
    for sku, location, last_date, reason in expired:
        message = f"Its override ({reason}) expired on {last_date}. If it is still needed, renew it."
        alerts.add("override_expired", "warning", message, sku, location)
    alerts.write(run, "snapshot")
