"""What the policies need to know beyond the adjusted scenarios."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pipeline.extensions.adjustments.days import dates, for_good
from pipeline.extensions.adjustments.matching import read_or_empty
from pipeline.optimize.item_parameters import CLOSED
from pipeline.schema.artifacts.adjustments import ADJUSTED_RATES, CLOSED_DATES
from pipeline.storage.run_folder import RunFolder


def has_closed(run: RunFolder, rows: pd.DataFrame) -> pd.Series:
    """Whether each series' location has closed for good by the as-of date."""
    closures = for_good(read_or_empty(run, CLOSED_DATES))
    return rows["location"].isin(closures.loc[dates(closures["start_date"]) <= run.as_of, "location"])


def unstock_closed(run: RunFolder, rows: pd.DataFrame) -> pd.DataFrame:
    is_closed = has_closed(run, rows)
    return rows.assign(unstocked=rows["unstocked"].mask(is_closed, CLOSED), min_stock=rows["min_stock"].mask(is_closed))


def adjusted_moments(
    run: RunFolder, shard: str, ids: pd.Series, mean: np.ndarray, std: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The textbook rule's mean and standard deviation of sales, moved as far as the coming month's forecast was.

    The variance keeps its ratio to the mean. With no sales, the mean is the planner's and the variance is Poisson.
    """
    rates = read_or_empty(run, ADJUSTED_RATES, shard).set_index("series_id").reindex(ids)
    before, after = (rates[name].to_numpy(float, na_value=0) for name in ("baseline_rate", "adjusted_rate"))
    is_known = (before > 0) & (mean > 0)
    multiple = np.divide(after, before, out=np.ones(len(mean)), where=is_known)
    is_new = ~is_known & (after > 0)
    return np.where(is_new, after, mean * multiple), np.where(is_new, np.sqrt(after), std * np.sqrt(multiple))
