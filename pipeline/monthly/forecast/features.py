"""The features of a series at a forecast origin, mostly in terms that do not depend on its size."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numba import njit

from pipeline.monthly.forecast.level_shifts import find_shifts
from pipeline.monthly.forecast.patterns import own_spread
from pipeline.storage.history import OFF_SEASON_INDEX, History

# Tuned on the sets of docs/results.md: the windows, the weights, and the choice of features.
WINDOWS_DAYS = np.array([3, 7, 14, 28, 56, 91, 182, 364, 728, 1820], float)
IMPUTED_WEIGHT = 0.2  # an imputed period only echoes its neighbours
LEVEL_WEIGHTS = ((364.0, 1.0), (91.0, 0.55), (28.0, 0.35))  # the last so many days, and the weight of their rate
CREDIBLE_SALES = 2.0  # a window in which so many sales are expected has a credibility of a half
MOST_SPREAD = 2.0  # Conventional: it also stands for a spread that is not yet known
LEAST_MEAN_INDEX = 0.25  # Conventional: a window out of season is described as a quiet one, not as an empty one.
# `_fill_features` defines each. The trees draw features by position, so a new order gives another fit.
_SINGLE_FEATURES = (
    "log_base month_hit_rate year_hit_rate days_silent missed_sales age relative_dispersion block_spread block_peak "
    "block_change empty_blocks last_year_growth last_year_level index_change promoted_ahead promoted_lately "
    "observed_share sale_size own_spread life_hit_rate life_sale_size"
)
FEATURES = np.dtype([("relative_rates", "f4", len(WINDOWS_DAYS)), *((name, "f4") for name in _SINGLE_FEATURES.split())])


class States(NamedTuple):
    features: np.ndarray  # origins by the columns of FEATURES
    base: np.ndarray  # a plain forecast of quanta per period over the window, and never quite 0
    mean_index: np.ndarray  # the mean seasonal index over the window
    shifted: np.ndarray  # the base from the periods since the level last changed, over the base
    shift_probability: np.ndarray  # that it did change
    own_spread: np.ndarray  # NaN where the record is too short


def describe(history: History, rows: np.ndarray, origins: np.ndarray, window: int) -> States:
    """The state of series `rows` (sorted) at the start of periods `origins`, for a forecast of `window` periods."""
    matrix = np.zeros((len(rows), FEATURES.itemsize // 4), np.float32)
    shifts, spread = find_shifts(history, rows, origins), own_spread(history, rows, origins)
    features = matrix.view(FEATURES).ravel()
    features["own_spread"] = np.log(np.fmin(spread, MOST_SPREAD))
    return States(
        matrix, *_describe(history, rows, origins, shifts.start, window, features), shifts.probability, spread
    )


@njit(cache=True, nogil=True, error_model="numpy")
def _describe(
    history: History, rows: np.ndarray, origins: np.ndarray, shifts: np.ndarray, window: int, features: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    base, mean_index, shifted = np.zeros((3, len(rows)))
    sums, days = np.zeros((10, history.index.shape[1] + 1)), history.period_days
    for k, row in enumerate(rows):
        if k == 0 or row != rows[k - 1]:
            _accumulate(history, row, sums)
        found = _fill_features(sums, history.first[row], origins[k], shifts[k], window, days, features[k])
        base[k], mean_index[k], shifted[k] = found
    return base, mean_index, shifted


@njit(cache=True, error_model="numpy")
def _accumulate(history: History, row: int, sums: np.ndarray) -> None:
    """Running totals of one series, so that any window's total is one subtraction."""
    sold, exposed, hits, trading, squares, last_sale, in_season, index, promoted, roots = sums
    periods = history.demand.shape[1]
    for t in range(periods):
        observed, factor, drawn = history.observed[row, t], history.index[row, t], history.draw[row, t]
        weight = max(observed, IMPUTED_WEIGHT) * (t >= history.first[row]) * (factor > 0)
        sold[t + 1] = sold[t] + weight * history.demand[row, t]
        exposed[t + 1] = exposed[t] + weight * factor
        is_in_season = factor >= OFF_SEASON_INDEX
        in_season[t + 1] = in_season[t] + is_in_season
        hits[t + 1] = hits[t] + weight * (drawn > 0) * is_in_season
        trading[t + 1] = trading[t] + weight * is_in_season
        squares[t + 1] = squares[t] + weight * drawn * drawn / max(factor, 0.1)
        roots[t + 1] = roots[t] + weight * np.sqrt(drawn) * is_in_season
        last_sale[t + 1] = t + 1 if observed > 0 and drawn > 0 else last_sale[t]
    for t in range(history.index.shape[1]):
        index[t + 1] = index[t] + history.index[row, t]
        promoted[t + 1] = promoted[t] + history.promotion[row, t]


