"""Sales that are dated by shipment: what customers waited for is put back in the periods in which they wanted it.

Where the books show the backlog, this is exact:

    wanted[t] = shipped[t] + backlog[t] - backlog[t - 1]

Elsewhere, all that was shipped in a stockout and in the catch-up after it is dealt out over those periods again. The
draw is Dirichlet-multinomial, which is how negative binomial counts fall when their total is given, so the periods are
as rough as the item's others. A backlog that is still open, and that the books do not show, is left to the uncensoring.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline.monthly.events.record import WINSOR_MULTIPLE, WINSOR_RANK, Event, Record, stretches
from pipeline.storage.panel import SOLD_OUT

# Conventional: all five are judgements.
CATCH_UP_DAYS = 21  # a backlog is shipped within this long of the stock's return, or within as long as it took to grow
NOISE_SIGMAS = 2.0  # a backlog within this many standard deviations of nothing cannot be told from nothing
CATCH_UP_SIGMAS = 0.5  # a period of the catch-up ships at least this far above the usual level, on average
MOST_MULTIPLE = 4.0  # of the usual demand; a wait that seems to have held more had a large order in it
LEAST_ORDINARY = 8  # periods, for an estimate of the noise; and of each weekday, half as many


class Shipments(NamedTuple):
    """One series, in quanta. The arrays have an entry for each period."""

    shipped: np.ndarray
    is_empty: np.ndarray  # the period closed with nothing to ship
    is_unstocked: np.ndarray  # it is empty for over a quarter, so small shipments are low demand and no shortage
    backlog: np.ndarray  # at its close; NaN where the books do not say
    usual: np.ndarray  # expected demand
    dispersion: float  # its variance over its mean
    catch_up: int  # CATCH_UP_DAYS in periods

    def noise(self, start: int, stop: int) -> float:
        return float(NOISE_SIGMAS * np.sqrt(self.dispersion * self.usual[start:stop].sum()))


class Wait(NamedTuple):
    """From the period in which the shelf ran empty to the one before `stop`, by which the backlog had gone."""

    start: int
    stop: int
    known: np.ndarray  # what was wanted in its first periods, where the books tell
    unshipped: float = 0.0  # at the end of history, where the books tell
    is_censored: bool = False  # history ends with a backlog of unknown size


def redate_shipments(record: Record, closings: pd.DataFrame | None, is_open: np.ndarray) -> list[Event]:
    """`closings` are the rows of `CLOSINGS` for the series whose customers wait, each with its `row`."""
    if closings is None:
        return []
    events, rows, panel = [], closings["row"].to_numpy(), record.panel
    for row in np.unique(rows[closings["is_empty"].to_numpy(bool)]).tolist():
        own = closings.iloc[np.searchsorted(rows, row) : np.searchsorted(rows, row, "right")]
        books, quantum, stop = _shipments(record, row, own, is_open[row]), panel.quantum[row], 0
        for start in np.flatnonzero(books.is_empty).tolist():
            if start < stop:
                continue
            wait = _from_books(books, start) or _estimated(books, start)
            stop = wait.stop
            if (stop - start > 1 or wait.unshipped) and not record.is_kept[row, start:stop].any():
                # Seeded by the date, so that next month's run deals this stretch out in the same way.
                random = np.random.default_rng([panel.seed[row], panel.timeline.date(start).toordinal()])
                wanted = _wanted(books, wait, random)
                if not np.allclose(wanted, books.shipped[start:stop]):
                    record.sales[row, start:stop] = (wanted * quantum).round(9)
                    events.append(Event(row, start, stop, "back_order"))
            if wait.is_censored:
                _censor(record, row, own[own["is_empty"] & (own["period"] >= start)])
    return events


def _shipments(record: Record, row: int, closings: pd.DataFrame, is_open: np.ndarray) -> Shipments:
    timeline, quantum, first = record.panel.timeline, record.panel.quantum[row], record.panel.first[row]
    shipped, periods, every = record.sales[row] / quantum, closings["period"].to_numpy(), np.arange(timeline.length)
    is_empty, (on_hand, committed) = np.zeros(timeline.length, bool), np.full((2, timeline.length), np.nan)
    is_empty[periods] = closings["is_empty"]
    on_hand[periods], committed[periods] = closings[["on_hand", "committed"]].to_numpy(float).T / quantum
    spells, is_unstocked = stretches(is_empty[None])[:, 1:], np.zeros(timeline.length, bool)
    for start, stop in spells:
        is_unstocked[start:stop] = stop - start > record.around

    # A wait keeps its total, so the mean of all periods is not biased by it, unless it is still going on.
    is_seen = (record.exposure[row] > 0) & (every <= max(np.flatnonzero(~is_empty | (shipped > 0)), default=0))
    is_ordinary = is_seen & ~is_empty & ~np.append(False, is_empty[:-1])
    largest = np.sort(shipped[shipped > 0])[-WINSOR_RANK:]
    bounded = np.minimum(shipped, WINSOR_MULTIPLE * largest[0]) if len(largest) else shipped
    index = _calendar(record, row, bounded, is_ordinary) * is_open
    low, high = (every - record.around).clip(first), (every + record.around + 1).clip(first, timeline.length)
    sold, exposed = (np.append(0, (each * is_seen).cumsum()) for each in (bounded, index))
    level = (sold[high] - sold[low.clip(max=high)]) / np.maximum(exposed[high] - exposed[low.clip(max=high)], 1e-9)
    usual = level * index

    # From neighbouring periods, in which a change of level cancels.
    sample = is_ordinary if is_ordinary.sum() >= LEAST_ORDINARY else is_seen
    errors = np.diff((bounded - usual)[sample])
    dispersion = float((errors**2).sum() / (2 * max(usual[sample].sum(), 1e-9))) if len(errors) else 1.0
    backlog, catch_up = _backlog(shipped, spells, on_hand, committed), timeline.periods(CATCH_UP_DAYS, 2)
    return Shipments(shipped, is_empty, is_unstocked, backlog, usual, dispersion, catch_up)


def _calendar(record: Record, row: int, shipped: np.ndarray, is_ordinary: np.ndarray) -> np.ndarray:
    """Each period's demand as a multiple of the level, by its weekday and its promotion."""
    index, is_promoted = np.ones(len(shipped)), record.is_promoted[row]
    on, off = shipped[is_ordinary & is_promoted], shipped[is_ordinary & ~is_promoted]
    if on.any() and off.any():
        index[is_promoted] = max(on.mean() / off.mean(), 1)
    weekday = np.arange(len(shipped)) % 7
    days, sold = (np.bincount(weekday, each * is_ordinary, 7) for each in (index, shipped))
    if record.panel.timeline.period == "day" and days.min() >= LEAST_ORDINARY / 2 and sold.any():
        index *= (sold / days / (sold.sum() / days.sum()))[weekday]
    return index


