"""Sentences on what holidays and signals do to an item's forecast."""

from __future__ import annotations

from pipeline.formatting import number
from pipeline.publish.explain.layout import Block
from pipeline.publish.explain.records import Planned, Row

MOST_EFFECTS = 4


def holidays_and_signals(item: Planned) -> list[Block]:
    """Signals first, and then the holidays that come soonest."""
    effects = sorted(item.rows("demand_effects"), key=lambda row: (row.kind != "signal", row.start_date))
    said: list[Block] = [_effect(row) for row in effects[:MOST_EFFECTS]]
    if len(effects) > MOST_EFFECTS:
        said.append(f"The table `demand_effects` has all {len(effects)}.")
    return said


def _effect(row: Row) -> str:
    when = row.start_date if row.start_date == row.end_date else f"{row.start_date} to {row.end_date}"
    name = f"The signal {row.name}" if row.kind == "signal" else row.name
    return f"- {name} multiplies the forecast for {when} by {number(row.factor, 2)}. {row.reason}"
