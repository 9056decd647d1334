"""How a table is declared. Readers, checks, DDL and the reference page all come from this."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

SqlType = Literal["VARCHAR", "DATE", "TIMESTAMP", "DOUBLE", "INTEGER", "BIGINT", "BOOLEAN"]


@dataclass(frozen=True)
class Column:
    name: str
    type: SqlType
    doc: str
    is_required: bool = False  # never null
    least: float | None = None
    most: float | None = None
    choices: tuple[str, ...] = ()


@dataclass(frozen=True)
class Table:
    name: str
    doc: str
    grain: tuple[str, ...]  # the columns that identify a row; empty where rows may repeat
    columns: tuple[Column, ...]
    # The command that owns a published table, and must write and validate it; None for the records of any run.
    command: Literal["run", "orders", "backtest"] | None = "run"
    is_latest_only: bool = False  # too large to keep for every day, so history drops it when a later date is published

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    def column(self, name: str) -> Column:
        return next(column for column in self.columns if column.name == name)


def text(name: str, doc: str, *choices: str, required: bool = False) -> Column:
    return Column(name, "VARCHAR", doc, required, choices=choices)


def number(
    name: str, doc: str, least: float | None = 0, most: float | None = None, *, required: bool = False
) -> Column:
    return Column(name, "DOUBLE", doc, required, least, most)


def count(name: str, doc: str, *, required: bool = True) -> Column:
    return Column(name, "BIGINT", doc, required, least=0)


def day(name: str, doc: str, *, required: bool = False) -> Column:
    return Column(name, "DATE", doc, required)


def flag(name: str, doc: str, *, required: bool = False) -> Column:
    return Column(name, "BOOLEAN", doc, required)


SKU = text("sku", "The item's code, as typed in the source.", required=True)
LOCATION = text("location", "Where the item is stocked; `default` if the sources name no location.", required=True)
