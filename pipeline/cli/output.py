"""What a command prints: its result on standard output, as text or JSON, and its progress on standard error.

A command declares the parameter `_: Json = False`, calls `say` as it goes, and ends with one call of `report`.
"""

from __future__ import annotations

import json
import logging
import math
import sys
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Annotated, Any

import typer

from pipeline.errors import BlockedError

_is_json = False


def _choose(is_json: bool) -> bool:
    global _is_json  # a failure is reported outside the command, and must know too
    _is_json = is_json
    return is_json


Json = Annotated[
    bool, typer.Option("--json", callback=_choose, is_eager=True, help="Print the result as one JSON object.")
]


def report(text: str, facts: dict[str, Any]) -> None:
    """Dates and paths in `facts` become text."""
    typer.echo(json.dumps(_plain({"exit_code": 0} | facts)) if _is_json else printable(text))


def is_conversation() -> bool:
    """Whether a person is there to answer questions."""
    return not _is_json and sys.stdin.isatty() and sys.stdout.isatty()


def labelled(heading: str, lines: dict[str, str], warnings: Sequence[str] = ()) -> str:
    """A command's summary: a heading, a column of labels with their texts, and any warnings."""
    rows = (f"  {label:<18}{text}" for label, text in lines.items())
    return "\n".join([heading, *rows, *(f"Warning: {warning}" for warning in warnings)])


def report_failure(error: Exception, exit_code: int) -> None:
    print(f"Error: {printable(str(error))}", file=sys.stderr)
    if _is_json:
        blocked = {"run_id": error.run_id} if isinstance(error, BlockedError) else {}
        report("", {"exit_code": exit_code, "error": str(error)} | blocked)


def say(text: str) -> None:
    """One line of progress. With no terminal it is a log line, and starts with the time."""
    line = text if sys.stderr.isatty() else f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ} {text.strip()}"
    print(printable(line), file=sys.stderr, flush=True)


class LogLines(logging.Handler):
    """Prints the product's warnings as lines of progress."""

    def emit(self, record: logging.LogRecord) -> None:
        say(f"Warning: {record.getMessage()}")


def printable(text: str, keep: str = "\n\t") -> str:
    """Messages quote the user's files, whose control characters must not drive the terminal."""
    return "".join(each if each.isprintable() or each in keep else ascii(each)[1:-1] for each in text)


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {str(key): _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    if isinstance(value, float) and not math.isfinite(value):  # JSON has no NaN
        return None
    return value if value is None or isinstance(value, str | int | float) else str(value)
