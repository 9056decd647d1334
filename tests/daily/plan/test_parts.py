import numpy as np
import pytest

from pipeline.daily.plan.excess import days_to_sell
from pipeline.daily.plan.planned_orders import whole_orders


def orders(probability, mean, series=4000):
    seeds = np.random.default_rng(0).integers(0, 2**62, series)
    starts = np.arange(series + 1) * len(mean)
    return whole_orders(starts, np.tile(probability, series), np.tile(mean, series), seeds).reshape(series, -1)


def test_certain_orders_stay_as_they_are():
    assert (orders([1.0, 0, 1], [3.0, 0, 5], 50) == [3, 0, 5]).all()


def test_a_lot_is_ordered_whole_on_its_median_date():
    probability = np.array([0.1, 0.2, 0.4, 0.3, 0, 0.6, 0.4])
    assert (orders(probability, 10 * probability, 50) == [0, 0, 10, 0, 0, 10, 0]).all()


@pytest.mark.parametrize("probability", [0.005, 0.05, 0.3, 0.95])
def test_totals_are_unbiased_however_slowly_it_sells(probability):
    found = orders(np.full(26, probability), np.full(26, 2.3 * probability))
    totals = found.sum(axis=1)
    assert abs(totals.mean() - 26 * 2.3 * probability) < 4 * totals.std() / len(totals) ** 0.5
    assert set(found.ravel()) == {0, 2, 3}


def test_days_to_sell_follows_the_season_year_after_year():
    year = np.array([[0, 2, 2, 0]] * 4 + [[0, 0, 0, 0]], float)
    assert days_to_sell(year, np.array([1, 4, 5, 11, 1.0])).tolist() == [1, 2, 5, 10, np.inf]
