"""Searches for the windows in which demand differs, year after year, from that on both sides of them.

    z = (sold in the window - flank's rate * exposure in the window) / standard error

Each year is scored against the flank that makes it least remarkable, so a trend or a step scores 0. No year counts for
more than twice the median year, so one order proves nothing. The best window is divided out, and the search repeated.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from pipeline.extensions.holidays.windows import FAR_EDGES, Frame, Holiday
from pipeline.periods import Timeline

PROOF = 4.0  # Conventional: the standard errors that prove a window. They are many, since thousands are tried.
# Conventional: a fixed date wins if its chi-square is this share of a moving holiday's, less this much.
FIXED_DATE_SHARE, OVER_FIXED_DATE = 0.95, 4.0
EDGE_DAYS = 3  # Conventional: a window's edges are then moved by up to this, or by a period.
LONGER = 1e-5  # Conventional: of windows that weeks or months make alike, the longest wins. It claims the least.
# Conventional: one year is enough for a group's peak if it is this clear, and next to a holiday that moves far.
PROOF_IN_ONE_YEAR = 8.0
LEAST_EFFECT = 0.1  # Conventional: a smaller rise or fall is not worth a window.
PRIOR_SALES = 1.0  # Conventional: the weight of "no effect".
# Conventional: this share of the mean rate is added throughout, so that a flank is never 0 and a factor is finite.
BACKGROUND = 0.01
NOISE_DAYS = np.array([1, 7, 21])  # Conventional: errors last, so noise is measured over spans like the window's.
MEDIAN_CHI_SQUARE = 0.455  # Derived: with one degree of freedom.
MOST_WINDOWS, ROWS_AT_ONCE = 16, 256  # Conventional: these bound the work and the memory.
TINY = np.float32(1e-6)


class Evidence(NamedTuple):
    """Series, or groups of them, by past periods."""

    sold: np.ndarray  # in quanta
    exposure: np.ndarray  # what each period would sell, up to a level, if no holiday that is still unknown mattered
    dispersion: np.ndarray  # rows by NOISE_DAYS: variance over mean

    def take(self, rows: np.ndarray | slice) -> Evidence:
        return Evidence(*(each[rows] for each in self))


class Effect(NamedTuple):
    row: int
    holiday: str
    start: int  # days from the holiday
    stop: int
    factor: float


class Found(NamedTuple):
    holiday: Holiday
    window: int
    factor: float


class Sums(NamedTuple):
    """Over a window and its flanks. The first axis is the year."""

    sold: np.ndarray  # each period weighs as the share of it that lies in the window
    exposed: np.ndarray
    information: np.ndarray  # the same, with the share squared
    before: np.ndarray  # the rate of sale in the flank; NaN where either flank, or the window, was not observed
    after: np.ndarray
    flank_exposed: np.ndarray


def evidence_of(sold: np.ndarray, exposure: np.ndarray, timeline: Timeline) -> Evidence:
    """Noise is the median curvature of three blocks in a row, which neither trends nor holidays inflate much."""
    sold, exposure = sold.astype(np.float32), exposure.astype(np.float32)
    # The median is blind to rare large orders. Their size sets a floor, as far as silence follows them.
    lumps = np.square(sold[:, :-1], dtype=float) * ((sold[:, 1:] == 0) & (exposure[:, 1:] > 0))
    floor = np.maximum(lumps.sum(axis=1) / np.maximum(sold.sum(axis=1, dtype=float), TINY), 1)
    columns = []
    for days in NOISE_DAYS:
        starts = np.arange(0, timeline.length, timeline.periods(days))
        units, exposed = (np.add.reduceat(each, starts, axis=1) for each in (sold, exposure))
        sides, sides_exposed = (each[:, :-2] + each[:, 2:] for each in (units, exposed))
        both, share = units[:, 1:-1] + sides, exposed[:, 1:-1] / (exposed[:, 1:-1] + sides_exposed + TINY)
        variance = np.where((share > 0) & (sides_exposed > 0), both * share * (1 - share) + TINY, np.nan)
        squares = (units[:, 1:-1] - both * share) ** 2 / variance
        floor = np.maximum(floor, _median(squares.T) / MEDIAN_CHI_SQUARE) if squares.size else floor
        columns.append(floor)
    rate = sold.sum(axis=1, keepdims=True) / (exposure.sum(axis=1, keepdims=True) + TINY)
    return Evidence(sold + BACKGROUND * rate * exposure, exposure, np.column_stack(columns).astype(np.float32))


def find_effects(evidence: Evidence, holidays: Iterable[Holiday], *, is_group: bool) -> list[Effect]:
    """Each row's proven windows, the clearest first."""
    seen = [each for each in holidays if each.frames]
    rows = np.flatnonzero(evidence.sold.sum(axis=1) >= PROOF**2)
    found = []
    for at in range(0, len(rows) if seen else 0, ROWS_AT_ONCE):
        some = rows[at : at + ROWS_AT_ONCE]
        found += [each._replace(row=int(some[each.row])) for each in _search(evidence.take(some), seen, is_group)]
    return found


