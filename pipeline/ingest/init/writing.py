"""A draft as a commented replenish.toml. Nothing from a user's file can leave its string or its comment."""

from __future__ import annotations

import re
import textwrap
from typing import Any

from pipeline.ingest.init.draft import Draft
from pipeline.schema.settings.planning import Demand, Policy


def as_toml(draft: Draft) -> str:
    lines = _comment("Written by `replenish init`. Edit it freely; docs/settings.md lists every key.")
    for question in draft.questions:
        lines += ["#", *_comment(f"To settle, in {question.setting}: {question.text}")]
    lines += ["", *_comment(draft.period_reason), f"period = {value(draft.period)}"]
    if draft.week_starts:
        lines.append(f"week_starts = {value(draft.week_starts)}")
    for name, reading in draft.sources.items():
        lines += ["", f"[sources.{name}]", *_comment(" ".join([f"Recognised: {reading.label}.", *reading.notes]))]
        lines += [f"{key} = {value(each)}" for key, each in reading.settings.items()]
    if "stock" not in draft.sources:
        lines += ["", *_comment("`replenish orders` needs stock. Today's count is enough: a code and a quantity.")]
        lines += ["# [sources.stock]", '# path = "stock.csv"', '# columns = { sku = "Code", on_hand = "Quantity" }']
    lines += ["", "[demand]"]
    if draft.suggested_exclude:
        lines += _comment("These codes may not be products. Remove any that are, then remove the # before exclude.")
    else:
        lines += _comment("Codes that are not products, such as postage.")
    lines += [f"# exclude = {value(draft.suggested_exclude)}", *_default(Demand, "sales_dated"), "", "[policy]"]
    for key in ("unmet_demand", "lead_time_days", "review_days", "targets"):
        lines += _default(Policy, key)
    lines += ["", "[report]", *_comment("Shown with money. Nothing is converted."), '# currency = "$"']
    return "\n".join(lines) + "\n"


def _default(section: type[Demand | Policy], key: str) -> list[str]:
    setting = section.model_fields[key]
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


def _comment(text: str) -> list[str]:
    return [f"# {line}" for line in textwrap.wrap(_visible(text), 116, break_long_words=False, break_on_hyphens=False)]
