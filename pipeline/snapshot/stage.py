"""Copies what was known on the as-of date from the warehouse into the run folder."""

from __future__ import annotations

import shutil
from datetime import timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

from pipeline.periods import Timeline
from pipeline.snapshot import between_counts, catalogue, findings, panel, partitions, timeline
from pipeline.storage import sql, warehouse
from pipeline.storage.run_folder import SAMPLE, RunFolder

SAMPLE_SERIES = 4000
SHARDED = ("series", *panel.TABLES)


def prepare(run: RunFolder) -> None:
    _forget_earlier_attempt(run)
    with warehouse.reading(run.project) as db, TemporaryDirectory(prefix="lines-", dir=run.path) as scratch:
        # Every result states its own order, so DuckDB need not buffer rows to keep the warehouse's.
        db.execute("SET preserve_insertion_order = false")
        _take(db, run, Path(scratch))


def _forget_earlier_attempt(run: RunFolder) -> None:
    """The warehouse may have changed since, and with it the list of shards."""
    for table in SHARDED:
        for part in run.parts(table):
            part.unlink()
    for part in run.parts("alerts"):
        if part.name.startswith("snapshot-"):
            part.unlink()
    for scratch in run.path.glob("lines-*"):
        shutil.rmtree(scratch)


def _take(db: sql.Connection, run: RunFolder, scratch: Path) -> None:
    dates = timeline.unbroken(catalogue.survey(db, run.as_of, run.settings))
    history = timeline.choose(dates, run.as_of, run.settings)
    shards = catalogue.number_series(db, run.as_of, run.settings)
    calendar = timeline.calendar(history, run.as_of)
    db.register("calendar", calendar)
    parameters = {
        "as_of": run.as_of,
        "since": min(dates[0], history.start),
        "start_date": history.start,
        "end_date": history.date(history.length),
        "calendar_end_date": history.start + timedelta(days=calendar.num_rows),
        "periods": history.length,
    }

    is_ledger = run.settings.sources.is_ledger
    partitions.deal(db, scratch, parameters, is_ledger=is_ledger)
    has_gaps = not is_ledger and between_counts.is_needed(db, parameters)
    panel.begin(db)
    for shard in shards:
        partitions.open_shard(db, scratch, shard)
        if is_ledger:
            partitions.spread_ledger(db, is_daily=history.period == "day")
        if has_gaps:
            between_counts.infer(db, shard)
        panel.write_shard(db, run, shard, parameters)
    series = _write_series(db, run, shards, history)
    run.write("activity", sql.arrow(db, sql.read_sql("marts/activity")))
    for table in SHARDED:
        db.execute(f"CREATE TEMP VIEW written_{table} AS FROM {partitions.read_folder(run.part(table).parent)}")
    _write_sample(db, run)

    [(has_stock,)] = db.execute("SELECT count(*) > 0 FROM stocked SEMI JOIN seen USING (sku, location)").fetchall()
    findings.write_for_run(db, run, history, has_stock, dates[0])
    [totals] = sql.arrow(db, sql.read_sql("marts/snapshot_totals")).to_pylist()
    run.write_json(
        "snapshot",
        {
            "start": history.start.isoformat(),
            "periods": history.length,
            "shards": shards,
            "series": series,
            "has_stock": has_stock,
            "hides_receipts": _hides_receipts(db, run),
            "input_fingerprint": warehouse.fingerprint(db),
            "totals": {name: float(units or 0) for name, units in totals.items()},
        },
    )


def _hides_receipts(db: sql.Connection, run: RunFolder) -> bool:
    """Whether orders that arrive drop out of sight. Those left are the slow ones, so their ages would mislead."""
    [(receipts,)] = db.execute("SELECT count(*) FROM purchase_orders WHERE receipt_date < ?", [run.as_of]).fetchall()
    return run.settings.sources.is_open_only or not receipts


def _write_series(db: sql.Connection, run: RunFolder, shards: list[str], history: Timeline) -> int:
    sql.materialize(db, "staging/series_items")
    # A backtest judges the model, not the planners.
    is_wanted = run.read_json("manifest")["command"] != "backtest"
    sql.materialize(db, "staging/series_overrides", as_of=run.as_of, is_wanted=is_wanted)
    sql.materialize(db, "marts/series", **run.settings.policy.model_dump())
    count = 0
    for shard in shards:
        query = "SELECT * EXCLUDE (shard) FROM series WHERE shard = $shard ORDER BY series_id"
        rows = sql.arrow(db, query, shard=int(shard))
        run.write("series", rows, shard)
        findings.write_for_shard(run, shard, rows, history)
        count += rows.num_rows
    return count


def _write_sample(db: sql.Connection, run: RunFolder) -> None:
    sql.materialize(db, "staging/sampled", sample_series=SAMPLE_SERIES)
    for table in SHARDED:
        rows = sql.arrow(db, f"FROM written_{table} SEMI JOIN sampled USING (series_id) ORDER BY ALL")
        run.write(table, rows, SAMPLE)
