"""The exports of Odoo, ERPNext and Shopify, each as ordinary source settings."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from pipeline.ingest.init.draft import Draft, Reading
from pipeline.ingest.parsing.column_mapping import folded
from pipeline.schema.tables.inputs import DEFAULT_LOCATION, ODOO_VIRTUAL_LOCATIONS

ODOO_CODE = {"sku_pattern": r"^\[(.+?)\]"}  # products print as `[CODE] Name`
ODOO_PRODUCT = "Product Variant|Product"
ODOO_STOCK = ODOO_CODE | {"kind": "snapshot", "skip": {"Location": list(ODOO_VIRTUAL_LOCATIONS)}}
SHOPIFY_OPTIONS = [f"Option{number} {part}" for number in (1, 2, 3) for part in ("Name", "Value")]
ERPNEXT_PURCHASES = "ERPNext Purchase Order Analysis"
NO_RECEIPTS = "It has no receipt dates, so lead times come from items or policy.lead_time_days."


@dataclass(frozen=True)
class Export:
    label: str
    source: str
    signs: tuple[str, ...]  # the headers that tell it from other files
    columns: dict[str, str]  # `a|b` is the first that the file has; "" keeps a look-alike from being loaded
    options: dict[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    is_fallback: bool = False
    lacks: tuple[str, ...] = ()  # headers that only a look-alike has


EXPORTS = (
    Export(
        "Shopify orders",
        "sales",
        ("Lineitem quantity", "Lineitem sku"),
        {
            "date": "Created at",
            "sku": "Lineitem sku",
            "quantity": "Lineitem quantity",
            "unit_price": "Lineitem price",
            "location": "",
        },
        {"fill_down": ["Name", "Created at", "Cancelled at"], "skip": {"Lineitem sku": [""], "Cancelled at": ["*"]}},
        ("Cancelled orders and lines with no SKU are left out. Refunds are money, not units, and are not deducted.",),
    ),
    Export(
        "Shopify inventory",
        "stock",
        ("Handle", "SKU", "Available (not editable)"),
        {"sku": "SKU", "location": "Location", "on_hand": "Available (not editable)"},
        {"kind": "snapshot", "skip": {"SKU": [""], "Available (not editable)": ["not stocked"]}},
        ("Available is used: committed units already count as sold.",),
    ),
    Export(
        "Shopify inventory, with a column for each location",
        "stock",
        ("Handle", "Title", "Option1 Value", "SKU"),
        {"sku": "SKU"},
        {
            "kind": "snapshot",
            "column_per": "location",
            "ignore_columns": ["Handle", "Title", *SHOPIFY_OPTIONS, "HS Code", "COO"],
            "skip": {"SKU": [""], "on_hand": ["not stocked"]},
        },
        ("The figures are what is available: committed units already count as sold.",),
        lacks=("Location", "Vendor", "Variant Price", "Price"),
    ),
    Export(
        "ERPNext Stock Ledger",
        "stock",
        ("Balance Qty", "Out Qty", "Voucher Type"),
        {"date": "Date", "sku": "Item", "location": "Warehouse", "on_hand": "Balance Qty"},
        {"kind": "ledger", "skip": {"Item": ["'Opening'", "Opening"]}},
    ),
    Export(
        "ERPNext Stock Ledger",
        "sales",
        ("Balance Qty", "Out Qty", "Voucher Type"),
        {"date": "Date", "sku": "Item", "location": "Warehouse", "quantity": "Out Qty"},
        {"negate": True, "keep": {"Voucher Type": ["Delivery Note", "Sales Invoice", "POS Invoice"]}},
        ("Deliveries and invoices are demand; transfers and corrections are not. Returns (In Qty) are not deducted.",),
        is_fallback=True,
    ),
    Export(
        "ERPNext Item-wise Sales History",
        "sales",
        ("Item Code", "Sales Order", "Transaction Date"),
        {"date": "Transaction Date", "sku": "Item Code", "quantity": "Quantity", "unit_price": "Rate"},
        notes=("Quantities are in each order's UOM, which must be the stock unit.",),
    ),
    Export(
        "ERPNext Stock Projected Qty",
        "stock",
        ("Item Code", "Actual Qty", "Projected Qty"),
        {"sku": "Item Code", "location": "Warehouse", "on_hand": "Actual Qty"},
        {"kind": "snapshot"},
        is_fallback=True,
    ),
    Export(
        ERPNEXT_PURCHASES,
        "purchase_orders",
        ("Purchase Order", "Required By", "Pending Qty"),
        {
            "order_date": "Date",
            "sku": "Item Code",
            "location": "Warehouse",
            "quantity": "Pending Qty",
            "supplier": "Supplier",
            "order_id": "Purchase Order",
            "expected_date": "Required By",
            "status": "Status",
            "received_quantity": "",
            "purchase_factor": "UOM Conversion Factor|Conversion Factor",
        },
        # Warehouse is an optional field of the order, so an empty cell is not that of the row above.
        {"kind": "open_only", "skip": {"Pending Qty": ["-*"]}, "locations": {"": DEFAULT_LOCATION}},
        ("Only what is pending is loaded. A line that was received in excess is below zero, and is left out.",),
    ),
    Export(
        "Odoo purchase analysis",
        "purchase_orders",
        ("Vendor", ODOO_PRODUCT, "Qty Ordered", "Qty Received"),
        {
            "order_date": "Confirmation Date|Order Deadline",
            "sku": ODOO_PRODUCT,
            "location": "Warehouse",
            "quantity": "Qty Ordered",
            "received_quantity": "Qty Received",
            "receipt_date": "Effective Date",
            "supplier": "Vendor",
            "order_id": "Order",
            "status": "Status",
        },
        ODOO_CODE | {"skip": {"Confirmation Date": [""], "Status": ["Draft*"]}},
        ("Effective Date is the receipt. Days to Receive is not used: it counts to the planned date.",),
    ),
    Export(
        "Odoo sales analysis",
        "sales",
        (ODOO_PRODUCT, "Qty Ordered", "Qty Delivered|Qty To Deliver|Qty Invoiced|Untaxed Total"),
        {"date": "Order Date", "sku": ODOO_PRODUCT, "location": "Warehouse", "quantity": "Qty Ordered"},
        ODOO_CODE | {"skip": {"Status": ["Draft*", "Quotation", "Quotation Sent", "Cancelled"]}},
        ("Quotations and cancelled orders are left out if the export has Status.",),
    ),
    Export(
        "Odoo stock",
        "stock",
        ("Product", "Quantity|Inventoried Quantity", "Reserved Quantity"),
        {
            "sku": "Product",
            "location": "Location",
            "on_hand": "Quantity|Inventoried Quantity",
            "committed": "Reserved Quantity",
        },
        ODOO_STOCK,
        ("Virtual locations are left out. Incoming Date is not the date of the count, and is not used.",),
    ),
    Export(
        "Odoo stock",
        "stock",
        ("Product", "Quantity|Inventoried Quantity", "Available Quantity|Counted Quantity"),
        {"sku": "Product", "location": "Location", "on_hand": "Available Quantity|Quantity|Inventoried Quantity"},
        ODOO_STOCK,
        ("Virtual locations are left out. Incoming Date is not the date of the count, and is not used.",),
    ),
)


def known_readings(header: list[str]) -> list[Reading]:
    """How to read a file with this header, if it is a known export. A ledger gives two sources.

    Of the exports that fit for one source, the first is taken.
    """
    spelt = {folded(name): name for name in header}

    def find(choices: str) -> str | None:
        return next((spelt[key] for name in choices.split("|") if (key := folded(name)) in spelt), None)

    readings: list[Reading] = []
    for export in EXPORTS:
        fits = all(map(find, export.signs)) and not any(map(find, export.lacks))
        if not fits or any(each.source == export.source for each in readings):
            continue
        columns = {ours: theirs and find(theirs) for ours, theirs in export.columns.items()}
        options = dict(export.options)
        if "skip" in options:  # users choose which columns to export
            # The cells of a column for each location come to bear our own name.
            skip = options["skip"].items()
            options["skip"] = {name: values for name, values in skip if find(name) or name == "on_hand"}
        if "ignore_columns" in options:
            options["ignore_columns"] = list(filter(None, map(find, options["ignore_columns"])))
        if "fill_down" in options:
            names = options["fill_down"]
            options["fill_down"] = [name for name in names if find(name) and find(names[0])]
        lacks_receipts = export.source == "purchase_orders" and not columns.get("receipt_date")
        readings.append(
            Reading(
                export.source,
                export.label,
                {ours: theirs for ours, theirs in columns.items() if theirs is not None},
                {name: value for name, value in options.items() if value},
                [*export.notes, *[NO_RECEIPTS] * lacks_receipts],
                is_fallback=export.is_fallback,
            )
        )
    return readings


def system_of(reading: Reading) -> str | None:
    """Odoo, ERPNext or Shopify, if the file was recognised as its export."""
    return next((export.label.split()[0] for export in EXPORTS if export.label == reading.label), None)


def ask_about_exports(draft: Draft) -> None:
    """For what a known export leaves out, if no other file gives it."""
    orders = draft.sources.get("purchase_orders")
    has_factors = any(reading.columns.get("purchase_factor") for reading in draft.sources.values())
    if orders and orders.label == ERPNEXT_PURCHASES and not has_factors:
        draft.ask(
            "sources.items.columns.purchase_factor",
            "Is any item bought in another unit than it is stocked in, such as boxes of 12? Pending Qty is in the "
            "purchase unit, and the report does not name it. Until items gives such an item's `purchase_factor` "
            "(its UOM conversion factor), a box on order counts as one unit, and too much is bought.",
        )
