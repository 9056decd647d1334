"""What every reader is given, and the untyped table that it hands to parsing."""

from __future__ import annotations

import glob
import shutil
import tempfile
import weakref
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import pyarrow as pa

from pipeline.errors import InputError
from pipeline.schema.settings.sources import Source
from pipeline.storage import sql
from pipeline.storage.alerts import Severity

Row = tuple[int, list[str]]  # the number that a person finds it by, and its cells
UNJOINED = "(no order)"  # the field that marks a line for which `join_path` has no row


class Number(str):
    """A cell that its file marks as a number, so that its point is a decimal point."""


class Nested(str):
    """A JSON list or object."""


class SettingNeededError(InputError):
    """The file can be read once `setting` is given. `choices` has the likeliest value first."""

    def __init__(self, message: str, setting: str = "", choices: tuple[str, ...] = ()) -> None:
        super().__init__(message)
        self.setting, self.choices = setting, choices


class Note(NamedTuple):
    """An alert on what a reader left out, filled in or guessed."""

    kind: str
    severity: Severity
    message: str


@dataclass(frozen=True)
class Field:
    """A column as the file has it."""

    name: str
    expression: str
    type: pa.DataType


@dataclass(frozen=True)
class Raw:
    origin: str
    relation: str  # SQL to follow FROM. It may read scratch files, which last as long as this object.
    fields: list[Field]
    row_number: Callable[[int], int | str]  # from the nth record, to what a person finds it by
    remedy: str  # for a file that breaks its format
    notes: tuple[Note, ...] = ()
    keeps: object = None
    code_page: tuple[str, Note] | None = None  # if it was guessed, with the warning


@dataclass
class Request:
    """One opening of a file: the settings that bear on it, and its scratch folder."""

    origin: str
    table: str | None
    source: Source
    sheet: str | None  # the setting, until an archive has used it up
    code_page: tuple[str, Note] | None = None

    @property
    def section(self) -> str:
        return f"under [sources.{self.table}]" if self.table else "under its source in replenish.toml"

    @cached_property
    def _folder(self) -> Path:
        folder = tempfile.mkdtemp(prefix="replenish-")
        weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        return Path(folder)

    def scratch(self) -> Path:
        return Path(tempfile.mkdtemp(dir=self._folder)) / "rows"


def listed(rows: Sequence[int | str]) -> str:
    return ", ".join(map(str, rows[:5])) + " and more" * (len(rows) > 5)


def exactly(path: Path) -> str:
    """As an SQL string that DuckDB does not take for a glob."""
    return sql.literal(glob.escape(str(path)))
