"""Gathers the figures of each section. Every query returns a bounded number of rows."""

from __future__ import annotations

from datetime import date
from typing import Any

from pipeline.periods import period_of_horizon
from pipeline.publish.report.reading import Reader, Row
from pipeline.storage import sql

ROWS = 25
FILES = (
    *("exceptions", "general_alerts", "alert_kinds", "cells", "losses", "replayed", "suppliers"),
    *("purchases", "lines", "wasteful", "waiting"),
)
# A query that is left out unless the table has rows, so that what is not used costs nothing.
FILES_IF_USED = {
    "moves": "transfers",
    "surging": "surges",
    "sites": "echelons",
    "switches": "substitutes",
    "adjusted": "adjustments",
    "holidays": "demand_effects",
    "late_promises": "promise_dates",
    "scores": "scorecard",
    "unneeded": "excess_stock",
}
COUNTED = "SELECT *, count(*) OVER () AS total FROM"
PLAIN = {
    "service_curve": "FROM service_curve ORDER BY stock_share",
    "forecast_accuracy": "FROM forecast_accuracy ORDER BY horizon, model",
    "signal_accuracy": f"{COUNTED} signal_accuracy ORDER BY is_used DESC, name LIMIT $rows",
    "service_calibration": "FROM service_calibration ORDER BY classes",
    "backtest": "FROM backtest ORDER BY abc, rule",
    "learned_comparison": "FROM learned_comparison ORDER BY abc",
    "bullwhip": "FROM bullwhip ORDER BY level LIMIT $rows",
    "budgets": f"{COUNTED} budgets ORDER BY is_met, shadow_price DESC, scope, name LIMIT $rows",
    "space_caps": f"{COUNTED} space_caps ORDER BY is_met, shadow_price DESC, scope, name LIMIT $rows",
    "spend_caps": f"{COUNTED} spend_caps ORDER BY shadow_price DESC, scope, name LIMIT $rows",
    "supplier_orders": f"{COUNTED} supplier_orders WHERE next_order_date IS NOT NULL "
    "ORDER BY value DESC, supplier, location LIMIT $rows",
    "waiting_orders": f"{COUNTED} waiting_orders ORDER BY value DESC, supplier, location LIMIT $rows",
    "lane_use": f"{COUNTED} lane_use ORDER BY quantity DESC, from_location, to_location LIMIT 10",
    "checks": "FROM checks ORDER BY is_passed, subject, name, as_of LIMIT 1000",
    "planned_spend": sql.read_sql("publish/spend_by_month"),  # the export's own query
    "rejects": "SELECT count(*) AS total FROM rejects GROUP BY run_id ORDER BY run_id DESC LIMIT 1",
}


def headline(reader: Reader) -> dict[str, Any]:
    """What the other queries depend on. It completes the reader's parameters."""
    runs = {run.command: run for run in reader.query("FROM runs")}
    # The command line's own query, so that the two cannot disagree.
    [totals] = reader.query(sql.read_sql("publish/summary"))
    [(horizon,)] = reader.db.execute("SELECT max(horizon) FROM forecasts").fetchall()
    as_of = runs.get("run", next(iter(runs.values()))).as_of
    by_value, year_start = bool(totals.is_by_value), date(as_of.year - 1, as_of.month, 1)
    reader.parameters |= {"by_value": by_value, "rows": ROWS, "year_start": year_start}
    return {
        "runs": runs,
        "as_of": as_of,
        "totals": Row(**vars(totals), **vars(reader.file("catalogue")[0])),
        "by_value": by_value,
        "year_start": year_start,
        "period": period_of_horizon(horizon),
    }


def sections(reader: Reader) -> dict[str, Any]:
    """It needs the tables `exposures` and `listed`."""
    tables = (*PLAIN, *FILES_IF_USED.values())
    query = " UNION ALL ".join(f"(SELECT '{table}' FROM {table} LIMIT 1)" for table in tables)
    used = {table for (table,) in reader.db.execute(query).fetchall()}
    found: dict[str, Any] = {name: reader.file(name) for name in FILES}
    found |= {name: reader.file(name) if table in used else [] for name, table in FILES_IF_USED.items()}
    found |= {table: reader.query(query) if table in used else [] for table, query in PLAIN.items()}
    losses = found.pop("losses")
    return found | {
        "lost_months": [row for row in losses if row.month],
        "lost_items": [row for row in losses if not row.month],
        "changes": _changes(reader),
    }


def _changes(reader: Reader) -> Row | None:
    if reader.earlier_as_of is None:
        return None
    [before] = reader.query(f"WITH policies AS (FROM earlier) FROM ({sql.read_sql('publish/summary')})")
    [counts] = reader.file("changes")
    return Row(as_of=reader.earlier_as_of, movers=reader.file("movers"), **vars(before), **vars(counts))
