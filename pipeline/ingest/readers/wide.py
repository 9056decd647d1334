"""Turns a sheet with one column a period, an item or a location into one row for each figure."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import replace
from functools import cache
from itertools import pairwise

import pyarrow as pa

from pipeline.errors import InputError
from pipeline.ingest.parsing.column_mapping import find_columns, folded
from pipeline.ingest.parsing.dates import MONTHS
from pipeline.ingest.raw import UNJOINED, Field, Note, Raw, Request, listed
from pipeline.ingest.readers.subtotal_labels import TOTAL
from pipeline.ingest.readers.supplied_columns import beside
from pipeline.schema.tables import INPUTS
from pipeline.storage import sql

MEASURES = {None: "quantity", "sales": "quantity", "stock": "on_hand"}
_MONTH = rf"(?:{'|'.join(' '.join(MONTHS).split())}|märz?|f[eé]vr?(?:ier)?|août|déc(?:embre)?)\.?"
_PERIOD = re.compile(
    r"(?:\d{4}[-/.]\d\d?(?:[-/.]\d\d?)?|\d\d?[-/.]\d\d?[-/.]\d\d(?:\d\d)?|\d\d?[-/.]\d{4}"
    r"|(?:19|20)\d\d(?:0[1-9]|1[0-2])(?:[0-3]\d)?|\d{4}[- ]?w\d\d?"
    rf"|(?:\d\d?\.?[- /]?)?{_MONTH}[- /]?'?(?:\d\d?,? )?\d\d(?:\d\d)?|\d{{4}}[- /]{_MONTH})(?:[ t]\d\d?:\d\d.*)?",
    re.IGNORECASE,
)
_SUM = re.compile(r"total|sum|gesamt|ytd|\b(?:q[1-4]|h[12]|fy)|^\d{4}$|^$", re.IGNORECASE)
_SHORT_MONTH = re.compile(rf"({_MONTH})[- /]?'?(\d\d)", re.IGNORECASE)
_MONTH_NUMBERS = {name: number for number, names in enumerate(MONTHS, 1) for name in names.split()}
LONGEST_STEP_MONTHS = 3  # Conventional: between neighbouring columns that are months


def is_period(name: str) -> bool:
    return bool(_PERIOD.fullmatch(name.strip()))


def lengthened(raw: Raw, request: Request, meanings: list[set[str]]) -> Raw:
    """`raw` itself, unless it is wide. An empty cell gives no row."""
    table = request.table
    if request.source.column_per:
        return _by_setting(raw, request, request.source.column_per)
    places = [i for i, field in enumerate(raw.fields) if is_period(field.name)]
    if not places or table not in MEASURES or any("date" in each for each in meanings):
        return raw
    periods = [raw.fields[i] for i in places]
    for field in raw.fields[places[0] : places[-1]]:
        if not is_period(field.name) and not _SUM.search(field.name):
            raise InputError(
                f"{raw.origin} has one column a period, but {field.name[:80]!r} among them is no date. "
                "Name it like 2026-01-31, or remove it."
            )
    [(name, count)] = Counter(field.name.strip() for field in periods).most_common(1)
    if count > 1:
        raise InputError(f"{raw.origin} has {count} columns for the period {name!r}. Keep one.")
    labels = _dates([field.name.strip() for field in periods], request)
    columns = request.source.columns  # the cells answer to any name that the settings give their figure
    measure = columns.get(MEASURES[table]) or columns.get("in_stock") or MEASURES[table]
    return _unpivoted(raw, dict(zip(periods, labels, strict=True)), "date", measure)


def _by_setting(raw: Raw, request: Request, label: str) -> Raw:
    """Every column that the settings give no other use, so that next month's new item or shop is not missed."""
    source, measure = request.source, MEASURES[request.table]
    ignored = {folded(name) for name in source.ignore_columns}
    named = [*source.date_parts.values(), *source.keep, *source.skip, *source.fill_down, *source.join_on]
    taken = ignored | {folded(name) for name in (*named, *source.columns.values())}
    supplied = {label, measure, *source.constants, *["date"] * bool(source.date_parts)}
    mapping = source.columns | dict.fromkeys(supplied, "")
    ours = find_columns(raw, INPUTS[request.table or "sales"], mapping).values()
    others = [
        field
        for field in raw.fields
        if field not in ours and folded(field.name) not in taken and field.name != UNJOINED
    ]
    totals = [field for field in others if re.fullmatch(TOTAL, field.name.strip(), re.IGNORECASE)]
    spread = {field: field.name.strip() for field in others if field not in totals and field.name.strip()}
    if not spread:
        raise InputError(f"{raw.origin} has no column left for each {label}. Correct `column_per` {request.section}.")
    [(name, count)] = Counter(spread.values()).most_common(1)
    if count > 1:
        raise InputError(f"{raw.origin} has {count} columns for the {label} {name!r}. Keep one.")
    if left_out := [repr(field.name) for field in others if field not in spread]:
        message = f"Columns of {raw.origin} that are totals or have no name were left out: {listed(left_out)}."
        raw = replace(raw, notes=(*raw.notes, Note("file_tidied", "info", message)))
    return _unpivoted(raw, spread, label, measure)


