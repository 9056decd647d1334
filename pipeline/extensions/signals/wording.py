"""Says what became of each signal: the rows of `signal_accuracy`, the alerts, and the reason in `demand_effects`."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pipeline.extensions.signals.selection import LEAST_MONTHS, Signal, Trial
from pipeline.formatting import counted, percent
from pipeline.periods import Timeline
from pipeline.schema.tables.effects import SIGNAL_ACCURACY
from pipeline.storage import sql
from pipeline.storage.alerts import Alerts
from pipeline.storage.run_folder import RunFolder

REASONS = {
    "used": "It cut the error on held-out months by {gain}, for the items that follow it.",
    "no_gain": "It did not cut the error on held-out months by more than noise could.",
    "unrelated": "Demand does not change when it does, or in the eight weeks after.",
    "constant": "It has no past values that differ, so there is nothing to learn from.",
    "too_short": f"Testing it takes {2 * LEAST_MONTHS} months of sales.",
    "no_series": "It matches none of the items and locations on which models are fitted.",
}


def accuracy_rows(results: list[tuple[Signal, Trial]], timeline: Timeline) -> pd.DataFrame:
    rows = []
    for signal, trial in results:
        reach = signal.streams.reach[signal.streams.stream >= 0]
        known_days = round(max(np.median(reach), 0) * timeline.days) if len(reach) else 0
        row = {"name": signal.name, "is_used": trial.verdict == "used", **trial._asdict(), "known_days": known_days}
        reason = REASONS[trial.verdict].format(gain=percent(trial.gain, 0))
        rows.append(row | {"lag_days": round(signal.shape.lag * timeline.days), "reason": reason})
    return pd.DataFrame(rows, columns=SIGNAL_ACCURACY.names).round(4)


def alerts_on(run: RunFolder, accuracy: pd.DataFrame) -> Alerts:
    alerts = Alerts()
    for name, reason in accuracy.loc[~accuracy["is_used"].astype(bool), ["name", "reason"]].to_numpy():
        alerts.add("signal_left_out", "info", f"The signal {name!r} is not used. {reason}")
    with run.connect() as db:
        unmatched = sql.execute(db, "extensions/signals/unmatched_signals").fetchall()
    for name, count, example in unmatched:
        scope = " and ".join(f"{column} {value!r}" for column, value in example.items() if value is not None)
        others = f", as do those for {counted(count - 1, 'other')}" * (count > 1)
        message = (
            f"The rows of the signal {name!r} for {scope} match no planned item and location{others}, so they do "
            "nothing. Check the spelling of their sku, category and location."
        )
        alerts.add("signal_unmatched", "warning", message)
    return alerts


def effect_reason(signal: Signal, row: int, slope: float, timeline: Timeline) -> str:
    lag, reach = signal.shape.lag, signal.streams.reach[row]
    later = f" {counted(lag, timeline.period)} later" * (lag > 0)
    future = f"Its values are given {counted(reach, timeline.period)} ahead" if reach > 0 else "Its future is not given"
    return (
        f"When it is one standard deviation above its norm, demand{later} is {percent(abs(np.expm1(slope)), 0)} "
        f"{'higher' if slope > 0 else 'lower'}. {future}, and its last value fades toward the norm."
    )
