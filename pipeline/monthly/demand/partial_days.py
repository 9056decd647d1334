"""Learns what an `in_stock` share is worth: the hours in which shelves are empty are not average hours.

    share of the day's demand that found stock = (share of the day in stock) ** exponent

Comparing partly stocked days with whole ones would not find the exponent, because it is the busy days that sell out.
Let a day's cover be the logarithm of its stock over its demand. A day that sold out shows its cover, as the logarithm
of its share; a whole day shows only that its cover was above 0. The less the cover, the busier the day is likely to be:

    log E[sales / usual sales] = constant + exponent * log(share) - selection * cover

A whole day is given the mean cover above 0 of a normal distribution that is censored there (a Tobit model). The two
terms can then be told apart: a day that ran out at closing time lost nothing, so what it sold beyond a whole day is all
selection. Outages that have nothing to do with demand make no such step, and get no correction.

The correction goes too far where sell-outs and outages are mixed, and without it the exponent is too low. So both fits
are made, and the exponent leaves 1 only as far as both say that it should.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_ndtr

from pipeline.monthly.demand.smoothing import around
from pipeline.storage.panel import Panel, demand_share

# Conventional: judgements that were not measured one by one.
PROPORTIONAL = np.array([0.0, 1.0, 0.0])  # the constant, exponent and selection that are believed without evidence
PRIOR_DEVIATION = np.array([1.0, 0.15, 1.0])  # how far each is expected to be from that
EXPONENTS = (0.4, 2.5)  # the least and the greatest
REACH_DAYS = 7  # on either side of a day, for its usual sales
LEAST_QUANTA_A_DAY = 5.0  # below this, the one sale that emptied the shelf is too much of the day's sales
ROUNDS = 3  # usual sales depend on the exponent, and it on them


class Days(NamedTuple):
    """Each partial day, then each series' whole days together. Sales are in units of the series' own level."""

    share: np.ndarray
    count: np.ndarray  # type: ignore[assignment]
    sold: np.ndarray
    usual: np.ndarray


def fit_share_exponent(panel: Panel, index: np.ndarray) -> float:
    """`panel` has its shares of time as recorded, and `index` says how busy the calendar makes each day."""
    index = index[:, : panel.timeline.length]
    share = np.where((panel.in_stock > 0) & (index > 0), panel.observed, 0)
    sold = panel.in_quanta(panel.sales) * (share > 0)
    level = sold.sum(axis=1) / np.maximum((share * index).sum(axis=1), 1e-9)
    rows = (level >= LEAST_QUANTA_A_DAY) & ((share > 0) & (share < 1)).any(axis=1) & (share == 1).any(axis=1)
    if not rows.any():
        return 1.0
    share, sold, index, exponent = share[rows], (sold[rows] / level[rows, None]), index[rows], 1.0
    for _ in range(ROUNDS):
        days = _totals(share, sold, _usual_sales(sold, demand_share(share, exponent) * index) * index)
        if not ((days.share < 1).any() and (days.share == 1).any()):
            return 1.0
        exponent = float(np.clip(_estimate(days), *EXPONENTS))
    return exponent


def _usual_sales(sold: np.ndarray, exposure: np.ndarray) -> np.ndarray:
    """The level of the days around each day, without that day; 0 where they show less than one whole day."""
    exposed = around(exposure, REACH_DAYS) - exposure
    return (around(sold, REACH_DAYS) - sold).clip(0) / np.maximum(exposed, 1) * (exposed >= 1)


def _totals(share: np.ndarray, sold: np.ndarray, usual: np.ndarray) -> Days:
    is_whole, is_partial = (share == 1) & (usual > 0), (share > 0) & (share < 1) & (usual > 0)
    rows = np.flatnonzero(is_whole.any(axis=1))

    def of(values: np.ndarray) -> np.ndarray:
        return np.append(values[is_partial], (values * is_whole).sum(axis=1, dtype=float)[rows])

    shares = np.append(share[is_partial], np.ones(len(rows)))
    return Days(shares, of(np.ones_like(share)), of(sold), of(usual))


def whole_day_cover(covers: np.ndarray, whole_days: float) -> float:
    """The mean above 0 of the normal distribution that best fits the `covers` below 0 and the count of the rest."""
    mean, variance, odds = covers.mean(), covers.var(), whole_days / len(covers)

    def misfit(x: np.ndarray) -> float:
        centre, scale = x[0], np.exp(x[1])
        return float(x[1] + (variance + (mean - centre) ** 2) / scale**2 / 2 - odds * log_ndtr(centre / scale))

    centre, log_scale = minimize(misfit, np.array([0.0, np.log(-mean)]), method="Nelder-Mead").x
    ratio = centre / np.exp(log_scale)
    return float(centre + np.exp(log_scale - ratio**2 / 2 - log_ndtr(ratio)) / np.sqrt(2 * np.pi))


def _estimate(days: Days) -> float:
    is_whole, log_share = days.share == 1, np.log(days.share, dtype=float)
    cover = np.where(is_whole, whole_day_cover(log_share[~is_whole], days.count[is_whole].sum()), log_share)
    return float(np.median([1.0, _regress(days, cover), _regress(days, np.zeros_like(cover))]))


def _regress(days: Days, cover: np.ndarray) -> float:
    """The exponent of a Poisson regression, held toward 1 as far as the days' scatter leaves it in doubt."""
    terms = np.column_stack([np.ones(len(cover)), np.log(days.share), -cover])
    is_partial, proportional = days.share < 1, days.usual * days.share
    # One more day, as noisy as its mean, keeps a few days that happen to agree from passing for certainty.
    scatter = (((days.sold - proportional) ** 2)[is_partial].sum() + 1) / (proportional[is_partial].sum() + 1)

    def misfit(x: np.ndarray) -> tuple[float, np.ndarray]:
        expected, doubt = days.usual * np.exp(terms @ x), (x - PROPORTIONAL) / PRIOR_DEVIATION
        loss = (expected.sum() - days.sold @ terms @ x) / scatter + doubt @ doubt / 2
        slope = (expected - days.sold) @ terms / scatter + doubt / PRIOR_DEVIATION
        return loss / len(cover), slope / len(cover)

    return float(minimize(misfit, PROPORTIONAL, jac=True, method="BFGS", options={"gtol": 1e-7}).x[1])
