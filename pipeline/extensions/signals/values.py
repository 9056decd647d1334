"""A signal as each series sees it: its departures from its norm, as far as they are known and as they are foreseen.

    foreseen departure, k periods after the last that is known = last departure * persistence ** k

A stream is the rows of one signal that name the same sku, category and location.
"""

from __future__ import annotations

from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline.periods import Timeline
from pipeline.storage.panel import span

SCOPE = ["sku", "category", "location"]  # in order of precedence
# Conventional: a signal has a yearly norm, as temperature does, if two harmonics explain half of it over 18 months.
LEAST_CYCLE_DAYS, LEAST_CYCLE_SHARE = 546, 0.5
GAP_DAYS = 14  # Conventional: about the mean lead of a month's forecast. Changes are measured over it.
RANGE_MULTIPLE = 1.5  # Conventional: a plan is believed up to this multiple of the largest past departure.
LEAST_BOUND = 3.0  # Conventional: or up to so many of the signal's standard deviations.


class Streams(NamedTuple):
    """One signal, for each series."""

    departures: np.ndarray  # series by periods, past and future; 0 where nothing is known
    reach: np.ndarray  # the periods past the end of history that are known; below 0 for a feed that is late
    stream: np.ndarray  # which stream the series follows; -1 for none

    def take(self, rows: np.ndarray) -> Streams:
        return Streams(*(each[rows] for each in self))


class Shape(NamedTuple):
    scale: float  # the standard deviation of departures
    persistence: float  # the share of a departure that is left a period later
    lag: int = 0  # the periods by which demand follows the signal


def streams_of(rows: pd.DataFrame, series: pd.DataFrame, timeline: Timeline, as_of: date) -> Streams:
    """`rows` are one signal's rows of `SIGNAL_VALUES`. A series follows the narrowest stream that matches it."""
    starts = np.array([(timeline.date(t) - timeline.start).days for t in range(span(timeline) + 1)])
    days = (rows["date"].to_numpy("datetime64[D]") - np.datetime64(timeline.start)).astype(int)
    values, is_relative = rows["value"].to_numpy(float), bool(rows["is_positive"].all())
    stream = _match(rows, series)
    places = rows.groupby("stream").indices
    departures, reach = np.zeros((len(series), span(timeline)), np.float32), np.zeros(len(series), int)
    for each, followers in pd.Series(stream).groupby(stream).indices.items():
        if each >= 0:
            at = places[each][np.argsort(days[places[each]])]
            means, known = _period_means(days[at], values[at], starts, (as_of - timeline.start).days)
            departures[followers] = _departures(means, starts, timeline.length, is_relative)
            reach[followers] = known - timeline.length
    return Streams(departures, reach, stream)


def shape_of(streams: Streams, timeline: Timeline) -> Shape:
    own = streams.departures[np.unique(streams.stream, return_index=True)[1], : timeline.length].astype(float)
    gap = timeline.periods(GAP_DAYS)
    later, earlier = own[:, gap:], own[:, :-gap]
    correlation = (later * earlier).sum() / max(np.sqrt((later**2).sum() * (earlier**2).sum()), 1e-300)
    scale = np.sqrt((own**2).sum() / max(np.count_nonzero(own), 1))
    return Shape(float(scale), float(np.clip(correlation, 0, 1) ** (1 / gap)))


def foreseen(streams: Streams, shape: Shape, origin: int | np.ndarray, length: int) -> np.ndarray:
    """The departure that acts on each period, in standard deviations, as a forecast made at `origin` would know it.

    Such a forecast is given as much of its own future as the real one is, at the end of history, `length`.
    `origin` may also be one for each period.
    """
    values = streams.departures / np.float32(shape.scale)
    bound = np.maximum(RANGE_MULTIPLE * np.abs(values[:, :length]).max(axis=1, keepdims=True), LEAST_BOUND)
    source = np.arange(values.shape[1]) - shape.lag
    known = np.minimum(source, origin + streams.reach[:, None] - 1)
    fading = (shape.persistence ** np.arange(source[-1] - known.min(initial=0) + 1)).astype(np.float32)
    last = np.take_along_axis(values, np.maximum(known, 0), 1) * (known >= 0)
    return np.clip(last, -bound, bound) * fading[source - known]


def _match(rows: pd.DataFrame, series: pd.DataFrame) -> np.ndarray:
    scopes, stream = rows.drop_duplicates("stream"), np.full(len(series), -1)
    for is_given, own in scopes.groupby([scopes[name].notna() for name in SCOPE]):  # the narrowest comes last
        named = [name for name, given in zip(SCOPE, is_given, strict=True) if given]
        place = np.zeros(len(series), int)
        if named:
            place = pd.MultiIndex.from_frame(own[named]).get_indexer(pd.MultiIndex.from_frame(series[named]))
        stream = np.where(place >= 0, own["stream"].to_numpy()[place], stream)
    return stream


def _period_means(days: np.ndarray, values: np.ndarray, starts: np.ndarray, today: int) -> tuple[np.ndarray, int]:
    """Each period's mean, or NaN, and the first period that is not known. A value holds until the next."""
    gaps = np.diff(days) if len(days) > 1 else np.ones(1, int)
    # A price list has a row only for a change, so silence up to the longest so far means that nothing has changed.
    end = days[-1] + gaps.min() if days[-1] >= today else min(days[-1] + gaps.max(), today)
    day = np.arange(starts[-1])
    is_known = (day >= days[0]) & (day < end)
    total = np.add.reduceat(values[np.searchsorted(days, day, "right") - 1] * is_known, starts[:-1])
    count = np.add.reduceat(is_known.astype(int), starts[:-1])
    is_enough = 2 * count >= np.diff(starts)
    return total / np.where(is_enough, count, np.nan), int(np.flatnonzero(is_enough).max(initial=-1)) + 1


def _departures(means: np.ndarray, starts: np.ndarray, length: int, is_relative: bool) -> np.ndarray:
    """From the mean, or from the yearly norm, whose effect is the season's. Prices and the like count as shares."""
    past = np.flatnonzero(~np.isnan(means[:length]))
    if len(past) == 0:
        return np.zeros(len(means))
    mean = means[past].mean()
    departures = np.where(np.isclose(means, mean, rtol=1e-9, atol=0), 0, means - mean)
    if starts[past[-1]] - starts[past[0]] >= LEAST_CYCLE_DAYS and departures[past].any():
        angle = 2 * np.pi / 365.25 * starts[:-1, None] * np.array([1, 2])
        cycle = np.hstack([np.ones((len(means), 1)), np.cos(angle), np.sin(angle)])
        left = departures - cycle @ np.linalg.lstsq(cycle[past], departures[past])[0]
        if left[past].var() < (1 - LEAST_CYCLE_SHARE) * departures[past].var():
            departures = left
    return np.nan_to_num(departures / (mean if is_relative else 1))
