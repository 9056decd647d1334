"""Copies what was known on the as-of date from the warehouse into the run folder."""

from __future__ import annotations

import shutil
from datetime import date, timedelta
from typing import Any

from pipeline.extensions.adjustments.matching import match_adjustments, write_adjustments, write_closures
from pipeline.extensions.kits.snapshot import explode_lines, link_kits
from pipeline.extensions.multi_echelon.snapshot import open_network
from pipeline.extensions.price_breaks.price_list import save_breaks
from pipeline.extensions.signals.snapshot import copy_signals
from pipeline.monthly.snapshot import alerts, catalogue, partitions, timeline
from pipeline.periods import Timeline
from pipeline.schema.artifacts.adjustments import ADJUSTED
from pipeline.schema.artifacts.events import CLOSINGS, EMPTY_BOOKS, MARKS
from pipeline.schema.artifacts.history import ACTIVITY, ORDER_LINES, PERIOD_SALES, PROMOTED, SERIES, SHORTAGES
from pipeline.schema.artifacts.run import Snapshot
from pipeline.schema.artifacts.scorecard import SHELVES, ScoredMonths
from pipeline.schema.tables.alerts import ALERTS
from pipeline.storage import sql, warehouse
from pipeline.storage.past_plans import months_to_score
from pipeline.storage.run_folder import SAMPLE, RunFolder
from pipeline.storage.suppliers import write_suppliers

SAMPLE_SERIES = 4000  # Conventional: it bounds the work of fitting models.
MATCH_DAYS = 90  # Conventional: a return this soon after a sale of the same quantity undoes that sale.
PRICE_DAYS = 182  # Conventional: the span, up to the latest priced sale, whose median is the price.
COUNT_GAP_DAYS = 35  # Conventional: a monthly count. Over longer gaps, too much may have moved unrecorded.

# Each is made by the SQL file of its name.
PANEL = (PERIOD_SALES, SHORTAGES, EMPTY_BOOKS, CLOSINGS, PROMOTED, ORDER_LINES)
SHARDED = (SERIES, MARKS, ADJUSTED, *PANEL)
SHARD_STEPS = ("multi_line_series", "returned_series", "netted_days", "net_periods", "stock_periods")
GATHERED = ("first_periods", "sales_summaries", "shard_totals", "shard_activity")  # saved as parts of `all_<name>`
# What `prepare` saves for the later steps, beside the lines.
FOR_SHARDS = ("successors", "series_keys", "kit_ids", "kit_series")
SERIES_STEPS = ("series_items", "series_supply", "series_overrides")
DECISIONS = ("overrides", "events")
FOR_RUN = (*FOR_SHARDS, *SERIES_STEPS, *DECISIONS, "latest_suppliers", "latest_stock", "successions", "sales_days")


def prepare(run: RunFolder) -> None:
    # The warehouse may have changed since an earlier try, and with it the list of shards.
    run.discard(*SHARDED, SHELVES)
    run.discard(ALERTS, where=lambda part: part.startswith("snapshot-"))
    if partitions.folder(run).exists():
        shutil.rmtree(partitions.folder(run))
    with warehouse.reading(run.project) as db:
        # Every result states its own order, so DuckDB need not buffer rows to keep the warehouse's.
        db.execute("SET preserve_insertion_order = false")
        snapshot = _take_snapshot(db, run)
    run.save(snapshot)
    history = Timeline(run.settings.period, date.fromisoformat(snapshot.start), snapshot.periods)
    run.save(months_to_score(run, history))


def process(run: RunFolder, shard: str) -> None:
    snapshot = run.load(Snapshot)
    parameters = _parameters(run.timeline, run.as_of, date.fromisoformat(snapshot.first_sale))
    parameters |= {"shard": int(shard), "match_days": MATCH_DAYS, "price_days": PRICE_DAYS}
    parameters["is_ledger"] = run.settings.sources.is_ledger
    parameters["is_by_shipment"] = run.settings.demand.sales_dated == "shipment"
    with partitions.connect(run, [*FOR_SHARDS, *["gapped_locations"] * snapshot.has_gaps]) as db:
        db.register("calendar", timeline.calendar(run.timeline, run.as_of))
        partitions.open_shard(db, run, shard)
        explode_lines(db)
        stock = "given_stock_lines"
        if run.settings.sources.is_ledger:  # Spreading balances over days any earlier would sort all history at once.
            sql.materialize(db, "monthly/snapshot/ledger_days", **parameters)
            stock = "ledger_days"
        elif snapshot.has_gaps:
            sql.materialize(db, "monthly/snapshot/inferred_stock", **parameters, gap_days=COUNT_GAP_DAYS)
            stock += " UNION ALL BY NAME FROM inferred_stock"
        db.execute(f"CREATE TEMP VIEW stock_lines AS FROM {stock}")
        for name in (*SHARD_STEPS, *GATHERED):
            sql.materialize(db, f"monthly/snapshot/{name}", **parameters)
        for name in GATHERED:
            partitions.save(db, run, name, f"all_{name}", shard)
        for table in PANEL:
            run.write(table, sql.arrow(db, sql.read_sql(f"monthly/snapshot/{table.name}"), **parameters), shard)
        _write_shelves(db, run, shard)


