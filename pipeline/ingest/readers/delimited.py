"""Reads separated text. DuckDB reads a clean file where it lies; any other is tidied on its way to scratch."""

from __future__ import annotations

import csv
import json
import re
from array import array
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from itertools import islice
from pathlib import Path

import duckdb
import pyarrow as pa

from pipeline.errors import InputError
from pipeline.ingest.raw import Field, Raw, Request, Row, SettingNeededError, exactly
from pipeline.ingest.readers import limits, text
from pipeline.ingest.readers.layout import HEAD_ROWS, Body, find_header
from pipeline.ingest.readers.scratch_parquet import stage
from pipeline.ingest.readers.subtotal_labels import TOTAL
from pipeline.ingest.readers.wide import is_period
from pipeline.storage import sql

SEPARATORS = ",;\t|"
LETTER = r"[^\x00-@]"  # near enough, and far quicker to compile than Unicode's class
REMEDY = "Export it again as CSV, with the same columns in every row."


def open_delimited(path: Path, encoding: str, request: Request) -> Raw:
    csv.field_size_limit(max(csv.field_size_limit(), limits.LINE_CHARACTERS))
    first = list(islice(text.lines(path, encoding, request), 4 * HEAD_ROWS))
    separator, head, index = _dialect(first, request)
    if request.source.header:
        header_row, header, index = 0, list(request.source.header), 0
    else:
        _refuse_headless(head, request)
        header_row, header = head[index]
    body = Body(header, head[:index], request)

    def rows() -> Iterator[Row]:
        return islice(_rows(text.lines(path, encoding, request), separator, request), header_row, None)

    @cache
    def numbers() -> array[int]:
        return array("I", (number for number, cells in rows() if cells))  # DuckDB does not count blank lines

    if encoding == text.UTF_8 and header_row == 1 and len(header) > 1:
        fields = [Field(name, f"c{i}", pa.string()) for i, name in enumerate(header)]
        columns = ", ".join(f"{field.expression}: 'VARCHAR'" for field in fields)
        relation = (
            f"read_csv({exactly(path)}, auto_detect = false, columns = {{{columns}}}, header = true, "
            f"delim = {sql.literal(separator)}, quote = '\"', escape = '\"', strict_mode = true, "
            f"max_line_size = {limits.LINE_CHARACTERS}, compression = 'none', hive_partitioning = false)"
        )
        if _is_clean(relation, body):
            return Raw(request.origin, relation, fields, lambda record: numbers()[record - 1], REMEDY)
    return stage(body, body.rows(rows()))


def _refuse_headless(head: list[Row], request: Request) -> None:
    """A column that has a date in every row, from the first on, has no name above it."""
    rows = [cells for _, cells in head if any(cells)]
    dated = [i for i, column in enumerate(zip(*rows, strict=False)) if all(map(is_period, column))]
    if len(rows) > 2 and dated and len(rows[0]) > 1:
        names = tuple("date" if dated == [i] else f"column {i + 1}" for i in range(len(rows[0])))
        raise SettingNeededError(
            f"{request.origin} has no header row. Name its columns {request.section}, as in "
            f"header = {json.dumps(names)}.",
            "header",
            names,
        )


def _dialect(lines: list[str], request: Request) -> tuple[str, list[Row], int]:
    """The separator under which a header shows best, the first rows, and the header's place among them."""
    declared = re.match(r'"?sep=(.)"?[,;\t]*\s*$', lines[0], re.IGNORECASE) if lines else None
    readings = []
    for separator in declared[1] if declared and declared[1] not in '"\r ' else SEPARATORS:
        head: list[Row] = []
        with suppress(csv.Error):
            head.extend(islice(enumerate(csv.reader(lines, delimiter=separator, skipinitialspace=True), 1), HEAD_ROWS))
        if declared and head:
            head[0] = (1, [])
        if any(cell.strip() for _, cells in head for cell in cells):
            index, rank = find_header(head, request)
            readings.append((rank, separator, head, index))
    if not readings:
        raise InputError(f"{request.origin} is empty: it has no header row. Export it again, or remove it.")
    return max(readings, key=lambda reading: reading[0])[1:]


def _rows(lines: Iterable[str], separator: str, request: Request) -> Iterator[Row]:
    """Strictly, since a quote left open would swallow the rows below it."""
    number = quotes = 0

    def trimmed() -> Iterator[str]:
        """Without an editor's spaces between a row's closing quote and the end of its line."""
        nonlocal quotes
        for line in lines:
            quotes += line.count('"')
            yield line.rstrip(" \r\n") if quotes and quotes % 2 == 0 and line.rstrip(" \r\n").endswith('"') else line

    try:
        for cells in csv.reader(trimmed(), delimiter=separator, skipinitialspace=True, strict=True):
            number, quotes = number + 1, 0
            yield number, cells
    except csv.Error:
        raise InputError(
            f"{request.origin} cannot be read from row {number + 1}: a quote there is left open, or closes in the "
            'middle of a cell. Inside a quoted cell, write " as "".'
        ) from None


def _is_clean(relation: str, body: Body) -> bool:
    """Whether DuckDB can read every row, and `Body` would keep each as it is. It errs towards no."""
    columns = [f"c{i}" for i in range(len(body.header))]
    names = "|".join(re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", name) for name in body.names if name)
    suspect = rf"(?i)^[\s\p{{Z}}]*(?:{names}|(?:{TOTAL})(?:[ :(].*)?|.* (?:{TOTAL}))?[\s\p{{Z}}]*$|^\x{{feff}}"
    # A second header has no digits where data has them, unless it is one of periods.
    typed = ", ".join(f"c{i}" for i in body.typed)
    wordy = f"OR regexp_full_match(concat({typed}), '\\D*{LETTER}\\D*') " if typed else ""
    wordy += "".join(f"OR regexp_matches(c{i}, '{LETTER}|\\d[-/]\\d') " for i in body.periods[:1])
    query = (
        f"SELECT 1 FROM {relation} WHERE regexp_matches(coalesce({', '.join(columns)}, ''), {sql.literal(suspect)}) "
        f"{wordy}OR (coalesce({', '.join(columns[1:])}) IS NULL AND contains(c0, ' ')) LIMIT 1"
    )
    with sql.scratch() as db:
        try:
            return not db.execute(query).fetchall()
        except duckdb.Error:
            return False
