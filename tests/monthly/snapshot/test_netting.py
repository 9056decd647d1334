from collections import Counter

import numpy as np
import pytest

from pipeline.schema.artifacts.run import Snapshot
from tests.monthly.snapshot.reading import alerts, by_period, daily, line, query


def net_by_hand(lines):
    """Walk the (day, quantity) lines one at a time. Returns units kept by day, and units never matched."""
    sales = sorted([day, quantity] for day, quantity in lines if quantity > 0)
    left_over = []
    for day, quantity in sorted(each for each in lines if each[1] < 0):
        equal = [sale for sale in sales if sale[1] == -quantity and 0 <= day - sale[0] <= 90]
        if equal:
            equal[-1][1] = 0
        else:
            left_over.append((day, -quantity))
    unmatched = 0
    for day, owed in left_over:
        for sale in reversed(sales):
            if sale[0] <= day:
                taken = min(owed, sale[1])
                sale[1] -= taken
                owed -= taken
        unmatched -= owed
    kept = Counter()
    for day, quantity in sales:
        kept[day] += quantity
    return +kept, unmatched


@pytest.mark.parametrize("span", [4, 40, 330])
def test_netting_agrees_with_brute_force(snapshot, span):
    random = np.random.default_rng(span)
    histories = {
        f"S{i}": [
            (int(random.integers(span + 2)), float(random.choice([1, 2, 2.5, 7]) * random.choice([1, 1, 1, -1, -1])))
            for _ in range(random.integers(1, 30))
        ]
        for i in range(200)
    }
    sales = [line(day, quantity, sku) for sku, lines in histories.items() for day, quantity in lines]
    run = snapshot(span, sales=[line(0, 1, "first"), *sales])

    netted = {sku: net_by_hand([each for each in lines if each[0] < span]) for sku, lines in histories.items()}
    expected = [(sku, day, units) for sku, (kept, _) in netted.items() for day, units in kept.items()]
    found = query(run, "SELECT sku, period, quantity FROM sales JOIN series USING (series_id) WHERE sku <> 'first'")
    assert sorted(found) == sorted(expected)
    assert run.load(Snapshot).totals["unmatched_return_units"] == sum(each for _, each in netted.values())


@pytest.mark.parametrize("days_later", [0, 5])
def test_a_huge_cancelled_line_leaves_no_trace(snapshot, days_later):
    run = snapshot(20, sales=[*daily(0, 20, 3), line(10, 80995), line(10 + days_later, -80995)])
    assert by_period(run, "sales", "quantity") == dict.fromkeys(range(20), 3)


def test_an_item_whose_only_sale_was_cancelled_never_sold(snapshot):
    run = snapshot(20, sales=[*daily(0, 20), line(3, 80995, "B"), line(3, -80995, "B")])
    assert [sku for sku, _ in alerts(run, "never_sold")] == ["B"]


def test_fractions_cancel_exactly(snapshot):
    run = snapshot(3, sales=[line(0, 0.1), line(0, 0.2), line(1, -0.3), line(2, 0.7)])
    assert by_period(run, "sales", "quantity") == {2: 0.7}
    assert query(run, "SELECT first_period, is_fractional FROM series") == [(2, True)]


def test_every_unit_is_accounted_for(snapshot):
    sales = [
        line(0, -4, unit_price=2),  # of something sold before the data
        *daily(0, 16, 10, unit_price=2),  # two weeks and two days
        line(3, 500, unit_price=0),
        line(3, 6, "gift", unit_price=0),  # never sells at a price, so this is demand
        line(1, -9, "B"),
        line(2, 30, "POST.1"),
        line(2, 1, "POSTA1"),
        line(16, 1000),
    ]
    settings = {"period": "week", "demand": {"exclude": ["POST.?", "BANK *", "[é"]}}
    run = snapshot(16, settings, sales=sales, items=[{"sku": "BANK FEE"}])
    assert run.load(Snapshot).totals == {
        "source_units": 684,
        "excluded_units": 30,
        "free_units": 500,
        "kit_units": 0,
        "outside_units": 20,
        "unmatched_return_units": -9,
        "panel_units": 143,
    }
    assert query(run, "SELECT sku FROM series") == [("A",), ("B",), ("POSTA1",), ("gift",)]
    assert "500 units" in alerts(run, "free_lines")[0][1]
    assert query(run, "SELECT lines, items, units FROM activity WHERE day(date) IN (3, 4)") == [(2, 2, 11), (3, 2, 516)]


def test_free_lines_can_be_demand(snapshot):
    sales = [line(0, 1, unit_price=2), line(1, 5, unit_price=0)]
    run = snapshot(2, {"demand": {"count_free_lines": True}}, sales=sales)
    assert by_period(run, "sales", "quantity") == {0: 1, 1: 5}
    assert not alerts(run, "free_lines")
