"""A purchase order that can be sent: one for each supplier and location, in the supplier's units and at its prices."""

from __future__ import annotations

from collections.abc import Callable
from itertools import groupby
from math import fsum
from operator import attrgetter
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from pipeline.formatting import exact
from pipeline.publish.export.names import safe_names
from pipeline.publish.export.sheets import Row, formula_warnings, write_csv, write_xlsx
from pipeline.schema.tables.inputs import DEFAULT_LOCATION
from pipeline.storage import sql

FOLDER, SHEET = "purchase_orders", "Purchase order"
COLUMNS = (
    *("supplier", "location", "order_date", "expected_date", "sku", "name"),
    *("purchase_quantity", "purchase_unit", "units_each", "units", "price_each", "value", "note"),
)


def write_purchase_orders(db: sql.Connection, folder: Path) -> tuple[list[dict[str, Any]], list[str]]:
    """Needs `orders`, `supplier_orders` and `policies`. Returns each order's facts, and warnings."""
    found = sql.execute(db, "publish/export/purchase_lines")
    names = [name for name, *_ in found.description]
    lines = [SimpleNamespace(**dict(zip(names, row, strict=True))) for row in found.fetchall()]
    suppliers, locations = (safe_names({getattr(line, key) for line in lines}) for key in ("supplier", "location"))
    orders, written = [], []
    for (supplier, location), group in groupby(lines, attrgetter("supplier", "location")):
        own = list(group)
        # A safe name has no brackets, so no two pairs of names read alike.
        name = suppliers[supplier] + (f" ({locations[location]})" if location != DEFAULT_LOCATION else "")
        rows = [*map(_line, own), _total(own)]
        write_csv(folder / FOLDER / f"{name}.csv", COLUMNS, rows)
        write_xlsx(folder / FOLDER / f"{name}.xlsx", COLUMNS, {SHEET: rows})
        orders.append({"supplier": supplier, "location": location, "file_name": name, "value": _value(own)})
        written += rows[:-1]
    return orders, [*_warnings(lines), *formula_warnings("Purchase order lines", written)]


def in_purchase_units(units: float, factor: float | None, label: str | None, price: float | None) -> Row:
    """The cells from `purchase_quantity` to `price_each`. `price` is that of a single unit."""
    factor = factor or 1.0
    label = label or ("unit" if factor == 1 else f"pack of {exact(factor)}")
    return units / factor, label, factor, units, None if price is None else price * factor


def _line(line: Any) -> Row:
    return (
        *(line.supplier, line.location, line.as_of, line.expected_date, line.sku, line.name),
        *in_purchase_units(line.quantity, line.purchase_factor, line.purchase_unit, line.purchase_price),
        *(line.value, _top_up(line, line.purchase_factor or 1.0)),
    )


def _top_up(line: Any, factor: float) -> str | None:
    if not line.top_up_quantity:
        return None
    why = "so that it needs no order of its own"
    if line.is_short_without_top_up:
        why = f"to reach the minimum order of {exact(line.min_order_value)}"
    elif line.loads:
        why = f"to fill the load{'s' * (line.loads > 1)}"
    part = "All" if line.top_up_quantity >= line.quantity else exact(line.top_up_quantity / factor)
    return f"{part} of these {'is' if part == '1' else 'are'} added {why}."


def _value(lines: list[Any]) -> float | None:
    values = [line.value for line in lines if line.value is not None]
    return round(fsum(values), 4) if values else None


def _total(lines: list[Any]) -> Row:
    first, unpriced = lines[0], sum(line.value is None for line in lines)
    notes = [f"{len(lines):,} line(s)."]
    notes += [f"The total leaves out {unpriced:,} with no price."] * (unpriced > 0)
    if first.load is not None:
        notes.append(f"The load is {exact(first.load)}{f', in {first.loads:,} shipment(s)' if first.loads else ''}.")
    cells = {"supplier": first.supplier, "location": first.location, "order_date": first.as_of}
    cells |= {"name": "Total", "value": _value(lines), "note": " ".join(notes)}
    return [cells.get(name) for name in COLUMNS]


def _warnings(lines: list[Any]) -> list[str]:
    def is_broken(line: Any) -> bool:
        count = line.quantity / (line.purchase_factor or 1)
        return (line.purchase_factor or 1) > 1 and abs(count - round(count)) > 1e-5

    def lacks_factor(line: Any) -> bool:
        return bool(line.purchase_unit) and line.purchase_factor is None and (line.pack_size or 1) > 1

    doubts: dict[str, Callable[[Any], bool]] = {
        "have no price. Give `unit_cost` in items": lambda line: line.purchase_price is None,
        "are not in whole purchase units. Make `pack_size` a multiple of `purchase_factor` in items": is_broken,
        "have a `purchase_unit` and a pack, but count single units. Give `purchase_factor` in items": lacks_factor,
    }
    return [
        f"{len(skus):,} purchase order line(s), such as {skus[0]!r}, {doubt}."
        for doubt, has_it in doubts.items()
        if (skus := [line.sku for line in lines if has_it(line)])
    ]
