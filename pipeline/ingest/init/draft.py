"""What has been decided so far."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any


@dataclass
class Reading:
    """One way to read some files as a source."""

    source: str
    label: str  # what the files were taken for, and why
    columns: dict[str, str]
    options: dict[str, Any] = field(default_factory=dict)  # further settings of the source
    notes: list[str] = field(default_factory=list)
    files: list[str] = field(default_factory=list)
    path: str = ""
    is_fallback: bool = False  # another file for this source is preferred
    as_sales: Reading | None = None  # of customer orders: how to read them if no other file has the sales
    doubts: list[Question] = field(default_factory=list)  # asked if this reading is chosen
    candidates: dict[str, list[str]] = field(default_factory=dict)  # for each of ours in doubt, the columns that fit

    @property
    def settings(self) -> dict[str, Any]:
        return {key: given for key, given in (("path", self.path), ("columns", self.columns)) if given} | self.options

    def doubt(self, key: str, text: str, choices: Sequence[Any] = (), undoes: tuple[str, ...] = ()) -> None:
        """`key` and `undoes` are within this source's section."""
        undoes = undoes and ("sources", self.source, *undoes)
        self.doubts.append(Question(f"sources.{self.source}.{key}", text, tuple(choices), undoes=undoes))


@dataclass(frozen=True)
class Question:
    setting: str
    text: str
    choices: tuple[Any, ...] = ()  # likely answers
    key: str = ""  # what an answer sets, if that is narrower than `setting`
    undoes: tuple[str, ...] = ()  # the setting that an answer makes wrong


@dataclass
class Draft:
    sources: dict[str, Reading] = field(default_factory=dict)
    rows: dict[str, int] = field(default_factory=dict)  # of the sources that load
    period: str = "day"
    week_starts: str | None = None
    period_reason: str = "The default: the sales could not be read yet."
    as_of: date | None = None
    suggested_exclude: list[str] = field(default_factory=list)
    questions: list[Question] = field(default_factory=list)
    unused_columns: dict[str, list[str]] = field(default_factory=dict)  # of each source, those that no source reads
    left_out: dict[str, list[str]] = field(default_factory=dict)  # of each source, a sentence on each kind of row
    offered: list[str] = field(default_factory=list)  # the sources that have ever been written
    is_unfinished: bool = False  # the sales cannot be read yet

    def ask(self, setting: str, text: str, choices: Sequence[Any] = (), key: str = "") -> None:
        self.questions.append(Question(setting, text, tuple(choices), key))
