"""Numbers and dates as a page sets them. static/format.js does the same for its scripts."""

from __future__ import annotations

from collections.abc import Callable
from datetime import date
from typing import Any

from pipeline import formatting

MISSING = "\N{EN DASH}"
MINUS = "\N{MINUS SIGN}"
MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")  # in any locale


def _typeset(write: Callable[..., str]) -> Callable[..., str]:
    """With a true minus sign, and a dash for a missing value."""
    return lambda value, *digits: MISSING if value is None else write(value, *digits).replace("-", MINUS)


number, exact, percent = _typeset(formatting.number), _typeset(formatting.exact), _typeset(formatting.percent)
# A table's column has room for two decimals at most.
units = _typeset(lambda value: formatting.about(float(formatting.number(value, 2)) if abs(value) < 1 else value))


def money(value: float | None, digits: int = 0, *, currency: str = "") -> str:
    if value is None:
        return MISSING
    text = number(value, digits)
    gap = "\N{NO-BREAK SPACE}" if currency[-1:].isalpha() else ""
    return f"{MINUS if text.startswith(MINUS) else ''}{currency}{gap}{text.removeprefix(MINUS)}"


def signed(text: str) -> str:
    """A formatted number as a change."""
    return text if text.startswith(MINUS) or not any(digit in text for digit in "123456789") else f"+{text}"


def day(value: date | None) -> str:
    return MISSING if value is None else f"{value.day}\N{NO-BREAK SPACE}{MONTHS[value.month - 1]} {value.year}"


def month(value: date) -> str:
    return f"{MONTHS[value.month - 1]}\N{NO-BREAK SPACE}{value.year}"


FILTERS: dict[str, Any] = {"number": number, "units": units, "exact": exact, "percent": percent}
FILTERS |= {"signed": signed, "day": day, "month": month, "counted": formatting.counted}
