"""What the same dates in other years say of each period: the estimator behind every seasonal index.

    index = (1 + sum of w * actual) / (1 + sum of w * expected) over years, with w = u / (drift * expected + noise)

A period's own year is left out, so history is as hard to predict as the future is. The factor u is 1 for a year that
agrees with the median year, and falls toward 0 for one that does not: one year's event is no season. A peak that the
median year had a week earlier or later counts as agreeing.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numba import njit
from scipy.ndimage import maximum_filter1d

from pipeline.monthly.demand.smoothing import around, in_blocks, yearly_level
from pipeline.periods import Timeline, year_periods
from pipeline.storage.panel import span

REACH_DAYS = (3, 10, 24)  # Conventional: the smoothings that are tried, of about a week, three and seven.
# Conventional: years differ by this share besides their noise, and one that is more standard deviations than this
# from the median year is an event.
YEARLY_CV, EVENT_SIGMAS = 0.15, 2.5
SLACK_DAYS = 7  # Derived: a date that is fixed by its weekday, such as Black Friday, moves by up to a week.
LEAST_VOTE = 0.1  # Conventional: a year with less than this share of another's expected demand sets no median.


class Shrinkage(NamedTuple):
    """One past year weighs 1 / (drift + noise / units) against a weight of 1 for "no season"."""

    reach: int  # periods on either side that are smoothed together
    drift: float
    noise: float


class Years(NamedTuple):
    """Rows of history, smoothed and ready to be compared across years."""

    actual: np.ndarray
    expected: np.ndarray
    dispersion: np.ndarray  # of each row
    lags: np.ndarray  # periods to the same date in each other year
    slack: int  # periods by which a peak may move from year to year


def without_events(actual: np.ndarray, exposure: np.ndarray, first: np.ndarray, timeline: Timeline) -> np.ndarray:
    """`actual`, with any month that far outsold that time of every other year brought down to an ordinary one.

    The median year would outvote it anyway. But it raises its year's level, and so makes the other months look quiet.
    """
    if timeline.length <= timeline.year:
        return actual
    size = timeline.periods(28)
    year, block = timeline.year // size, np.maximum(np.arange(timeline.length) - timeline.length % size, 0) // size
    sold, exposed, start = in_blocks(actual, size), in_blocks(exposure, size), block[np.minimum(first, len(block) - 1)]
    usual = yearly_level(sold, exposed, start, year) * exposed
    ratio = maximum_filter1d(np.divide(sold, usual, out=np.full(sold.shape, -1.0), where=usual > 0), 3)
    highest = np.full(sold.shape, -1.0)  # in any other year, at about that time
    for lag in range(year, sold.shape[1], year):
        highest[:, lag:] = np.maximum(highest[:, lag:], ratio[:, :-lag])
        highest[:, :-lag] = np.maximum(highest[:, :-lag], ratio[:, lag:])
    most = np.maximum(highest, 1) * usual
    noise = np.sqrt(_dispersion(sold, usual)[:, None] * most + (YEARLY_CV * most) ** 2)
    is_event = (highest >= 0) & (sold > most + 2 * EVENT_SIGMAS * noise)
    ordinary = yearly_level(sold * ~is_event, exposed * ~is_event, start, year) * exposed * np.maximum(highest, 1)
    return actual * np.where(is_event, ordinary / np.maximum(sold, 1e-9), 1).astype(np.float32)[:, block]


def smoothed_years(actual: np.ndarray, expected: np.ndarray, reach: int, timeline: Timeline) -> Years:
    years = np.arange(-(span(timeline) // timeline.year), span(timeline) // timeline.year + 1)
    lags = np.round(years[years != 0] * year_periods(timeline)).astype(int)
    dispersion = _dispersion(*(in_blocks(each, timeline.periods(7)) for each in (actual, expected)))
    return Years(around(actual, reach), around(expected, reach), dispersion, lags, timeline.periods(SLACK_DAYS, 0))


def other_years(
    actual: np.ndarray, expected: np.ndarray, shrinkage: Shrinkage, timeline: Timeline, or_own: bool = False
) -> np.ndarray:
    """The index of each row in every period, past and future."""
    years = smoothed_years(actual, expected, shrinkage.reach, timeline)
    return index_at(years, np.arange(span(timeline)), shrinkage.drift, shrinkage.noise, or_own)


def _dispersion(actual: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """Variance over mean, from one block to the next. The largest tenth of steps is capped, or events would hide."""
    a, b, x, y = actual[:, 1:], actual[:, :-1], expected[:, 1:], expected[:, :-1]
    squares = np.sort(np.divide((a * y - b * x) ** 2, x * y, out=np.zeros(a.shape), where=x * y > 0))
    rank = squares.shape[1] - 1 - (squares > 0).sum(axis=1, keepdims=True) // 10
    capped = np.minimum(squares, np.take_along_axis(squares, rank, 1))
    return capped.sum(axis=1) / ((a + b) * (x * y > 0) + 1e-9).sum(axis=1)


@njit(cache=True, error_model="numpy")
def index_at(years: Years, at: np.ndarray, drift: float, noise: float, or_own: bool) -> np.ndarray:
    """The index in periods `at`. With `or_own`, a date that came only once speaks for itself."""
    actual, expected, dispersion, lags, slack = years
    index, periods = np.empty((len(actual), len(at)), np.float32), actual.shape[1]
    ratios, nearby, sizes = np.empty(len(lags)), np.empty(len(lags)), np.empty(len(lags))
    for i in range(len(actual)):
        for column, t in enumerate(at):
            count = 0
            for lag in lags:
                if 0 <= t + lag < periods and expected[i, t + lag] > 0:
                    sizes[count] = expected[i, t + lag]
                    ratios[count] = nearby[count] = actual[i, t + lag] / sizes[count]
                    for near in (t + lag - slack, t + lag + slack):
                        if 0 <= near < periods and expected[i, near] > 0:
                            nearby[count] = max(nearby[count], actual[i, near] / expected[i, near])
                    count += 1
            if count == 0 and or_own and t < periods and expected[i, t] > 0:
                sizes[0] = expected[i, t]
                ratios[0] = nearby[0] = actual[i, t] / sizes[0]
                count = 1
            median, peak = _median_year(ratios, sizes, count), _median_year(nearby, sizes, count)
            total, weight = 1.0, 1.0
            for k in range(count):
                centre = min(max(ratios[k], median), peak)
                variance = dispersion[i] * (centre + 1 / sizes[k]) / sizes[k] + (YEARLY_CV * centre) ** 2
                excess = (ratios[k] - centre) ** 2 / (EVENT_SIGMAS**2 * variance + 1e-12)
                credit = sizes[k] / (drift * sizes[k] + noise) / max(excess, 1.0) ** 2
                total, weight = total + credit * ratios[k], weight + credit
            index[i, column] = total / weight
    return index


@njit(cache=True, inline="always")
def _median_year(ratios: np.ndarray, sizes: np.ndarray, count: int) -> float:
    """Where the years are split evenly, "no season" has the casting vote."""
    least = 0.0
    for k in range(count):
        least = max(least, LEAST_VOTE * sizes[k])
    low, high = np.inf, -np.inf
    for k in range(count):
        voters, below, above = 0, 0, 0
        for j in range(count):
            votes = sizes[j] >= least
            voters, below, above = (
                voters + votes,
                below + (votes & (ratios[j] < ratios[k])),
                above + (votes & (ratios[j] > ratios[k])),
            )
        if sizes[k] >= least and 2 * max(below, above) <= voters:
            low, high = min(low, ratios[k]), max(high, ratios[k])
    return min(max(1.0, low), high)