def finish(run: RunFolder) -> None:
    with partitions.connect(run, [*FOR_RUN, *(f"all_{name}" for name in GATHERED)]) as db:
        sql.materialize(db, "monthly/snapshot/series", **run.settings.policy.model_dump())
        match_adjustments(db, run)
        write_adjustments(db, run)
        write_closures(db, run)
        sql.materialize(db, "monthly/snapshot/marks")
        for shard in run.shards:
            rows = sql.arrow(db, "FROM series WHERE shard = $shard ORDER BY series_id", shard=int(shard))
            run.write(SERIES, rows, shard)
            marks = sql.arrow(db, "FROM marks WHERE shard = $shard ORDER BY ALL", shard=int(shard))
            run.write(MARKS, marks, shard)
            alerts.write_for_shard(run, shard, rows)
        run.write(ACTIVITY, sql.arrow(db, sql.read_sql("monthly/snapshot/activity")))
        sql.materialize(db, "monthly/snapshot/sampled_series", sample_series=SAMPLE_SERIES)
        for table in SHARDED:
            db.execute(f"CREATE TEMP VIEW written_{table.name} AS FROM {sql.read_folder(run.part(table).parent)}")
            query = f"FROM written_{table.name} SEMI JOIN sampled_series USING (series_id) ORDER BY ALL"
            run.write(table, sql.arrow(db, query), SAMPLE)
        alerts.write_for_run(db, run)
        [(series,)] = db.execute("SELECT count(*) FROM series").fetchall()
        [totals] = sql.arrow(db, sql.read_sql("monthly/snapshot/snapshot_totals")).to_pylist()
    totals = {name: float(units or 0) for name, units in totals.items()}
    run.save(run.load(Snapshot)._replace(series=series, totals=totals))
    shutil.rmtree(partitions.folder(run))


def _take_snapshot(db: sql.Connection, run: RunFolder) -> Snapshot:
    open_network(db, run)
    write_suppliers(db, run)
    dates = timeline.unbroken(catalogue.survey(db, run.as_of, run.settings))
    history = timeline.choose(dates, run.as_of, run.settings)
    shards = catalogue.number_series(db, run)
    calendar = timeline.calendar(history, run.as_of)
    db.register("calendar", calendar)
    parameters = _parameters(history, run.as_of, dates[0]) | {
        "calendar_end_date": history.start + timedelta(days=calendar.num_rows),
        "request_cost": run.settings.network.order_cost,
        "applies_overrides": run.command != "backtest",  # a backtest judges the model, not the planners
    }
    for name in SERIES_STEPS:
        sql.materialize(db, f"monthly/snapshot/{name}", **parameters)
    link_kits(db, run)
    save_breaks(db, run)
    has_gaps = False
    if not run.settings.sources.is_ledger:
        sql.materialize(db, "monthly/snapshot/gapped_locations", **parameters)
        has_gaps = bool(db.execute("FROM gapped_locations LIMIT 1").fetchall())
    for name in (*FOR_RUN, *["gapped_locations"] * has_gaps):
        partitions.save(db, run, name, name)
    partitions.write_lines(db, run, parameters)
    copy_signals(db, run)

    stock = db.execute("FROM latest_stock SEMI JOIN item_locations USING (sku, location) LIMIT 1").fetchall()
    [(receipts,)] = db.execute("SELECT count(*) FROM purchase_orders WHERE receipt_date < ?", [run.as_of]).fetchall()
    return Snapshot(
        shards=shards,
        input_fingerprint=warehouse.fingerprint(db),
        start=history.start.isoformat(),
        periods=history.length,
        first_sale=dates[0].isoformat(),
        has_stock=bool(stock),
        is_stock_new=alerts.is_stock_new(db, run.as_of, dates[0]),
        has_one_weekday=timeline.has_one_date_a("week", dates),
        has_gaps=has_gaps,
        # If orders that arrive drop out of sight, those left are the slow ones, and their ages would mislead.
        hides_receipts=run.settings.sources.is_open_only or not receipts,
    )


def _write_shelves(db: sql.Connection, run: RunFolder, shard: str) -> None:
    """Only the scorecard needs the stock of periods that were not short."""
    if (scored := run.load(ScoredMonths)).months:
        first_date, lines = run.timeline.date(scored.first_period), "stock_lines"
        if run.settings.sources.is_ledger:
            sql.materialize(db, "monthly/snapshot/ledger_shelves", first_date=first_date)
            lines = "ledger_shelves"
        db.execute(f"CREATE TEMP VIEW shelf_lines AS FROM {lines}")
        run.write(SHELVES, sql.arrow(db, sql.read_sql("monthly/snapshot/shelves"), first_date=first_date), shard)


def _parameters(history: Timeline, as_of: date, first_sale: date) -> dict[str, Any]:
    return {
        "as_of": as_of,
        "since": min(first_sale, history.start),
        "start_date": history.start,
        "end_date": history.date(history.length),
        "periods": history.length,
        "is_daily": history.period == "day",
    }
