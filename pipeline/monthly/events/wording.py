"""Says what was set aside and why: the rows of `demand_events`, and alerts for those that a planner should check."""

from __future__ import annotations

from datetime import timedelta

import numpy as np
import pandas as pd

from pipeline.formatting import about
from pipeline.monthly.events.record import Event, Record
from pipeline.periods import Timeline
from pipeline.schema.tables.events import DEMAND_EVENTS
from pipeline.storage.alerts import Alerts, Severity

REASONS = {
    "one_off": "A one-off order, {multiple} times the largest ordinary {period}.",
    "keying_slip": "A keying slip, or a very large order: {multiple} times an ordinary {period}'s sales.",
    "unconfirmed": "Sales reached {multiple} times the largest ordinary {period}, and it is too soon to tell why.",
    "surge": "Demand surged to {multiple} times its usual level, and then fell back.",
    "run": "A run on {name} raised demand to {multiple} times its usual level, and then it fell back.",
    "closure": "The location sold nothing, though it traded before and after.",
    "negative_stock": "Book stock was zero or negative while sales went on, so this is not taken for a stockout.",
    "back_order": "Customers waited for stock, so their demand is dated by when they wanted it, not by when it left.",
    "ignored": "Ignored, as `events` asks{name}.",
    "closed": "The location was closed, as `events` says.",
    "adjusted": "`events` announced a passing rise or fall, and as much of it as came is taken out.",
}
KEEP = "If it is ordinary demand, add a `keep` row to `events`."
SURGE_ADVICE = (
    "If it was a promotion, add it to promotions. To keep it, add a `keep` row to `events`, or keep all such demand "
    "with `forget_past = false` under [surges]."
)
# An event's alert: its kind, its severity, the days after the event for which it is raised, and the advice.
ALERTS: dict[str, tuple[str, Severity, float, str]] = {
    "one_off": ("one_off_order", "info", 91, KEEP),
    "keying_slip": ("keying_slip", "warning", np.inf, "If it is a slip, correct it in the source."),
    "unconfirmed": ("unconfirmed_demand", "warning", np.inf, KEEP),
    "surge": ("past_surge", "info", np.inf, SURGE_ADVICE),
    "run": ("past_surge", "info", np.inf, SURGE_ADVICE),
    "negative_stock": ("negative_stock", "warning", 365, "Count the item, and look for a receipt that was not booked."),
}


def event_rows(events: list[Event], recorded: np.ndarray, record: Record) -> pd.DataFrame:
    timeline, keys = record.panel.timeline, record.panel.series[["sku", "location"]].to_numpy()
    rows = [
        (
            *keys[event.row],
            timeline.date(event.start),
            timeline.date(event.stop) - timedelta(days=1),
            event.kind,
            *(round(each[event.row, event.start : event.stop].sum(), 6) for each in (recorded, record.sales)),
            _reason(event, timeline),
        )
        for event in events
    ]
    return pd.DataFrame(rows, columns=DEMAND_EVENTS.names)


def _reason(event: Event, timeline: Timeline) -> str:
    name = f": {event.name}" if event.kind == "ignored" and event.name else event.name
    multiple = about(event.multiple) if np.isfinite(event.multiple) else ""
    return REASONS[event.kind].format(multiple=multiple, name=name, period=timeline.period)


def event_alerts(rows: pd.DataFrame, timeline: Timeline) -> Alerts:
    """One alert for each series' latest event of each kind."""
    alerts, today = Alerts(), timeline.date(timeline.length)
    for row in rows.drop_duplicates(["sku", "location", "kind"], keep="last").to_dict("records"):
        if row["kind"] not in ALERTS:
            continue
        kind, severity, days, advice = ALERTS[row["kind"]]
        start, end = row["start_date"], row["end_date"]
        if (today - end).days <= days:
            when = f"On {start}" if start == end else f"From {start} to {end}"
            counted = f", of which {about(row['used'])} are learnt from" * (row["used"] != row["recorded"])
            message = f"{when} it sold {about(row['recorded'])}{counted}. {row['reason']} {advice}"
            alerts.add(kind, severity, message, row["sku"], row["location"])
    return alerts