def _from_books(books: Shipments, start: int) -> Wait | None:
    """None unless the books give the backlog of every empty period, and the shipments bear it out."""
    if start and books.is_empty[start - 1]:  # the spell has been judged from its start
        return None
    length, stop, backlog = len(books.shipped), _stocked_again(books, start), books.backlog[start:]
    if not (backlog[: stop - start] > 0).any() or np.isnan(backlog[: stop - start]).any():
        return None
    while (
        stop < length and not books.is_empty[stop] and 0 < backlog[stop - start] < backlog[stop - start - 1]
    ):  # it is being shipped
        stop += 1
    known, left = books.shipped[start:stop] + np.diff(backlog[: stop - start], prepend=0), backlog[stop - start - 1]
    if (known < -1e-6).any():
        return None
    if stop == length:
        return Wait(start, stop, known.clip(0), left)
    end = stop if books.is_empty[stop] else _caught_up(books, start, stop, left)
    return Wait(start, end, known.clip(0)) if books.shipped[stop:end].sum() >= left - 1e-6 else None


def _backlog(shipped: np.ndarray, spells: np.ndarray, on_hand: np.ndarray, committed: np.ndarray) -> np.ndarray:
    """As the books have it, from each spell of empty periods until the next."""
    backlog = np.full(len(shipped), np.nan)
    for (start, stop), following in zip(spells, [*spells[1:, 0], len(shipped)], strict=True):
        # What was committed while there was stock was not waiting for any.
        standing = np.nan_to_num(committed[start - 1]) if start else 0.0
        backlog[start:following] = (committed[start:following] - standing).clip(0)
        # Books that fall by what is shipped are wrong, and owe nobody anything.
        below_zero = (-on_hand[start:stop]).clip(0)
        grown = np.diff(below_zero).clip(0)
        if (below_zero > 0).any() and shipped[start + 1 : stop][grown > 0].sum() <= np.nansum(grown) / 2:
            backlog[start:stop] = np.fmax(backlog[start:stop], below_zero)
    return backlog