@njit(cache=True, error_model="numpy")
def _fill_features(
    sums: np.ndarray, first: int, t: int, shift: int, window: int, days: float, out: Any
) -> tuple[float, float, float]:
    sold, exposed, hits, trading, squares, last_sale, in_season, index, promoted, roots = sums
    floor, year = 0.3 * days / 91, int(364 / days + 0.5)  # the floor gives a series with no sales a scale

    def back(span_days: float) -> int:
        """Spans under a year skip the off season, so that a season's first days do not stand for a month."""
        periods = max(1, int(span_days / days + 0.5))
        start = np.searchsorted(in_season[: t + 1], in_season[t] - periods, side="right") - 1
        return max(start, t - max(periods, year), 0)

    def rate(start: int, stop: int, otherwise: float) -> float:
        return (sold[stop] - sold[start] + 0.05 * otherwise) / (exposed[stop] - exposed[start] + 0.05)

    def hit_rate(start: int) -> float:
        return (hits[t] - hits[start] + 0.01) / (trading[t] - trading[start] + 0.02)

    def blend(since: int) -> float:
        """Each shorter window corrects the level by its credibility, so a slow mover has a long memory."""
        level, frequency = (sold[t] - sold[since]) / max(exposed[t] - exposed[since], 1e-6), hit_rate(since)
        for span_days, weight in LEVEL_WEIGHTS:
            start = max(back(span_days), since)
            sales = frequency * (trading[t] - trading[start])
            level += weight * sales / (sales + CREDIBLE_SALES) * (rate(start, t, level) - level)
        return level + floor

    yearly, level = rate(back(364), t, sold[t] / max(exposed[t], 1e-6)), blend(0)
    for column, span_days in enumerate(WINDOWS_DAYS):
        out.relative_rates[column] = np.sqrt(rate(back(span_days), t, yearly) / level)

    # Four-week blocks show how far the level moves, and how high it goes when the item is selling.
    block = max(1, int(28 / days + 0.5))
    blocks, total, square, peak, change, newer, empty = 0, 0.0, 0.0, 0.0, 0.0, 0.0, 0
    while blocks < 18 and t - (blocks + 1) * block >= first:
        value = rate(t - (blocks + 1) * block, t - blocks * block, yearly) / level
        total, square, peak, empty = total + value, square + value * value, max(peak, value), empty + (value < 0.05)
        change += abs(value - newer) if 0 < blocks <= 6 else 0
        blocks, newer = blocks + 1, value

    stop = min(t + window, len(index) - 1)
    mean_index = max((index[stop] - index[t]) / (stop - t), LEAST_MEAN_INDEX)
    silence = trading[t] - trading[int(last_sale[t])]
    start = back(364)
    units = sold[t] - sold[start] + 1e-3
    dispersion = max((squares[t] - squares[start]) / units - yearly, 0.0)
    has_last_year = t - year - window >= first and window < year
    before = rate(t - year - window, t - year, yearly) if has_last_year else 0.0
    after = rate(t - year, t - year + window, yearly) if has_last_year else 0.0
    recent = back(91)
    out.log_base = np.log(level * mean_index)
    out.month_hit_rate = hit_rate(back(28))
    out.year_hit_rate = hit_rate(back(364))
    out.days_silent = np.log1p(silence * days)
    out.missed_sales = np.log1p(
        silence * (hits[t] - hits[back(728)]) / max(trading[t] - trading[back(728)] - silence, 1.0)
    )
    out.age = np.log1p(min(max(t - first, 0) * days, 728.0))
    out.relative_dispersion = np.log((dispersion + 0.1) / (level * window))
    out.block_spread = np.sqrt(np.sqrt(max(square / blocks - (total / blocks) ** 2, 0.0))) if blocks > 1 else 0.7
    out.block_peak = np.sqrt(peak) if blocks else 1.0
    out.block_change = np.sqrt(change / min(blocks - 1, 6)) if blocks > 1 else 0.7
    out.empty_blocks = empty / max(blocks, 1)
    out.last_year_growth = np.log((after + 0.3 * level + 2 / window) / (before + 0.3 * level + 2 / window))
    out.last_year_level = np.sqrt(after / level) if has_last_year else 1.0
    out.index_change = np.log(
        mean_index * max(in_season[t] - in_season[recent], 1.0) / max(index[t] - index[recent], 1e-3)
    )
    out.promoted_ahead = (promoted[stop] - promoted[t]) / (stop - t)
    out.promoted_lately = (promoted[t] - promoted[recent]) / (t - recent)
    out.observed_share = (trading[t] - trading[back(28)]) / max(
        in_season[t] - in_season[min(max(back(28), first), t)], 1.0
    )
    out.sale_size = np.log((units + 0.5) / (hits[t] - hits[start] + 0.5) / (level * window))
    out.life_hit_rate = hit_rate(min(first + 1, t))
    # By square roots, so that one bulk order does not set the usual size.
    out.life_sale_size = np.log(((roots[t] + 0.5) / (hits[t] + 0.5)) ** 2 / (level * window))
    return level * mean_index, mean_index, blend(shift) / level
