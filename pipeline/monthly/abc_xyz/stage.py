"""ABC-XYZ analysis: measures each shard's last year, then ranks all series together.

ABC cuts the cumulative share of annual value, and XYZ the coefficient of variation of demand, std / mean. The R
package matman describes both under `computeABCXYZAnalysis`.
"""

from __future__ import annotations

from pipeline.schema.artifacts.history import CLASSES, LAST_YEAR, PERIOD_SALES, SERIES
from pipeline.storage import sql
from pipeline.storage.alerts import Alerts
from pipeline.storage.panel import corrections
from pipeline.storage.run_folder import RunFolder


def process(run: RunFolder, shard: str) -> None:
    timeline = run.timeline
    with sql.scratch(threads=1) as db:
        for table in (SERIES, PERIOD_SALES):
            db.register(table.name, run.read(table, shard))
        db.register("uncensored", corrections(run, shard))
        bucket_periods = 7 if timeline.period == "day" else 1  # Conventional: daily totals would make nearly all Z.
        parameters = {"periods": timeline.length, "year": timeline.year, "bucket_periods": bucket_periods}
        rows = sql.arrow(db, sql.read_sql("monthly/abc_xyz/last_year"), shard=shard, **parameters)
        run.write(LAST_YEAR, rows, shard)


def finish(run: RunFolder) -> None:
    settings = run.settings.classes
    (a_ends, b_ends), (x_ends, y_ends) = settings.abc, settings.xyz
    with run.connect() as db:
        sql.materialize(db, "monthly/abc_xyz/class_values", basis=settings.basis)
        sql.materialize(db, "monthly/abc_xyz/classes", a_ends=a_ends, b_ends=b_ends, x_ends=x_ends, y_ends=y_ends)
        for shard in run.shards:
            query = "FROM temp.classes WHERE shard = $shard ORDER BY series_id"
            run.write(CLASSES, sql.arrow(db, query, shard=shard), shard)
        _missing_value_alerts(db, settings.basis).write(run, "classes")


def _missing_value_alerts(db: sql.Connection, basis: str) -> Alerts:
    alerts = Alerts()
    [(count, examples)] = db.execute(
        "SELECT sum(locations), min(sku, 5) FROM "
        "(SELECT sku, count(*) AS locations FROM class_values WHERE is_stand_in AND annual_units > 0 GROUP BY sku)"
    ).fetchall()
    if not count:
        return alerts
    [(has_money,)] = db.execute("SELECT count(unit_value) > 0 FROM series").fetchall()
    if has_money:
        needed = {"revenue": "unit_price", "cost": "unit_cost", "margin": "unit_price or unit_cost"}[basis]
        alerts.add(
            "missing_value",
            "warning",
            f"{count:,} item-location(s) with demand have no {needed}, such as {', '.join(examples)}. ABC ranks "
            f"them on a stand-in for their {basis}, from their other figure or from other items. Add it to items.",
        )
    else:
        alerts.add("ranked_by_units", "info", "There are no prices or costs, so ABC ranks by units.")
    return alerts
