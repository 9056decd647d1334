"""The validate stage: each shard is checked and summarised, and `finish` judges the run."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import pandas as pd
import pyarrow as pa

from pipeline.extensions.adjustments.matching import judged_apart
from pipeline.periods import HORIZONS
from pipeline.publish.validate import (
    counts,
    declared,
    drift,
    gx,
    gx_preload,
    jumps,
    loads,
    sales_jumps,
    stock_jumps,
    totals,
    verdict,
)
from pipeline.publish.validate.check import Check
from pipeline.publish.validate.counts import Count
from pipeline.publish.validate.row_constraints import SHARDED, UNSHARDED
from pipeline.publish.validate.symptoms import HALF_LOAD_DAYS
from pipeline.schema.artifacts.adjustments import ADJUSTED_RATES
from pipeline.schema.artifacts.declaration import RunTable
from pipeline.schema.artifacts.run import (
    FORECAST_TOTALS,
    LARGE_LOCATIONS,
    PERIOD_TOTALS,
    STEADY_SELLERS,
    STOCKOUT_WEIGHTS,
    Snapshot,
)
from pipeline.storage import sql
from pipeline.storage.alerts import Alerts
from pipeline.storage.run_folder import RunFolder

SUMMARIES = (PERIOD_TOTALS, FORECAST_TOTALS, STOCKOUT_WEIGHTS, STEADY_SELLERS)  # each has a query of its name


def prepare(run: RunFolder) -> None:
    """Name the locations whose stockouts the shards report apart: few, whatever the size of the business."""
    verdict.begin(run)
    with run.connect() as db:
        run.write(LARGE_LOCATIONS, _query(db, "large_locations", {}))


def process(run: RunFolder, shard: str) -> None:
    with sql.scratch(threads=1) as db:
        found = [counts.open_table(db, table, [run.part(table, shard)]) for table in SHARDED.values()]
        if counts.is_readable(found):
            across = sql.execute(db, "publish/validate/across_tables", **_parameters(run))
            found += [Count(*row) for row in across.fetchall()]
            _register_unadjusted(run, db, shard)
            summarise(run, db, shard, SUMMARIES)
            sales_jumps.summarise_history(run, db, shard)
    counts.write(run, found + declared.judge_if_large(run, SHARDED.values(), shard, found), shard)


def meanwhile() -> None:
    if not gx_preload.is_ready():
        gx.load()


def finish(run: RunFolder) -> None:
    alerts, checks = Alerts(), []
    alerts.write(run, "validate")  # an earlier try's alerts are not this one's input
    found = declared.judge_run(run, SHARDED.values(), UNSHARDED.values())
    with run.connect() as db:
        if run.shards and counts.is_readable(found):
            checks += loads.check_loads(run, db, alerts) + _check_totals(run, db)
        if run.shards and not any(count.broken for count in found):
            checks += sales_jumps.check_history(run, db, alerts)
            checks += jumps.check_policies(run, db, alerts) + stock_jumps.check_stock(run, alerts)
            drift.alert_on_moves(run, db, alerts)
            drift.alert_on_service(run, db, alerts)
    alerts.write(run, "validate")
    verdict.conclude(run, checks, found, [*SHARDED.values(), *UNSHARDED.values()])


def summarise(run: RunFolder, db: sql.Connection, shard: str, summaries: Iterable[RunTable]) -> None:
    """`db` has a view of each of the shard's tables."""
    parameters = _parameters(run)
    for summary in summaries:
        run.write(summary, _query(db, summary.name, parameters), shard)


def _register_unadjusted(run: RunFolder, db: sql.Connection, shard: str) -> None:
    rates = {"series_id": pa.array([], pa.int64()), "unadjusted_rate": pa.array([], pa.float64())}
    db.register(
        "adjusted_rates", run.read(ADJUSTED_RATES, shard) if run.has(ADJUSTED_RATES, shard) else pa.table(rates)
    )


def _query(db: sql.Connection, name: str, parameters: dict[str, Any]) -> pa.Table:
    return sql.arrow(db, sql.read_sql(f"publish/validate/{name}"), **parameters)


def _parameters(run: RunFolder) -> dict[str, Any]:
    timeline = run.timeline
    horizons = HORIZONS[timeline.period]
    return {
        "start": timeline.start,
        "periods": timeline.length,
        "period_days": timeline.days,
        "horizons": list(horizons),
        "month": timeline.periods(28),
        "quarter": timeline.periods(84, least=6),
        "stretch_days": list(HALF_LOAD_DAYS),
        "locations": run.read(LARGE_LOCATIONS)["location"].tolist(),
        "vouched": judged_apart(run),
    }


def _check_totals(run: RunFolder, db: sql.Connection) -> list[Check]:
    by_period = db.execute("SELECT period, sum(COLUMNS(* EXCLUDE (period))) FROM period_totals GROUP BY period").df()
    by_period.columns = pd.Index(db.table("period_totals").columns)
    forecast = dict(db.execute("SELECT subject, sum(demand) FROM forecast_totals GROUP BY 1 ORDER BY 1").fetchall())
    reconciled = totals.reconcile(run.load(Snapshot).totals or {}, by_period)
    return reconciled + totals.forecast_is_plausible(by_period, forecast, run.timeline)
