"""Says which classes missed their promise, and why."""

from __future__ import annotations

from typing import Any

import pandas as pd

from pipeline.formatting import listed, percent
from pipeline.monthly.scorecard.scores import service
from pipeline.storage.alerts import Alerts

# Conventional: both.
MOST_LOCATIONS = 10  # that get an alert of their own, for a class and month
LEAST_NAMED_SHARE = 0.25  # of the loss, for a lesser cause to be named

CAUSE_WORDS = {
    "demand": "demand beyond what the reorder points covered",
    "suppliers": "suppliers that delivered late, or a source that had run out",
    "unplaced_orders": "orders not placed",
    "unknown": "orders that were late or never made, which the records cannot tell apart",
}
REMEDIES = {
    "demand": "Enter promotions and known events ahead of time, or raise the class's target.",
    "suppliers": "Chase the open orders, and see `lead_times`.",
    "unplaced_orders": "Place what `replenish orders` recommends, or see whether a cap on spend held it back.",
    "unknown": "Give past orders with their receipts in [sources.purchase_orders].",
}


def alert_on_misses(sums: pd.DataFrame, alerts: Alerts) -> None:
    """One alert for each location that missed, and one for the class over all of them if it did."""
    for _, places in sums.groupby(["month", "abc"]):
        scored = service(places)
        missed = scored[scored["is_missed"].fillna(False)].sort_values(["lost", "location"], ascending=[False, True])
        for row in missed.head(MOST_LOCATIONS).to_dict("records"):
            alerts.add("promise_missed", "warning", _message(row, ""), location=row["location"])
        alike = places[places["is_valued"] == places["is_valued"].max()]
        if (alike["measured_demand"] > 0).sum() > 1:
            [row] = service(alike.groupby(["month", "abc"], as_index=False).sum(numeric_only=True)).to_dict("records")
            if row["is_missed"]:
                alerts.add("promise_missed", "warning", _message(row, " over all locations"))
        if len(missed) > MOST_LOCATIONS:
            month, abc = missed[["month", "abc"]].iloc[0]
            count = f"In {month:%B %Y}, class {abc} missed its promise at {len(missed):,} locations."
            alerts.add("promise_missed", "warning", f"{count} The table `scorecard` has them all.")


def _message(row: dict[Any, Any], where: str) -> str:
    shares = {cause: row[f"lost_to_{cause}"] / row["lost"] for cause in CAUSE_WORDS}
    named = [cause for cause, share in shares.items() if cause == row["main_cause"] or share >= LEAST_NAMED_SHARE]
    named.sort(key=lambda cause: -shares[cause])
    causes = listed([f"{percent(round(shares[cause], 2), 0)} to {CAUSE_WORDS[cause]}" for cause in named])
    return (
        f"In {row['month']:%B %Y}, class {row['abc']}{where} achieved an estimated fill rate of "
        f"{percent(row['achieved_fill_rate'])} against the {percent(row['promised_fill_rate'])} promised. Chance "
        f"explains no less than {percent(row['least_fill_rate'])}. The shortfall is put down {causes}. "
        f"{REMEDIES[row['main_cause']]}"
    )
