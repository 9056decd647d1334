"""Which series a run has, which shard each is in, and who inherits whose history."""

from __future__ import annotations

import re
from datetime import date

from pipeline.errors import InputError
from pipeline.extensions.kits.snapshot import place_components
from pipeline.extensions.launches.models import place_launches
from pipeline.schema.settings import Settings
from pipeline.schema.tables.inputs import DEFAULT_LOCATION
from pipeline.storage import rollup, sql
from pipeline.storage.order_terms import SMALL_SHARE
from pipeline.storage.run_folder import RunFolder


def survey(db: sql.Connection, as_of: date, settings: Settings) -> list[date]:
    """Summarise the inputs, and return the rising dates on which products have sales rows."""
    exclude, is_ledger = _regex(settings.demand.exclude), settings.sources.is_ledger
    since = rollup.dates(db, as_of)
    sql.materialize(db, "monthly/snapshot/present_suppliers", as_of=as_of, small_share=SMALL_SHARE)
    for table in ("first_sales", "latest_stock", "latest_suppliers", "excluded_codes", "sales_days", "item_locations"):
        sql.materialize(db, f"monthly/snapshot/{table}", as_of=as_of, exclude=exclude, is_ledger=is_ledger, **since)
    days = db.execute("SELECT date, has_products FROM sales_days ORDER BY date").fetchall()
    if not days:
        [(first,)] = db.execute("SELECT min(date) FROM sales").fetchall()
        remedy = f"The first is dated {first}: use a later --as-of." if first else "Check [sources.sales]."
        raise InputError(f"There are no sales before {as_of}. {remedy}")
    dates = [day for day, has_products in days if has_products]
    if not dates:
        if db.execute("FROM network_locations WHERE only_ships").fetchall():
            raise InputError(
                f"Every sale before {as_of} is at a location that supplies others, or matches demand.exclude. "
                "Load the sales to customers, or name the locations that make them in network.also_sell."
            )
        raise InputError(f"demand.exclude matches every code sold before {as_of}. Narrow its patterns.")
    return dates


def _regex(patterns: tuple[str, ...]) -> str | None:
    """One expression for patterns in which only `*` and `?` are special."""
    wildcards = {"*": ".*", "?": "."}
    each = ["".join(wildcards.get(letter) or re.escape(letter) for letter in pattern) for pattern in patterns]
    return "(?s)" + "|".join(each) if each else None


def number_series(db: sql.Connection, run: RunFolder) -> list[str]:
    """Build `series_keys` and `successors`, and return the names of the shards."""
    as_of, settings = run.as_of, run.settings
    locations = db.execute("SELECT DISTINCT location FROM item_locations LIMIT 2").fetchall()
    home = locations[0][0] if len(locations) == 1 else DEFAULT_LOCATION
    place_launches(db, as_of)
    sql.materialize(db, "monthly/snapshot/successions", home=home)
    _refuse_two_successors(db)
    sql.materialize(db, "monthly/snapshot/lineage")
    _refuse_cycles(db)
    place_components(db, run)
    sql.materialize(db, "monthly/snapshot/series_keys", home=home, shard_size=settings.engine.shard_size)
    sql.materialize(db, "monthly/snapshot/successors", as_of=as_of, count_free_lines=settings.demand.count_free_lines)
    [(last,)] = db.execute("SELECT max(shard) FROM series_keys").fetchall()
    return [f"{shard:05d}" for shard in range(last + 1)]


def _refuse_two_successors(db: sql.Connection) -> None:
    found = db.execute(
        "SELECT sku, location, list(successor ORDER BY successor) FROM successions "
        "GROUP BY sku, location HAVING count(*) > 1 ORDER BY sku, location LIMIT 1"
    ).fetchone()
    if found:
        sku, location, successors = found
        raise InputError(
            f"In items, column `replaces`: {' and '.join(map(repr, successors))} each replace {sku!r} at "
            f"{location!r}, which would count its demand more than once. Keep `replaces` on one of them."
        )


def _refuse_cycles(db: sql.Connection) -> None:
    found = db.execute(
        "SELECT sku, list(successor ORDER BY steps DESC) FROM lineage "
        "GROUP BY sku, location HAVING bool_or(successor = sku) ORDER BY sku, location LIMIT 1"
    ).fetchone()
    if found:
        sku, ring = found
        raise InputError(
            f"In items, column `replaces` forms a cycle: {' replaces '.join(map(repr, [*ring, sku]))}. "
            "Clear `replaces` on the oldest item."
        )
