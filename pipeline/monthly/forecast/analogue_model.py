"""A quantile regression forest over sample paths, around a mean from boosted trees. One model serves all series.

    P(path i | state) = mean over trees of [i is in the state's leaf] / (size of that leaf)

These are the weights of Meinshausen (2006), "Quantile regression forests", JMLR 7, as given in the R package Rborist.
Here they weigh whole paths of past demand (the *analogues*), each divided by its own predicted mean.
A series with no peers among them is left to the count model: one far steadier or far more erratic than the
rest, or at a new level.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from sklearn.ensemble import ExtraTreesRegressor, HistGradientBoostingRegressor

from pipeline.monthly.forecast.count_model import CountModel
from pipeline.monthly.forecast.demand_caps import demand_caps
from pipeline.monthly.forecast.features import States, describe
from pipeline.monthly.forecast.training_examples import choose_examples, sample_paths
from pipeline.simulation.scenarios import PathLibrary, ScenarioParameters
from pipeline.storage.history import History

# Tuned on the sets of docs/results.md: the size of the forest, and the least that it can learn from.
PATH_DAYS = 182
BINS = 64
TREES = 32
LEAF_EXAMPLES = 50
LEAST_SERIES = 10
LEAST_WINDOWS = 150  # that do not overlap; with fewer, the tails of the outcomes are guesswork
# Conventional: a series needs this share of the examples to be within this multiple of its own spread.
LEAST_PEERS, PEER_SPREAD = 0.15, 2.0
REGULAR_MONTHS = 3  # Conventional: a quarter.
POISSON_SPREAD = 2.0  # Derived: for Poisson demand, `own_spread` squared comes to about this over four weeks' mean.
SURE_SHIFT = 0.75  # Conventional: once a change of level is believed this far, analogues would only mislead.
PRIOR_SHIFTS = 1.0  # Conventional: changes of level are taken to last, with the weight of this many series.


@dataclass(frozen=True)
class AnalogueModel:
    name: ClassVar[str] = "analogues"
    handicap: ClassVar[float] = 1.0

    window: int
    edges: np.ndarray  # of each feature's bins
    boosters: list[HistGradientBoostingRegressor]
    forest: ExtraTreesRegressor
    persistence: np.ndarray  # the share of a fall in level, and of a rise, that lasts beyond what the boosters expect
    spread_range: tuple[float, float]  # a series that is steadier or more erratic than this has too few peers

    @classmethod
    def fit(cls, history: History, end: int, window: int, examples: int) -> tuple[AnalogueModel, PathLibrary] | None:
        rows, origins = choose_examples(history, end, window, examples)
        if len(np.unique(rows)) < LEAST_SERIES or len(np.unique(rows * end + origins // window)) < LEAST_WINDOWS:
            return None
        states = describe(history, rows, origins, window)
        ticks = max(round(PATH_DAYS / history.period_days), 2 * window)
        totals = sample_paths(history, rows, origins, states.mean_index, end, ticks)
        edges = np.quantile(states.features[::4], np.arange(1, BINS) / BINS, axis=0).T
        binned = states._replace(features=_binned(states.features, edges))
        outcome = totals[:, window] / (states.base * window)
        boosters, ratio = _fit_mean(binned, outcome, rows)
        persistence = _fit_persistence(states, ratio, outcome, rows)
        ratio += _belief(states, ratio, persistence) * (states.shifted - ratio)
        totals /= (states.base * ratio)[:, None].astype(np.float32)

        order = np.argsort(totals[:, window], kind="stable")
        totals, features = totals[order], _with_mean(states, ratio)[order]
        forest = ExtraTreesRegressor(TREES, min_samples_leaf=LEAF_EXAMPLES, max_features=0.3, n_jobs=2, random_state=0)
        forest.fit(features, _shape(totals, window))
        leaves = _leaves(forest, features).T.ravel()
        sizes = np.bincount(leaves, minlength=_offsets(forest)[-1])
        members = (np.argsort(leaves, kind="stable") % len(totals)).astype(np.int32)
        library = PathLibrary(totals, members, np.concatenate([[0], np.cumsum(sizes)]))
        return cls(window, edges, boosters, forest, persistence, _spread_range(states, history.period_days)), library

    def parameters(self, history: History, origin: int) -> ScenarioParameters:
        count = len(history.first)
        if count == 0:  # scikit-learn refuses to predict for no rows
            return CountModel().parameters(history, origin)
        states = describe(history, np.arange(count), np.full(count, origin), self.window)
        binned = _binned(states.features, self.edges)
        ratio = _bounded(np.mean([booster.predict(binned) for booster in self.boosters], axis=0))
        belief = _belief(states, ratio, self.persistence)
        ratio += belief * (states.shifted - ratio)
        leaves, scale = _leaves(self.forest, _with_mean(states, ratio)), states.base * ratio
        scale[history.first >= origin] = 0
        index = history.index_from(origin) / states.mean_index[:, None].astype(np.float32)
        burst, ceiling = demand_caps(history, origin, states.mean_index, scale)
        dispersion, level_cv = np.zeros((2, count))
        parameters = ScenarioParameters(leaves, scale, index, burst, ceiling, dispersion, level_cv, history.seed)
        least, most = self.spread_range
        is_unlike = (states.own_spread < least) | (_excess_spread(states, history.period_days) > most)
        is_shifted = belief > SURE_SHIFT
        # The count model would make a level of an intermittent item's last order. A fall needs no sales to show it.
        is_regular = _sells_monthly(history, origin)
        alone = np.flatnonzero(is_regular & (is_unlike | is_shifted) | is_shifted & (states.shifted < 1))
        for field, own in zip(parameters, CountModel().parameters(history.take(alone), origin), strict=True):
            field[alone] = own
        return parameters


def _sells_monthly(history: History, origin: int) -> np.ndarray:
    """Whether each series had a recorded sale in each of the last REGULAR_MONTHS."""
    month = max(int(28 / history.period_days), 1)
    months = (slice(max(origin - (k + 1) * month, 0), max(origin - k * month, 0)) for k in range(REGULAR_MONTHS))
    return np.all([(history.observed[:, each] * history.demand[:, each]).any(axis=1) for each in months], axis=0)


def _spread_range(states: States, period_days: float) -> tuple[float, float]:
    """The own spreads that have peers among these examples."""
    is_known = ~np.isnan(states.own_spread)
    if not is_known.any():
        return 0.0, np.inf
    least = np.quantile(_excess_spread(states, period_days)[is_known], LEAST_PEERS) / PEER_SPREAD
    return float(least), float(np.quantile(states.own_spread[is_known], 1 - LEAST_PEERS) * PEER_SPREAD)


def _excess_spread(states: States, period_days: float) -> np.ndarray:
    """The spread beyond Poisson noise. A series is not unlike the others merely because it is larger or smaller."""
    return np.sqrt(np.maximum(states.own_spread**2 - POISSON_SPREAD * period_days / (28 * states.base), 0))


def _fit_mean(
    states: States, outcome: np.ndarray, rows: np.ndarray
) -> tuple[list[HistGradientBoostingRegressor], np.ndarray]:
    """Two boosters, each fitted on half the series and judged on the other, so errors are not flattered.

    Each stops growing when the other half gains no more. That is soon where demand is mostly noise.
    """
    half = np.unique(rows, return_inverse=True)[1] % 2
    # A large series' ratio is better measured than a small one's.
    weight = states.base**0.5
    weight = np.minimum(weight, np.quantile(weight, 0.95))
    boosters, ratio, target = [], np.ones(len(rows)), np.minimum(outcome, 50) + 1e-3
    for side in (0, 1):
        own = half == side
        booster = HistGradientBoostingRegressor(
            loss="poisson",
            learning_rate=0.1,
            max_iter=80,
            max_leaf_nodes=10,
            min_samples_leaf=200,
            max_features=0.4,
            early_stopping=True,
            n_iter_no_change=4,
            random_state=0,
        )
        other = {"X_val": states.features[~own], "y_val": target[~own], "sample_weight_val": weight[~own]}
        boosters.append(booster.fit(states.features[own], target[own], weight[own], **other))
        ratio[~own] = booster.predict(states.features[~own])
    return boosters, _bounded(ratio)


def _fit_persistence(states: States, ratio: np.ndarray, outcome: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """For falls and rises: the least-squares share of the way from the boosters' mean to the new level that held.

    Trees cannot foresee what no example showed. But where silent items come back and surges fade, they know better.
    """
    scale = np.maximum(ratio, states.shifted)
    step, error = (
        states.shift_probability * (states.shifted - ratio) / scale,
        np.minimum(outcome / scale, 3) - ratio / scale,
    )
    shares = []
    for side in (step < 0, step > 0):
        agreed, tried = np.bincount(rows, side * step * error), np.bincount(rows, side * step**2)
        say = 1 / (tried + 1)  # one series' examples overlap, so it counts once at most
        shares.append((say @ agreed + PRIOR_SHIFTS) / (say @ tried + PRIOR_SHIFTS))
    return np.clip(shares, 0, 1)


def _belief(states: States, ratio: np.ndarray, persistence: np.ndarray) -> np.ndarray:
    """How far the mean moves from the boosters' `ratio` toward the new level."""
    return states.shift_probability * np.where(states.shifted < ratio, *persistence)


