"""How much of what `orders` recommended was ordered.

A line repeats from list to list until it is placed. So the lines that count are the last before each purchase order,
and the month's last. Ordering more than a line does not make up for another.
"""

from __future__ import annotations

from datetime import date, timedelta

import numpy as np
import pandas as pd

from pipeline.monthly.scorecard.promises import Promises
from pipeline.monthly.scorecard.shelf import day_numbers
from pipeline.schema.tables.orders import ORDERS
from pipeline.storage.published import Entry, Publication

GRACE_DAYS = 7  # Conventional: a month's last list may be placed this long after the month, if no other list has come.


def lists_between(publication: Publication, first: date, end: date) -> list[Entry]:
    return [entry for entry in publication.entries if ORDERS.name in entry.tables and first <= entry.as_of < end]


def month_lines(promises: Promises, orders: pd.DataFrame, first: date, end: date, as_of: date) -> pd.DataFrame:
    """Each line of the lists from `first` to before `end`, with the units `placed` before the series' next line."""
    closed = min(end + timedelta(days=GRACE_DAYS), as_of)
    closed = min((entry.as_of for entry in lists_between(promises.publication, end, closed)), default=closed)
    lines = promises.order_lines(lists_between(promises.publication, first, end))
    lines = lines.assign(day=day_numbers(lines["as_of"])).sort_values(["day", "row"], ignore_index=True)
    placed = orders[orders["placed"] < np.datetime64(closed, "D").astype(np.int64)].sort_values("placed", kind="stable")
    follows = pd.merge_asof(
        placed, lines[["row", "day"]].reset_index(names="line"), left_on="placed", right_on="day", by="row"
    )
    return lines.assign(
        placed=follows.groupby("line")["quantity"].sum().reindex(lines.index, fill_value=0.0),
        days_to_next=lines.groupby("row")["day"].shift(-1) - lines["day"],
    )


def counted_once(lines: pd.DataFrame, review_days: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The units recommended and ordered, for each series."""
    row, ordered = lines["row"].to_numpy(), np.minimum(lines["placed"], lines["quantity"])
    # After a token order the item stays due, and the rest of the line comes again before the next review.
    is_repeated = lines["days_to_next"] < np.where(ordered > 0, review_days[row], np.inf)
    recommended = np.where(is_repeated, ordered, lines["quantity"])
    return np.bincount(row, recommended, len(review_days)), np.bincount(row, ordered, len(review_days))
