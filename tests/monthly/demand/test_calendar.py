"""Planted seasons, weekdays and promotions are found in Poisson sales, and none is found in noise."""

import numpy as np
import pytest

from pipeline.monthly.demand.model import apply_calendar, fit_calendar
from pipeline.storage.panel import SOLD_OUT
from tests.monthly.demand.panels import panel_of

ITEMS = 40


def fitted(mean, period, length, promotion=None):
    """`mean` holds the past and a year of future."""
    mean = np.broadcast_to(mean, (ITEMS, mean.shape[-1]))
    panel = panel_of(np.random.default_rng(1).poisson(mean[:, :length]), period, promotion=promotion)
    is_open = np.ones(mean.shape, bool)
    return apply_calendar(fit_calendar(panel, is_open), panel, is_open)


@pytest.mark.parametrize(
    ("weeks", "swing", "error"), [(156, 0.5, 0.05), (156, 0, 0.02), (54, 0.5, 0.08), (54, 0, 0.03)]
)
def test_next_years_season_is_the_planted_one(weeks, swing, error):
    season = 1 + swing * np.cos(2 * np.pi * np.arange(weeks + 52) / 52.18)
    index = fitted(20 * season, "week", weeks).index[:, weeks:]
    assert np.abs(index / index.mean(axis=1, keepdims=True) - season[weeks:]).mean() < error


def test_a_slow_item_borrows_the_one_season_that_its_peers_showed():
    season = 1 + 0.5 * np.cos(2 * np.pi * np.arange(106) / 52.18)
    index = fitted(np.r_[0.05, np.full(ITEMS - 1, 20)][:, None] * season, "week", 54).index[0, 54:]
    assert np.abs(index / index.mean() - season[54:]).mean() < 0.08


def test_the_weekday_pattern_goes_on_in_phase():
    pattern = np.resize([0.6, 0.7, 0.8, 0.9, 1.2, 1.8, 1.0], 200 + 364)
    index = fitted(10 * pattern, "day", 200).index
    assert index[:, 200:].mean(axis=0) == pytest.approx(pattern[200:], rel=0.04)


@pytest.mark.parametrize("uplift", [1, 3])
def test_the_uplift_is_found_and_applied_to_planned_promotions(uplift):
    is_on = np.random.default_rng(2).random((ITEMS, 100)) < 0.2
    uncensored = fitted(20.0 * np.where(is_on, uplift, 1), "week", 48, is_on)
    future, is_planned = uncensored.index[:, 48:], is_on[:, 48:]
    assert uncensored.uplift.mean() == pytest.approx(uplift, rel=0.05)
    assert future[is_planned].mean() / future[~is_planned].mean() == pytest.approx(uplift, rel=0.05)


def test_a_peak_that_emptied_most_shelves_keeps_its_height():
    rng, weeks = np.random.default_rng(0), 104
    season = np.where(np.arange(weeks + 52) % 52 == 30, 3.0, 1.0)
    demand = rng.poisson(np.geomspace(5, 40, 200)[:, None] * season[:weeks])
    shelf = np.ceil(np.geomspace(5, 40, 200)[:, None] * rng.uniform(1.2, 3.5, demand.shape))
    panel = panel_of(np.minimum(demand, shelf), "week", in_stock=np.where(demand >= shelf, SOLD_OUT, 1))
    is_open = np.ones((200, weeks + 52), bool)
    restored = apply_calendar(fit_calendar(panel, is_open), panel, is_open).demand
    assert (demand >= shelf)[:, [30, 82]].mean() > 0.7
    assert restored[:, [30, 82]].sum() == pytest.approx(demand[:, [30, 82]].sum(), rel=0.08)


@pytest.mark.parametrize(("second_peak", "is_expected"), [(83, True), (90, False)])
def test_a_peak_that_moved_by_a_week_is_a_season_but_one_that_moved_by_months_is_not(second_peak, is_expected):
    mean = np.full((150, 104 + 52), 20.0)
    mean[:, [30, second_peak]] = 60
    panel, is_open = panel_of(np.random.default_rng(0).poisson(mean[:, :104]), "week"), np.ones(mean.shape, bool)
    index = apply_calendar(fit_calendar(panel, is_open), panel, is_open).index[:, 104:].mean(axis=0)
    extra_weeks = (index / np.median(index) - 1)[25:45].sum()  # a whole peak is two weeks' worth
    assert extra_weeks > 1.2 if is_expected else extra_weeks < 0.4
