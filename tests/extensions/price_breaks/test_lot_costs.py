"""Which lot is chosen, on planted demand. The list price is 6, and holding costs a quarter of the price a year."""

import numpy as np
import pytest

from pipeline.extensions.price_breaks.lot_costs import Purchases, Scenarios, compare_lots
from pipeline.extensions.price_breaks.price_list import PriceList
from pipeline.simulation.scenarios import ScenarioParameters
from pipeline.storage.scenarios import NO_LIBRARY

STEADY = np.ones(364)


def lots_for(breaks, index=STEADY, rate=10.0, level_cv=0.0, dispersion=1e-4, period_days=1.0, **given):
    parameters = ScenarioParameters(
        leaves=np.full((1, 1), -1, np.int32),
        seasonal_index=np.array([index], np.float32),
        seed=np.array([7], np.int64),
        **{
            name: np.array([value], float)
            for name, value in {
                "scale": rate * period_days,
                "burst": 1e9,
                "ceiling": 1e9,
                "dispersion": dispersion,
                "level_cv": level_cv,
            }.items()
        },
    )
    usual = {"quantum": 1, "pack": 1, "wanted": 70, "position": 14 * rate, "usual_order": 70, "daily_demand": rate}
    usual |= {"lead_days": 14, "life_days": np.inf, "order_cost": 0, "holding_cost": 0, "holding_rate": 0.25 / 365}
    figures = {name: np.array([value], float) for name, value in (usual | {"salvage_value": 0} | given).items()}
    prices = PriceList(np.array([[0, *breaks]], float), np.array([[6, *breaks.values()]], float))
    lines = Purchases(row=np.zeros(1, np.int64), **figures)
    return compare_lots(Scenarios(NO_LIBRARY, parameters, period_days, 0.0), lines, prices)


def chosen(breaks, **given):
    lots = lots_for(breaks, **given)
    return lots.quantity[0, lots.gain.argmax()]


def test_steady_demand_gives_the_all_units_economic_order_quantity():
    """The textbook knows no obsolescence, so its lots are kept under three months, where that adds at most 4%."""
    random, answers = np.random.default_rng(1), []
    for _ in range(150):
        rate, order_cost = random.uniform(20, 200), random.uniform(2, 30)
        year = 365 * rate
        quantities = np.sort(random.uniform(25, 90, 2) * rate).round()
        prices = 6 * np.cumprod(1 - random.uniform(0, 0.02, 2))
        eoq = round(np.sqrt(2 * year * order_cost / 1.5))
        lots, paid = np.append(eoq, quantities), np.append(6, prices)
        holding = 0.25 * paid * lots / 2
        costs = year * paid + order_cost * year / lots + holding
        found = chosen(
            dict(zip(quantities, prices, strict=True)), rate=rate, order_cost=order_cost, wanted=eoq, usual_order=eoq
        )
        [place] = np.flatnonzero(lots == found)
        assert costs[place] - costs.min() <= 0.05 * holding[costs.argmin()]
        answers.append((place, costs.argmin()))
    assert np.bincount([best for _, best in answers]).min() >= 15
    assert np.mean([place == best for place, best in answers]) >= 0.95


@pytest.mark.parametrize(("period_days", "index"), [(1, STEADY), (7, np.ones(52)), (365.25 / 12, np.ones(12))])
def test_a_lot_is_held_for_half_the_time_that_it_lasts_after_the_stock_ahead(period_days, index):
    lots = lots_for({200: 5}, index, period_days=period_days, position=190, holding_rate=0, holding_cost=0.01)
    assert lots.carrying_cost[0] == pytest.approx([70 * (5 + 3.5) * 0.01, 200 * (5 + 10) * 0.01], rel=0.04)


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({}, 1200),  # 10% off, against 4.5% for holding it two months
        ({"pack": 500}, 1500),
        ({"life_days": 125}, 1200),
        ({"life_days": 100}, 70),  # a sixth would expire
        ({"life_days": 100, "salvage_value": 5}, 1200),
        ({"life_days": 30, "position": -1000, "wanted": 1070}, 1200),  # most of it is owed, and leaves at once
        ({"life_days": 125, "position": 400}, 70),  # it waits behind 260 more
        ({"level_cv": 1.0, "dispersion": 1}, 70),  # in one case of seven, it would not sell in two years
        ({"index": np.repeat([1.0, 0, 1], [45, 300, 19])}, 70),  # the season ends
    ],
)
def test_the_risk_of_being_left_with_it_is_weighed(given, expected):
    assert chosen({1200: 5.4}, **given) == expected


def test_a_break_waits_for_the_season_although_it_beats_the_list_price_today():
    index, breaks = np.repeat([0.2, 1.0], [110, 254]), {1200: 5.1}
    lots = lots_for(breaks, index, wanted=14, usual_order=14, daily_demand=2, position=28)
    assert lots.carrying_cost[0, 1] < 1200 * 0.9 and lots.gain[0, 1] < 0
    assert chosen(breaks, index=np.roll(index, -110)) == 1200
