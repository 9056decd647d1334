"""SQL that turns one of a file's columns into its declared type, by stated rules and never by a guess."""

from __future__ import annotations

import re
from dataclasses import dataclass

import pyarrow as pa
from pyarrow import types

from pipeline.ingest.parsing import dates, numbers
from pipeline.ingest.raw import Field
from pipeline.schema.tables import Column
from pipeline.storage.sql import literal

YES = ("true", "t", "yes", "y", "x", "ja", "wahr", "oui", "vrai", "si", "sí", "verdadero", "in stock")
NO = ("false", "f", "no", "n", "nein", "falsch", "non", "faux", "falso", "out of stock")
MISSING = ("null", "(null)", "n/a", "#n/a", "\\n", "(blank)")
MISSING_VALUE = (*MISSING, "na", "n.a.", "<na>", "none", "nan", "nat", "0000-00-00", "0000-00-00 00:00:00")
DASHES = ("-", "--", "\u2013", "\u2014")
SHEET_ERROR = r"#(?:N/A|NV|[^\s!?a-z]+[!?]|#{2,})"  # as #VALUE!, #NAME? or #WERT!, and the marks of a narrow column
EXPONENT = r"(?i)\d(?:[.,]\d+e\+?|e\+)\d\d"  # as a spreadsheet shows a long number; 2E10 may be a real code
DESCRIPTIONS = ("name", "category")  # all other text is kept as it is spelt
COUNTS = ("on_hand", "received_quantity", "in_stock")  # accountants write 0 as a dash, so here it may not mean missing


@dataclass(frozen=True)
class Style:
    """How a column is written. A plain one has ISO dates and bare numbers, and needs no survey of the file."""

    is_plain: bool = False
    decimal: str | None = None
    date_order: str | None = None
    date_format: str | None = None


@dataclass(frozen=True)
class Cast:
    """Three steps. Each may use the earlier ones, as given_<column> and bare_<column>."""

    given: str  # the cell; null where it is empty
    value: str  # the typed value; null where the cell is empty or cannot be read
    remedy: str  # for a cell that cannot be read
    bare: str = "NULL"
    evidence: str | None = None  # an aggregate that says how the column is written


_SPOILT_CODE = (
    "is a code that a spreadsheet has rounded, or one of its errors. Export the file again, and do not save it from a "
    "spreadsheet unless this column is formatted as text."
)
_FLAG = "is not true or false. Write true, false, yes, no, 1 or 0."
_SHARE = "is not true, false or a share from 0 to 1. Correct it."


def cast(field: Field, column: Column, style: Style) -> Cast:
    cell, given = _given(field, column, style), f"given_{column.name}"
    if column.type == "VARCHAR":
        if _is_text(field.type) and column.name not in DESCRIPTIONS:
            return Cast(cell, _code(given), _SPOILT_CODE)
        remedy = "is too large for a floating-point column to hold exactly. Export the column as text."
        return Cast(cell, as_text(given, field.type), remedy)
    if column.type == "DATE":
        return _date(cell, column, field.type, style)
    number = _number(cell, column, field.type, style)
    if column.type != "BOOLEAN" and column.name != "in_stock":
        return number
    share = f"CAST({given} AS DOUBLE)" if types.is_boolean(field.type) else number.value
    if _is_text(field.type):
        word = f"lower({given})"
        share = f"CASE WHEN {word} IN {_listed(YES)} THEN 1 WHEN {word} IN {_listed(NO)} THEN 0 ELSE {share} END"
    if column.type == "BOOLEAN":
        return Cast(cell, f"CASE {share} WHEN 1 THEN true WHEN 0 THEN false END", _FLAG, number.bare)
    return Cast(cell, share, _SHARE, number.bare, number.evidence)


def _listed(words: tuple[str, ...]) -> str:
    return f"({', '.join(map(literal, words))})"


def _is_bytes(kind: pa.DataType) -> bool:
    return bool(types.is_binary(kind) or types.is_large_binary(kind))


def _is_text(kind: pa.DataType) -> bool:
    return bool(types.is_string(kind) or types.is_large_string(kind) or types.is_string_view(kind) or _is_bytes(kind))


def _given(field: Field, column: Column, style: Style) -> str:
    cell = f"decode({field.expression})" if _is_bytes(field.type) else field.expression
    if types.is_floating(field.type):
        return f"CASE WHEN NOT isnan({cell}) THEN {cell} END"
    if types.is_null(field.type):
        return "CAST(NULL AS VARCHAR)"
    if not _is_text(field.type):
        return cell
    if style.is_plain and column.type != "VARCHAR":
        return f"nullif({cell}, '')"
    text = f"nullif(regexp_replace({cell}, '^{numbers.SPACE}+|{numbers.SPACE}+$', '', 'g'), '')"  # `trim` leaves tabs
    unwrapped = f"""nullif(regexp_replace({cell}, '^=" *(.*?) *"\\s*$', '\\1'), '')"""  # ="00870" keeps its zeros
    text = f"""CASE WHEN prefix({cell}, '="') THEN {unwrapped} ELSE {text} END"""
    if column.name in DESCRIPTIONS:
        text = f"CASE WHEN NOT regexp_full_match({cell}, '{SHEET_ERROR}') THEN {text} END"
    if column.name == "supplier":  # a look-up that found none
        text = f"nullif({text}, '#N/A')"
    if column.is_required or (column.type == "VARCHAR" and column.name not in DESCRIPTIONS):
        return text
    words = MISSING if column.type == "VARCHAR" else MISSING_VALUE + DASHES * (column.name not in COUNTS)
    return f"CASE WHEN lower({text}) NOT IN {_listed(words)} THEN {text} END"


