"""Turns a model and a shard's history into each series' recipe for future demand."""

from __future__ import annotations

import numpy as np

from pipeline.forecast.analogues import Matcher
from pipeline.forecast.ceilings import ceilings
from pipeline.forecast.counts import fit_counts
from pipeline.forecast.features import describe
from pipeline.forecast.history import History
from pipeline.simulate.scenarios import Recipes


def make_recipes(model: Matcher | None, history: History, origin: int) -> Recipes:
    """Recipes from the morning of `origin`; by the count model where there is no `model`."""
    count = len(history.first)
    ahead = history.index[:, origin : origin + history.index.shape[1] - history.length]
    if model is None or count == 0:
        rate, dispersion, level_cv = fit_counts(history, origin)
        return Recipes(
            np.full((count, 1), -1, np.int32), rate, ahead.copy(), rate, rate, dispersion, level_cv, history.seed
        )
    states = describe(history, np.arange(count), np.full(count, origin), model.window)
    leaves, scale = model.match(states)
    scale[history.first >= origin] = 0
    pace = ahead / states.busyness[:, None].astype(np.float32)
    burst, ceiling = ceilings(history, origin, states.busyness, scale)
    return Recipes(leaves, scale, pace, burst, ceiling, np.zeros(count), np.zeros(count), history.seed)
