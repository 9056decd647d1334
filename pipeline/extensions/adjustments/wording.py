"""The sentences that tell of a closure or an adjustment. An event is a row of `CLOSED_DATES` or `ADJUSTED`."""

from __future__ import annotations

from datetime import date

import pandas as pd

from pipeline.formatting import exact


def _named(event: dict) -> str:
    return f" ({event['name']})" if pd.notna(event["name"]) else ""


def say_adjustment(event: dict) -> str:
    what = f"{exact(event['factor'])} times the forecast"
    if pd.notna(event["quantity"]):
        what = f"{exact(event['quantity'])}{', with other items or locations,' * event['is_shared']}"
    what += " for a kit that it is in" * (event["kit_id"] >= 0)
    return (
        f"A planner expects {what} from {event['start_date']:%Y-%m-%d} to {event['end_date']:%Y-%m-%d}{_named(event)}."
    )


def say_closure(event: dict) -> str:
    start, end = event["start_date"], event["end_date"]
    if end.year == date.max.year:
        return (
            f"The location is closed for good from {start:%Y-%m-%d}{_named(event)}, and gets only what it sells before."
        )
    return f"The location is closed from {start:%Y-%m-%d} to {end:%Y-%m-%d}{_named(event)}."
