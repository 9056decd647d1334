"""Builds a sound run folder by hand, from sales rows alone."""

from datetime import date

import pandas as pd
import pyarrow.parquet as pq

from pipeline.errors import BlockedError
from pipeline.periods import HORIZONS, Timeline, period_start
from pipeline.publish.validate import counts, loads, sales_jumps, stage
from pipeline.publish.validate.row_constraints import SHARDED, UNSHARDED
from pipeline.schema.artifacts.events import MARKS
from pipeline.schema.artifacts.history import ACTIVITY, PROMOTED
from pipeline.schema.artifacts.run import STEADY_SELLERS, STOCKOUT_WEIGHTS, Snapshot
from pipeline.schema.settings import Settings
from pipeline.schema.tables import PUBLISHED
from pipeline.schema.tables.alerts import CHECKS
from pipeline.schema.tables.inputs import ITEMS, PURCHASE_ORDERS
from pipeline.storage import sql
from pipeline.storage.alerts import Alerts
from pipeline.storage.files import replacing
from pipeline.storage.run_folder import WHOLE, RunFolder, arrow_schema

NO_PROMOTIONS = "SELECT 0 AS series_id, 0 AS period, 1.0 AS share, 0.0 AS discount WHERE false"


def filled(table, **given):
    """A select list: the given expressions, and a harmless value in every other column."""

    def harmless(column):
        if not column.is_required:
            return "NULL"
        return sql.literal(column.choices[0]) if column.choices else "'2020-01-01'" if column.type == "DATE" else "1"

    return ", ".join(f'({given.get(c.name, harmless(c))})::{c.type} AS "{c.name}"' for c in table.columns)


def build(project, rows, as_of, period="day", short=None, shards=1, **validation):
    """`rows` has date, sku, location and quantity; `short` has the date, sku and location of empty shelves.

    The last letter of a sku gives its category (`c0`), and the one before gives its supplier (`v0`).
    """
    as_of = date.fromisoformat(str(as_of)[:10])
    settings = {"period": period, "sources": {"sales": {"path": "x"}}, "validation": validation}
    run = RunFolder.create(project, as_of, Settings.model_validate(settings))
    start = period_start(rows["date"].min().date(), period)
    line = Timeline(period, start, Timeline(period, start, 0).index(as_of))
    end, month = line.date(line.length), line.periods(28)
    index = f"date_diff('month', DATE '{start}', date)"
    if period != "month":
        index = f"(date::DATE - DATE '{start}') // {int(line.days)}"
    names = {"sku": "sku", "location": "location"}
    groups = {"category": "'c' || right(sku, 1)", "supplier": "'v' || left(right(sku, 2), 1)"}
    db = sql.connect(threads=1)
    db.register("given", rows)
    db.register("short", rows.iloc[:0] if short is None else short)
    db.execute(f"""
        CREATE TABLE seen AS FROM given WHERE date < DATE '{as_of}' AND quantity > 0;
        CREATE TABLE ids AS SELECT row_number() OVER (ORDER BY sku, location) - 1 AS series_id, sku, location
            FROM (SELECT DISTINCT sku::VARCHAR AS sku, location::VARCHAR AS location FROM seen);
        CREATE TABLE sales AS SELECT series_id, {index} AS period, sum(quantity)::DOUBLE AS quantity
            FROM seen JOIN ids USING (sku, location) WHERE date < DATE '{end}' GROUP BY ALL;
        CREATE TABLE shortages AS SELECT DISTINCT series_id, {index} AS period, NULL::DOUBLE AS in_stock
            FROM short JOIN ids USING (sku, location) WHERE date < DATE '{end}';
        CREATE TABLE rates AS SELECT series_id, sku, location,
            coalesce(sum(quantity) FILTER (period >= {line.length - 2 * month}), 0)
            / {max(1, min(2 * month, line.length))} AS rate FROM ids LEFT JOIN sales USING (series_id) GROUP BY ALL
    """)
    forecast = dict.fromkeys(("mean", "p10", "p50", "p90", "p95", "p99"), "rate * h") | {"horizon": "h"}
    policy = {"reorder_point": 20, "order_up_to": 30, "daily_demand": f"rate / {line.days}", "demand_cv": 0.4}
    lost = {"date": f"DATE '{start}' + INTERVAL (period) {period}", "sales": "sold", "demand": "sold + rate"}
    queries = {
        "series": f"series_id, {filled(ITEMS, **names, **groups)}, 14 AS quoted_lead_days, "
        "NULL::VARCHAR AS replaced_by, 0 AS first_period FROM ids",
        "sales": "* FROM sales",
        "shortages": "* FROM shortages",
        "order_lines": f"series_id, {filled(PURCHASE_ORDERS, **names)} FROM ids",
        "policies": f"{filled(PUBLISHED['policies'], **names, **groups, **policy, lead_time_days=14)} FROM rates",
        "forecasts": f"{filled(PUBLISHED['forecasts'], **names, **forecast)} "
        f"FROM rates, unnest({list(HORIZONS[period])}) AS t (h)",
        "lead_times": f"{filled(PUBLISHED['lead_times'], **names)} FROM ids",
        "replay": f"{filled(PUBLISHED['replay'], **names, demand=100, simulated_fill_rate=0.98)} FROM ids",
        "lost_sales": f"{filled(PUBLISHED['lost_sales'], **names, **lost)} FROM (SELECT *, coalesce(quantity, 0) AS "
        "sold FROM shortages JOIN rates USING (series_id) LEFT JOIN sales USING (series_id, period))",
    }
    for shard in range(shards):
        for name, query in queries.items():
            rows = db.sql(f"SELECT {query} WHERE series_id % {shards} = {shard} ORDER BY ALL").to_arrow_table()
            with replacing(run.part(SHARDED[name], str(shard))) as scratch:  # with only the columns that are checked
                pq.write_table(rows, scratch)
        run.write(PROMOTED, db.sql(NO_PROMOTIONS).to_arrow_table(), str(shard))
        run.write(MARKS, pd.DataFrame(columns=MARKS.names), str(shard))
    for name in ("class_summary", "forecast_accuracy", "service_calibration"):
        run.write(PUBLISHED[name], db.sql(f"SELECT {filled(PUBLISHED[name])}").to_arrow_table())
    # Every other table that a run must write is empty, as it is when its capability is off.
    for name, table in (SHARDED | UNSHARDED).items():
        if not run.parts(table):
            for part in map(str, range(shards)) if name in SHARDED else [WHOLE]:
                run.write(table, arrow_schema(table).empty_table(), part)
    activity = """SELECT date::DATE AS date, location::VARCHAR AS location, count(*) AS lines,
        count(DISTINCT sku) AS items, sum(quantity)::DOUBLE AS units FROM seen GROUP BY ALL"""
    run.write(ACTIVITY, db.sql(activity).to_arrow_table())
    source, outside = db.execute(f"SELECT sum(quantity), sum(quantity * (date >= '{end}')::INT) FROM seen").fetchone()
    totals = dict.fromkeys(("excluded_units", "free_units", "unmatched_return_units"), 0)
    totals |= {"source_units": source, "outside_units": outside, "panel_units": source - outside}
    run.save(Snapshot([str(shard) for shard in range(shards)], start=str(start), periods=line.length, totals=totals))
    return run


