"""The order list as draft purchase orders for Odoo."""

from __future__ import annotations

from pathlib import Path

from pipeline.publish.export.import_files import count, write_import
from pipeline.publish.export.sheets import FORMULA
from pipeline.storage import sql

# A row with no id is a further line of the order above it. There is no price, so Odoo takes the vendor's.
DRAFTS = """
    SELECT if(is_first, order_id, NULL) AS id, if(is_first, supplier, NULL) AS partner_id,
    if(is_first, origin, NULL) AS origin, if(is_first, order_time, NULL) AS date_order,
    line_id AS "order_line/id", sku AS "order_line/product_id", quantity AS "order_line/product_qty",
    expected_time AS "order_line/date_planned"
    FROM odoo_orders AS lines
"""


def write_drafts(db: sql.Connection, folder: Path, warehouse: str | None) -> tuple[int, list[str]]:
    """Needs `orders`, and what `write_rules` leaves. Returns the number of drafts, and warnings."""
    sql.materialize(db, "publish/export/odoo_orders", warehouse=warehouse or "default", formula=FORMULA)
    if drafts := count(db, "odoo_orders WHERE is_first"):
        order = "lines.supplier, lines.location, lines.sku"
        write_import(db, folder / "odoo" / "purchase_orders", DRAFTS, "is_text", order, "Purchase orders")
    locations = count(db, "(SELECT DISTINCT location FROM odoo_orders)")
    doubts = {
        "Order lines with no supplier or no stock location: {:,}. They are not in odoo/purchase_orders.csv.": (
            count(db, "orders") - count(db, "odoo_orders")
        ),
        "Odoo's drafts are for {:,} locations. Set Deliver To on each, from its Source, before you confirm it.": (
            locations * (locations > 1)
        ),
        "Lines of Odoo's drafts that have a `purchase_factor`: {:,}. They count stock units: check each line's unit.": (
            count(db, "odoo_orders WHERE purchase_factor <> 1")
        ),
        "Odoo's drafts with text that begins with =, +, - or @: {:,}. Import purchase_orders_text_codes.xlsx too.": (
            count(db, "odoo_orders WHERE is_first AND is_text")
        ),
    }
    return drafts, [doubt.format(number) for doubt, number in doubts.items() if number]