def counts(evidence: Evidence, holiday: Holiday, window: int) -> tuple[np.ndarray, np.ndarray]:
    """Each row's actual and expected sales in one window of all years, scaled to vary as Poisson counts do."""
    sums, dispersion = _sums(evidence, holiday, [window]), _dispersion(evidence, holiday, [window])
    level = (sums.before + sums.after) / 2
    expected = np.nan_to_num(level * sums.information / dispersion)[..., 0]
    actual = expected + np.nan_to_num((sums.sold - level * sums.exposed) / dispersion)[..., 0]
    if len(actual) > 1:  # a year that is far above all the others had something else too
        others = np.maximum(np.sort(actual / (expected + PRIOR_SALES), axis=0)[-2], 1) * (expected + PRIOR_SALES)
        actual = np.where(
            (expected > 0).sum(axis=0) > 1, np.minimum(actual, 1.5 * others + 3 * np.sqrt(others)), actual
        )
    return np.maximum(actual.sum(axis=0), 0), expected.sum(axis=0)


def _search(evidence: Evidence, holidays: list[Holiday], is_group: bool) -> list[Effect]:
    """It changes the exposure of `evidence`."""
    active = np.arange(len(evidence.sold))
    found: list[list[Found]] = [[] for _ in active]
    for _ in range(MOST_WINDOWS):
        some, going_on = evidence.take(active), []
        scores, windows = np.array([_best_window(some, each, is_group) for each in holidays]).transpose(1, 0, 2)
        for place in np.flatnonzero(scores.max(axis=0) > 0):
            best, row = int(scores[:, place].argmax()), int(active[place])
            own = evidence.take(slice(row, row + 1))
            holiday, window = _against_fixed_dates(own, holidays[best], int(windows[best, place]), scores[best, place])
            new = _refitted(own, Found(holiday, _with_best_edges(own, holiday, window), 1.0))
            if abs(new.factor - 1) >= LEAST_EFFECT:
                found[row] = [*(_refitted(own, each) for each in found[row]), new]  # it may have been in their flanks
                going_on.append(row)
            else:
                own.exposure[:] = some.exposure[place]
        if len(active := np.array(going_on, int)) == 0:
            break
    # What a fixed date explains is left to the season. It was divided out so that it would not hide other windows.
    return [
        Effect(row, holiday.name, *holiday.days_of(window), factor)
        for row, each in enumerate(found)
        for holiday, window, factor in each
        if holiday in holidays
    ]


def _against_fixed_dates(own: Evidence, holiday: Holiday, window: int, score: float) -> tuple[Holiday, int]:
    """The holiday and its window, unless a window on fixed dates does nearly as well."""
    winner, bar = (holiday, window), max(FIXED_DATE_SHARE * score**2 - OVER_FIXED_DATE, 0)
    for rival in holiday.pinned:
        [rival_score], [rival_window] = _best_window(own, rival, False)
        if rival_score**2 > bar:
            winner, bar = (rival, int(rival_window)), rival_score**2
    return winner


def _with_best_edges(own: Evidence, holiday: Holiday, window: int) -> int:
    """The nearby window of least squared error. The search gave each its own flanks, so it placed edges roughly."""
    apart, (start, stop) = np.abs(holiday.windows - holiday.windows[window]), holiday.windows.T
    near = np.flatnonzero(apart.max(axis=1) <= max(holiday.timeline.days, EDGE_DAYS))
    sums, days = _sums(own, holiday, near.tolist()), (stop - start)[near]
    level = (sums.before + sums.after)[..., days.argmax(), None] / 2
    extra, expected = (
        np.nansum(each, axis=0)[0] for each in (sums.sold - level * sums.exposed, level * sums.information)
    )
    extra = np.maximum(extra * np.sign(extra[near == window]), 0)
    fit = extra**2 / (expected + TINY) * (1 + LONGER * days)
    return int(near[fit.argmax()]) if fit.any() else window