def _unpivoted(raw: Raw, spread: dict[Field, str], label: str, measure: str) -> Raw:
    """Each filled cell of the `spread` columns becomes a row, with its column's text as `label`."""
    kept = [field for field in raw.fields if field not in spread and folded(field.name) != folded(measure)]
    is_numeric = all(pa.types.is_floating(field.type) or pa.types.is_integer(field.type) for field in spread)
    cells = ", ".join(f"CAST({field.expression} AS {'DOUBLE' if is_numeric else 'VARCHAR'})" for field in spread)
    names = ", ".join(map(sql.literal, spread.values()))
    keys = "".join(f"{field.expression} AS k{i}, " for i, field in enumerate(kept))
    is_given = "NOT isnan(cell)" if is_numeric else "trim(cell) <> ''"

    def relation(extra: str = "") -> str:
        unnested = f"SELECT {extra}{keys}unnest([{names}]) AS heading, unnest([{cells}]) AS cell FROM {raw.relation}"
        return f"(FROM ({unnested}) WHERE {is_given})"

    @cache
    def places_of_cells() -> pa.Table:
        with sql.scratch() as db:
            return sql.arrow(db, f"SELECT nth FROM {relation('row_number() OVER () AS nth, ')}")

    added = [Field(label, "heading", pa.string()), Field(measure, "cell", pa.float64() if is_numeric else pa.string())]
    return replace(
        raw,
        relation=relation(),
        fields=beside([Field(field.name, f"k{i}", field.type) for i, field in enumerate(kept)], added),
        row_number=lambda record: raw.row_number(places_of_cells()["nth"][record - 1].as_py()),
    )


def _dates(names: list[str], request: Request) -> list[str]:
    """The headers, with `Nov-25` as 2025-11 if they then run month by month. Otherwise it may be the 25th."""
    if request.source.date_format:
        return names
    _refuse_years_as_days(names, request)
    short = {
        name: (2000 + int(found[2]) - 100 * (found[2] >= "70"), _MONTH_NUMBERS[folded(found[1])])
        for name in names
        if (found := _SHORT_MONTH.fullmatch(name))
    }
    if short and not _is_monthly(sorted(short.values())):
        raise InputError(
            f"{request.origin}, column {next(iter(short))!r} of the header may be a month of a year, or a day of a "
            "month. Write each period with its whole year, like Nov 2025 or 2025-11-25."
        )
    return ["{}-{:02}".format(*short[name]) if name in short else name for name in names]


def _refuse_years_as_days(names: list[str], request: Request) -> None:
    """Typed into a spreadsheet, Dec-25 and Jan-26 become 25 December and 26 January of the same year."""
    days = [found for name in names if (found := re.fullmatch(r"(\d{4})-(\d\d)-(\d\d)", name))]
    months = [(int(day[3]), int(day[2])) for day in days]
    if len({day[1] for day in days}) == 1 and _is_monthly(months) and months[0][0] != months[-1][0]:
        raise InputError(
            f"{request.origin}, column {days[0][0]!r} of the header seems to be a month, such as Nov-25, whose year a "
            "spreadsheet took for a day. Write each period with its whole year, like Nov 2025."
        )


def _is_monthly(months: list[tuple[int, int]]) -> bool:
    """Of years and months."""
    steps = [12 * (two[0] - one[0]) + two[1] - one[1] for one, two in pairwise(months)]
    return bool(steps) and all(1 <= step <= LONGEST_STEP_MONTHS for step in steps)
