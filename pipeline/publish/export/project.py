"""Exports a project's current publication."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from pipeline.errors import InputError
from pipeline.publish.export.erps import write_rules
from pipeline.publish.export.folder import files_in, replacing_folder, write_index
from pipeline.publish.export.orders import write_orders
from pipeline.publish.export.purchase_orders import write_purchase_orders
from pipeline.publish.export.purchase_plan import write_cash, write_schedules
from pipeline.publish.export.transfers import write_transfers
from pipeline.schema.tables import PUBLISHED, STAMP
from pipeline.storage import published, sql

FOLDER = "export"
UNTRIED = "The import files were not tried on a live ERP. Import a few rows into a test copy first."
COUNTS = "SELECT count(*), count(*) FILTER (policy = 'none') FROM policies"
SUPPLIED = "SELECT DISTINCT location FROM echelons WHERE source IS NOT NULL"


def export(project: Path, warehouse: str | None = None) -> dict[str, Any]:
    """Replace the project's export folder, and return what it now holds."""
    publication = _pinned(project)
    latest = {entry.command: entry for entry in publication.latest} if publication else {}
    if publication is None or "run" not in latest:
        raise InputError(f"No policies are published in {project.resolve()}. Run `replenish run` there first.")
    plan, orders = latest["run"], latest.get("orders")

    folder = (project / FOLDER).resolve()
    with replacing_folder(folder) as new, sql.connect(temp_directory=str(new / ".spill")) as db:
        _show(db, publication, plan, "policies", "forecasts", "echelons")
        [(policies, unstocked)] = db.execute(COUNTS).fetchall()
        supplied = [location for (location,) in db.execute(SUPPLIED).fetchall()]
        warnings = [UNTRIED, *write_rules(db, new, warehouse, supplied)]
        lines = transfers = 0
        suppliers: dict[str | None, str] = {}
        purchases: list[dict[str, Any]] = []
        cash: list[dict[str, Any]] = []
        schedules: list[dict[str, Any]] = []
        if orders:
            _show(db, publication, orders, "orders", "supplier_orders", "transfers", "alerts")
            lines, suppliers, more = write_orders(db, new)
            purchases, unsendable = write_purchase_orders(db, new)
            transfers, marked = write_transfers(db, new)
            _show(db, publication, orders, "purchase_plan", "planned_spend")
            cash, (schedules, unshared) = write_cash(db, new), write_schedules(db, new)
            doubts = [f"Order list: {message}" for (message,) in sql.execute(db, "publish/doubts").fetchall()]
            warnings += [*more, *unsendable, *marked, *unshared, *doubts]
            if orders.is_older_than(plan):
                warnings.append(
                    f"The order list of {orders.as_of} was made before these policies. Run `replenish orders` again."
                )
        db.close()  # takes away anything it spilled
        facts = {
            "policies_as_of": plan.as_of,
            "policies_run_id": plan.run_id,
            "policies": policies,
            "switched_off": unstocked,
            "orders_as_of": orders.as_of if orders else None,
            "orders_run_id": orders.run_id if orders else None,
            "lines": lines,
            "transfers": transfers,
            "suppliers": [{"supplier": supplier, "file_name": name} for supplier, name in suppliers.items()],
            "purchase_orders": purchases,
            "cash_by_month": cash,
            "schedules": schedules,
            "files": files_in(new),
            "warnings": warnings,
        }
        write_index(new, facts)
    return {"folder": folder} | facts


def _pinned(project: Path) -> published.Publication | None:
    """By its own folder and not the link, so that a run that publishes meanwhile cannot mix two publications."""
    publication = published.current(project)
    return published.Publication.read(publication.folder.resolve()) if publication else None


def _show(db: sql.Connection, publication: published.Publication, entry: published.Entry, *tables: str) -> None:
    for table in tables:
        files = [publication.folder / entry.file(table)] if table in entry.tables else []
        db.execute(f"CREATE TEMP VIEW {table} AS FROM {published.rows(files, (*STAMP, *PUBLISHED[table].columns))}")
