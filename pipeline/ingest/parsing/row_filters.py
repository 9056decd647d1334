"""Turns a report into rows of one source: `fill_down`, `keep`, `skip`, `sku_pattern` and `locations`."""

from __future__ import annotations

from dataclasses import replace

import pyarrow as pa

from pipeline.errors import InputError
from pipeline.ingest.parsing.column_mapping import folded
from pipeline.ingest.raw import UNJOINED, Field, Raw
from pipeline.schema.settings.sources import LOCATION_COLUMNS, Source
from pipeline.storage.sql import literal


def filled(raw: Raw, source: Source) -> Raw:
    """An order's empty cells take the values of its first line. Nothing passes from one order to the next."""
    if not source.fill_down:
        return raw
    columns = [named_field(raw, name, "fill_down") for name in source.fill_down]
    cells = ", ".join(f"{field.expression} AS f{i}" for i, field in enumerate(raw.fields))
    fields = [replace(field, expression=f"f{i}") for i, field in enumerate(raw.fields)]
    own = [fields[raw.fields.index(column)] for column in dict.fromkeys(columns)]
    fills = ", ".join(
        f"CASE WHEN {text_of(field)} = '' THEN first_value({field.expression}) OVER lines "
        f"ELSE {field.expression} END AS {field.expression}"
        for field in own
    )
    numbered = f"SELECT {cells}, row_number() OVER () AS line FROM {raw.relation}"
    order = f"last_value(nullif({text_of(own[0])}, '') IGNORE NULLS) OVER (ORDER BY line)"
    relation = (
        f"(SELECT * REPLACE ({fills}) FROM (SELECT *, {order} AS document FROM ({numbered})) "
        "WINDOW lines AS (PARTITION BY document ORDER BY line) ORDER BY line)"
    )
    return replace(raw, relation=relation, fields=fields)


def is_wanted(raw: Raw, source: Source) -> str:
    """SQL that is true for a row that meets all of `keep` and none of `skip`."""
    kept = [_matches(named_field(raw, name, "keep"), values) for name, values in source.keep.items()]
    kept += [f"NOT {_matches(named_field(raw, name, 'skip'), values)}" for name, values in source.skip.items()]
    if kept and (unjoined := unjoined_key(raw)):  # a line with no order cannot be judged by its order's columns
        return f"({' AND '.join(kept)} OR {unjoined} IS NOT NULL)"
    return " AND ".join(kept) or "true"


def unjoined_key(raw: Raw) -> str | None:
    """Of a file that is joined to its orders: SQL for the key of a line that has none."""
    return next((field.expression for field in raw.fields if field.name == UNJOINED), None)


def with_codes(fields: dict[str, Field], source: Source) -> dict[str, Field]:
    """A cell that does not match stays whole, so that a product with no code is still planned."""
    if not source.sku_pattern:
        return fields
    text = text_of(fields["sku"])
    code = f"coalesce(nullif(regexp_extract({text}, {literal(source.sku_pattern)}, 1), ''), {text})"
    return fields | {"sku": replace(fields["sku"], expression=code, type=pa.string())}


def renamed(value: str, column: str, source: Source) -> str:
    """SQL for a typed value, under the name that `locations` gives it. A whole name comes before any pattern."""
    if column not in LOCATION_COLUMNS:
        return value
    # In the other columns, an empty cell means that there is no such location.
    tests = {"": "given_location IS NULL"} if "" in source.locations and column == "location" else {}
    for name in sorted(filter(None, source.locations), key=lambda name: "*" in name):
        tests[name] = _is_like(f"({value})", name) if "*" in name else f"({value}) = {literal(name)}"
    cases = " ".join(f"WHEN {test} THEN {literal(source.locations[name])}" for name, test in tests.items())
    return f"CASE {cases} ELSE {value} END" if cases else value


def text_of(field: Field) -> str:
    return f"coalesce(trim(CAST({field.expression} AS VARCHAR)), '')"


def _matches(field: Field, values: tuple[str, ...]) -> str:
    return f"({' OR '.join(_is_like(text_of(field), value) for value in values) or 'false'})"


def _is_like(text: str, pattern: str) -> str:
    like = pattern.replace("!", "!!").replace("%", "!%").replace("_", "!_").replace("*", "_%")
    return f"{text} ILIKE {literal(like)} ESCAPE '!'"


def named_field(raw: Raw, name: str, setting: str) -> Field:
    """The column that a setting names."""
    matches = [field for field in raw.fields if field.name == name]
    matches = matches or [field for field in raw.fields if folded(field.name) == folded(name)]
    if len(matches) != 1:
        raise InputError(
            f"{raw.origin} has {len(matches) or 'no'} columns called {name!r}, which `{setting}` names. "
            "Correct the setting, or export the file with one such column."
        )
    return matches[0]
