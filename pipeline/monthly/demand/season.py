"""Multiplicative seasonal indices, pooled over all items, then category, location and sku, then the series itself.

Each layer explains what the layers before it left, from the same dates in `other_years`. How far a layer is shrunk
toward 1 (by credibility, as in `effects`), and how much it is smoothed, is chosen by leave-one-year-out
cross-validation. No one series decides a group's index or that choice.
"""

from __future__ import annotations

from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from pipeline.models.influence import bounded_weights, size_factors
from pipeline.monthly.demand.other_years import (
    REACH_DAYS,
    Shrinkage,
    index_at,
    other_years,
    smoothed_years,
    without_events,
)
from pipeline.monthly.demand.proven_season import LEAST_TWICE_DAYS, POOLED, sharp_index, try_seasons
from pipeline.monthly.demand.smoothing import around, in_blocks, yearly_level
from pipeline.periods import Timeline
from pipeline.storage.panel import Panel, span

LAYERS = ("all", "category", "location", "sku")
# Conventional: the sizes of groups, and the grid that cross-validation searches.
LEAST_MEMBERS = 3
SHARP_SERIES = 100  # so many together have little noise to smooth away, and smoothing blunts their peaks
DRIFTS = (0.1, 0.4, 1.5, 5.0)
NOISES = (3.0, 20.0, 150.0)
BLEND_POWER = 4  # Conventional: a shrinkage with five sixths of the best gain counts half as much.
LEAST_SHARED = 0.03  # Conventional: a borrowed season never rules out a sale.


class Seasons(NamedTuple):
    layers: np.ndarray  # of each group
    names: np.ndarray
    indices: np.ndarray  # groups by periods
    own: np.ndarray  # the `Shrinkage` of a series' own years; empty if they add nothing

    def shared(self, panel: Panel) -> np.ndarray:
        """The index, past and future, that each series borrows from its groups."""
        index = np.ones((len(panel.series), span(panel.timeline)), np.float32)
        for layer in dict.fromkeys(self.layers.tolist()):
            _apply(index, panel, layer, self.names[self.layers == layer], self.indices[self.layers == layer])
        return np.maximum(index, np.float32(LEAST_SHARED))

    def own_index(self, panel: Panel, demand: np.ndarray, exposure: np.ndarray) -> np.ndarray | float:
        """What the series' own years add, given an `exposure` that already holds the shared index."""
        if len(self.own) == 0:
            return 1.0
        units = without_events(panel.in_quanta(demand), exposure, panel.first, panel.timeline)
        expected = _expected(panel, units, exposure)
        reach, drift, noise = self.own.tolist()
        return other_years(units, expected, Shrinkage(int(reach), drift, noise), panel.timeline)


