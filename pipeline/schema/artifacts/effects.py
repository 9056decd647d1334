"""What is kept of holidays and signals. A run that has neither writes none of it."""

from typing import NamedTuple

import numpy as np

from pipeline.schema.artifacts.declaration import RunTable, artifact

SIGNAL_VALUES = RunTable(
    "signal_values",
    "snapshot",
    "name sku category location date value stream is_positive",
    "A signal's value as known on the as-of date. A stream is one name for one sku, category and location.",
)
GROUP_HOLIDAYS = RunTable(
    "group_holidays",
    "events",
    "layer group holiday start stop factor share",
    "A window, in days from a holiday, in which a share of a group's series sell about `factor` times the usual.",
)
SERIES_HOLIDAYS = RunTable(
    "series_holidays", "events", "series_id holiday start stop factor", "The same for one series. Windows multiply."
)
SIGNAL_SLOPES = RunTable(
    "signal_slopes",
    "demand",
    "series_id name slope",
    "The log of demand's rise for one standard deviation of a signal.",
)


@artifact("holidays", written_by="events")
class HolidayDates(NamedTuple):
    """Each occurrence of each holiday."""

    names: np.ndarray
    days: np.ndarray


@artifact("signals", written_by="demand", format="json")
class UsedSignals(NamedTuple):
    """The signals that enter the forecast, by name, in the order in which they are fitted."""

    shapes: dict[str, tuple[float, float, int]]  # the fields of `Shape`
    priors: dict[str, dict[str, tuple[float, float]]]  # the mean and variance of a slope, by category
