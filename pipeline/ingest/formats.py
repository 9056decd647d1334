"""Opens a file as a relation whose values nothing has guessed at."""

from __future__ import annotations

import csv
import glob
import gzip
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from pipeline.errors import InputError
from pipeline.storage import sql

CSV_REMEDY = (
    "Export it again as UTF-8 CSV, with commas, one header row, one kind of line ending "
    "and the same columns in every row."
)
PARQUET_REMEDY = "Export it again; it may have been cut short."


@dataclass(frozen=True)
class Field:
    """A column as the file has it."""

    name: str
    expression: str
    type: pa.DataType


@dataclass(frozen=True)
class Raw:
    origin: str
    relation: str  # SQL to follow FROM
    fields: list[Field]
    row_number: Callable[[int], int | str]  # from the nth record, to what a person finds it by
    remedy: str  # for a file that breaks its format


def open_raw(path: Path, origin: str) -> Raw:
    """The format is told from the first bytes, since names can mislead."""
    with path.open("rb") as file:
        magic = file.read(4)
    if magic == b"PAR1":
        return _parquet(path, origin)
    try:
        return _csv(path, origin, is_gzipped=magic.startswith(b"\x1f\x8b"))
    except (EOFError, gzip.BadGzipFile, zlib.error, csv.Error) as error:
        raise InputError(f"{origin} is damaged or cut short: {error}. {CSV_REMEDY}") from None


def _parquet(path: Path, origin: str) -> Raw:
    try:
        schema = pq.read_schema(path)
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{origin} is not a whole Parquet file: {error} {PARQUET_REMEDY}") from None
    fields = [
        Field(field.name, f"c{i}", field.type.value_type if pa.types.is_dictionary(field.type) else field.type)
        for i, field in enumerate(schema)
    ]
    aliases = ", ".join(field.expression for field in fields)
    relation = f"read_parquet({_exactly(path)}, hive_partitioning = false) AS raw({aliases})"
    return Raw(origin, relation, fields, lambda record: record, PARQUET_REMEDY)


def _csv(path: Path, origin: str, *, is_gzipped: bool) -> Raw:
    def records() -> Iterator[tuple[int, list[str]]]:
        opener = gzip.open if is_gzipped else open
        with opener(path, "rt", encoding="utf-8-sig", errors="replace", newline="") as file:
            yield from ((number, cells) for number, cells in enumerate(csv.reader(file), 1) if cells)

    def row_number(record: int) -> int:
        try:
            return next(islice(records(), record, None))[0]  # DuckDB does not count blank lines
        except (csv.Error, StopIteration):
            return record + 1

    if is_gzipped:
        with gzip.open(path) as packed:  # DuckDB reads a truncated archive as a shorter file
            while packed.read(1 << 22):
                pass
    header_row, header = next(records(), (0, []))
    if not header:
        raise InputError(f"{origin} is empty: it has no header row. Export it again, or remove it.")
    if any("\0" in name or "\ufffd" in name for name in header):
        raise InputError(f"{origin} is neither UTF-8 text nor Parquet. {CSV_REMEDY}")
    fields = [Field(name, f"c{i}", pa.string()) for i, name in enumerate(header)]
    columns = ", ".join(f"{field.expression}: 'VARCHAR'" for field in fields)
    relation = (
        f"read_csv({_exactly(path)}, auto_detect = false, columns = {{{columns}}}, header = true, "
        f"skip = {header_row - 1}, delim = ',', quote = '\"', escape = '\"', strict_mode = true, "
        f"compression = '{'gzip' if is_gzipped else 'none'}', hive_partitioning = false)"
    )
    return Raw(origin, relation, fields, row_number, CSV_REMEDY)


def _exactly(path: Path) -> str:
    return sql.literal(glob.escape(str(path)))
