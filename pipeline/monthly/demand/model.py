"""Fits the calendar on the sample, and applies it to any shard.

    mean demand = level * given * weekday * promotion * season

The given index holds what is learnt elsewhere: closed days, holidays and signals. The season explains what it leaves.
Stockouts censor the calendar's peaks, and the calendar says what they censored, so the two are estimated in turns,
as in the EM algorithm. A peak empties many shelves at once, so each turn allows for what all series did together.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pipeline.monthly.demand.censoring import LevelModel, best_known, first_guess, fit_level_model, uncensor
from pipeline.monthly.demand.effects import fit_uplifts, pooled_weekdays, promotion_index, weekday_index
from pipeline.monthly.demand.level_hmm import Chain
from pipeline.monthly.demand.partial_days import fit_share_exponent
from pipeline.monthly.demand.proven_season import prove_seasons
from pipeline.monthly.demand.season import Seasons, common_shocks, fit_seasons
from pipeline.periods import Timeline
from pipeline.schema.artifacts.demand import Calendar, ShareWorth
from pipeline.storage.panel import Panel

LEAST_SERIES_FOR_SHOCKS = 30  # Conventional: fewer would mistake their own noise for a common shock.
SHOCK_ROUNDS = 2  # Tuned on the sets of docs/results.md: the further turns that the fit needs, to learn the shocks too.


@dataclass(frozen=True)
class Uncensored:
    demand: np.ndarray
    draw: np.ndarray
    index: np.ndarray  # each period's demand, past and future, over an ordinary one's; 0 when closed or out of season
    uplift: np.ndarray


def _rounds(timeline: Timeline, has_promotions: bool) -> int:
    """Estimates settle slowest where one sold-out period censors much: in a promotion, or in a whole week."""
    return 6 if has_promotions or timeline.period != "day" else 2


def _fit_effects(panel: Panel, given: np.ndarray, estimate: np.ndarray | None) -> tuple[np.ndarray, np.ndarray, float]:
    """The index without a season, the pooled weekdays and the pooled uplift."""
    past, index, weekdays = slice(panel.timeline.length), given.astype(np.float32), np.ones(7)
    demand, covered = best_known(panel, estimate)
    if panel.timeline.period == "day":
        weekdays = pooled_weekdays(demand, covered * index[:, past])
        index *= weekday_index(panel, demand, covered * index[:, past], weekdays)
    uplifts, uplift = fit_uplifts(panel, demand, covered * index[:, past])
    index *= promotion_index(panel, uplifts)
    return index, weekdays, uplift


def _shocks(panel: Panel, index: np.ndarray, estimate: np.ndarray | None) -> np.ndarray:
    """How all series together fared in each period, next to their `index`; 1 in the future."""
    shocks, past = np.ones(index.shape[1], np.float32), slice(panel.timeline.length)
    if estimate is not None and len(index) >= LEAST_SERIES_FOR_SHOCKS:
        demand, covered = best_known(panel, estimate)
        shocks[past] = common_shocks(panel, demand, covered * index[:, past])
    return shocks


def fit_share_worth(panel: Panel, given: np.ndarray) -> ShareWorth:
    """Only hours differ in worth. A week or a month is short by days, which may be any of its days."""
    if panel.timeline.period != "day" or not ((panel.in_stock > 0) & (panel.in_stock < 1)).any():
        return ShareWorth(1.0)
    return ShareWorth(fit_share_exponent(panel, _fit_effects(panel, given, None)[0]))


def fit_calendar(panel: Panel, given: np.ndarray) -> Calendar:
    past, timeline, estimate = slice(panel.timeline.length), panel.timeline, None
    for _ in range(_rounds(timeline, bool(panel.promotion.any())) + SHOCK_ROUNDS):
        index, weekdays, uplift = _fit_effects(panel, given, estimate)
        estimate, _ = uncensor(panel, index * _shocks(panel, index, estimate), first_guess(timeline.days), estimate)
    demand, covered = best_known(panel, estimate)
    proven = prove_seasons(panel, index, np.ones_like(index))
    demand = proven.without_imputed(panel, demand)
    seasons = fit_seasons(panel, demand, covered * index[:, past])
    season = seasons.shared(panel)
    season *= seasons.own_index(panel, demand, covered * (index * season)[:, past])
    season[proven.rows] = proven.season(panel, demand, covered, index)
    index *= season
    shocks = _shocks(panel, index, demand)
    model = fit_level_model(panel, index * shocks, demand)
    return Calendar(weekdays, uplift, shocks, np.array(model.chain), np.array(model[1:]), *seasons)


def apply_calendar(calendar: Calendar, panel: Panel, given: np.ndarray) -> Uncensored:
    past = slice(panel.timeline.length)
    seasons = Seasons(calendar.season_layers, calendar.season_names, calendar.season_indices, calendar.own_season)
    model = LevelModel(Chain(*calendar.chain.tolist()), *calendar.level_model.tolist())
    estimate, uplifts = None, np.full(len(given), calendar.uplift)
    shared, proven = seasons.shared(panel), None
    for _ in range(_rounds(panel.timeline, calendar.uplift != 1)):
        index = given.astype(np.float32)
        demand, covered = best_known(panel, estimate)
        in_season = covered * shared[:, past]
        if panel.timeline.period == "day":
            exposure = in_season * (index * promotion_index(panel, uplifts))[:, past]
            index *= weekday_index(panel, demand, exposure, calendar.weekdays)
        uplifts, _ = fit_uplifts(panel, demand, in_season * index[:, past], float(calendar.uplift))
        index *= promotion_index(panel, uplifts)
        season = shared * seasons.own_index(panel, demand, in_season * index[:, past])
        proven = proven or prove_seasons(panel, index, season)
        season[proven.rows] = shared[proven.rows] = proven.season(panel, demand, covered, index)
        index *= season
        found = uncensor(panel, index * calendar.shocks, model, estimate)
        estimate, draw = (proven.without_imputed(panel, each) for each in found)
    assert estimate is not None
    return Uncensored(estimate, draw, index, uplifts)
