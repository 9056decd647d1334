"""Which plan answers for which days, how lines are counted, and what chance explains."""

from datetime import date
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from pipeline.monthly.scorecard.causes import attribute
from pipeline.monthly.scorecard.recommendations import counted_once, month_lines
from pipeline.monthly.scorecard.scores import service
from pipeline.monthly.scorecard.shelf import Shelf, day_numbers
from pipeline.periods import Timeline
from pipeline.schema.artifacts.scorecard import SCORE_SUMS
from pipeline.storage.past_plans import Tenure, tenures_by_month
from pipeline.storage.published import Entry, Publication


def publication(command, *days):
    entries = tuple(Entry(date.fromisoformat(f"2026-{day}"), command, day, (command,)) for day in days)
    return Publication(Path(), "1", None, entries)


@pytest.mark.parametrize(
    ("period", "expected"),
    [
        ("day", ["05-20 05-20 06-01", "05-20 06-01 06-10", "06-10 06-10 07-01", "06-10 07-01 08-01"]),
        ("week", ["05-20 05-18 06-01", "05-20 06-01 06-08", "06-10 06-08 06-29", "06-10 06-29 07-27"]),
        ("month", ["06-10 06-01 07-01", "06-10 07-01 08-01"]),
    ],
)
def test_each_period_falls_to_the_plan_of_its_time(period, expected):
    """August is not over, and its runs of that day and later are unknown."""
    as_of, start = date(2026, 8, 12), date(2025, 12, 1)
    line = Timeline(period, start, Timeline(period, start, 0).index(as_of))
    months = tenures_by_month(publication("run", "05-20", "06-10", "08-03", "08-12", "09-01"), line, as_of)
    tenures = [each for month in months.values() for each in month]
    assert [f"{t.plan.run_id} {line.date(t.start):%m-%d} {line.date(t.stop):%m-%d}" for t in tenures] == expected


@pytest.mark.parametrize(
    ("lines", "placed", "expected"),
    [
        ({1: 50, 2: 60, 3: 70}, {}, (70, 0)),
        ({1: 50, 2: 60, 3: 70}, {3: 70}, (70, 70)),
        ({1: 50, 2: 60, 9: 80}, {2: 30, 9: 500}, (140, 110)),  # too much later does not make up for too little
        ({1: 50, 2: 49}, {1: 1}, (50, 1)),  # a token order
        ({2: 50}, {1: 50}, (50, 0)),  # it was ordered before it was recommended
        ({30: 50}, {31: 50}, (50, 50)),
        ({30: 50}, {33: 50}, (50, 0)),  # that follows July's list
        ({}, {3: 70}, (0, 0)),
    ],
)
def test_a_recommendation_counts_once(lines, placed, expected):
    def dates(days):
        return pd.Series(pd.Timestamp("2026-05-31") + pd.to_timedelta(list(days), "D"))

    listed = pd.DataFrame({"row": 0, "as_of": dates(lines), "quantity": np.array(list(lines.values()), float)})
    orders = pd.DataFrame({"row": 0, "placed": day_numbers(dates(placed)), "quantity": list(placed.values())})
    promises = SimpleNamespace(publication=publication("orders", "07-02"), order_lines=lambda _: listed)
    found = month_lines(promises, orders, date(2026, 6, 1), date(2026, 7, 1), date(2026, 8, 1))
    assert tuple(np.concatenate(counted_once(found, np.array([7.0])))) == expected


def test_chance_is_seldom_called_a_miss():
    """Each of 2,000 months has about ten stockouts, which lose 20 units each on average: 2% of demand."""
    random = np.random.default_rng(0)
    lost = np.array([random.exponential(20, random.poisson(10)).sum() for _ in range(2000)])
    sums = pd.DataFrame(0.0, range(2000), SCORE_SUMS.names).assign(
        month=range(2000), measured_demand=1e4, measured_forecast=1e4, measured_promised=9800.0
    )
    sums = sums.assign(expected_lost=200.0, expected_lumps=200.0 * 20)
    assert service(sums.assign(lost=lost))["is_missed"].mean() < 0.01
    assert service(sums.assign(lost=lost + 500))["is_missed"].mean() > 0.95


@pytest.mark.parametrize(
    ("master", "source_stock", "earlier_point", "cause"),
    [
        ({}, 0, 200, "unplaced_orders"),
        ({}, 0, 100, "demand"),  # the orders that mattered were placed under last month's lower level
        ({"fed_by": "DC"}, 0, 200, "suppliers"),
        ({"fed_by": "DC"}, 500, 200, "unplaced_orders"),
        ({"shelf_life_days": 5}, 0, 200, "demand"),  # it was delivered, and expired
    ],
)
def test_the_cause_of_a_loss_that_the_reorder_point_covered(master, source_stock, earlier_point, cause):
    """Ten are wanted a day, so 140 in a lead time and a review. The ten of day 32 are lost."""
    series = pd.DataFrame({"sku": "A", "location": ["Store", "DC"], "fed_by": None, "shelf_life_days": np.nan})
    series.loc[0, list(master)] = list(master.values())
    demand, lost, on_hand = np.outer([10.0, 0], np.ones(60)), np.zeros((2, 60)), np.full((2, 60), source_stock)
    lost[0, 32] = 10
    orders = pd.DataFrame({"row": [0], "placed": 18.0, "promised": np.nan, "received": 25.0, "quantity": 70.0})
    shelf = Shelf(series, np.ones(2), np.arange(61), demand - lost, demand, lost, 0 * lost, on_hand, demand > 0, orders)
    terms = {"abc": ["A", "A"], "lead_time_days": 7, "review_days": 7}
    promises = SimpleNamespace(policies=lambda point: pd.DataFrame(terms | {"reorder_point": point}))
    found = attribute(shelf, promises, [Tenure(None, earlier_point, 0, 30), Tenure(None, 200, 30, 60)], True)
    assert {name: units.sum() for name, units in found.items() if units.any()} == {cause: 10}