def _estimated(books: Shipments, start: int) -> Wait:
    length, stop, none = len(books.shipped), start, np.zeros(0)
    while True:
        begun, stop = stop, _stocked_again(books, stop)
        missed = books.usual[start:stop] - books.shipped[start:stop]
        behind = np.where(books.is_unstocked[start:stop] & (books.shipped[start:stop] > 0), missed.clip(max=0), missed)
        behind = behind.cumsum()
        # A delivery may clear the backlog and leave the shelf empty again.
        for t in (begun + np.flatnonzero(books.shipped[begun : stop - 1])).tolist():
            if behind[t - start] <= books.noise(start, t + 1):
                return Wait(start, t + 1, none)
        if stop == length:
            unshipped = float(np.nan_to_num(books.backlog[-1]))
            is_behind = behind[-1] > books.noise(start, stop) or not books.shipped[-1]
            return Wait(start, stop, none, unshipped, is_censored=is_behind and not unshipped)
        stop = _caught_up(books, start, stop, behind[-1])
        is_behind = (books.usual[start:stop] - books.shipped[start:stop]).sum() > books.noise(start, stop)
        if stop == length or not (is_behind and books.is_empty[stop]):
            return Wait(start, stop, none, is_censored=is_behind and stop == length)


def _stocked_again(books: Shipments, start: int) -> int:
    return start + int(np.append(books.is_empty[start:], False).argmin())


def _caught_up(books: Shipments, start: int, stocked: int, backlog: float) -> int:
    """The period after the catch-up: where the cumulative sum of shipments above the usual level peaks."""
    furthest = stocked + max(books.catch_up, stocked - start)
    stop = stocked + int(np.append(books.is_empty[stocked:furthest], True).argmax())
    extra = books.shipped[stocked:stop] - books.usual[stocked:stop]
    score = (extra - CATCH_UP_SIGMAS * np.sqrt(books.dispersion * books.usual[stocked:stop])).cumsum()
    is_cleared = np.append(False, np.maximum.accumulate(extra.cumsum())[:-1] >= backlog + books.noise(start, stocked))
    return stocked + 1 + int(np.where(is_cleared, -np.inf, score).argmax())


def _wanted(books: Shipments, wait: Wait, random: np.random.Generator) -> np.ndarray:
    shipped, start = books.shipped[wait.start : wait.stop], wait.start + len(wait.known)
    if start == wait.stop:
        return wait.known
    # Under a backlog of unknown size, only what was wanted before the last shipment is known to have been shipped.
    stop = start + 1 + int(np.flatnonzero(shipped).max(initial=0)) if wait.is_censored else wait.stop
    total, usual = shipped.sum() + wait.unshipped - wait.known.sum(), books.usual[start:stop]
    wanted = np.concatenate([wait.known, np.zeros(wait.stop - start)])
    if total > MOST_MULTIPLE * (usual.sum() + books.noise(start, stop)) and not wait.unshipped:
        # The large order stays whole and where it is, to be judged as any other.
        large = min(total - np.round(usual.sum()), shipped[len(wait.known) :].max())
        wanted[len(wait.known) + shipped[len(wait.known) :].argmax()], total = large, total - large
    wanted[len(wait.known) : stop - wait.start] += _dealt(total, usual, books.dispersion, random)
    # Nothing was shipped before it was wanted.
    return np.diff(np.maximum(wanted.cumsum(), shipped.cumsum()), prepend=0).clip(0)


def _dealt(total: float, usual: np.ndarray, dispersion: float, random: np.random.Generator) -> np.ndarray:
    """Whole quanta that add up to `total`, with any fraction in the last."""
    expected = usual / usual.sum() if usual.any() else np.full(len(usual), 1 / len(usual))
    count, shares = int(max(total, 0) + 1e-6), expected
    if dispersion > 1 and count:
        shares = random.dirichlet(np.maximum(expected * count / (dispersion - 1), 1e-9))
    drawn = random.multinomial(count, shares / shares.sum())
    # Demand that is steadier than a Poisson count keeps closer to its mean.
    units = expected * count + np.sqrt(min(dispersion, 1)) * (drawn - expected * count)
    return np.diff(np.append(np.floor(units.cumsum()[:-1] + 0.5), max(total, 0)), prepend=0)


def _censor(record: Record, row: int, closings: pd.DataFrame) -> None:
    """These periods show only the least that was wanted, as they would if sales were lost."""
    periods, share = closings["period"].to_numpy(), closings["in_stock"].fillna(SOLD_OUT).to_numpy()
    is_as_recorded = np.isclose(record.sales[row, periods], record.panel.sales[row, periods])
    record.in_stock[row, periods] = np.where(is_as_recorded, share, SOLD_OUT)
    record.exposure[row, periods] *= np.where(record.in_stock[row, periods] > 0, share, record.sales[row, periods] > 0)
