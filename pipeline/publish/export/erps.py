"""The policies as import files for Odoo and ERPNext. The rules themselves are in sql/publish/export/."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import date
from pathlib import Path

from pipeline.errors import InputError
from pipeline.publish.export.import_files import count, rows_of, write_import
from pipeline.publish.export.sheets import FORMULA, write_csv
from pipeline.schema.tables.inputs import ODOO_VIRTUAL_LOCATIONS
from pipeline.storage import sql

ODOO = """
    id, sku AS product_id, warehouse AS location_id, min_quantity AS product_min_qty, {top} AS product_max_qty,
    {multiple}, 'manual' AS "trigger"
"""
AS_NUMBER, AS_UNIT = "multiple AS qty_multiple", "pack AS replenishment_uom_id"  # up to Odoo 18, and from 19
PACKS = """
    SELECT DISTINCT replace(replace(pack, ' ', '_'), '.', '_') AS id, pack AS name, multiple AS relative_factor,
    'Units' AS relative_uom_id FROM odoo WHERE pack IS NOT NULL ORDER BY relative_factor
"""
CHILD = "(Reorder level based on Warehouse)"
# A row with no ID belongs to the item above it. A repeated ID would replace that item's earlier rows.
ERPNEXT = f"""
    CASE WHEN location = min(location) OVER (PARTITION BY sku) THEN sku END AS "ID",
    warehouse AS "Request for {CHILD}", reorder_level AS "Re-order Level {CHILD}",
    reorder_quantity AS "Re-order Qty {CHILD}",
    if(location IN (FROM supplied), 'Transfer', 'Purchase') AS "Material Request Type {CHILD}"
"""
TEXT_CODES = """
    CREATE TEMP TABLE text_codes AS
    SELECT DISTINCT sku FROM erpnext WHERE regexp_matches(sku, $formula) OR regexp_matches(warehouse, $formula)
"""
DIFFERENCES = """
    SELECT sku, location, difference FROM odoo WHERE difference IS NOT NULL ORDER BY sku, location
"""


def write_rules(
    db: sql.Connection, folder: Path, warehouse: str | None, today: date, supplied: Sequence[str] = ()
) -> list[str]:
    """Needs `policies`, `forecasts`, `daily_levels` and `stock_locations`. Returns warnings about importing.

    `supplied` are the locations with a source.
    """
    sql.materialize(db, "publish/export/levels", warehouse=warehouse or "default", today=today)
    warnings = _check_warehouse(db, warehouse)
    virtual = "|".join(name.replace("*", ".+") for name in ODOO_VIRTUAL_LOCATIONS)
    sql.materialize(db, "publish/export/odoo", virtual=virtual)
    sql.materialize(db, "publish/export/erpnext")
    sql.materialize(db, "publish/export/held_back")
    db.execute(TEXT_CODES, {"formula": FORMULA})
    db.execute("CREATE TEMP TABLE supplied AS SELECT unnest(?::VARCHAR[])", [list(supplied)])

    _write(db, folder / "erpnext" / "rules", "erpnext", ERPNEXT)
    warnings += _write_odoo(db, folder / "odoo")
    if held := count(db, "held_back"):
        write_csv(folder / "held_back.csv", *rows_of(db, "FROM held_back ORDER BY sku, location"))
        [(reason,)] = db.execute(
            "SELECT reason FROM held_back GROUP BY ALL ORDER BY -count(*), reason LIMIT 1"
        ).fetchall()
        warnings.append(f"Policies with no rule for now: {held:,}. See held_back.csv. The commonest reason: {reason}")
    if count(db, "levels WHERE is_for_daily_check"):
        warnings.append(
            "The rules are made for an ERP's daily check, so their levels are not those of `policies`. Act on its "
            "suggestions every day. If you order only every `review_days`, export with --keep-levels."
        )
    if swinging := count(db, "levels WHERE policy = 'newsvendor' AND order_up_to > order_quantity"):
        warnings.append(
            f"Newsvendor policies that a reorder rule will not keep: {swinging:,}. It will swing between large and "
            "small orders. Buy these from the order list, or as a standing order of `order_quantity`."
        )
    if supplied:
        warnings.append(
            f"Locations that another of yours supplies: {len(supplied):,}. In Odoo, give their rules a resupply route, "
            "or it will suggest buying for them."
        )
    if apart := count(db, "text_codes"):
        warnings.append(
            f"Items whose code or location begins with =, +, - or @: {apart:,}. They are not in the ERPs' CSV files "
            "but, unchanged, in the file ending _text_codes.xlsx beside each. Import both."
        )
    return warnings


def _write_odoo(db: sql.Connection, folder: Path) -> list[str]:
    warnings = []
    _write(db, folder / "rules", "odoo", ODOO.format(top="max_quantity", multiple=AS_NUMBER))
    _write(db, folder / "rules_19", "odoo", ODOO.format(top="max_quantity", multiple=AS_UNIT))
    if count(db, "odoo WHERE pack IS NOT NULL"):
        write_csv(folder / "packs_19.csv", *rows_of(db, PACKS), encoding="utf-8")
        warnings.append(
            "In Odoo 19, import odoo/packs_19.csv into Units of Measure before odoo/rules_19.csv. "
            "The packs count Units, so a product that is kept by weight, volume or length needs a pack of its own."
        )
    if packed := count(db, "odoo WHERE max_rounding_down <> max_quantity"):
        _write(db, folder / "rules_rounding_down", "odoo", ODOO.format(top="max_rounding_down", multiple=AS_NUMBER))
        warnings.append(
            f"Rules with a pack size: {packed:,}. Odoo 18 and some earlier builds round an order down to the multiple, "
            "even to nothing. If yours does, import odoo/rules_rounding_down.csv in place of odoo/rules.csv."
        )
    if differing := count(db, "odoo WHERE difference IS NOT NULL"):
        write_csv(folder / "differences.csv", *rows_of(db, DIFFERENCES))
        warnings.append(f"Policies that Odoo can only approximate: {differing:,}. See odoo/differences.csv.")
    return warnings


def _check_warehouse(db: sql.Connection, warehouse: str | None) -> list[str]:
    has_default = count(db, "levels WHERE location = 'default'") > 0
    if warehouse and not has_default:
        raise InputError("--warehouse names the location `default`, but the sources name every location. Leave it out.")
    if count(db, "(SELECT 1 FROM levels GROUP BY sku, warehouse HAVING count(*) > 1)"):
        raise InputError(
            f"--warehouse {warehouse!r} would give an item two rules there: it has policies both at that location "
            "and at `default`. Give every row of the sources a location, and run again."
        )
    if not warehouse and count(db, "levels WHERE location = 'default' AND why_left_out IS NULL"):
        return ["The import files say `default` where the sources name no location. Give the ERP's with --warehouse."]
    return []


def _write(db: sql.Connection, stem: Path, table: str, columns: str) -> None:
    write_import(db, stem, f"SELECT {columns} FROM {table}", "sku IN (FROM text_codes)", "sku, location")
