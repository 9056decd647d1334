"""Decides which of a file's columns is which of ours."""

from __future__ import annotations

from pipeline.errors import InputError
from pipeline.ingest.formats import Field, Raw
from pipeline.tables import Table


def map_columns(raw: Raw, table: Table, mapping: dict[str, str]) -> dict[str, Field]:
    """Our name to the file's column. A column that the mapping takes is not also taken under its own name."""
    taken = {_folded(name) for name in mapping.values()}
    found = {}
    for column in table.columns:
        name = column.name
        may_look = name in mapping or name not in taken
        if may_look and (field := _find(raw, mapping.get(name, name))):
            found[name] = field
        elif name in mapping:
            raise _missing(raw, table, name, f"{mapping[name]!r}, which the settings give for {name}")
        elif column.is_required and name != "location":
            raise _missing(raw, table, name, f"for {name}")
    if table.name == "stock" and not found.keys() & {"on_hand", "in_stock"}:
        raise _missing(raw, table, "on_hand", "for on_hand or in_stock, and stock needs one of them")
    return found


def _folded(name: str) -> str:
    return name.strip().casefold()


def _find(raw: Raw, name: str) -> Field | None:
    matches = [field for field in raw.fields if field.name == name]
    matches = matches or [field for field in raw.fields if _folded(field.name) == _folded(name)]
    if len(matches) > 1:
        raise InputError(f"{raw.origin} has {len(matches)} columns called {name!r}. Rename all but one.")
    return matches[0] if matches else None


def _missing(raw: Raw, table: Table, name: str, what: str) -> InputError:
    names = ", ".join(repr(field.name[:80]) for field in raw.fields[:60])
    remedy = f'Name the right one under [sources.{table.name}], as in columns = {{ {name} = "Your column" }}.'
    if len(raw.fields) == 1:
        remedy = "The first row must be the header, with commas between the names."
    return InputError(f"{raw.origin} has no column {what}. Its columns are {names}. {remedy}")