def validate(run):
    """Run the stage, and return the subject and name of each check that failed."""
    stage.prepare(run)
    for shard in run.shards:
        stage.process(run, shard)
    is_blocked = False
    try:
        stage.finish(run)
    except BlockedError:
        is_blocked = True
    checks = run.read(CHECKS)
    failed = checks[~checks["is_passed"]]
    assert is_blocked == failed["is_blocking"].any()
    return set(zip(failed["subject"], failed["name"], strict=True))


def shop(rng, start="2023-01-02", end="2024-06-30", items=60, places=("north",), rate=2.0, season=None, step="D"):
    """Poisson sales; `season` maps dates to a multiple of the rate."""
    index = pd.MultiIndex.from_product(
        [pd.date_range(start, end, freq=step), [f"s{i:03}" for i in range(items)], places],
        names=["date", "sku", "location"],
    )
    rows = index.to_frame(index=False)
    rows["quantity"] = rng.poisson(rate * (season(rows["date"]) if season else 1), len(rows)).astype(float)
    return rows[rows["quantity"] > 0].reset_index(drop=True)


def _history(run, shard):
    db = sql.connect(threads=1)
    for name in ("series", "sales", "shortages"):
        counts.open_table(db, SHARDED[name], [run.part(SHARDED[name], shard)])
    return db


def load_faults(run):
    """The load checks that fail, without the cost of the table suites."""
    stage.prepare(run)
    with _history(run, "0") as db:
        stage.summarise(run, db, "0", (STOCKOUT_WEIGHTS, STEADY_SELLERS))
    with run.connect() as db:
        return {check.name for check in loads.check_loads(run, db, Alerts()) if not check.is_passed}


def sales_jump(run):
    """The check of sales against their own history, without the cost of the table suites."""
    for shard in run.shards:
        with _history(run, shard) as db:
            sales_jumps.summarise_history(run, db, shard)
    with run.connect() as db:
        [check] = sales_jumps.check_history(run, db, Alerts())
    return check
