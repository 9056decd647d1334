"""What makes price breaks unusable: two prices for one quantity, or a price that rises with the quantity."""

from __future__ import annotations

from itertools import pairwise

from pipeline.errors import InputError
from pipeline.formatting import exact
from pipeline.ingest.checks.network import held_rows
from pipeline.schema.tables.inputs import PRICE_BREAKS
from pipeline.storage import sql


def check(db: sql.Connection) -> None:
    rows, place = held_rows(db, PRICE_BREAKS)
    for lower, higher in pairwise(sorted(rows, key=lambda row: (row[0], row[1] or "", *row[2:]))):
        (sku, supplier, quantity, cost), (*_, more, then) = lower, higher
        if lower[:2] != higher[:2] or then <= cost:
            continue
        item = f"Item {sku!r}{f' from {supplier!r}' if supplier else ''}"
        places = f"{place(lower, 'unit_cost')}, and {place(higher, 'unit_cost')}"
        if more == quantity:
            raise InputError(f"{item} has two prices from {exact(quantity)} units: {places}. Keep one of them.")
        raise InputError(
            f"{item} costs {exact(cost)} from {exact(quantity)} units, and more, {exact(then)}, from {exact(more)}: "
            f"{places}. Give the price of one stock unit, not of the pack or of the whole quantity."
        )
