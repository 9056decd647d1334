"""SQL that turns one of a file's columns into its declared type, by stated rules and never by a guess."""

from __future__ import annotations

import re
from dataclasses import dataclass

import pyarrow as pa
from pyarrow import types

from pipeline.ingest.formats import Field
from pipeline.storage.sql import literal
from pipeline.tables import Column

# DuckDB's own casts are laxer: they take 1_000, `infinity`, and 01-02-26 as a day of the year 1.
NUMBER = r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?"
ISO_DATE = r"\d{4}-\d\d?-\d\d?([ T]\d\d?:\d\d(:\d\d(\.\d+)?)? ?(Z|UTC|[+-]\d\d(:?\d\d)?)?)?"
TRUTHS = "WHEN 'true' THEN 1 WHEN 'false' THEN 0"


@dataclass(frozen=True)
class Cast:
    given: str  # the cell; null where it is empty
    value: str  # the typed value; null where the cell is empty or cannot be read
    remedy: str  # for a cell that cannot be read


def cast(field: Field, column: Column, date_format: str | None) -> Cast:
    given = _given(field)
    if column.type == "VARCHAR":
        return _text(given, field.type)
    if column.type == "DATE":
        return _date(given, field.type, date_format)
    if column.type == "BOOLEAN":
        return Cast(given, f"CASE {_share(given, field.type)} WHEN 1 THEN true WHEN 0 THEN false END", _FLAG)
    if column.name == "in_stock":
        return Cast(given, _share(given, field.type), "is not true, false or a share from 0 to 1. Correct it.")
    return Cast(given, _number(given, field.type), _NUMBER)


_FLAG = "is not true or false. Write true, false, 1 or 0."
_NUMBER = "is not a finite number. Write it like 1234.5, with no thousands mark or currency sign."


def _given(field: Field) -> str:
    cell, kind = field.expression, field.type
    if types.is_floating(kind):
        return f"CASE WHEN NOT isnan({cell}) THEN {cell} END"
    if types.is_binary(kind) or types.is_large_binary(kind):
        cell = f"decode({cell})"
    elif not (types.is_string(kind) or types.is_large_string(kind) or types.is_string_view(kind)):
        return cell
    return f"CASE WHEN trim({cell}) <> '' THEN {cell} END"


def _text(given: str, kind: pa.DataType) -> Cast:
    value = f"CAST({given} AS VARCHAR)"
    if types.is_floating(kind) or types.is_decimal(kind):
        # Whole-number codes become floats when a column has gaps; 870.0 must still join to 870.
        value = (
            f"CASE WHEN {given} = trunc({given}) THEN CAST(TRY_CAST({given} AS HUGEINT) AS VARCHAR) ELSE {value} END"
        )
    if types.is_floating(kind):
        value = f"CASE WHEN abs({given}) < {2**53 if types.is_float64(kind) else 2**24} THEN {value} END"
    return Cast(given, value, "is too large for a floating-point column to hold exactly. Export the column as text.")


def _trimmed(given: str) -> str:
    return f"trim(CAST({given} AS VARCHAR))"


def _number(given: str, kind: pa.DataType) -> str:
    if types.is_integer(kind) or types.is_float64(kind) or types.is_decimal(kind):
        value = f"CAST({given} AS DOUBLE)"
    else:  # single-precision too: by way of text, its 0.1 stays 0.1
        text = _trimmed(given)
        value = f"CASE WHEN regexp_full_match({text}, '{NUMBER}') THEN TRY_CAST({text} AS DOUBLE) END"
    return f"CASE WHEN isfinite({value}) THEN {value} END"


def _share(given: str, kind: pa.DataType) -> str:
    if types.is_boolean(kind):
        return f"CAST({given} AS DOUBLE)"
    if types.is_integer(kind) or types.is_floating(kind):
        return _number(given, kind)
    return f"CASE lower({_trimmed(given)}) {TRUTHS} ELSE {_number(given, kind)} END"


def _date(given: str, kind: pa.DataType, date_format: str | None) -> Cast:
    remedy = "is not a date that can be used. Correct it."
    if types.is_timestamp(kind) or types.is_date(kind):
        value = f"TRY_CAST({_local(given, getattr(kind, 'tz', None))} AS DATE)"
    elif date_format:
        value = f"CAST(try_strptime({_trimmed(_text(given, kind).value)}, {literal(date_format)}) AS DATE)"
        remedy = f"is not a date in the date_format {date_format}. Correct the value or the setting."
    else:
        text = _trimmed(given)
        day = f"TRY_CAST(split_part(replace({text}, 'T', ' '), ' ', 1) AS DATE)"
        value = f"CASE WHEN regexp_full_match({text}, '{ISO_DATE}') THEN {day} END"
        remedy = 'is not a date like 2026-01-31. Correct it, or set date_format, such as "%d/%m/%Y" or "%m/%d/%Y".'
    # %Y takes 26 for the year 26.
    return Cast(given, f"CASE WHEN {value} BETWEEN DATE '1000-01-01' AND DATE '9999-12-31' THEN {value} END", remedy)


def _local(instant: str, zone: str | None) -> str:
    """The clock time in the zone that the file records, whatever the zone of this machine."""
    if zone is None:
        return instant
    if offset := re.fullmatch(r"([+-])(\d\d):?(\d\d)", zone):
        sign, hours, minutes = offset.groups()
        return f"(timezone('UTC', {instant}) {sign} INTERVAL {int(hours) * 60 + int(minutes)} MINUTE)"
    return f"timezone({literal(zone)}, {instant})"
