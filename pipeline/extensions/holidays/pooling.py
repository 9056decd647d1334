"""Holiday effects by category, then over all items, then for each series. Each layer explains what is left.

A window that a group has proven is offered to its members. Each either ignores it, or has a factor of its own from a
gamma distribution around the group's. With Poisson counts, a member that has the effect gets

    factor = (shape + actual) / (shape / group's factor + expected)

The group's factor, and the share of its members that have the effect, are fitted by expectation-maximization.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.ndimage import uniform_filter1d
from scipy.special import expit, gammaln, logit

from pipeline.extensions.holidays.scan import LEAST_EFFECT, TINY, Effect, Evidence, counts, evidence_of, find_effects
from pipeline.extensions.holidays.windows import Holiday
from pipeline.models.influence import size_factors
from pipeline.storage.panel import Panel, span

LAYERS = ("category", "all")
LEAST_MEMBERS = 3  # Conventional: as for seasons.
MEMBER_CV = 0.5  # Conventional: members' rises, or falls, differ by half of the group's, and their factors no more.
ROUNDS = 20  # Conventional: enough for two parameters to settle.


class GroupEffect(NamedTuple):
    """A row of `GROUP_HOLIDAYS`."""

    layer: str
    group: str
    holiday: str
    start: int
    stop: int
    factor: float
    share: float


def series_evidence(panel: Panel, sold: np.ndarray, exposure: np.ndarray) -> Evidence:
    """Many holidays keep their weekday, so each series' own weekdays are put into its exposure."""
    sold, exposure = panel.in_quanta(sold * (exposure > 0)), exposure.astype(np.float32)
    runner_up = np.sort(sold)[:, -2:][:, :1]  # a holiday comes twice, and a keying slip once
    sold = np.minimum(sold, 2 * runner_up)
    if panel.timeline.period == "day":
        week = uniform_filter1d(sold, 7)
        weight = 1 / (1 + week / (week.mean(axis=1, keepdims=True) + TINY))  # a peak's week must not set the pattern
        for k in range(7):
            units, exposed = ((each[:, k::7] * weight[:, k::7]).sum(axis=1, keepdims=True) for each in (sold, exposure))
            exposure[:, k::7] *= units / (exposed + TINY)
    exposure *= (exposure > 0).sum(axis=1, keepdims=True) / (exposure.sum(axis=1, keepdims=True) + TINY)
    return evidence_of(sold, exposure, panel.timeline)


def fit_groups(panel: Panel, evidence: Evidence, holidays: dict[str, Holiday]) -> list[GroupEffect]:
    """`panel` is the sample."""
    evidence, fitted = evidence._replace(exposure=evidence.exposure.copy()), []
    for layer in LAYERS:
        members = panel.series.groupby(panel.groups(layer)).indices
        groups = [(str(name), rows) for name, rows in members.items() if len(rows) >= LEAST_MEMBERS]
        if not groups:
            continue
        sold, exposure = np.array([_totals(evidence.take(rows)) for _, rows in groups]).transpose(1, 0, 2)
        for found in find_effects(evidence_of(sold, exposure, panel.timeline), holidays.values(), is_group=True):
            (name, rows), holiday = groups[found.row], holidays[found.holiday]
            actual, expected = _counts(evidence.take(rows), holiday, found.start, found.stop)
            prior = _fit_prior(actual, expected, found.factor)
            fitted.append(GroupEffect(layer, name, found.holiday, found.start, found.stop, *prior))
            _offer(evidence, rows, fitted[-1], holiday)
    return fitted


def series_effects(
    panel: Panel, evidence: Evidence, holidays: dict[str, Holiday], groups: Iterable[GroupEffect]
) -> list[Effect]:
    evidence = evidence._replace(exposure=evidence.exposure.copy())
    members = {layer: panel.series.groupby(panel.groups(layer)).indices for layer in LAYERS}
    offers = [group for group in groups if group.group in members[group.layer]]
    taken: list[list[Effect]] = [[] for _ in offers]
    for k, group in 2 * list(enumerate(offers)):  # the second time, no other window is left in its flanks
        holiday, rows = holidays[group.holiday], np.array([each.row for each in taken[k]], int)
        index = holiday.index(group.start, group.stop, np.array([each.factor for each in taken[k]]))
        evidence.exposure[rows] /= index[:, : panel.timeline.length]
        taken[k] = _offer(evidence, members[group.layer][group.group], group, holiday)
    return [effect for each in taken for effect in each] + find_effects(evidence, holidays.values(), is_group=False)


def index_of(panel: Panel, effects: Iterable[Effect], holidays: dict[str, Holiday]) -> np.ndarray:
    """Series by periods, past and future: demand as a multiple of what it would be with no holidays."""
    index = np.ones((len(panel.series), span(panel.timeline)), np.float32)
    table = pd.DataFrame(effects, columns=Effect._fields)
    for (name, start, stop), rows in table.groupby(["holiday", "start", "stop"]):
        factors = rows.groupby("row")["factor"].prod()
        index[factors.index] *= holidays[name].index(start, stop, factors.to_numpy())
    return index


def _totals(members: Evidence) -> tuple[np.ndarray, np.ndarray]:
    """A group's sales and exposure. Members count in units of their own noise, and no giant decides."""
    rate = members.sold.sum(axis=1) / (members.exposure.sum(axis=1) + TINY)
    weight = size_factors(rate / members.dispersion[:, 0]) / members.dispersion[:, 0]
    return weight @ members.sold, (weight * rate) @ members.exposure


def _counts(evidence: Evidence, holiday: Holiday, start: int, stop: int) -> tuple[np.ndarray, np.ndarray]:
    return counts(evidence, holiday, holiday.windows.tolist().index([start, stop]))


def _posterior(actual: np.ndarray, expected: np.ndarray, factor: float, share: float) -> tuple[np.ndarray, np.ndarray]:
    """The probability that each member has the effect, and its factor if so."""
    shape = max((factor / (MEMBER_CV * max(abs(factor - 1), LEAST_EFFECT))) ** 2, MEMBER_CV**-2)
    rate, actual, expected = shape / factor, actual.astype(float), expected.astype(float)
    with_effect = gammaln(shape + actual) - gammaln(shape) + shape * np.log(rate)
    with_effect -= (shape + actual) * np.log(rate + expected)
    return expit(logit(share) + with_effect + expected), (shape + actual) / (rate + expected)


def _fit_prior(actual: np.ndarray, expected: np.ndarray, factor: float) -> tuple[float, float]:
    share = 0.5
    for _ in range(ROUNDS):
        probability, factors = _posterior(actual, expected, factor, share)
        say = probability * expected / (expected + 1) + TINY  # a member that did not sell then knows nothing
        share = float((say.sum() + 0.5) / ((expected / (expected + 1) + TINY).sum() + 1))
        factor = float(np.average(factors, weights=say))
    return factor, share


def _offer(evidence: Evidence, rows: np.ndarray, group: GroupEffect, holiday: Holiday) -> list[Effect]:
    """The effects of the members that more likely have it than not, which join their exposure."""
    actual, expected = _counts(evidence.take(rows), holiday, group.start, group.stop)
    probability, factors = _posterior(actual, expected, group.factor, group.share)
    has_it = (probability > 0.5) & (np.abs(factors - 1) >= LEAST_EFFECT / 2)
    rows, factors = rows[has_it], factors[has_it]
    evidence.exposure[rows] *= holiday.index(group.start, group.stop, factors)[:, : evidence.sold.shape[1]]
    return [Effect(row, group.holiday, group.start, group.stop, each) for row, each in zip(rows, factors, strict=True)]
