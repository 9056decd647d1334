"""Turns the kits' sales into their components' demand, line by line, so that lumps and returns carry over.

This is the explosion of a bill of materials. It happens before the lines are dealt out to shards.
"""

from __future__ import annotations

from pipeline.errors import InputError
from pipeline.schema.artifacts.kits import KIT_PARTS, KIT_SHARES
from pipeline.storage import sql
from pipeline.storage.alerts import Alerts
from pipeline.storage.run_folder import RunFolder

UNKNOWN_KIT = "It is a kit in [sources.kits], but no other input has this code, so it adds no demand."
UNKNOWN_COMPONENT = "It is a component in [sources.kits], but no other input has this code, so it has no stock or cost."


def place_components(db: sql.Connection, run: RunFolder) -> None:
    """Make `kit_parts`, and add each component to `item_locations` wherever its kit is, sold alone or not."""
    sql.materialize(db, "extensions/kits/kit_parts")
    run.write(KIT_PARTS, sql.arrow(db, "FROM kit_parts ORDER BY ALL"))
    alerts = Alerts()
    if _has_kits(db):
        _refuse_kit_as_successor(db)
        for sku, is_kit in sql.execute(db, "extensions/kits/unmatched_kits").fetchall():
            message = f"{UNKNOWN_KIT if is_kit else UNKNOWN_COMPONENT} Check its spelling, or add it to items."
            alerts.add("kit_unmatched", "warning", message, sku)
        db.execute(f"INSERT INTO item_locations {sql.read_sql('extensions/kits/component_locations')}")
    alerts.write(run, "snapshot-kits")


def link_kits(db: sql.Connection, run: RunFolder) -> None:
    """Make `kit_ids`, `kit_series` and `kit_shares`, once the series are numbered."""
    db.execute(
        "CREATE OR REPLACE TEMP TABLE kit_ids AS SELECT series_id FROM series_keys SEMI JOIN kit_parts ON sku = kit"
    )
    for name in ("kit_series", "kit_shares"):
        sql.materialize(db, f"extensions/kits/{name}", as_of=run.as_of)
    run.write(KIT_SHARES, sql.arrow(db, "FROM kit_shares ORDER BY ALL"))


def explode_lines(db: sql.Connection) -> None:
    """Make a shard's view `sales_lines`: what left each series' shelf, alone or in a kit."""
    has_kits = db.execute("FROM kit_ids LIMIT 1").fetchall()
    lines = sql.read_sql("extensions/kits/exploded_lines") if has_kits else "FROM given_sales_lines"
    db.execute(f"CREATE TEMP VIEW sales_lines AS {lines}")


def _has_kits(db: sql.Connection) -> bool:
    return bool(db.execute("FROM kit_parts LIMIT 1").fetchall())


def _refuse_kit_as_successor(db: sql.Connection) -> None:
    found = db.execute(
        "SELECT parts.kit, sku, successor FROM lineage JOIN kit_parts AS parts ON sku = parts.component "
        "WHERE successor IN (SELECT kit FROM kit_parts) ORDER BY ALL LIMIT 1"
    ).fetchone()
    if found:
        kit, component, successor = found
        raise InputError(
            f"In items, column `replaces`: the kit {successor!r} replaces {component!r}, which is a component of "
            f"{kit!r}. In [sources.kits], name the item that is used now, or clear `replaces`."
        )
