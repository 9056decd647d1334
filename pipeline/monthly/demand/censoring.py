"""Uncensors demand: in a period that was short of stock, it is the expectation given what was sold.

    E[demand] = sum over levels of posterior(level) * E[negative binomial demand | level, demand >= sales]

Sales in a stockout are treated as right-censored demand, as in Anupindi, Dada and Gupta (1998), "Estimation of
consumer demand with stock-out based substitution", Marketing Science 17(4). The posterior comes from `level_hmm`.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numba import njit
from scipy.optimize import minimize
from scipy.special import expit, logit

from pipeline.models.influence import size_factors
from pipeline.monthly.demand.level_hmm import (
    AT_LEAST,
    LEVELS,
    SEEN,
    UNSEEN,
    Chain,
    Evidence,
    filter_levels,
    smooth_levels,
    transitions,
)
from pipeline.monthly.demand.smoothing import yearly_level
from pipeline.simulation.random_numbers import uniform
from pipeline.storage.panel import Panel

# Conventional: these bound the work.
FIT_PERIODS = 60_000  # of all series together
LARGEST_MEAN = 24.0  # larger series are counted in coarser units
LARGEST_COUNT = 400
# Conventional: judgements that were not measured one by one.
PROMOTION_JUMP = 0.8  # the probability of a fresh level when a promotion starts or ends
LEAST_SERIES = 20  # that sell, for priors to be fitted across them
LEAST_SAY = 0.01  # a series whose size leaves it less weight than this is left out of the fit
STEADY_DISPERSION = 0.7  # below this, demand is steadier than a count model allows
DAY_VARIANCE = 0.2**2  # of a day's rate around the level, at most; any further noise is put down to large orders


class LevelModel(NamedTuple):
    """How demand moves, fitted across all series."""

    chain: Chain
    noise: float  # the share of a series' period-to-period dispersion that is noise, not a move in level
    excess_dispersion: float  # the typical series' variance over mean, less 1
    prior_level: float  # the typical series' quanta per period
    prior_periods: float  # how many periods of its own a series needs to outweigh that


class CensoredSales(NamedTuple):
    """Arrays of series by periods, or by series."""

    sold: np.ndarray  # in `unit`s
    in_stock: np.ndarray
    index: np.ndarray  # type: ignore[assignment]
    promotion: np.ndarray
    usual: np.ndarray  # the long-run level, in `unit`s
    dispersion: np.ndarray
    first: np.ndarray
    is_ever_short: np.ndarray
    unit: np.ndarray
    quantum: np.ndarray
    seed: np.ndarray
    shared_variance: float  # the most that a period's parts have in common beyond the level, over the mean squared


def first_guess(period_days: float) -> LevelModel:
    return LevelModel(Chain(min(0.03 * period_days, 0.3), min(0.01 * period_days, 0.1), 0.45, 0.02), 1.0, 0.5, 0.0, 0.0)


def best_known(panel: Panel, estimate: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
    """Demand, and the share of each period that it covers: sales alone until there is an estimate."""
    if estimate is None:
        return panel.sales, panel.observed
    return estimate, (np.arange(panel.timeline.length) >= panel.first[:, None]).astype(np.float32)


def uncensor(
    panel: Panel, index: np.ndarray, model: LevelModel, guess: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]:
    """The estimate of demand in every period, and one plausible draw. Both improve on the earlier `guess`."""
    record = _record(panel, index, model, guess)
    estimate, draw = panel.sales.copy(), panel.sales.copy()
    if record.is_ever_short.any():
        _add_lost(estimate, draw, record, model.chain, model.noise)
    return estimate, draw


def fit_level_model(panel: Panel, index: np.ndarray, guess: np.ndarray) -> LevelModel:
    """The chain of greatest likelihood, held near the first guess where history is short."""
    start = first_guess(panel.timeline.days)
    level, periods, dispersion = _moments(panel.in_quanta(guess), panel.observed, index)
    has_say = size_factors(level) > LEAST_SAY
    if np.count_nonzero(level) >= LEAST_SERIES:
        level, periods, dispersion = level[level > 0], periods[level > 0], dispersion[level > 0]
        weight = size_factors(level) ** 2  # squared, as the levels are in their variance
        mean = np.average(level, weights=weight)
        variance = np.average((level - mean) ** 2, weights=weight)
        between = max(variance - np.average(dispersion * level / periods, weights=weight), 0.1 * variance, 1e-9)
        start = start._replace(
            excess_dispersion=max(float(np.median(dispersion)) - 1, 0.05),
            prior_level=float(mean),
            prior_periods=float(np.median(dispersion) * mean / between),
        )
    record = _record(panel, index, start, guess)
    recent = min(panel.timeline.length, panel.timeline.periods(546) + 24)
    rows = np.flatnonzero(has_say)[:: len(guess) * recent // FIT_PERIODS + 1]
    record = record._replace(first=np.maximum(record.first, panel.timeline.length - recent))

    def unpack(x: np.ndarray) -> LevelModel:
        return start._replace(chain=Chain(*expit(x[:4]).tolist()), noise=float(np.exp(x[4])))

    def misfit(x: np.ndarray) -> float:
        return 2 * float(((x - x0) ** 2).sum()) - _log_likelihood(record, rows, unpack(x).chain, unpack(x).noise)

    x0 = np.append(logit(start.chain), 0.0)
    options = {"maxfev": 70, "initial_simplex": np.vstack([x0, x0 + 0.7 * np.eye(5)])}
    return unpack(minimize(misfit, x0, method="Nelder-Mead", options=options).x)


def _record(panel: Panel, index: np.ndarray, model: LevelModel, guess: np.ndarray | None) -> CensoredSales:
    demand, covered = best_known(panel, guess)
    quanta = panel.in_quanta(demand)
    level, periods, dispersion = _moments(quanta, panel.observed, index)
    exposure = covered * index[:, : panel.timeline.length]
    usual = yearly_level(quanta, exposure, panel.first, 2 * panel.timeline.year)
    # A series that sold out has, more often than not, just been lucky: shrink it toward the others.
    own = np.minimum(periods, 2 * panel.timeline.year)[:, None] + 1e-9
    usual = (own * usual + model.prior_periods * model.prior_level) / (own + model.prior_periods)
    sales = (panel.sales > 0).sum(axis=1)
    dispersion = (
        (sales * dispersion + 3 * (1 + model.excess_dispersion)) / (sales + 3) if model.prior_level else dispersion
    )
    coarse = np.maximum(level / LARGEST_MEAN, 1)
    unit = coarse * panel.quantum
    return CensoredSales(
        (panel.sales / unit[:, None]).astype(np.float32),
        panel.in_stock,
        index,
        panel.promotion,
        (usual / coarse[:, None] + 1e-4).astype(np.float32),
        dispersion / coarse,
        panel.first,
        (panel.in_stock < 1).any(axis=1),  # type: ignore[arg-type]
        unit,
        panel.quantum,
        panel.seed,
        DAY_VARIANCE if panel.timeline.period == "day" else 0.0,
    )


@njit(cache=True, error_model="numpy")
def _moments(demand: np.ndarray, observed: np.ndarray, index: np.ndarray) -> tuple[np.ndarray, ...]:
    """Per series: level, periods observed, and variance over mean from one observed period to the next."""
    levels, periods, dispersion = np.zeros((3, len(demand)))
    for i in range(len(demand)):
        sold, exposed, squares, scale, before = 0.0, 1e-9, 0.0, 1e-9, -1
        for t in range(demand.shape[1]):
            if observed[i, t] > 0 and index[i, t] > 0:
                sold, exposed = sold + demand[i, t], exposed + index[i, t]
                if before >= 0:
                    a, b = index[i, t], index[i, before]
                    level, weight = (demand[i, t] + demand[i, before]) / (a + b), a * b / (a + b)
                    squares += weight * (demand[i, t] / a - demand[i, before] / b) ** 2 - level
                    scale += 2 * weight * level
                before = t
        levels[i], periods[i], dispersion[i] = sold / exposed, exposed, max(1 + squares / scale, 0.0)
    return levels, periods, dispersion


@njit(cache=True, error_model="numpy")
def _evidence(record: CensoredSales, row: int, chain: Chain, noise: float) -> Evidence:
    first = record.first[row]
    periods = record.sold.shape[1] - first
    numbers = np.empty((4, periods))
    evidence = Evidence(np.empty(periods, np.int8), numbers[0], numbers[1], numbers[2], numbers[3])
    excess = max(record.dispersion[row] * noise - 1, 0.0)
    for k in range(periods):
        sold, share, factor = record.sold[row, first + k], record.in_stock[row, first + k], record.index[row, first + k]
        evidence.kind[k] = UNSEEN if factor <= 0 or (share <= 0 and sold == 0) else SEEN if share > 0 else AT_LEAST
        evidence.sold[k] = min(sold + 0.5, LARGEST_COUNT)
        evidence.usual[k] = min(record.usual[row, first + k] * factor * (share if share > 0 else 1), LARGEST_COUNT)
        evidence.dispersion[k] = 1.02 + excess * np.sqrt(factor * np.sqrt(np.float64(factor)))  # factor ** 0.75
        # Each promotion has its own fortune, and its end is a fresh start too.
        is_turning = (record.promotion[row, first + k] > 0) != (record.promotion[row, first + k + 1] > 0)
        evidence.jump[k] = max(chain.jump, PROMOTION_JUMP * is_turning)
    return evidence


@njit(cache=True)
def _log_likelihood(record: CensoredSales, rows: np.ndarray, chain: Chain, noise: float) -> float:
    moves, posterior, total = transitions(chain), np.empty((record.sold.shape[1], len(LEVELS))), 0.0
    for row in rows:
        total += filter_levels(_evidence(record, row, chain, noise), moves, posterior)
    return total


@njit(cache=True, error_model="numpy")
def excess_over(least: float, mean: float, dispersion: float, probability: float) -> tuple[float, float]:
    """By how much negative binomial demand exceeds `least`, given that it reaches it: the mean, and a quantile."""
    stride = max(1.0, dispersion / 8, mean / 100)  # long tails are walked in strides
    spread = max(dispersion / stride, 1.02)
    start, size, odds = least / stride, mean / stride / (spread - 1), 1 - 1 / spread
    weight, total, moment, terms = 1.0, 0.0, 0.0, 0
    while terms < 600 and weight > 1e-4 * total:
        total, moment = total + weight, moment + weight * terms
        weight *= (start + terms + size) / (start + terms + 1) * odds
        terms += 1
    weight, passed, drawn = 1.0, 1.0, 0
    while passed < probability * total and drawn < terms:
        weight *= (start + drawn + size) / (start + drawn + 1) * odds
        passed, drawn = passed + weight, drawn + 1
    return stride * moment / total, stride * drawn


@njit(cache=True, error_model="numpy")
def _add_lost(estimate: np.ndarray, draw: np.ndarray, record: CensoredSales, chain: Chain, noise: float) -> None:
    moves, posterior = transitions(chain), np.empty((draw.shape[1], len(LEVELS)))
    for row, first in enumerate(record.first):
        if first >= draw.shape[1] or not record.is_ever_short[row]:
            continue
        evidence, seed, quantum = _evidence(record, row, chain, noise), record.seed[row], record.quantum[row]
        filter_levels(evidence, moves, posterior)
        start = first  # only short periods ask for a level
        while start < draw.shape[1] and record.in_stock[row, start] >= 1:
            start += 1
        smooth_levels(evidence, moves, posterior, start - first)
        # Demand that is steadier than Poisson, such as a standing order, strays less than the counts suppose.
        steadiness = np.sqrt(min(record.dispersion[row] / STEADY_DISPERSION, 1.0))
        level_draw = 0.5
        for t in range(first, draw.shape[1]):
            share, k = record.in_stock[row, t], t - first
            if share >= 1 or record.index[row, t] <= 0:
                level_draw = uniform(seed, 3 * t)  # one draw of the level lasts a whole stockout
                continue
            usual = record.usual[row, t] * record.index[row, t] * (1 - max(share, 0))
            level, drawn_level, passed = 0.0, 1.0, 0.0
            for each in range(len(LEVELS)):
                level += posterior[k, each] * LEVELS[each]
                drawn_level = LEVELS[each] if passed <= level_draw else drawn_level
                passed += posterior[k, each]
            if share > 0:  # a day that was busy while it had stock would have stayed busy
                whole = record.usual[row, t] * record.index[row, t]
                shared = min(record.shared_variance * whole * level, evidence.dispersion[k] - 1)
                weight = shared / (evidence.dispersion[k] - shared)  # of a whole day's sales, if the level's is 1
                own, total = weight * record.sold[row, t] / whole, 1 + weight * share
                level, drawn_level = (level + own) / total, (drawn_level + own) / total
            least = record.sold[row, t] if share <= 0 else 0.0
            lost, drawn = excess_over(least, usual * drawn_level, evidence.dispersion[k], uniform(seed, 3 * t + 1))
            plain = max(usual * level - least, 0.0)
            lost = plain if least == 0 else 0.0
            for each in range(len(LEVELS) if least > 0 else 0):
                if posterior[k, each] > 0.002:
                    lost += (
                        posterior[k, each] * excess_over(least, usual * LEVELS[each], evidence.dispersion[k], 0.0)[0]
                    )
            lost, drawn = plain + steadiness * (lost - plain), plain + steadiness * (drawn - plain)
            estimate[row, t] += lost * record.unit[row]
            draw[row, t] += np.floor(drawn * record.unit[row] / quantum + uniform(seed, 3 * t + 2)) * quantum