def _code(given: str) -> str:
    """Null where a spreadsheet has spoilt it. A number with an exponent is read only if it still has every digit."""
    digits = f"regexp_replace({given}, '[.,]|[eE].*', '', 'g')"
    whole = f"CASE WHEN length({digits}) = TRY_CAST(right({given}, 2) AS INTEGER) + 1 THEN {digits} END"
    is_spoilt = f"regexp_full_match({given}, '{SHEET_ERROR}|{EXPONENT}')"
    return f"CASE WHEN {is_spoilt} THEN {whole} ELSE {given} END"


def as_text(given: str, kind: pa.DataType) -> str:
    value = f"CAST({given} AS VARCHAR)"
    if types.is_floating(kind) or types.is_decimal(kind):
        # Whole-number codes become floats when a column has gaps; 870.0 must still join to 870.
        value = (
            f"CASE WHEN {given} = trunc({given}) THEN CAST(TRY_CAST({given} AS HUGEINT) AS VARCHAR) ELSE {value} END"
        )
    if types.is_floating(kind):
        value = f"CASE WHEN abs({given}) < {2**53 if types.is_float64(kind) else 2**24} THEN {value} END"
    return value


def _number(cell: str, column: Column, kind: pa.DataType, style: Style) -> Cast:
    given, bare, evidence = f"given_{column.name}", "NULL", None
    if types.is_integer(kind) or types.is_float64(kind) or types.is_decimal(kind):
        value = f"CAST({given} AS DOUBLE)"
    elif not _is_text(kind):  # single-precision too: by way of text, its 0.1 stays 0.1
        value = numbers.plain(f"CAST({given} AS VARCHAR)")
    elif style.is_plain:
        value = numbers.plain(given)
        if style.decimal is None:
            value = f"CASE WHEN NOT regexp_full_match({given}, '{numbers.TWO_WAYS}') THEN {value} END"
    else:
        is_share = column.most == 1
        bare = numbers.bare(f"regexp_replace({given}, '{numbers.SPACE}*%$', '')" if is_share else given)
        value = numbers.value(f"bare_{column.name}", style.decimal or ".")
        value += f" / CASE WHEN suffix({given}, '%') THEN 100 ELSE 1 END" * is_share
        evidence = numbers.evidence(f"bare_{column.name}")
    remedy = f"is not a finite number like 1234{style.decimal or '.'}5. Correct it, or set decimal."
    return Cast(cell, f"CASE WHEN isfinite({value}) THEN {value} END", remedy, bare, evidence)


def _date(cell: str, column: Column, kind: pa.DataType, style: Style) -> Cast:
    given, bare, evidence = f"given_{column.name}", "NULL", None
    text = as_text(given, kind)
    remedy = 'is not a date like 2026-01-31. Correct it, or set date_format, such as "%d/%m/%Y" or "%m/%d/%Y".'
    if types.is_timestamp(kind) or types.is_date(kind):
        value = f"TRY_CAST({_local(given, getattr(kind, 'tz', None))} AS DATE)"
        remedy = "is not a date that can be used. Correct it."
    elif style.date_format:
        value = dates.formatted(text, style.date_format)
        remedy = f"is not a date in the date_format {style.date_format}. Correct the value or the setting."
        if not style.is_plain and not re.match(r"%Y.?%-?d", style.date_format):
            bare, value = dates.bare(text), f"coalesce({value}, {dates.value(f'bare_{column.name}', None)})"
            spellings = dates.spellings(f"bare_{column.name}")
            evidence = f"{{'date_format': {literal(style.date_format)}, 'spellings': {spellings}}}"
    elif style.is_plain:
        value = dates.iso(text)
    else:
        bare, value = dates.bare(text), dates.value(f"bare_{column.name}", style.date_order)
        evidence = dates.evidence(f"bare_{column.name}")
    return Cast(cell, value, remedy, bare, evidence)


def _local(instant: str, zone: str | None) -> str:
    """The clock time in the zone that the file records, whatever the zone of this machine."""
    if zone is None:
        return instant
    if offset := re.fullmatch(r"([+-])(\d\d):?(\d\d)", zone):
        sign, hours, minutes = offset.groups()
        return f"(timezone('UTC', {instant}) {sign} INTERVAL {int(hours) * 60 + int(minutes)} MINUTE)"
    return f"timezone({literal(zone)}, {instant})"
