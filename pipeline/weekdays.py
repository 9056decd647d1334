"""Weekdays as people write them: `Thursday`, `Mon, Thu` or `Mon-Fri`."""

from __future__ import annotations

import re

NAMES = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
EVERY_DAY = "1111111"
_DAY = r"(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:days?)?\.?"
_SPAN = rf"{_DAY}(?:(?: *- *| +to +){_DAY})?"
PATTERN = rf"{_SPAN}(?:(?:[ ,;/|&+]|and )+{_SPAN})*"  # for text in small letters, in Python or in SQL


def week_mask(text: str) -> str:
    """Seven digits from Monday on, as NumPy's business days take them. `text` must match `PATTERN`."""
    starts, named = [name[:3].lower() for name in NAMES], set()
    for span in re.findall(_SPAN, text.lower()):
        days = [starts.index(day[:3]) for day in re.findall(_DAY, span)]
        named |= {(days[0] + ahead) % 7 for ahead in range((days[-1] - days[0]) % 7 + 1)}
    return "".join("01"[day in named] for day in range(7))


def names_of(mask: str) -> list[str]:
    return [name for name, digit in zip(NAMES, mask, strict=True) if digit == "1"]