def fit_seasons(panel: Panel, demand: np.ndarray, exposure: np.ndarray) -> Seasons:
    timeline, past = panel.timeline, slice(panel.timeline.length)
    layers, groups, indices = np.zeros(0, str), np.zeros(0, str), np.ones((0, span(timeline)), np.float32)
    if timeline.length < timeline.year:
        return Seasons(layers, groups, indices, np.zeros(0))
    units = without_events(panel.in_quanta(demand), exposure, panel.first, timeline)
    # Large items say more about a season than small ones, but must not say everything.
    weight = 1 / np.sqrt(1 + units.sum(axis=1) / np.maximum(exposure.sum(axis=1), 1) / timeline.days)
    index = np.ones((len(units), span(timeline)), np.float32)
    for layer in LAYERS:
        names, group = _groups(panel, layer)
        if len(names) == 0 or (layer != "all" and len(names) == 1 and (group == 0).all()):
            continue
        actual, expected = _group_totals(
            units, _expected(panel, units, exposure * index[:, past]), weight, group, timeline
        )
        found = _layer_index(layer, actual, _without_drift(actual, expected, timeline), timeline, len(units))
        if found is not None:
            _apply(index, panel, layer, names, found)
            layers, groups = np.append(layers, [layer] * len(names)), np.append(groups, names)
            indices = np.vstack([indices, found])
    some = slice(None, None, len(units) // 600 + 1)
    own = _own_shrinkage(units[some], _expected(panel, units, exposure * index[:, past])[some], timeline)
    return Seasons(layers, groups, indices, np.array(own or ()))


def _layer_index(
    layer: str, actual: np.ndarray, expected: np.ndarray, timeline: Timeline, series: int
) -> np.ndarray | None:
    """The index of each of the layer's groups; None if other years predict no better with it."""
    unproven = Shrinkage(timeline.periods(10, 0), 0.1 if layer == "all" else 1.5, 150.0)
    shrinkage = _choose_shrinkage(actual, expected, timeline, unproven if layer in ("all", "category") else None)
    if shrinkage is None:
        return None
    if layer == "all":
        reach = timeline.periods(REACH_DAYS[0], 0) if series >= SHARP_SERIES else shrinkage.reach
        return other_years(actual, expected, shrinkage._replace(reach=reach), timeline, or_own=True)
    # The shrinkage suits the typical group. One with a far stronger season, or with none, may prove it.
    index, first = other_years(actual, expected, shrinkage, timeline), np.zeros(len(actual), np.int64)
    verdicts = try_seasons(actual, expected, index[:, : timeline.length], first, timeline)
    return np.where(verdicts[:, None] == POOLED, index, sharp_index(actual, expected, first, verdicts, timeline))


def common_shocks(panel: Panel, demand: np.ndarray, exposure: np.ndarray) -> np.ndarray:
    """How all series together fared in each past period, next to their usual level."""
    units = panel.in_quanta(demand)
    expected = yearly_level(units, exposure, panel.first, 2 * panel.timeline.year) * exposure
    # A series begins with a sale by definition, which says nothing about that period.
    is_later = np.arange(panel.timeline.length) > panel.first[:, None]
    weight = bounded_weights(units * is_later, expected * is_later, 1 / (1 + expected.mean(axis=1)))
    return (weight @ (units * is_later) + 20) / (weight @ (expected * is_later) + 20)


def _groups(panel: Panel, layer: str) -> tuple[np.ndarray, np.ndarray]:
    """The names of the groups that are large enough, and each series' place among them, or -1."""
    keys = panel.groups(layer)
    sizes = keys.value_counts().sort_index()
    names = sizes.index[sizes >= (1 if layer == "all" else LEAST_MEMBERS)]
    return np.array(names.tolist(), str), names.get_indexer(pd.Index(keys))


def _group_totals(
    actual: np.ndarray, expected: np.ndarray, weight: np.ndarray, group: np.ndarray, timeline: Timeline
) -> tuple[np.ndarray, np.ndarray]:
    rows = np.flatnonzero(group >= 0)
    months = (in_blocks(each[rows], timeline.periods(28)) for each in (actual, expected))
    weight = bounded_weights(next(months), next(months), weight[rows], group[rows])
    members = csr_array((weight.astype(np.float32), (group[rows], rows)), shape=(group.max() + 1, len(group)))
    return members @ actual, members @ expected


def _apply(index: np.ndarray, panel: Panel, layer: str, names: np.ndarray, indices: np.ndarray) -> None:
    group = pd.Index(names).get_indexer(pd.Index(panel.groups(layer)))
    index *= np.vstack([indices, np.ones_like(indices[:1])])[group]


def _expected(panel: Panel, units: np.ndarray, exposure: np.ndarray) -> np.ndarray:
    return yearly_level(units, exposure, panel.first, panel.timeline.year) * exposure


def _without_drift(actual: np.ndarray, expected: np.ndarray, timeline: Timeline) -> np.ndarray:
    """With barely a year, growth looks like a season. Take it out, so that the year's end meets its start."""
    if timeline.length >= timeline.year + timeline.periods(LEAST_TWICE_DAYS):
        return expected
    ends = max(timeline.periods(21), timeline.length - timeline.year)
    early, late = (
        (actual[:, part].sum(axis=1) + 20) / (expected[:, part].sum(axis=1) + 20)
        for part in (slice(ends), slice(-ends, None))
    )
    years = (np.arange(timeline.length) - timeline.length / 2) / timeline.year
    return (expected * (late / early)[:, None] ** years).astype(np.float32)


def _choose_shrinkage(
    actual: np.ndarray, expected: np.ndarray, timeline: Timeline, unproven: Shrinkage | None
) -> Shrinkage | None:
    """The shrinkage under which other years best predict each year; `unproven` where too few dates come twice."""
    twice = timeline.length - timeline.year
    if twice < timeline.periods(LEAST_TWICE_DAYS):
        return unproven
    gains = {each: gain.sum() for each, gain in _gains(actual, expected, timeline).items() if gain.sum() > 0}
    # A few quiet months that came twice do not disprove a season in the rest of the year.
    return max(gains, key=gains.__getitem__, default=unproven if twice < timeline.year // 2 else None)


def _own_shrinkage(actual: np.ndarray, expected: np.ndarray, timeline: Timeline) -> Shrinkage | None:
    """The same for single series. Near ties are blended, so that no one series tips the choice for all."""
    if timeline.length < timeline.year + timeline.periods(LEAST_TWICE_DAYS):
        return None
    gains = _gains(actual, expected, timeline)
    table = np.array(list(gains.values()))
    table *= size_factors(np.abs(table).max(axis=0))
    totals = np.maximum(table.sum(axis=1) - table.max(axis=1), 0)
    if not totals.any():
        return None
    options, weight = np.array(list(gains)), (totals / totals.max()) ** BLEND_POWER
    drift, noise = np.exp(np.average(np.log(options[:, 1:]), axis=0, weights=weight))
    return Shrinkage(round(np.average(options[:, 0], weights=weight)), drift, noise)


def _gains(actual: np.ndarray, expected: np.ndarray, timeline: Timeline) -> dict[Shrinkage, np.ndarray]:
    """By how much each shrinkage cuts each row's Poisson loss, next to no season."""
    half_week = timeline.periods(3, 0)
    at = np.arange(half_week, timeline.length, 2 * half_week + 1)
    seen, usual = around(actual, half_week)[:, at], around(expected, half_week)[:, at]
    # The square root keeps one bulk order from deciding the matter.
    weight = 1 / np.sqrt(1 + usual.mean(axis=1, keepdims=True))

    def loss(index: np.ndarray | float) -> np.ndarray:
        return (weight * (usual * index - seen * np.log(index))).sum(axis=1, dtype=float)

    gains, plain = {}, loss(1.0)
    for reach in sorted({timeline.periods(days, 0) for days in REACH_DAYS}):
        years = smoothed_years(actual, expected, reach, timeline)
        for drift, noise in product(DRIFTS, NOISES):
            gains[Shrinkage(reach, drift, noise)] = plain - loss(index_at(years, at, drift, noise, False))
    return gains
