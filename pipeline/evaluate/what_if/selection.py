"""Finds the item-locations that the user asked about."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

import pandas as pd

from pipeline.errors import InputError
from pipeline.schema.artifacts.history import SERIES
from pipeline.schema.tables.planning import POLICIES
from pipeline.storage import sql
from pipeline.storage.basis import table_of
from pipeline.storage.names import why_unknown
from pipeline.storage.run_folder import RunFolder

MOST_ITEMS = 100  # Conventional: a larger class is sampled, to bound the time.
CLASSES = (*"ABCXYZ", *(abc + xyz for abc in "ABC" for xyz in "XYZ"))


class Selection(NamedTuple):
    rows: pd.DataFrame  # `sku`, `location`, `shard` and `is_fed` (by a source) of those to simulate
    matching: int  # how many there were before sampling


def select(run: RunFolder, sku: str | None, location: str | None, cell: str | None) -> Selection:
    if (sku is None) == (cell is None):
        raise InputError("Give either a SKU or --class, such as `replenish simulate --class AX`.")
    if cell is not None and cell.upper() not in CLASSES:
        raise InputError(f"--class is {cell!r}. It must be A, B, C, X, Y, Z, or a cell such as AX.")
    tables = {table.name: table_of(run, table) for table in (SERIES, POLICIES)}
    asked = {"sku": sku, "location": location, "cell": cell and cell.upper(), "most": MOST_ITEMS}
    with sql.scratch() as db:
        for name, table in tables.items():
            db.execute(f"CREATE VIEW {name} AS FROM {table}")
        rows = db.execute(sql.read_sql("evaluate/what_if/selection"), asked).df()
        if rows.empty:
            raise InputError(_why_none(db, sku, location, cell))
    rows["shard"] = [Path(name).stem for name in rows["filename"]]
    return Selection(rows[["sku", "location", "shard", "is_fed"]], int(rows["matching"].iloc[0]))


def _why_none(db: sql.Connection, sku: str | None, location: str | None, cell: str | None) -> str:
    if unknown := why_unknown(db, "series", sku, location):
        return unknown
    query = "SELECT bool_and(is_source) FROM series WHERE sku = coalesce(?, sku) AND location = coalesce(?, location)"
    if db.execute(query, [sku, location]).fetchall()[0][0]:
        return (
            f"{location!r} supplies other locations, and `simulate` plays one location against its customers. "
            "Give a location that it supplies, or see `network_replay` for the whole network played together."
        )
    return f"Class {cell} has no item with forecast demand{'' if location is None else f' at {location!r}'}."
