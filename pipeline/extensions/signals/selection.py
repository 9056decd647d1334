"""Decides which signals enter the forecast, by forward selection on held-out months.

Each month is forecast from its first morning, with and without the signal. Slopes are fitted on what came before, and
the signal's future is known only as far as it is known today. The forecast is an exponentially smoothed level times the
index, with gamma quantiles, which is cheap enough to repeat. A signal is kept if it cuts their pinball loss and

    sum of the gains / root of the sum of their squares >= PROOF

with one gain for each month and stream, since series that follow one stream are lucky together.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import gammaincinv

from pipeline.extensions.signals.slopes import Priors, changes_of, effect_of, fit_slopes, pairs_of, residuals
from pipeline.extensions.signals.values import GAP_DAYS, Shape, Streams, foreseen, shape_of
from pipeline.models.influence import size_factors
from pipeline.periods import MONTH_DAYS, Timeline
from pipeline.schema.tables.planning import QUANTILES

MONTHS, LEAST_MONTHS = 12, 4  # Conventional: up to half of history. Fewer months cannot reach PROOF.
PROOF = 1.65  # Derived: the one-sided 5% point of the normal distribution.
LEAST_GAIN = 0.02  # Conventional: of the loss of the series that it would change.
# Conventional: before any month is scored, the best lag must show a relation by this many standard errors.
LEAST_RELATION = 3.5
LONGEST_LAG_DAYS = 56  # Conventional: eight weeks.
# Conventional: a level with a longer memory would credit a signal with what the forecast learns anyway.
HALF_LIFE_DAYS = 60
MOST_SERIES, PLACEBOS = 400, 40  # Conventional: these bound the work for each signal.


class Sales(NamedTuple):
    """Arrays are series by past periods."""

    demand: np.ndarray  # in quanta; 0 where nothing was observed
    exposure: np.ndarray  # the index without signals, where demand was observed
    categories: np.ndarray
    timeline: Timeline

    def take(self, rows: np.ndarray) -> Sales:
        return Sales(self.demand[rows], self.exposure[rows], self.categories[rows], self.timeline)


class Signal(NamedTuple):
    name: str
    streams: Streams
    shape: Shape


class Trial(NamedTuple):
    verdict: str  # as in `signal_accuracy`
    forecasts: int = 0
    pinball_without: float | None = None
    pinball_with: float | None = None

    @property
    def gain(self) -> float:
        return 1 - (self.pinball_with or 0) / self.pinball_without if self.pinball_without else 0.0


def select(sales: Sales, given: dict[str, Streams]) -> list[tuple[Signal, Trial]]:
    """Every signal with its trial. Those that are used come in the order in which they are fitted."""
    timeline = sales.timeline
    months = min(MONTHS, int(timeline.length * timeline.days / MONTH_DAYS / 2))
    origins = [timeline.length - timeline.periods(MONTH_DAYS * back) for back in range(months, 0, -1)]
    tried = [_try_alone(sales, name, streams, origins) for name, streams in sorted(given.items())]
    used: list[Signal] = []
    results = []
    for signal, trial in sorted(tried, key=lambda each: -each[1].gain):
        if trial.verdict == "used" and used:  # it may only repeat a better one
            trial = _try(sales, [*used, signal], origins)
        used += [signal] * (trial.verdict == "used")
        results.append((signal, trial))
    return results


def fit_signal(
    sales: Sales, signal: Signal, origin: int, priors: Priors | None = None
) -> tuple[np.ndarray, np.ndarray, Priors]:
    """From the periods before `origin`: each series' slope, the effect in every period, and the priors."""
    gap, rows = sales.timeline.periods(GAP_DAYS), signal.streams.stream >= 0
    departures, slopes = foreseen(signal.streams, signal.shape, origin, sales.timeline.length), np.zeros(len(rows))
    pairs = pairs_of(sales.demand[rows, :origin], sales.exposure[rows, :origin], gap)
    slopes[rows], priors = fit_slopes(pairs, changes_of(departures[rows], origin, gap), sales.categories[rows], priors)
    return slopes, effect_of(slopes, departures), priors


def with_effect(sales: Sales, effect: np.ndarray) -> Sales:
    return sales._replace(exposure=sales.exposure * effect[:, : sales.timeline.length])


def _try_alone(sales: Sales, name: str, streams: Streams, origins: list[int]) -> tuple[Signal, Trial]:
    signal = Signal(name, streams, shape_of(streams, sales.timeline))
    if not len(rows := _tested_rows(streams)):
        return signal, Trial("no_series")
    if len(origins) < LEAST_MONTHS or signal.shape.scale == 0:
        return signal, Trial("too_short" if len(origins) < LEAST_MONTHS else "constant")
    lag, relation = _best_lag(sales.take(rows), streams.take(rows), signal.shape)
    if relation < LEAST_RELATION:
        return signal, Trial("unrelated")
    signal = signal._replace(shape=signal.shape._replace(lag=lag))
    return signal, _try(sales, [signal], origins)


