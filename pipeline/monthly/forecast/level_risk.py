"""Widens a forecast whose level is less sure than any past example can show.

A season that was seen once. With under two years of history, no example was forecast from an earlier year's season,
so none shows how far the next peak may be from the last one. Ahead of a rise,

    coefficient of variation of the level = log(rise) / 2

which is its standard deviation, in logs, if the rise is as likely to come as not. The rise is the larger of two: that
of the seasonal index over its last quarter, and that of the series' own demand a year ago over its forecast.

Demand that was not seen. An example's stockouts were filled in with hindsight, but the latest ones cannot be. And a
promotion that always sold out has never shown its height. The variation grows with the share that was imputed.
"""

from __future__ import annotations

import numpy as np

from pipeline.simulation.scenarios import ScenarioParameters
from pipeline.storage.history import History

MOST_RISE = 4.0  # Conventional: a larger one is that of goods that are out of season now, and says no more.
YEAR_DAYS, QUARTER_DAYS = 364, 91
RECENT_HALF_LIFE_DAYS = 28  # Conventional: how fast a stockout stops bearing on the level.
IMPUTED_CV = 0.6  # Tuned on the sets of docs/results.md: of a level that rests on imputed demand alone.


def with_level_risk(parameters: ScenarioParameters, history: History, origin: int, window: int) -> ScenarioParameters:
    """`window` is the number of periods that a typical reorder point must cover."""
    ahead = slice(origin, origin + window)
    index, is_promoted = history.index[:, ahead], history.promotion[:, :origin] > 0
    promoted_share = _ratio((index * (history.promotion[:, ahead] > 0)).sum(axis=1), index.sum(axis=1))
    risks = [
        np.log(_unproven_rise(parameters, history, origin, window)) / 2,
        IMPUTED_CV * _imputed_share(history, origin, RECENT_HALF_LIFE_DAYS, True),
        promoted_share * _imputed_share(history, origin, YEAR_DAYS, is_promoted) ** 2,
    ]
    return parameters._replace(level_cv=np.sqrt(parameters.level_cv**2 + np.nansum(np.square(risks), axis=0)))


def _imputed_share(history: History, origin: int, half_life_days: float, is_counted: np.ndarray | bool) -> np.ndarray:
    weight = 0.5 ** (np.arange(origin, dtype=np.float32)[::-1] * history.period_days / half_life_days) * is_counted
    sold, wanted = ((each[:, :origin] * weight).sum(axis=1, dtype=float) for each in (history.sales, history.demand))
    return np.maximum(1 - (sold + 1) / (wanted + 1), 0)


def _unproven_rise(parameters: ScenarioParameters, history: History, origin: int, window: int) -> np.ndarray:
    year, quarter = (round(days / history.period_days) for days in (YEAR_DAYS, QUARTER_DAYS))
    if not year <= origin < 2 * year:
        return np.ones(len(history.first))
    shared = _ordinary_index(history, origin, origin + window) / _ordinary_index(history, origin - quarter, origin)
    own = _own_rise(parameters, history, slice(origin - year, origin), window)
    return np.fmin(np.fmax(np.fmax(shared, own), 1), MOST_RISE)


def _ordinary_index(history: History, start: int, stop: int) -> np.ndarray:
    """The mean index of the periods that are open and not promoted."""
    index = history.index[:, start:stop]
    is_ordinary = (index > 0) & (history.promotion[:, start:stop] == 0)
    return _ratio((index * is_ordinary).sum(axis=1), is_ordinary.sum(axis=1))


def _own_rise(parameters: ScenarioParameters, history: History, last_year: slice, window: int) -> np.ndarray:
    """Demand per unit of index in the same window a year ago, over that of the forecast.

    An item that has merely faded since has no season ahead. So the rise is limited by how far that window stood above
    its own year. The limit is squared, since today may be as far below the year's mean as the peak was above it.
    """
    demand, origin = history.demand[:, last_year].astype(float), last_year.stop
    exposure = history.index[:, last_year] * (np.arange(last_year.start, origin) >= history.first[:, None])
    usual = _ratio(demand.sum(axis=1), exposure.sum(axis=1))
    # One typical sale is added to both sides, so that a single order does not pass for a season.
    sale = _ratio((demand**2).sum(axis=1), demand.sum(axis=1))
    peak = _ratio(demand[:, :window].sum(axis=1) + sale, usual * exposure[:, :window].sum(axis=1) + sale)
    ticks = parameters.seasonal_index[:, :window].sum(axis=1)
    forecast = _ratio(parameters.scale * ticks, history.index[:, origin : origin + window].sum(axis=1))
    return np.minimum(_ratio(peak * usual, forecast), peak**2)


def _ratio(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    """NaN where there is nothing to divide by."""
    return np.divide(top, bottom, out=np.full(len(top), np.nan), where=bottom > 0)
