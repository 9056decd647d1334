"""Turns one shard's lines into periods, and gathers what the run needs from all shards."""

from __future__ import annotations

from typing import Any

from pipeline.storage import sql
from pipeline.storage.run_folder import RunFolder

TABLES = ("sales", "shortages", "promoted", "order_lines")
STEPS = ("returned_series", "netted_days", "net_periods", "stock_periods", "lives", "line_facts", "shard_totals")
GATHERED = ("lives", "line_facts", "shard_totals")  # a row a series at most; each goes to `all_<name>`

MATCH_DAYS = 90  # a return this soon after a sale of the same quantity undoes that sale
PRICE_DAYS = 182  # the span, up to the latest priced sale, whose median is the price


def begin(db: sql.Connection) -> None:
    db.execute(
        "CREATE TEMP TABLE activity_so_far "
        "(date DATE, location VARCHAR, lines BIGINT, items BIGINT, units DECIMAL(38, 6))"
    )


def write_shard(db: sql.Connection, run: RunFolder, shard: str, parameters: dict[str, Any]) -> None:
    parameters = parameters | {"shard": int(shard), "match_days": MATCH_DAYS, "price_days": PRICE_DAYS}
    for step in (*STEPS, "activity_so_far"):
        sql.materialize(db, f"staging/{step}", **parameters)
    for table in GATHERED:
        db.execute(f"CREATE TEMP TABLE IF NOT EXISTS all_{table} AS FROM {table} LIMIT 0")
        db.execute(f"INSERT INTO all_{table} FROM {table}")
    for table in TABLES:
        run.write(table, sql.arrow(db, sql.read_sql(f"marts/{table}"), **parameters), shard)
