"""A draft as a commented replenish.toml. Nothing from a user's file can leave its string or its comment."""

from __future__ import annotations

import re
import textwrap
from typing import Any

from pipeline.ingest.init.draft import Draft, Reading
from pipeline.schema.settings.planning import Demand, Policy

OWN = "#?"  # begins the lines that each run of `init` writes anew
OFFERED = "Sources that init has written, and will not write again:"
UNFINISHED = "Not finished: run `replenish init` again once the sales can be read."


def as_toml(draft: Draft) -> str:
    lines = _comment("Written by `replenish init`. Edit it freely; docs/settings.md lists every key.")
    lines += own_lines(draft)
    if not draft.is_unfinished:
        lines += ["", *_comment(draft.period_reason), f"period = {value(draft.period)}"]
    if draft.week_starts:
        lines.append(f"week_starts = {value(draft.week_starts)}")
    for reading in draft.sources.values():
        lines += section(reading)
    lines += ["", "[demand]"]
    if draft.suggested_exclude:
        lines += _comment("These codes may not be products. Remove any that are, then remove the # before exclude.")
    else:
        lines += _comment("Codes that are not products, such as postage.")
    lines += [f"# exclude = {value(draft.suggested_exclude)}", *_default(Demand, "sales_dated"), "", "[policy]"]
    for key in ("unmet_demand", "lead_time_days", "review_days", "targets"):
        lines += _default(Policy, key)
    lines += ["", "[report]", *_comment("Shown with money. Nothing is converted."), '# currency = "$"']
    if "stock" not in draft.sources:
        lines += ["", *_comment("`replenish orders` needs stock. Today's count is enough: a code and a quantity.")]
        lines += ["# [sources.stock]", '# path = "stock.csv"', '# columns = { sku = "Code", on_hand = "Quantity" }']
    return "\n".join(lines) + "\n"


def own_lines(draft: Draft) -> list[str]:
    texts = [f"Lines that begin with {OWN} are replaced when init runs again. {OFFERED} {', '.join(draft.offered)}."]
    texts += [UNFINISHED] * draft.is_unfinished
    texts += [f"To settle, in {question.setting}: {question.text}" for question in draft.questions]
    return [line for text in texts for line in (OWN, *_comment(text, OWN))]


def section(reading: Reading) -> list[str]:
    """A guess stays marked as one, after the questions at the top have been replaced."""
    guessed = dict.fromkeys(doubt.setting.split(".", 2)[2] for doubt in reading.doubts)
    notes = [f"Recognised: {reading.label}.", *reading.notes, *[f"Not certain: {', '.join(guessed)}."] * bool(guessed)]
    settings = [f"{key} = {value(each)}" for key, each in reading.settings.items()]
    return ["", f"[sources.{reading.source}]", *_comment(" ".join(notes)), *settings]


def _default(model: type[Demand | Policy], key: str) -> list[str]:
    setting = model.model_fields[key]
    return [*_comment(str(setting.description)), f"# {key} = {value(setting.default)}"]


def value(given: Any) -> str:
    if isinstance(given, dict):
        pairs = (f"{key if re.fullmatch('[A-Za-z_]+', key) else value(key)} = {value(x)}" for key, x in given.items())
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(given, list):
        return f"[{', '.join(map(value, given))}]"
    if isinstance(given, str):
        return '"' + _visible(given.replace("\\", "\\\\").replace('"', '\\"')) + '"'
    return str(given).lower()


def _visible(text: str) -> str:
    return "".join(each if each.isprintable() else f"\\U{ord(each):08X}" for each in text)


def _comment(text: str, mark: str = "#") -> list[str]:
    lines = textwrap.wrap(_visible(text), 116, break_long_words=False, break_on_hyphens=False)
    return [f"{mark} {line}" for line in lines]
