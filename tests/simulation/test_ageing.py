"""Ageing against a shelf that keeps every unit's expiry date in a list."""

import numpy as np
import pytest

from pipeline.simulation.ageing import new_ages, restart_ages, simulate_ageing
from pipeline.simulation.engine import Schedule, new_state, restart
from pipeline.simulation.policy import ReorderPolicy, standing_order


def unit_by_unit(demand, lead, opening, life, is_lifo, review, order, customers_wait):
    shelf, coming, rows, owed = sorted(opening), [], [], 0
    for t, wanted in enumerate(demand):
        if t % review == 0:
            coming += [t + lead[t]] * order(len(shelf) + len(coming) - owed)
        shelf += [t + life - 1] * coming.count(t)
        coming = [arrival for arrival in coming if arrival > t]
        handed_over = min(owed, len(shelf))
        sold = min(int(wanted), len(shelf) - handed_over)
        owed += (int(wanted) - sold) * customers_wait - handed_over
        for _ in range(handed_over + sold):
            shelf.pop(-1 if is_lifo else 0)
        waste, shelf = shelf.count(t), [last for last in shelf if last > t]
        rows.append((sold, waste, len(shelf) - owed))
    return rows


@pytest.mark.parametrize("is_lifo", [False, True])
@pytest.mark.parametrize("is_standing", [False, True])
@pytest.mark.parametrize("customers_wait", [False, True])
def test_every_period_matches_the_unit_by_unit_shelf(is_lifo, is_standing, customers_wait):
    rng, replications, wasted = np.random.default_rng(1), 3, 0
    for _ in range(150):
        periods, life, review, point, gap = (int(n) for n in rng.integers(1, [45, 14, 5, 20, 9]))
        start = review * int(rng.integers(3))
        demand = rng.poisson(rng.uniform(0.2, 4), (start + periods, replications)).astype(np.float32)
        lead = rng.integers(0, 4, demand.shape).astype(np.int32)
        expiring = rng.integers(0, 3, (life, replications)).astype(float)
        rule = (
            standing_order(float(gap))
            if is_standing
            else ReorderPolicy(float(point), float(point + gap), 0.0, 0.0, 0.0)
        )
        state, ages = new_state(len(demand), replications), new_ages(len(demand), replications, life, is_lifo)
        state.customers_wait.fill(customers_wait)
        restart(state, expiring.sum(axis=0).astype(np.float32))
        restart_ages(ages, state, expiring, start)
        middle = start + int(rng.integers(periods))
        for stretch in ((start, middle), (middle, len(demand))):
            simulate_ageing(state, ages, demand, lead, rule, Schedule(review, 0, *stretch))

        def order(position, point=point, gap=gap):
            return gap if is_standing else (point + gap - position) * (position <= point)

        for replication in range(replications):
            opening = np.repeat(np.arange(life), expiring[:, replication].astype(int)).tolist()
            expected = unit_by_unit(
                demand[start:, replication],
                lead[start:, replication],
                opening,
                life,
                is_lifo,
                review,
                order,
                customers_wait,
            )
            played = np.column_stack([each[start:, replication] for each in (state.sales, ages.waste, state.closing)])
            np.testing.assert_array_equal(played, expected)
        wasted += ages.waste.sum()
    assert wasted > 1000
