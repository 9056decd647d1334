"""Demand caps against records found with NumPy."""

import numpy as np
import pytest

from pipeline.monthly.forecast.demand_caps import BURST, LEEWAY, SUSTAINED, demand_caps
from pipeline.storage.history import history_of
from tests.monthly.demand.panels import panel_of


@pytest.mark.parametrize("end", [100, 900])
def test_caps_follow_the_record_of_the_two_years_before(end):
    sales = np.random.default_rng(0).poisson([[0.05], [2], [40]], (3, 950))
    sales[:, [50, 920]] = 5000  # by day 900 the first is forgotten, and the second is yet to come
    panel = panel_of(sales)
    history = history_of(panel, panel.sales, panel.sales, np.ones(panel.promotion.shape))
    burst, ceiling = demand_caps(history, end, np.full(3, 2.0), np.zeros(3))

    known = sales[:, max(end - 728, 0) : end]
    best_rate = np.lib.stride_tricks.sliding_window_view(known, 28, axis=1).mean(axis=2).max(axis=1)
    leeway = 1 + LEEWAY / np.sqrt(1 + (known > 0).sum(axis=1))
    assert burst == pytest.approx(BURST * leeway * known.max(axis=1) + 2)
    assert ceiling == pytest.approx(SUSTAINED * leeway * best_rate * 2)