def _tested_rows(streams: Streams) -> np.ndarray:
    rows = np.flatnonzero(streams.stream >= 0)
    return rows[:: (len(rows) - 1) // MOST_SERIES + 1] if len(rows) else rows


def _best_lag(sales: Sales, streams: Streams, shape: Shape) -> tuple[int, float]:
    """The lag at which changes in the signal best match changes in demand, and by how many standard errors.

    Series share shocks, and errors last. So the standard error is taken from placebos: the signal at wrong dates.
    """
    length, gap = sales.timeline.length, sales.timeline.periods(GAP_DAYS)
    surprise, weight = residuals(pairs_of(sales.demand, sales.exposure, gap), 1.0)
    changes = changes_of(foreseen(streams, shape, length, length), length, gap)

    def lagged(lag: int) -> np.ndarray:
        return np.pad(changes, ((0, 0), (lag, 0)))[:, : length - gap]

    lags = range(min(sales.timeline.periods(LONGEST_LAG_DAYS), length // 4) + 1)
    matches = np.array([_match(surprise, weight, lagged(lag)) for lag in lags])
    lag = int(matches.max(axis=1).argmax())
    best = lagged(lag)
    slopes = (surprise * best).sum(axis=1) / ((weight * best**2).sum(axis=1) + 1e-9)
    unexplained = surprise - slopes[:, None] * weight * best
    shifts = np.unique(np.linspace(0.1 * length, 0.9 * (length - gap), PLACEBOS).astype(int))
    placebos = np.array([_match(unexplained, weight, np.roll(changes, shift, axis=1)) for shift in shifts])
    return lag, float((matches[lag] / np.sqrt(np.maximum((placebos**2).mean(axis=0), 1))).max())


def _match(surprise: np.ndarray, weight: np.ndarray, changes: np.ndarray) -> tuple[float, float]:
    """Two score tests, in standard errors: of all series together, and of each in its own direction."""
    score = np.einsum("it,it->i", surprise, changes)
    variance = np.einsum("it,it,it->i", weight, changes, changes) + 1e-9
    count = max((variance > 1e-6).sum(), 1)
    # The cube root makes a chi-square about normal.
    apart = (np.cbrt((score**2 / variance).sum() / count) - 1 + 2 / (9 * count)) / np.sqrt(2 / (9 * count))
    return abs(score.sum()) / np.sqrt(variance.sum()), max(apart, 0.0)


def _try(sales: Sales, signals: list[Signal], origins: list[int]) -> Trial:
    """The last of `signals`, on top of the others."""
    rows = _tested_rows(signals[-1].streams)
    sales, signals = sales.take(rows), [each._replace(streams=each.streams.take(rows)) for each in signals]
    horizon, months = sales.timeline.periods(28), []
    for origin in origins:
        before = after = sales
        for signal in signals:
            slopes, effect, _ = fit_signal(after, signal, origin)
            before, after = after, with_effect(after, effect)
        actual = sales.demand[:, origin : origin + horizon].sum(axis=1, dtype=float)
        is_scored = (slopes != 0) & sales.demand[:, :origin].any(axis=1)
        months.append(np.array([actual, _expected(before, origin), _expected(after, origin), is_scored]) * is_scored)
    actual, without, with_it, is_scored = np.array(months).transpose(1, 0, 2)
    if not actual.any():
        return Trial("unrelated")
    weight = size_factors(actual.max(axis=0))
    loss_without, loss_with = (weight * _pinball(mean, actual) for mean in (without, with_it))
    stream = np.unique(signals[-1].streams.stream, return_inverse=True)[1]
    gains = np.array([np.bincount(stream, month) for month in loss_without - loss_with])
    total = (weight * actual).sum()
    trial = Trial("no_gain", int(is_scored.sum()), float(loss_without.sum() / total), float(loss_with.sum() / total))
    is_proven = trial.gain >= LEAST_GAIN and gains.sum() >= PROOF * np.sqrt((gains**2).sum())
    return trial._replace(verdict="used") if is_proven else trial


def _expected(sales: Sales, origin: int) -> np.ndarray:
    """Demand over the four weeks from `origin`."""
    recency = 0.5 ** (np.arange(origin)[::-1] * sales.timeline.days / HALF_LIFE_DAYS)
    level = sales.demand[:, :origin] @ recency / (sales.exposure[:, :origin] @ recency + 1e-9)
    return level * sales.exposure[:, origin : origin + sales.timeline.periods(28)].sum(axis=1)


def _pinball(mean: np.ndarray, actual: np.ndarray) -> np.ndarray:
    """The loss of each forecast. Its variance is Poisson's, plus the relative variance that all of them showed."""
    mean, levels = mean + 1e-9, np.array(list(QUANTILES.values()))
    excess = max((((actual - mean) ** 2 - mean) / (mean + 1)).sum() / (mean**2 / (mean + 1)).sum(), 0)
    scale = (1 + excess * mean)[..., None]
    error = actual[..., None] - scale * gammaincinv(mean[..., None] / scale, levels)
    return np.maximum(levels * error, (levels - 1) * error).mean(axis=-1)
