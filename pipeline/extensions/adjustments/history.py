"""What past closures and adjustments mean for learning.

An announced rise or fall is taken out of history as far as it came. With m the multiple that was planned for each
period, and u what the series would ordinarily have sold, a stretch's sales count as 1 + c (m - 1) times ordinary:

    c = (sales - sum of u) / sum of u (m - 1), kept between 0 and 1

So a rise that came does not lift the level, and one that did not come does not lower it. A company's own forecast says
nothing about what happened, and leaves history alone.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline.extensions.adjustments.days import Days, for_good, length_days
from pipeline.extensions.adjustments.matching import MARKED_CHANGE
from pipeline.formatting import about
from pipeline.periods import Timeline
from pipeline.storage.alerts import Alerts

LEAST_OPEN_SHARE = 0.5  # Conventional: a period that was open for less than this counts as closed.
SIGMAS = 3.0  # Conventional: how far from ordinary the sales must be, for a quantity to have been a rise or a fall.
RECENT_DAYS, STRAY_DATES = 91, 3  # Conventional: sales on a few closed dates are late bookings, and raise no alert.


class PastPlans(NamedTuple):
    """For the series that had any, by past periods."""

    rows: np.ndarray  # in the panel
    open_share: np.ndarray
    factor: np.ndarray  # the mean over the period's days, of which those with no factor count as 1
    quantity_share: np.ndarray  # of the period's ordinary demand, that for which a passing quantity was given
    quantity: np.ndarray  # where series shared it, all of it


def past_plans(timeline: Timeline, series: pd.DataFrame, adjusted: pd.DataFrame, closures: pd.DataFrame) -> PastPlans:
    days = Days.of(timeline, 0, timeline.length)
    adjusted, closures = days.within(adjusted[~adjusted["is_own_forecast"]]), days.within(closures)
    is_touched = series["series_id"].isin(adjusted["series_id"]) | series["location"].isin(closures["location"])
    series = series[is_touched]
    deciding = days.deciding(adjusted, np.searchsorted(series["series_id"], adjusted["series_id"]), len(series))

    def daily(values: pd.Series, otherwise: float) -> np.ndarray:
        return np.append(values.fillna(otherwise), otherwise).astype(np.float32)[deciding]

    share, quantity = adjusted["kit_share"], adjusted["quantity"] * adjusted["units"]
    return PastPlans(
        rows=np.flatnonzero(is_touched),
        open_share=days.means(days.is_open(closures, series["location"])),
        factor=days.means(daily(1 + share * (adjusted["factor"] - 1), 1)),
        quantity_share=days.means(daily(share.where(quantity.notna()), 0)),
        quantity=days.sums(daily(quantity / length_days(adjusted), 0)),
    )


def closed_periods(timeline: Timeline, closures: pd.DataFrame, locations: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """`locations` by past periods: whether each counts as closed, and whether it does so for good."""
    days = Days.of(timeline, 0, timeline.length)
    is_closed, is_gone = (days.means(days.is_open(each, locations)) for each in (closures, for_good(closures)))
    return is_closed < LEAST_OPEN_SHARE, is_gone < LEAST_OPEN_SHARE


def multiple_that_came(planned: np.ndarray, sold: np.ndarray, ordinary: np.ndarray, is_seen: np.ndarray) -> np.ndarray:
    """For the periods of one stretch. Only those in stock are `is_seen`; with none, the plan is believed."""
    expected = (ordinary * (planned - 1))[is_seen].sum()
    share = np.clip((sold - ordinary)[is_seen].sum() / expected, 0, 1) if expected else 1.0
    return 1 + share * (planned - 1)


def is_marked(sold: float, ordinary: float, dispersion: float) -> bool:
    """Whether sales were far from ordinary, both as a ratio and beside chance."""
    low, high = sorted((sold, ordinary))
    return bool(high >= MARKED_CHANGE * low and high - low > SIGMAS * np.sqrt(dispersion * (high + low)))


def alert_on_closed_sales(activity: pd.DataFrame, closures: pd.DataFrame, timeline: Timeline, alerts: Alerts) -> None:
    """`activity` has the `date`, `location` and `units` of sales."""
    since = pd.Timestamp(timeline.date(timeline.length)) - pd.Timedelta(days=RECENT_DAYS)
    sold = activity[(activity["date"] >= since) & (activity["units"] > 0)].merge(closures, on="location")
    sold = sold[sold["date"].between(sold["start_date"], sold["end_date"])].drop_duplicates(["location", "date"])
    for location, rows in sold.groupby("location"):
        if len(rows) > STRAY_DATES:
            message = (
                f"It sold {about(rows['units'].sum())} on {len(rows)} dates on which `events` has it closed, last on "
                f"{rows['date'].max():%Y-%m-%d}. Nothing is learnt from them. If it was open, correct the dates."
            )
            alerts.add("sold_while_closed", "warning", message, location=str(location))
