"""What widens a forecast beyond its analogues, and by how much."""

import numpy as np
import pytest

from pipeline.monthly.forecast.level_risk import IMPUTED_CV, with_level_risk
from pipeline.simulation.scenarios import PathLibrary, ScenarioParameters, sample_demand
from pipeline.storage.history import history_of
from tests.monthly.demand.panels import panel_of

WINDOW, RATE = 6, 1000.0  # weeks, and a week's demand


def forecast(index):
    """One series whose only analogue sells exactly its rate."""
    one = np.ones(1)
    leaves, seed = np.zeros((1, 1), np.int32), np.ones(1, np.int64)
    return ScenarioParameters(leaves, RATE * one, index.astype(np.float32), one, 2 * RATE * one, 0 * one, 0 * one, seed)


def level_cv(demand, sales=None, ahead=1.0, promotion=None):
    weeks = len(demand)
    index = np.r_[np.ones(weeks), np.full(52, ahead)][None]
    panel = panel_of((demand if sales is None else sales)[None], "week", promotion=promotion)
    history = history_of(panel, demand[None].astype(np.float32), demand[None].astype(np.float32), index)
    return with_level_risk(forecast(index[:, weeks:]), history, weeks, WINDOW).level_cv[0]


@pytest.mark.parametrize(
    ("weeks", "ahead", "expected"), [(65, 1, 0), (65, 2, np.log(2) / 2), (65, 0.5, 0), (110, 2, 0)]
)
def test_only_a_rise_that_was_seen_once_widens_it(weeks, ahead, expected):
    assert level_cv(np.full(weeks, RATE), ahead=ahead) == pytest.approx(expected, abs=1e-3)


def test_an_items_own_peak_of_a_year_ago_widens_it_but_its_fading_does_not():
    peaked, faded = np.full(65, RATE), np.r_[np.full(60, 3 * RATE), np.full(5, RATE)]
    peaked[13 : 13 + WINDOW] *= 3
    assert level_cv(peaked) == pytest.approx(np.log(3) / 2, rel=0.2)
    assert level_cv(faded) < 0.1


def test_recent_stockouts_widen_it_and_old_ones_do_not():
    demand, is_recent = np.full(120, RATE), np.arange(120) >= 60
    assert level_cv(demand, demand * np.where(is_recent, 0.5, 1)) == pytest.approx(IMPUTED_CV / 2, rel=0.01)
    assert level_cv(demand, demand * np.where(is_recent, 1, 0.5)) < 0.01


@pytest.mark.parametrize(("is_planned", "expected"), [(True, 0.8**2), (False, 0)])
def test_promotions_that_sold_out_widen_only_the_next_promotion(is_planned, expected):
    demand, was_promoted = np.full(120, RATE), np.isin(np.arange(120), [10, 40, 70])
    promotion = np.r_[was_promoted, np.full(52, is_planned)][None]
    assert level_cv(demand, demand * np.where(was_promoted, 0.2, 1), promotion=promotion) == pytest.approx(
        expected, abs=0.01
    )


def test_the_paths_keep_their_mean_and_take_that_variation():
    library = PathLibrary(np.arange(27, dtype=np.float32)[None], np.zeros(1, np.int32), np.arange(2))
    parameters = forecast(np.ones((1, 52)))._replace(level_cv=np.full(1, 0.5))
    totals = sample_demand(library, parameters, 0, WINDOW, 512).sum(axis=0)
    assert totals.mean() == pytest.approx(RATE * WINDOW, rel=0.001)
    assert totals.std() / totals.mean() == pytest.approx(0.5, rel=0.03)
