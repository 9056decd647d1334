"""Blends each new series' borrowed level with its own by credibility, and allows no demand before a launch date.

    level = Z * own + (1 - Z) * borrowed, with Z = cv^2 / (cv^2 + error^2)

`cv` is the spread of the borrowed level, and `error` that of the series' own: the noise in its sales so far, and the
chance that its first weeks are not typical. The weight has the form of Bühlmann's, as in `monthly.demand.effects`.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline.extensions.launches.models import NEW_DAYS
from pipeline.extensions.launches.profiles import Fit, launch_periods, promotion_lift
from pipeline.formatting import percent
from pipeline.periods import MONTH_DAYS
from pipeline.schema.artifacts.launches import LAUNCH_CLASSES, LaunchPriors
from pipeline.simulation.scenarios import ScenarioParameters
from pipeline.storage.history import OFF_SEASON_INDEX, History
from pipeline.storage.panel import Panel
from pipeline.storage.run_folder import RunFolder

OPENING_ERROR = 0.3  # Conventional: how untypical the first days are. It is half that after a month, and so on.
LUMP_SALES = 20  # Conventional: the periods with a sale at which its own lumpiness counts for half.
TRUSTED = 0.9  # Conventional: the credibility at which a category has nothing left to lend.
OUT_OF_SEASON = 0.25  # Conventional: an item that sells this share while its model sells nothing has another season.


class Forecast(NamedTuple):
    """Of each series of a shard."""

    parameters: ScenarioParameters
    method: np.ndarray
    note: np.ndarray


def with_launches(run: RunFolder, shard: str, panel: Panel, history: History, own: Forecast, fit: Fit) -> Forecast:
    """`own` rests on each series' own history alone."""
    has_priors = run.has(LaunchPriors, shard)
    if not has_priors and panel.series["launch_date"].isna().all():
        return own
    launch = np.nan_to_num(launch_periods(panel.series, panel.timeline), nan=-np.inf)
    on_sale = np.clip(np.arange(1, history.index.shape[1] + 1) - launch[:, None], 0, 1).astype(np.float32)
    parameters = ScenarioParameters._make(each.copy() for each in own.parameters)
    forecast = Forecast(parameters, own.method.astype(object), own.note.astype(object))
    if has_priors:
        _borrow(run, shard, panel, history, on_sale, forecast, fit)
    parameters.seasonal_index[:] *= on_sale[:, history.length :]
    return forecast


def _borrow(
    run: RunFolder, shard: str, panel: Panel, history: History, on_sale: np.ndarray, forecast: Forecast, fit: Fit
) -> None:
    """Changes `forecast` in place."""
    priors, now = run.load(LaunchPriors, shard), history.length
    rows = np.searchsorted(panel.series["series_id"], priors.series_id)
    history, on_sale, quantum = history.take(rows), on_sale[rows, :now], panel.quantum[rows]
    index = _calendar(history, priors)
    # Pre-orders, and stock that waited for the launch, say nothing of the level.
    observed = history.observed * (on_sale > 0) * (index[:, :now] > 0)
    exposed = np.hstack([index[:, :now] * on_sale, index[:, now:]])
    own = fit(history._replace(index=exposed, observed=observed), now)
    months, sales = observed.sum(axis=1) * history.period_days / MONTH_DAYS, (history.demand * observed > 0).sum(axis=1)

    borrowed, own_share = priors.rate / quantum, sales / (sales + LUMP_SALES)
    dispersion = own_share * own.dispersion + (1 - own_share) * priors.dispersion / quantum
    expected = borrowed * (observed * exposed[:, :now]).sum(axis=1)
    # An untypical start errs in proportion to the sales themselves, so a flop is believed sooner than it is doubted.
    opening = (OPENING_ERROR / (1 + months)) ** 2 * np.minimum(own.scale / borrowed, 1)
    credibility = priors.cv**2 * expected / (expected * (priors.cv**2 + opening) + dispersion + 1e-12)
    level = credibility * own.scale + (1 - credibility) * borrowed
    variance = (1 - credibility) * (priors.cv**2 + priors.drift**2) + credibility * own.level_cv**2
    variance = np.maximum(variance, 1 / (1 / priors.cv**2 + sales))  # a level near 0 is never a sure one

    new_periods = panel.timeline.periods(NEW_DAYS)
    is_trusted = (credibility >= TRUSTED) & (months * MONTH_DAYS >= NEW_DAYS)
    is_relaunch = ((history.demand > 0) & (np.cumsum(on_sale[:, ::-1] == 0, axis=1)[:, ::-1] > new_periods)).any(axis=1)
    is_taken = (forecast.method[rows] != "dead") & (priors.is_named | ~(is_trusted | is_relaunch))
    leaves = np.full((len(rows), forecast.parameters.leaves.shape[1]), -1)
    blended = ScenarioParameters(leaves, level, index[:, now:], level, level, dispersion, np.sqrt(variance), own.seed)
    for field, values in zip(forecast.parameters, blended, strict=True):
        field[rows[is_taken]] = values[is_taken]
    forecast.method[rows[is_taken]] = np.where(priors.is_named, "like", "category")[is_taken]
    for k in np.flatnonzero(is_taken):
        note = _note(priors.lender[k], priors.is_named[k], credibility[k], np.sqrt(variance[k]))
        forecast.note[rows[k]] = f"{note} {forecast.note[rows[k]]}".strip()

    # A year that it has not had yet would put every launch in class C.
    year = np.s_[:, now : now + panel.timeline.year]
    value = level * quantum * index[year].sum(axis=1) * priors.unit_worth
    abc = np.select([value >= end for end in priors.class_ends], ["A", "B"], "C")
    run.write(LAUNCH_CLASSES, pd.DataFrame({"series_id": priors.series_id, "abc": abc})[is_taken], shard)


def _calendar(history: History, priors: LaunchPriors) -> np.ndarray:
    """The model's weekdays and season, with the series' own promotions and closed days."""
    index, recent = history.index.copy(), np.s_[:, -priors.calendar.shape[1] :]
    lent = priors.calendar * promotion_lift(priors.uplift, history.promotion[recent]) * (index[recent] > 0)
    sold = history.demand[:, index.shape[1] - lent.shape[1] :]
    unseasonal = (sold * (lent[:, : sold.shape[1]] < OFF_SEASON_INDEX)).sum(axis=1)
    is_lent = priors.is_named & (unseasonal <= OUT_OF_SEASON * sold.sum(axis=1))
    index[recent] = np.where(is_lent[:, None], lent, index[recent])
    return index


def _note(lender: str, is_named: bool, credibility: float, cv: float) -> str:
    what = "level, season and lumpiness" if is_named else "level and lumpiness"
    own = f"Its own sales set {percent(credibility, 0)} of the level so far, which" if credibility else "That level"
    return f"It borrows its {what} from {lender}. {own} is uncertain by about {cv:.0%}."