def _refitted(own: Evidence, found: Found) -> Found:
    """Estimate the factor afresh, and put it into the exposure in place of the old one."""
    holiday, window, factor = found
    past = slice(own.sold.shape[1])
    own.exposure[:] /= holiday.index(*holiday.days_of(window), np.array([factor]))[:, past]
    actual, expected = counts(own, holiday, window)
    factors = (actual + PRIOR_SALES) / (expected + PRIOR_SALES)
    own.exposure[:] *= holiday.index(*holiday.days_of(window), factors)[:, past]
    return found._replace(factor=float(factors[0]))


def _best_window(evidence: Evidence, holiday: Holiday, is_group: bool) -> tuple[np.ndarray, np.ndarray]:
    """For each row: the score of its best window, or 0 if that is not proven, and the window."""
    rows, (start, stop) = np.arange(len(evidence.sold)), holiday.windows.T
    if not holiday.frames:
        return np.zeros(len(rows)), np.zeros(len(rows), int)
    sums, dispersion = _sums(evidence, holiday, slice(None)), _dispersion(evidence, holiday, slice(None))
    extra = _nearer_zero(sums.sold - sums.before * sums.exposed, sums.sold - sums.after * sums.exposed)
    level = (sums.before + sums.after) / 2
    variance = dispersion * (sums.information + sums.exposed**2 / sums.flank_exposed)  # for each unit of rate
    # One rate serves all of a year's windows, so that the best score is the best fit.
    units, exposed = ([each[:, it.periods].sum(axis=1) for it in holiday.frames] for each in evidence[:2])
    common = (np.array(units) / (np.array(exposed) + TINY))[..., None]
    score, years = _over_years(extra / np.sqrt(variance * common + TINY))
    is_once = is_group and holiday.edges == FAR_EDGES
    is_allowed = (years > 1) | (is_once & (score > 0) & (start <= 1) & (stop >= -1))
    score = np.abs(score) * is_allowed
    best = score.argmax(axis=1)
    # At the higher of the two rates, one sale where hardly any was expected is about one standard error.
    rate = np.maximum(sums.sold[:, rows, best] / (sums.exposed[:, rows, best] + TINY), level[:, rows, best])
    proof, years = _over_years(extra[:, rows, best] / np.sqrt(variance[:, rows, best] * rate + TINY))
    return score[rows, best] * (np.abs(proof) >= np.where(years > 1, PROOF, PROOF_IN_ONE_YEAR)), best


def _sums(evidence: Evidence, holiday: Holiday, windows: slice | list[int]) -> Sums:
    def one_year(frame: Frame) -> Sums:
        sold, exposure = evidence.sold[:, frame.periods], evidence.exposure[:, frame.periods]
        inside, before, after = (each[:, windows] for each in (frame.inside, frame.before, frame.after))
        exposed, early, late = exposure @ inside, exposure @ before, exposure @ after
        is_seen = np.minimum(exposed, np.minimum(early, late)) > 0
        early, late = (np.where(is_seen, each, np.float32("nan")) for each in (early, late))
        return Sums(
            sold @ inside, exposed, exposure @ inside**2, sold @ before / early, sold @ after / late, early + late
        )

    return Sums(*map(np.array, zip(*map(one_year, holiday.frames), strict=True)))


def _dispersion(evidence: Evidence, holiday: Holiday, windows: slice | list[int]) -> np.ndarray:
    days = np.diff(holiday.windows[windows])
    return evidence.dispersion[:, np.abs(np.log(days / NOISE_DAYS)).argmin(axis=1)]


def _over_years(scores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The years' scores as one, and how many years have one."""
    years, median = (~np.isnan(scores)).sum(axis=0), _median(scores)
    most = 2 * np.abs(median)
    total = np.nansum(np.minimum(np.maximum(scores, -most), most), axis=0) / np.sqrt(np.maximum(years, 1))
    return total * (total * median > 0), years


def _median(values: np.ndarray) -> np.ndarray:
    """Along the first axis, without NaN. Where the values are split evenly, 0 has the casting vote."""
    ordered, count = np.sort(values, axis=0), (~np.isnan(values)).sum(axis=0, keepdims=True)
    low, high = (np.take_along_axis(ordered, at, 0)[0] for at in (np.maximum(count - 1, 0) // 2, count // 2))
    return np.nan_to_num(_nearer_zero(low, high))


def _nearer_zero(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """0 where they differ in sign."""
    return np.maximum(np.minimum(one, other), np.minimum(np.maximum(one, other), 0))
