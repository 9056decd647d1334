"""Reads several files with the same columns as one table."""

from __future__ import annotations

from dataclasses import replace
from functools import cache

import pyarrow as pa

from pipeline.errors import InputError
from pipeline.ingest.parsing.casts import as_text
from pipeline.ingest.raw import Field, Raw
from pipeline.storage import sql


def stacked(parts: list[Raw], origin: str) -> Raw:
    """Their rows in order. A row is then known by its number and its file."""
    first = parts[0]
    if len(parts) == 1:
        return first
    names = sorted(field.name for field in first.fields)
    for part in parts:
        if sorted(field.name for field in part.fields) != names:
            raise InputError(
                f"{part.origin} has other columns than {first.origin}, so they cannot be read as one table. "
                "Export them alike, or narrow the pattern that matches both."
            )
    # In order of name, so that the same column has the same place in each.
    by_name = [sorted(part.fields, key=lambda field: field.name) for part in parts]
    is_alike = [len({field.type for field in column}) == 1 for column in zip(*by_name, strict=True)]
    selects = []
    for part, fields in zip(parts, by_name, strict=True):
        cells = (
            each.expression if is_alike[i] else as_text(each.expression, each.type) for i, each in enumerate(fields)
        )
        selects.append(f"SELECT {', '.join(f'{cell} AS s{i}' for i, cell in enumerate(cells))} FROM {part.relation}")
    own = {
        field: Field(field.name, f"s{i}", field.type if is_alike[i] else pa.string())
        for i, field in enumerate(by_name[0])
    }

    @cache
    def counts() -> list[int]:
        with sql.scratch() as db:
            return [db.execute(f"SELECT count(*) FROM {part.relation}").fetchall()[0][0] for part in parts]

    def row_number(record: int) -> str:
        at = 0
        while record > counts()[at]:
            record, at = record - counts()[at], at + 1
        return f"{parts[at].row_number(record)} of {parts[at].origin}"

    return replace(
        first,
        origin=origin,
        relation=f"({' UNION ALL '.join(selects)})",
        fields=[own[field] for field in first.fields],
        row_number=row_number,
        notes=tuple(note for part in parts for note in part.notes),
        keeps=parts,
    )
