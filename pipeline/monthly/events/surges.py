"""Surges that are over: spells in which a series, or a group of them, sold far above its level and then fell back.

A spell starts where a one-sided CUSUM, as given in the R package Smisc, leaves 0, and stops where that is highest:

    S[t] = max(0, S[t - 1] + sold[t] - RAISED * level * exposure[t])

Taking out real demand lowers stock, so an unclear case stays.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numba import njit

from pipeline.monthly.events.anniversaries import LIKE_SHARE, may_be_season, other_years
from pipeline.monthly.events.record import Event, Record
from pipeline.periods import Timeline

# Conventional: cautious judgements, which benchmarks/events.py checks. A block is a week, or a month.
AROUND = 13  # blocks on either side that give the usual level
LEAST_BEFORE = 8  # blocks with a sale; with fewer it may be a launch
LONGEST_DAYS = 92
RAISED, HEIGHT, SIGMAS = 1.6, 3.0, 5.0  # multiples of the usual level: to belong to a surge, and at its peak
LEAST_QUANTA = 20
MOST_RIVALS = 0.05  # the share of a series' other selling blocks that may rise like it
LEAST_HIGH_DAYS = 6  # or two weeks or months in a row; with fewer it is an order or two, not many customers
ONE_ORDER = {"day": 0.5, "week": 0.8, "month": 0.8}  # a period with this share of a spell is one order
PRIOR_SURGES = 5  # the setting counts as this many


class Spell(NamedTuple):
    row: int
    start: int
    stop: int
    level: float  # per unit of exposure: the higher of those before and after
    height: float  # its best block, as a multiple of the level
    rivals: float  # the share of the other selling blocks that rise like it
    half_life_days: float


def find_spells(sold: np.ndarray, exposure: np.ndarray, timeline: Timeline, least_height: float) -> list[Spell]:
    """Spells that stand out from the blocks around them. `sold` is in quanta, and 0 where there is no exposure."""
    block = 7 if timeline.period == "day" else 1
    found = _scan(sold.astype(np.float32), exposure.astype(np.float32), block, timeline.days, least_height)
    return [Spell(*each) for each in found]


def remove_surges(record: Record, is_forgetting: bool) -> list[Event]:
    """Bring each series' own surges down to its usual level, or else spare them from the search for one-off orders."""
    timeline, events = record.panel.timeline, []
    exposure = record.exposure * ~record.is_promoted * record.holiday_lift
    sold = record.sales * (exposure > 0)
    for spell in find_spells(sold / record.panel.quantum[:, None], exposure, timeline, HEIGHT):
        row, start, stop = spell[:3]
        periods = start + np.flatnonzero(exposure[row, start:stop] > 0)
        units, usual = sold[row, periods], spell.level * record.panel.quantum[row] * exposure[row, periods]
        is_high = units > 2 * usual
        is_broad = is_high.sum() >= LEAST_HIGH_DAYS if timeline.period == "day" else (is_high[1:] & is_high[:-1]).any()
        if spell.rivals > MOST_RIVALS or not is_broad or units.max() > ONE_ORDER[timeline.period] * units.sum():
            continue
        if may_be_season(other_years(sold[row], exposure[row], start, stop, timeline), start, stop, timeline):
            continue
        if not is_forgetting:
            record.is_kept[row, periods] = True
        # Dividing by a moving average takes out the surge's shape, and leaves its days as rough as they were.
        reach = timeline.periods(3, 0)
        moving = np.convolve(units, np.ones(2 * reach + 1))[reach : reach + len(units)]
        shape = units / np.maximum(moving, 1e-9)
        if record.replace(row, periods, np.minimum(shape * usual.sum() / shape.sum(), units)):
            events.append(Event(row, start, stop, "surge", units.sum() / usual.sum(), "", spell.half_life_days))
    return events


def learn_half_life(half_lives_days: np.ndarray, default_days: float) -> float:
    logs = np.log(half_lives_days).sum() + PRIOR_SURGES * np.log(default_days)
    return float(np.exp(logs / (len(half_lives_days) + PRIOR_SURGES)))


