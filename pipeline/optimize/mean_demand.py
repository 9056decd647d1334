"""Mean demand from today on, read off the scenarios' calendar with no simulation."""

from __future__ import annotations

import numpy as np

from pipeline.optimize.order_rollout import DemandForecast


def mean_demand(forecast: DemandForecast, row: np.ndarray, steps: np.ndarray, periods: np.ndarray) -> np.ndarray:
    """In quanta, over the next `periods`, which is series by any number of spans. `steps` are those in a period."""
    seasonal_index = forecast.parameters.seasonal_index[row]
    clock = np.column_stack([np.zeros(len(row)), seasonal_index.cumsum(axis=1)])
    now = (forecast.elapsed + np.minimum(forecast.days_gone, steps - 1) / steps)[:, None]

    def ticks(periods: np.ndarray) -> np.ndarray:
        laps, rest = np.divmod(periods.astype(np.int64), seasonal_index.shape[1])
        whole, part = (np.take_along_axis(each, rest, axis=1) for each in (clock, seasonal_index))
        return laps * clock[:, -1:] + whole + periods % 1 * part

    return forecast.parameters.scale[row, None] * (ticks(now + periods) - ticks(now))