def _binned(features: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Given weights, scikit-learn takes many times longer to bin the features than to fit the trees."""
    return np.column_stack([np.searchsorted(cuts, column) for cuts, column in zip(edges, features.T, strict=True)])


def _bounded(ratio: np.ndarray) -> np.ndarray:
    return np.clip(ratio, 0.1, 10)


def _with_mean(states: States, ratio: np.ndarray) -> np.ndarray:
    return np.column_stack([states.features, np.log(ratio), np.log(states.base * ratio)]).astype(np.float32)


def _shape(totals: np.ndarray, window: int) -> np.ndarray:
    """Targets that make the trees split on spread and tails, not on the mean alone."""
    soon = max(1, window // 3)
    early, whole = totals[:, soon] / soon, totals[:, window] / window
    roots = np.sqrt(np.minimum(np.column_stack([early, whole]), 9))
    return np.column_stack([roots, 1.5 * np.abs(roots - 1)])


def _offsets(forest: ExtraTreesRegressor) -> np.ndarray:
    return np.cumsum([0] + [tree.tree_.node_count for tree in forest.estimators_])


def _leaves(forest: ExtraTreesRegressor, features: np.ndarray) -> np.ndarray:
    """Leaves, numbered through the whole forest."""
    return (forest.apply(features) + _offsets(forest)[:-1]).astype(np.int32, order="C")
