"""`replenish export`, and the few lines with which it ends."""

from __future__ import annotations

from pathlib import Path

from pipeline.cli.output import labelled, report
from pipeline.publish.export.project import export
from pipeline.runner.execute import map_shards


def export_project(project: Path, warehouse: str | None, *, keep_levels: bool = False) -> None:
    facts = export(project, warehouse, keep_levels=keep_levels, map_shards=map_shards)
    lines = {
        "Policies": f"{facts['policies']:,} as of {facts['policies_as_of']}; switched off: {facts['switched_off']:,}",
        "Odoo": "odoo/rules_19.csv for version 19, and odoo/rules.csv for 16 to 18",
        "ERPNext": "erpnext/rules.csv",
    }
    if facts["orders_as_of"] is None:
        lines["Order lines"] = "no list is published: run `replenish orders`, then export again"
    else:
        lines["Order lines"] = f"{facts['lines']:,} as of {facts['orders_as_of']}, in orders.csv and orders.xlsx"
    if facts["suppliers"]:
        lines["By supplier"] = f"{len(facts['suppliers']):,} in suppliers/, each as CSV and xlsx"
    if facts["purchase_orders"]:
        lines["To send"] = f"{len(facts['purchase_orders']):,} in purchase_orders/, each as CSV and xlsx"
    if facts["cash_by_month"]:
        lines["Cash needed"] = "cash_by_month.csv and .xlsx, and cash_by_supplier.csv"
    if facts["schedules"]:
        lines["To share"] = f"{len(facts['schedules']):,} in schedules/"
    if facts["odoo_drafts"]:
        lines["Odoo drafts"] = f"{facts['odoo_drafts']:,}, in odoo/purchase_orders.csv"
    if facts["transfers"]:
        lines["Transfers"] = f"{facts['transfers']:,}, in transfers.csv and transfers.xlsx"
    report(labelled(f"Exported to {facts['folder']}", lines, facts["warnings"]), facts)
