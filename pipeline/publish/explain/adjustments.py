"""Sentences on the closure and the adjustments that hold for an item, and on whether those helped."""

from __future__ import annotations

from pipeline.formatting import about, exact
from pipeline.publish.explain.layout import Block
from pipeline.publish.explain.records import Planned, Row
from pipeline.storage.names import as_text

MOST_PAST, MOST_COMING = 3, 3


def adjustments(item: Planned) -> list[Block]:
    scope = {name: vars(item.policy)[name] for name in ("sku", "category", "location")}
    is_for = (f"({name} IS NULL OR {name} = {as_text(value) if value else 'NULL'})" for name, value in scope.items())
    rows, today = item.records.where("adjustments", " AND ".join(is_for)), item.records.as_of
    past, coming = [row for row in rows if row.end_date < today], [row for row in rows if row.end_date >= today]
    shown = past[-MOST_PAST:] + coming[:MOST_COMING]
    rest = [f"The table `adjustments` has {len(rows) - len(shown)} more."] * (len(rows) > len(shown))
    closed = item.records.where("alerts", f"kind = 'closed_location' AND location = {as_text(item.policy.location)}")
    return [*(row.message for row in closed), *(f"- {_asked(row)} {_outcome(row)}" for row in shown), *rest]


def _asked(row: Row) -> str:
    what = f"{exact(row.factor)} times the forecast" if row.quantity is None else f"{exact(row.quantity)} in all"
    items = "" if row.sku else f" for category {row.category}" if row.category else " for every item"
    place = f" at {row.location}" if row.location else ""
    return f"{row.start_date} to {row.end_date}: {what}{items}{place}{f' ({row.name})' if row.name else ''}."


def _outcome(row: Row) -> str:
    if row.forecast_date is None:
        return "No run has forecast these dates with it, so it is not judged."
    is_same = (row.from_date, row.to_date) == (row.start_date, row.end_date)
    when = "" if is_same else f" for {row.from_date} to {row.to_date}"
    scope = "" if row.sku else " for all those items"
    said = (
        f"On {row.forecast_date} the forecast{scope}{when} was {about(row.baseline_forecast)}, "
        f"and {about(row.adjusted_forecast)} as adjusted."
    )
    if row.demand is None:
        return said
    verdict = "helped" if row.value_added > 0 else "did harm" if row.value_added < 0 else "made no difference"
    return (
        f"{said} Demand was {about(row.demand)}, so it {verdict}: the error was {about(row.adjusted_error)} "
        f"instead of {about(row.baseline_error)}."
    )
