"""Decides which of a file's columns is which of ours."""

from __future__ import annotations

import unicodedata
from functools import cache, lru_cache

from pipeline.errors import InputError
from pipeline.ingest.parsing.synonyms import synonyms
from pipeline.ingest.raw import UNJOINED, Field, Raw, SettingNeededError
from pipeline.schema.tables import INPUTS, Table
from pipeline.schema.tables.inputs import NEEDED


@lru_cache(maxsize=2**15)
def folded(header: str) -> str:
    """Without case, accents, spaces or punctuation: `Unit Price`, `unit_price` and `UnitPrice` are one name."""
    return "".join(letter for letter in unicodedata.normalize("NFKD", header).casefold() if letter.isalnum())


def recognise(header: str, table: str | None = None) -> set[str]:
    """Our column names that a header may mean, in one source or in any."""
    key = folded(header)
    return {name for each in ([table] if table else INPUTS) for name in _meanings(each).get(key, ())}


@cache
def _meanings(table: str) -> dict[str, set[str]]:
    meanings: dict[str, set[str]] = {}
    for name in INPUTS[table].names:
        for spelling in (name, *synonyms(table, name)):
            meanings.setdefault(folded(spelling), set()).add(name)
    return meanings


def map_columns(raw: Raw, table: Table, mapping: dict[str, str]) -> dict[str, Field]:
    """As `find_columns`, of a file that must have every column that its source needs."""
    found = find_columns(raw, table, mapping)
    for column in table.columns:
        is_needed = (column.is_required and column.name != "location") or column.name in NEEDED.get(table.name, ())
        if is_needed and column.name not in found:
            raise _missing(raw, table, column.name, f"for {column.name}")
    if table.name == "stock" and not found.keys() & {"on_hand", "in_stock"}:
        raise _missing(raw, table, "on_hand", "for on_hand or in_stock, and stock needs one of them")
    return found


def find_columns(raw: Raw, table: Table, mapping: dict[str, str]) -> dict[str, Field]:
    """Our name to the file's column: by the mapping, else by our own name, else by a synonym. None serves twice.

    A column mapped to "" is not loaded.
    """
    found = {}
    for name, theirs in mapping.items():
        if theirs:
            if not (field := _find(raw, raw.fields, theirs)):
                raise _missing(raw, table, name, f"{theirs!r}, which the settings give for {name}")
            found[name] = field
    for name in table.names:
        if name not in mapping and (field := _find(raw, _free(raw, found), name)):
            found[name] = field
    for name in table.names:
        if name not in mapping and name not in found and (field := _by_synonym(raw, table, _free(raw, found), name)):
            found[name] = field
    if "committed" not in mapping and "on_hand" in found and is_net_stock(found["on_hand"].name):
        found.pop("committed", None)
    return {name: found[name] for name in table.names if name in found}


def is_net_stock(header: str) -> bool:
    """Whether a figure of stock has had what is committed taken off it already."""
    return any(word in folded(header) for word in ("avail", "free", "verfugbar", "disponible"))


def _free(raw: Raw, found: dict[str, Field]) -> list[Field]:
    return [field for field in raw.fields if field not in found.values()]


def _find(raw: Raw, fields: list[Field], name: str) -> Field | None:
    matches = [field for field in fields if field.name == name]
    matches = matches or [field for field in fields if folded(field.name) == (folded(name) or None)]
    if len(matches) > 1:
        raise InputError(f"{raw.origin} has {len(matches)} columns called {name!r}. Rename all but one.")
    return matches[0] if matches else None


def _by_synonym(raw: Raw, table: Table, fields: list[Field], name: str) -> Field | None:
    matches = [field for field in fields if name in recognise(field.name, table.name)]
    if len(matches) > 1:
        names = " and ".join(repr(field.name[:80]) for field in matches)
        raise SettingNeededError(
            f"{raw.origin} has {len(matches)} columns that may be {name}: {names}. Say which under "
            f'[sources.{table.name}], as in columns = {{ {name} = "{matches[0].name[:80]}" }}.',
            f"columns.{name}",
            tuple(field.name for field in matches),
        )
    return matches[0] if matches else None


def _missing(raw: Raw, table: Table, name: str, what: str) -> InputError:
    choices = tuple(field.name for field in raw.fields[:60] if field.name != UNJOINED)
    names = ", ".join(repr(choice[:80]) for choice in choices)
    remedy = f'Name the right one under [sources.{table.name}], as in columns = {{ {name} = "Your column" }}.'
    if len(raw.fields) == 1:
        remedy = "It needs a header row, with commas, semicolons, tabs or bars between the names."
    message = f"{raw.origin} has no column {what}. Its columns are {names}. {remedy}"
    return SettingNeededError(message, f"columns.{name}", choices)
