"""The purchase plan: the cash that it needs by month, and a schedule to share with each supplier."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain, groupby
from operator import itemgetter
from pathlib import Path
from typing import Any

from pipeline.publish.export.names import safe_names
from pipeline.publish.export.purchase_orders import in_purchase_units
from pipeline.publish.export.sheets import Row, formula_warnings, is_formula, write_csv, write_xlsx
from pipeline.storage import sql

CASH, FOLDER, SHEET = "cash_by_month", "schedules", "Schedule"
SUMS = ("month", "lines", "unpriced_lines", "planned_value", "receipts_value")
COLUMNS = (
    *("supplier", "location", "order_date", "sku", "name"),
    *("purchase_quantity", "purchase_unit", "units_each", "units", "price_each", "value", "status"),
)
BATCH_ROWS = 10_000
MOST_WORKBOOK_LINES = 100_000  # Conventional: workbooks are slow to write, and a plan has many lines for each item.


def write_cash(db: sql.Connection, folder: Path) -> list[dict[str, Any]]:
    """Needs `planned_spend`. Returns each month's figures. With no plan there are no files."""
    months = sql.execute(db, "publish/spend_by_month").fetchall()
    if months:
        by_supplier = db.execute(
            f"SELECT {sql.identifiers(SUMS)}, supplier FROM planned_spend ORDER BY month, supplier"
        )
        rows = by_supplier.fetchall()
        write_csv(folder / f"{CASH}.csv", SUMS, months)
        write_xlsx(folder / f"{CASH}.xlsx", SUMS, {"Cash by month": months})
        write_csv(folder / "cash_by_supplier.csv", (*SUMS, "supplier"), rows)
    return [dict(zip(SUMS, month, strict=True)) for month in months]


def write_schedules(db: sql.Connection, folder: Path) -> tuple[list[dict[str, Any]], list[str]]:
    """Needs `purchase_plan` and `policies`. Returns each supplier's file name, and warnings."""
    query = "SELECT supplier, count(*) FROM purchase_plan WHERE planned_order > 0 AND supplier IS NOT NULL GROUP BY ALL"
    counts = dict(db.execute(query).fetchall())
    names, has_workbooks = safe_names(counts), sum(counts.values()) <= MOST_WORKBOOK_LINES
    schedules, marked = [], []
    for supplier, lines in groupby(_lines(db), itemgetter(0)):  # one supplier's at a time, to bound the memory
        name, rows = names[supplier], list(lines)
        write_csv(folder / FOLDER / f"{name}.csv", COLUMNS, rows)
        if has_workbooks:
            write_xlsx(folder / FOLDER / f"{name}.xlsx", COLUMNS, {SHEET: rows})
        schedules.append({"supplier": supplier, "file_name": name})
        marked += [row for row in rows if any(map(is_formula, row))]
    too_many = f"The schedules have more than {MOST_WORKBOOK_LINES:,} lines, so they are written as CSV only."
    return schedules, [*[too_many] * (not has_workbooks), *formula_warnings("Schedule lines", marked)]


def _lines(db: sql.Connection) -> Iterator[Row]:
    found = sql.execute(db, "publish/export/scheduled_lines")
    batches = iter(lambda: found.fetchmany(BATCH_ROWS), [])
    for *named, units, ordered, factor, unit, price, value in chain.from_iterable(batches):
        status = "forecast" if not ordered else "ordered today" if ordered >= units else "partly ordered today"
        yield (*named, *in_purchase_units(units, factor, unit, price), value, status)
