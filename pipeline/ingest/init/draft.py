"""What has been decided so far."""

from __future__ import annotations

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
    code_page: tuple[str, str] | None = None  # for a file that is not Unicode: the likeliest, and what to ask

    @property
    def settings(self) -> dict[str, Any]:
        return {"path": self.path} | ({"columns": self.columns} if self.columns else {}) | self.options


@dataclass(frozen=True)
class Question:
    setting: str
    text: str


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

    def ask(self, setting: str, text: str) -> None:
        self.questions.append(Question(setting, text))
