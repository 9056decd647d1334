"""A database's rows, set down as text in a scratch file, so that they are typed and checked as a file's are."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from pipeline.errors import InputError
from pipeline.ingest.raw import Field, Raw, exactly
from pipeline.storage import sql

EXACT_BELOW = 2**53  # larger floats are all whole, and stand for several integers


def write_spool(
    path: Path, origin: str, names: list[str], padded: set[str], batches: Iterable[Sequence[Sequence[Any]]]
) -> Raw:
    """One batch is in memory at a time. `padded` names the columns that the database fills with spaces."""
    schema = pa.schema([(f"c{i}", pa.string()) for i in range(len(names))])
    dated = set()
    with pq.ParquetWriter(path, schema) as writer:
        for batch in batches:
            arrays = []
            for name, values in zip(names, zip(*batch, strict=True), strict=True):
                kinds = set(map(type, values)) - {type(None)}
                if any(issubclass(kind, list | dict | bytes | memoryview) for kind in kinds):
                    raise InputError(f"{origin}, column {name!r} holds lists or bytes. Cast it to text in a `query`.")
                if any(issubclass(kind, date) for kind in kinds):
                    dated.add(name)
                arrays.append(
                    _texts([each and each.rstrip(" ") for each in values] if name in padded else values, kinds)
                )
            writer.write_table(pa.table(arrays, schema=schema))
    relation = f"read_parquet({exactly(path)}, hive_partitioning = false)"
    fields = [
        Field(name, f"CAST(c{i} AS DATE)", pa.date32()) if name in dated else Field(name, f"c{i}", pa.string())
        for i, name in enumerate(names)
    ]

    def row_number(record: int) -> str:
        """A table's rows have no numbers, so a row is told by what it holds."""
        with sql.scratch() as db:
            [row] = db.execute(f"FROM {relation} LIMIT 1 OFFSET {record - 1}").fetchall()
        cells = [f"{name} = {cell[:40]!r}" for name, cell in zip(names, row, strict=True) if cell is not None]
        return f"({', '.join(cells[:6])})"

    return Raw(origin, relation, fields, row_number, "Correct it in the database.")


def _texts(values: Sequence[Any], kinds: set[type]) -> pa.Array:
    if kinds <= {str}:
        return pa.array(values, pa.string())
    if kinds == {date}:
        return pa.array(values, pa.date32()).cast(pa.string())
    return pa.array([_text(value) for value in values], pa.string())


def _text(value: Any) -> str | None:
    if value is None:
        return None
    if isinstance(value, float | Decimal):
        if math.isnan(value):
            return None
        if math.fabs(value) < EXACT_BELOW and value == int(value):
            return str(int(value))  # the code 870.0 must still join to 870
    elif isinstance(value, date):
        return value.isoformat()[:10]  # a timestamp's day, in the zone in which the database gave it
    return str(value)
