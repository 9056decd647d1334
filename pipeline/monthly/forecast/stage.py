"""Stage: fit a forecaster on the sample, then give every series its scenario parameters and publish its quantiles."""

from __future__ import annotations

import pickle
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pandas as pd

from pipeline.extensions.adjustments.forecast import adjust_forecasts, keep_unadjusted
from pipeline.extensions.kits.notes import kit_notes
from pipeline.extensions.launches.forecast import Forecast, with_launches
from pipeline.extensions.launches.priors import save_priors
from pipeline.extensions.signals.foresight import load_foresight
from pipeline.extensions.surges.baseline import surge_baseline
from pipeline.monthly.forecast.count_model import CountModel
from pipeline.monthly.forecast.level_risk import with_level_risk
from pipeline.monthly.forecast.methods import name_methods, usual_gap
from pipeline.monthly.forecast.model_selection import DEFAULT_FORECASTER, EXAMPLES, hold_out
from pipeline.monthly.forecast.patterns import name_patterns
from pipeline.optimize.policy_evaluation import take
from pipeline.periods import HORIZONS
from pipeline.schema.artifacts.demand import SurgeDecay
from pipeline.schema.artifacts.history import METHODS, LeadTimeSamples, SeasonalIndex
from pipeline.schema.tables.planning import FORECASTS, QUANTILES
from pipeline.simulation.scenarios import REPLICATIONS, ScenarioParameters, totals_at
from pipeline.storage.files import replacing
from pipeline.storage.history import History, history_of
from pipeline.storage.panel import Panel, load_demand, load_panel, with_unconfirmed
from pipeline.storage.run_folder import SAMPLE, RunFolder
from pipeline.storage.scenarios import load_library, load_scenario_parameters, save_library, save_scenario_parameters

MODEL_FILE = "forecast_model.pickle"  # read by this run's shards alone, and then deleted
MEASURES = ["mean", *QUANTILES]


def prepare(run: RunFolder) -> None:
    panel, history = _load(run, SAMPLE)
    window = _window(run, panel)
    training = load_foresight(run, SAMPLE, panel).for_training(history), history.length, window, EXAMPLES
    has_spare_core = len(run.shards) > 1 and run.settings.engine.workers != 1
    with ThreadPoolExecutor(1) as beside:
        # The usual winner is fitted before the verdict is known, and dropped if another wins.
        early = beside.submit(DEFAULT_FORECASTER.fit, *training) if has_spare_core else None
        winner = hold_out(run, panel, history, window)
        fitted = early.result() if early and winner is DEFAULT_FORECASTER else winner.fit(*training)
    model, library = fitted or CountModel.fit(*training)
    save_library(run, library)
    with replacing(run.path / MODEL_FILE) as scratch:
        scratch.write_bytes(pickle.dumps((model, usual_gap(history), window)))
    save_priors(run, _load, CountModel().parameters)


def process(run: RunFolder, shard: str) -> None:
    panel, history = _load(run, shard)
    model, catalogue_gap, window = pickle.loads((run.path / MODEL_FILE).read_bytes())
    parameters = load_foresight(run, shard, panel).widened(model.parameters(history, history.length), history)
    parameters = with_level_risk(parameters, history, history.length, window)
    forecaster = np.where(parameters.leaves[:, 0] < 0, CountModel.name, model.name)
    method = np.where(panel.series["is_kit"], "kit", name_methods(history, run.timeline, forecaster, catalogue_gap))
    own = Forecast(parameters, method, kit_notes(run, panel.series).to_numpy())
    forecast = with_launches(run, shard, panel, history, own, CountModel().parameters)
    save_scenario_parameters(run, shard, forecast.parameters)
    methods = panel.series[["series_id"]].assign(
        forecast_method=forecast.method,
        quantum=panel.quantum,
        pattern=name_patterns(history, history.length),
        demand_note=pd.Series(forecast.note, dtype="str").replace("", None),
    )
    run.write(METHODS, methods, shard)

    horizons, totals = HORIZONS[run.timeline.period], _totals(run, load_scenario_parameters(run, shard))
    rows = pd.DataFrame(_in_units(totals, panel.quantum), columns=MEASURES).assign(
        horizon=np.tile(horizons, len(totals))
    )
    keys = panel.series[["sku", "location"]].iloc[np.arange(len(totals)).repeat(len(horizons))]
    run.write(FORECASTS, pd.concat([keys.reset_index(drop=True), rows], axis=1), shard)

    monthly = totals[:, horizons.index(run.timeline.periods(28)), 0]
    uplift, half_life = run.load(SeasonalIndex, shard).uplift, run.load(SurgeDecay).half_life_days
    watched = history._replace(demand=with_unconfirmed(run, shard, panel, history.demand))
    run.save(surge_baseline(watched, run.timeline, monthly, uplift, half_life), shard)
    keep_unadjusted(run, shard)


def finish(run: RunFolder) -> None:
    (run.path / MODEL_FILE).unlink(missing_ok=True)
    adjust_forecasts(run, partial(_revise_forecasts, run))


def _totals(run: RunFolder, parameters: ScenarioParameters) -> np.ndarray:
    """Series by horizons by `MEASURES`, in quanta."""
    period, levels = run.timeline.period, np.array(list(QUANTILES.values()))
    return totals_at(load_library(run), parameters, np.array(HORIZONS[period]), levels, REPLICATIONS[period])


def _in_units(totals: np.ndarray, quantum: np.ndarray) -> np.ndarray:
    return (totals * quantum[:, None, None]).round(6).reshape(-1, totals.shape[2])


def _revise_forecasts(run: RunFolder, shard: str, rows: np.ndarray) -> None:
    """Publish the quantiles of these series anew, from their scenario parameters as they now are."""
    forecasts, quantum = run.read(FORECASTS, shard), run.read(METHODS, shard)["quantum"].to_numpy()
    totals = _totals(run, take(load_scenario_parameters(run, shard), rows))
    is_revised = np.isin(np.arange(len(quantum)), rows).repeat(totals.shape[1])
    forecasts.loc[is_revised, MEASURES] = _in_units(totals, quantum[rows])
    run.write(FORECASTS, forecasts, shard)


def _load(run: RunFolder, shard: str) -> tuple[Panel, History]:
    panel = load_panel(run, shard)
    return panel, history_of(panel, *load_demand(run, shard, panel), run.load(SeasonalIndex, shard).factor)


def _window(run: RunFolder, panel: Panel) -> int:
    """The periods that a typical reorder point must cover: half its month, a lead time and a review."""
    timeline = run.timeline
    review_days = np.maximum(panel.series["review_days"].to_numpy(float), timeline.days)
    days = run.load(LeadTimeSamples, SAMPLE).days.mean(axis=1) + review_days
    usual = timeline.periods(15 + float(np.median(days))) if len(days) else 1
    return max(timeline.periods(28), min(usual, timeline.length // 4, timeline.periods(182)))