@njit(cache=True, error_model="numpy")
def _scan(
    sales: np.ndarray, exposure: np.ndarray, block: int, period_days: float, least_height: float
) -> list[tuple[int, int, int, float, float, float, float]]:
    """The fields of each `Spell`."""
    found, length, longest = [], sales.shape[1], int(LONGEST_DAYS / period_days)
    sold, exposed = np.zeros(length + 1), np.zeros(length + 1)  # running totals
    for row in range(len(sales)):
        for t in range(length):
            sold[t + 1], exposed[t + 1] = sold[t] + sales[row, t], exposed[t] + exposure[row, t]
        stop = LEAST_BEFORE * block
        while stop < length:
            start = stop
            before = _rate(sold, exposed, start - AROUND * block, start) if sales[row, start] > 0 else 0.0
            stop = _end_of_rise(sold, exposed, start, RAISED * before, block, longest) if before > 0 else start + 1
            if sold[stop] - sold[start] < LEAST_QUANTA or stop - start > longest:
                continue
            after = min(stop + AROUND * block, length)
            # A lull that is short beside the spell does not show yet that demand has fallen back.
            if exposed[after] - exposed[stop] <= max(block / 2, (stop - start) / 4):
                continue
            level = max(before, _rate(sold, exposed, stop, after))
            start, stop = _highest_part(sold, exposed, start, stop, RAISED * level)  # the level may have risen too
            extra = sold[stop] - sold[start] - level * (exposed[stop] - exposed[start])
            if before == 0 or extra < LEAST_QUANTA:
                continue
            peak, usual = _best_block(sold, exposed, start, stop, level, block)
            if peak >= least_height * usual and _stands_out(sold, exposed, start, before, peak, usual, block):
                rivals = _rivals(sold, exposed, start, stop, level * (1 + LIKE_SHARE * (peak / usual - 1)), block)
                # Extra demand that fades at a steady rate totals its peak over the share lost in each block.
                retained = min(max(1 - (peak - usual) / extra, 0.25), 0.95)
                half_life_days = np.log(0.5) / np.log(retained) * block * period_days
                found.append((row, start, stop, level, peak / usual, rivals, half_life_days))
    return found


@njit(cache=True, error_model="numpy")
def _rate(sold: np.ndarray, exposed: np.ndarray, start: int, stop: int) -> float:
    start = max(start, 0)
    return (sold[stop] - sold[start]) / (exposed[stop] - exposed[start] + 1e-9)


@njit(cache=True, error_model="numpy")
def _end_of_rise(sold: np.ndarray, exposed: np.ndarray, start: int, bar: float, block: int, longest: int) -> int:
    """Where the sum of sales above `bar` is highest, before it falls to 0 or two blocks bring no new high."""
    stop, highest = start + 1, 0.0
    for end in range(start + 1, min(start + longest + 2 * block, len(sold))):
        total = sold[end] - sold[start] - bar * (exposed[end] - exposed[start])
        if total > highest:
            stop, highest = end, total
        elif total <= 0 or exposed[end] - exposed[stop] >= 2 * block:
            break
    return stop


@njit(cache=True, error_model="numpy")
def _highest_part(sold: np.ndarray, exposed: np.ndarray, start: int, stop: int, bar: float) -> tuple[int, int]:
    """The part of a spell with the greatest sum of sales above `bar`, or all of it if none is above."""
    best, first, highest = (start, stop), start, 0.0
    for end in range(start + 1, stop + 1):
        total = sold[end] - sold[first] - bar * (exposed[end] - exposed[first])
        if total > highest:
            best, highest = (first, end), total
        elif total <= 0:
            first = end
    return best


@njit(cache=True, error_model="numpy")
def _best_block(
    sold: np.ndarray, exposed: np.ndarray, start: int, stop: int, level: float, block: int
) -> tuple[float, float]:
    """What the spell's best block sold, and what it usually would."""
    peak, usual = 0.0, 1e-9
    for first in range(start, max(stop - block, start) + 1):
        last = min(first + block, len(sold) - 1)
        units, expected = sold[last] - sold[first], level * (exposed[last] - exposed[first])
        if units - expected > peak - usual:
            peak, usual = units, expected
    return peak, usual


@njit(cache=True, error_model="numpy")
def _stands_out(
    sold: np.ndarray, exposed: np.ndarray, start: int, before: float, peak: float, usual: float, block: int
) -> bool:
    """From the noise of the blocks before it, enough of which had a sale."""
    selling, square, expected = 0, 0.0, 1e-9
    for last in range(start, max(start - AROUND * block, block - 1), -block):
        units, mean = sold[last] - sold[last - block], before * (exposed[last] - exposed[last - block])
        selling, square, expected = selling + (units > 0), square + (units - mean) ** 2, expected + mean
    return selling >= LEAST_BEFORE and peak >= usual + SIGMAS * np.sqrt(max(square / expected, 1.0) * usual)


@njit(cache=True, error_model="numpy")
def _rivals(sold: np.ndarray, exposed: np.ndarray, start: int, stop: int, bar: float, block: int) -> float:
    others, rivals = 0, 0
    for last in range(len(sold) - 1, block - 1, -block):
        if sold[last] > sold[last - block] and (last <= start or last - block >= stop):
            others, rivals = others + 1, rivals + (_rate(sold, exposed, last - block, last) > bar)
    return rivals / max(others, 1)
