"""Chooses the forecaster on a hold-out: each is fitted without the latest months, and scored from each one's start.

    pinball loss = max(q * error, (q - 1) * error) at quantile q, as given in the R package mlr3measures

The winner's forecasts are kept, and the policy stage replays them to see whether promised service is delivered.
"""

from __future__ import annotations

import numpy as np
import pandas as pd

from pipeline.extensions.signals.foresight import load_foresight
from pipeline.models.influence import size_factors
from pipeline.monthly.forecast.analogue_model import AnalogueModel
from pipeline.monthly.forecast.count_model import CountModel
from pipeline.monthly.forecast.forecaster import Forecaster
from pipeline.monthly.forecast.level_risk import with_level_risk
from pipeline.monthly.forecast.methods import is_dead, usual_gap
from pipeline.monthly.forecast.patterns import name_patterns
from pipeline.periods import MONTH_DAYS
from pipeline.schema.artifacts.history import HoldoutMonths
from pipeline.schema.tables.planning import FORECAST_ACCURACY, QUANTILES
from pipeline.simulation.scenarios import PathLibrary, ScenarioParameters, totals_at
from pipeline.storage.history import History
from pipeline.storage.panel import Panel
from pipeline.storage.run_folder import SAMPLE, RunFolder
from pipeline.storage.scenarios import save_library, save_scenario_parameters

FORECASTERS: tuple[type[Forecaster], ...] = (CountModel, AnalogueModel)  # the earlier wins a tie
DEFAULT_FORECASTER: type[Forecaster] = AnalogueModel  # where history is too short for a hold-out
# Conventional: these bound the work.
MONTHS, LEAST_MONTHS = 7, 3
SERIES = {"day": 400, "week": 600, "month": 1600}  # a coarse period is less work, and less evidence
REPLICATIONS = 128
EXAMPLES = 20_000  # Tuned on the sets of docs/results.md: twice as many did no better.


def hold_out(run: RunFolder, panel: Panel, history: History, window: int) -> type[Forecaster]:
    """The forecaster with the least loss, among those that can be fitted."""
    timeline = run.timeline
    months = min(MONTHS, int(timeline.length * timeline.days / MONTH_DAYS / 3))
    origins = np.array([timeline.length - timeline.periods(MONTH_DAYS * back) for back in range(months, 0, -1)], int)
    rows, weight = _pick_series(panel, history, origins[0] if months >= LEAST_MONTHS else 0)
    some, horizon, gap = history.take(rows), timeline.periods(28), usual_gap(history)
    dead = np.array([is_dead(some, origin, gap) for origin in origins], bool)
    run.save(HoldoutMonths(rows, weight, origins, dead, name_patterns(some, origins.min(initial=timeline.length))))
    if len(rows) == 0:
        run.write(FORECAST_ACCURACY, pd.DataFrame())
        return DEFAULT_FORECASTER

    foresight = load_foresight(run, SAMPLE, panel)
    training, theirs = foresight.for_training(history), foresight.take(rows)
    forecasts, scores = {}, {}
    for candidate in FORECASTERS:
        if fitted := candidate.fit(training, origins[0], window, EXAMPLES):
            model, library = fitted
            each_month = (
                with_level_risk(model.parameters(theirs.as_known(some, origin), origin), some, origin, window)
                for origin in origins
            )
            forecasts[candidate] = library, [theirs.widened(each, some) for each in each_month]
            scores[candidate] = _score(*forecasts[candidate], some, origins, horizon)
    best = min(scores, key=lambda each: scores[each]["pinball"] * each.handicap)
    accuracy = pd.DataFrame([{"model": each.name, "is_chosen": each is best, **scores[each]} for each in scores])
    signals = ", ".join(signal.name for signal, _ in foresight.signals) or None
    run.write(FORECAST_ACCURACY, accuracy.assign(horizon=horizon, signals=signals).round(4))
    library, parameters = forecasts[best]
    save_library(run, library, "holdout")
    for month, each in enumerate(parameters):
        save_scenario_parameters(run, f"holdout-{month}", each)
    return best


def _pick_series(panel: Panel, history: History, start: int) -> tuple[np.ndarray, np.ndarray]:
    """Series that were selling before `start`, the valuable ones more surely, and how many each stands for."""
    series = panel.series
    is_bought = ~series["is_discontinued"].to_numpy(bool) & series["replaced_by"].isna().to_numpy()
    rows = np.flatnonzero((history.first < start) & is_bought)
    if history.draw[rows, start:].sum() == 0:
        rows = rows[:0]
    most = SERIES[panel.timeline.period]
    if len(rows) <= most:
        return rows, np.ones(len(rows))
    value = history.demand[rows, start - min(start, panel.timeline.year) : start].sum(axis=1, dtype=float)
    value *= panel.quantum[rows] * series["unit_value"].astype(float).fillna(1).to_numpy()[rows]
    value *= np.sqrt(size_factors(value))  # a giant is sure to be picked, but must not crowd out the rest
    probability = value + 0.5 * value.mean() + 1e-9
    probability = np.minimum(most * probability / probability.sum(), 1)
    is_picked = np.diff(np.floor(np.cumsum(probability) + 0.5), prepend=0) > 0
    return rows[is_picked], 1 / probability[is_picked]


def _score(
    library: PathLibrary, parameters: list[ScenarioParameters], history: History, origins: np.ndarray, horizon: int
) -> dict[str, float]:
    levels = np.array(list(QUANTILES.values()))
    predicted = np.concatenate(
        [totals_at(library, each, np.array([horizon]), levels, REPLICATIONS)[:, 0] for each in parameters]
    )
    actual = np.concatenate([history.draw[:, origin : origin + horizon].sum(axis=1, dtype=float) for origin in origins])
    error = actual[:, None] - predicted[:, 1:]
    covered = {f"covered_{name}": share for name, share in zip(QUANTILES, (error <= 1e-3).mean(axis=0), strict=True)}
    loss = np.maximum(levels * error, (levels - 1) * error).mean(axis=1)
    # Each series counts by its units, unless those would decide the choice for all the others.
    weight = np.tile(size_factors(history.draw.max(axis=1).astype(float)), len(origins))
    total = max(weight @ actual, 1.0)
    return {
        "forecasts": len(actual),
        "pinball": weight @ loss / total,
        "bias": weight @ predicted[:, 0] / total,
        **covered,
    }
