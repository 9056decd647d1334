"""Exports a project's current publication."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

from pipeline.errors import InputError
from pipeline.publish.export.erps import write_rules
from pipeline.publish.export.folder import files_in, replacing_folder, write_index
from pipeline.publish.export.odoo_orders import write_drafts
from pipeline.publish.export.orders import write_orders
from pipeline.publish.export.purchase_orders import write_purchase_orders
from pipeline.publish.export.purchase_plan import write_cash, write_schedules
from pipeline.publish.export.transfers import write_transfers
from pipeline.schema.artifacts.history import SERIES
from pipeline.schema.artifacts.policies import DAILY_LEVELS
from pipeline.schema.tables import PUBLISHED, STAMP
from pipeline.storage import published, sql
from pipeline.storage.basis import folder_of, table_of
from pipeline.storage.run_folder import RunFolder

FOLDER = "export"
UNTRIED = "The import files were not tried on a live ERP. Import a few rows into a test copy first."
COUNTS = "SELECT count(*), count(*) FILTER (policy = 'none') FROM policies"
SUPPLIED = "SELECT DISTINCT location FROM echelons WHERE source IS NOT NULL"
NO_RUN_FOLDER = (
    "The folder of the published run is gone, so the rules have the policies' own levels, which hold too much stock "
    "under a daily check, and their locations are not checked. Use `replenish run --as-of {}`, and export again."
)

Process = Callable[[RunFolder, str], None]


def _in_turn(process: Process, run: RunFolder) -> None:
    for shard in run.shards:
        process(run, shard)


def export(
    project: Path,
    warehouse: str | None = None,
    *,
    keep_levels: bool = False,
    map_shards: Callable[[Process, RunFolder], None] = _in_turn,
) -> dict[str, Any]:
    """Replace the project's export folder, and return what it now holds."""
    publication = _pinned(project)
    latest = {entry.command: entry for entry in publication.latest} if publication else {}
    if publication is None or "run" not in latest:
        raise InputError(f"No policies are published in {project.resolve()}. Run `replenish run` there first.")
    plan, orders = latest["run"], latest.get("orders")
    run = folder_of(project, plan)
    if run and not keep_levels and not all(run.has(DAILY_LEVELS, shard) for shard in run.shards):
        # Imported here, so that a month's later exports do not wait for the simulator.
        from pipeline.publish.export import daily_levels

        map_shards(daily_levels.process, run)

    folder = (project / FOLDER).resolve()
    with replacing_folder(folder) as new, sql.connect(temp_directory=str(new / ".spill")) as db:
        _show(db, publication, plan, "policies", "forecasts", "echelons")
        [(policies, unstocked)] = db.execute(COUNTS).fetchall()
        supplied = [location for (location,) in db.execute(SUPPLIED).fetchall()]
        show_run(db, run, keep_levels=keep_levels)
        warnings = [UNTRIED, *[NO_RUN_FOLDER.format(plan.as_of)] * (run is None and not keep_levels)]
        warnings += write_rules(db, new, warehouse, max(plan.as_of, (orders or plan).as_of), supplied)
        [(held_back,)] = db.execute("SELECT count(*) FROM held_back").fetchall()
        lines = transfers = drafts = 0
        suppliers: dict[str | None, str] = {}
        purchases: list[dict[str, Any]] = []
        cash: list[dict[str, Any]] = []
        schedules: list[dict[str, Any]] = []
        if orders:
            _show(db, publication, orders, "orders", "supplier_orders", "transfers", "alerts")
            lines, suppliers, more = write_orders(db, new)
            purchases, unsendable = write_purchase_orders(db, new)
            drafts, unimported = write_drafts(db, new, warehouse)
            transfers, marked = write_transfers(db, new)
            _show(db, publication, orders, "purchase_plan", "planned_spend")
            cash, (schedules, unshared) = write_cash(db, new), write_schedules(db, new)
            doubts = [f"Order list: {message}" for (message,) in sql.execute(db, "publish/doubts").fetchall()]
            warnings += [*more, *unsendable, *unimported, *marked, *unshared, *doubts]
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
            "held_back": held_back,
            "orders_as_of": orders.as_of if orders else None,
            "orders_run_id": orders.run_id if orders else None,
            "lines": lines,
            "transfers": transfers,
            "suppliers": [{"supplier": supplier, "file_name": name} for supplier, name in suppliers.items()],
            "purchase_orders": purchases,
            "cash_by_month": cash,
            "schedules": schedules,
            "odoo_drafts": drafts,
            "files": files_in(new),
            "warnings": warnings,
        }
        write_index(new, facts)
    return {"folder": folder} | facts


def show_run(db: sql.Connection, run: RunFolder | None, *, keep_levels: bool = False) -> None:
    """Make `daily_levels` and `stock_locations`. They are empty where the run folder does not give them."""
    if run and not keep_levels:
        db.execute(f"CREATE TEMP VIEW daily_levels AS FROM {table_of(run, DAILY_LEVELS)}")
    else:
        levels = ", ".join(f"{name} DOUBLE" for name in DAILY_LEVELS.names[3:])
        db.execute(f"CREATE TEMP TABLE daily_levels (sku VARCHAR, location VARCHAR, is_in_lots BOOLEAN, {levels})")
    if run:
        db.execute(f"CREATE TEMP VIEW series AS FROM {table_of(run, SERIES)}")
        sql.materialize(db, "publish/export/stock_locations")
    else:
        db.execute("CREATE TEMP TABLE stock_locations (location VARCHAR)")


def _pinned(project: Path) -> published.Publication | None:
    """By its own folder and not the link, so that a run that publishes meanwhile cannot mix two publications."""
    publication = published.current(project)
    return published.Publication.read(publication.folder.resolve()) if publication else None


def _show(db: sql.Connection, publication: published.Publication, entry: published.Entry, *tables: str) -> None:
    for table in tables:
        files = [publication.folder / entry.file(table)] if table in entry.tables else []
        db.execute(f"CREATE TEMP VIEW {table} AS FROM {published.rows(files, (*STAMP, *PUBLISHED[table].columns))}")
