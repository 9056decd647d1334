"""`replenish export`, and the few lines with which it ends."""

from __future__ import annotations

from pathlib import Path

from pipeline.cli.output import labelled, report
from pipeline.publish.export.project import export


def export_project(project: Path, warehouse: str | None) -> None:
    facts = export(project, warehouse)
    lines = {
        "Policies": f"{facts['policies']:,} as of {facts['policies_as_of']}; switched off: {facts['switched_off']:,}",
        "Odoo": "odoo/rules.csv",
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
    if facts["transfers"]:
        lines["Transfers"] = f"{facts['transfers']:,}, in transfers.csv and transfers.xlsx"
    report(labelled(f"Exported to {facts['folder']}", lines, facts["warnings"]), facts)
