"""What makes the kits unusable: a kit that contains itself, or two quantities for one component."""

from __future__ import annotations

from graphlib import CycleError, TopologicalSorter
from typing import Any

from pipeline.errors import InputError
from pipeline.ingest.checks.network import held_rows
from pipeline.schema.tables.inputs import KITS
from pipeline.storage import sql


def check(db: sql.Connection) -> None:
    rows, place = held_rows(db, KITS)
    parts: dict[str, dict[str, Any]] = {}
    for row in rows:
        kit, component, _ = row
        if (first := parts.setdefault(kit, {}).setdefault(component, row)) != row:
            raise InputError(
                f"Kit {kit!r} has two quantities of {component!r}: {place(first, 'quantity')}, and "
                f"{place(row, 'quantity')}. Keep one row for each kit and component."
            )
    try:
        TopologicalSorter(parts).prepare()
    except CycleError as error:
        ring = error.args[1][::-1]
        raise InputError(
            f"{place(parts[ring[-2]][ring[-1]], 'component')}: the kits form a cycle: "
            f"{' contains '.join(map(repr, ring))}. Remove one of these rows."
        ) from None
