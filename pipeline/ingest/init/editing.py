"""Changes the text of a replenish.toml, and keeps its comments and its layout."""

from __future__ import annotations

import re
import tomllib
from itertools import takewhile
from typing import Any

import tomlkit
from pydantic import ValidationError

from pipeline.errors import InputError
from pipeline.ingest.init.draft import Draft, Question
from pipeline.ingest.init.resuming import Earlier
from pipeline.ingest.init.writing import OFFERED, OWN, UNFINISHED, own_lines, section, value
from pipeline.schema.settings import Settings

Key = tuple[str, ...]


def earlier_of(text: str) -> Earlier:
    settings = tomllib.loads(text)
    own = " ".join(line.removeprefix(OWN).strip() for line in _opening(text) if line.startswith(OWN))
    offered = re.search(rf"{OFFERED} ([a-z_, ]*)\.", own)
    is_unfinished = UNFINISHED in own or "sales" not in settings.get("sources", {})
    return Earlier(settings, tuple(offered[1].split(", ")) if offered else (), is_unfinished)


def updated(text: str, draft: Draft) -> str:
    """With what the draft adds, and its questions in place of the last ones."""
    earlier, opening = earlier_of(text), _opening(text)
    kept = [line for line in opening if not line.startswith(OWN)]
    at = next((i for i, line in enumerate(opening) if line.startswith(OWN)), 0)
    lines = [*kept[:at], *own_lines(draft), *kept[at:], *text.split("\n")[len(opening) :]]
    document = tomlkit.parse("\n".join(lines))
    for key in ("period", "week_starts") if earlier.is_unfinished and draft.as_of else ():
        if getattr(draft, key) and key not in earlier.settings:
            _put(document, (key,), getattr(draft, key))
    added = []
    for name, reading in draft.sources.items():
        if (given := earlier.sources.get(name)) is None:
            added += section(reading)
            continue
        for key, new in reading.settings.items():
            if key not in given:
                _put(document, ("sources", name, key), new)
            elif key == "columns":  # those that were missing, and a location that is now pooled
                for ours in (ours for ours in new if new[ours] != given[key].get(ours)):
                    _put(document, ("sources", name, key, ours), new[ours])
    body = tomlkit.dumps(document)
    return "\n".join([body.rstrip("\n"), *added, ""]) if added else body


def answered(text: str, question: Question, answer: str) -> str:
    """An answer is the number of a choice, a value, or a line of TOML for the question's source."""
    document, key = tomlkit.parse(text), tuple((question.key or question.setting).split("."))
    if re.match(r"[a-z_.]+ *=", answer):
        for name, given in _parsed(answer).items():
            within = (*(key[:2] if key[0] == "sources" else key[:-1]), name)
            for inner, each in given.items() if isinstance(given, dict) else [(None, given)]:
                _put(document, within if inner is None else (*within, inner), each)
    elif key[0] == "sources" and len(key) < 3:
        raise InputError('Type the setting as the file would have it, such as: sheet = "Sales"')
    else:
        numbered = {str(number): choice for number, choice in enumerate(question.choices, 1)}
        is_text = key[0] == "sources" and len(key) > 3 and not answer.startswith('"')  # a column may be called 2024
        is_literal = not is_text and re.fullmatch(r'[-\d.]+|true|false|["\[{].*', answer)
        _put(document, key, numbered.get(answer, _parsed(f"x = {answer}")["x"] if is_literal else answer))
        if question.undoes:
            del _table(document, question.undoes[:-1])[question.undoes[-1]]
    return checked(tomlkit.dumps(document))


def checked(text: str) -> str:
    try:
        Settings.model_validate(_parsed(text))
    except ValidationError as error:
        raise InputError("; ".join(f"{'.'.join(map(str, e['loc']))}: {e['msg']}" for e in error.errors())) from None
    return text


def _parsed(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"That is not valid TOML: {error}") from None


def _opening(text: str) -> list[str]:
    """The comments before the first setting."""
    return list(takewhile(lambda line: not line.strip() or line.startswith("#"), text.split("\n")))


def _put(document: tomlkit.TOMLDocument, key: Key, given: Any) -> None:
    _table(document, key[:-1])[key[-1]] = tomlkit.value(value(given))


def _table(document: tomlkit.TOMLDocument, key: Key) -> Any:
    table: Any = document
    for depth, name in enumerate(key):
        if name not in table:
            table[name] = tomlkit.inline_table() if depth else tomlkit.table()
        table = table[name]
    return table
