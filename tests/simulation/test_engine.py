"""The simulator against a plain reading of the contract, in exact arithmetic."""

import numpy as np
import pytest

from pipeline.simulation.engine import Schedule, new_state, restart, schedule_receipt, simulate
from pipeline.simulation.policy import (
    NOT_STOCKED,
    ReorderPolicy,
    as_policy,
    order_quantity,
    policy_array,
    standing_order,
)

PERIODS, REPLICATIONS = 60, 5


def reference_order(policy, position):
    point, top, lot, min_order, pack = policy[:5]
    if position > point:
        return 0
    quantity = 0 if lot else top - position
    while lot and position + quantity <= point:
        quantity += lot
    if quantity <= 0:
        return 0
    quantity = max(quantity, min_order)
    return quantity + (-quantity % pack if pack else 0)


def reference(demand, lead, policies, review, phase, shelf, pipeline, customers_wait):
    """One replication's (ordered, sales, closing) by period. `pipeline` is a list of (arrival, quantity)."""
    rows, owed = [], 0
    for t, wanted in enumerate(demand):
        shelf += sum(quantity for due, quantity in pipeline if due == t)
        pipeline = [(due, quantity) for due, quantity in pipeline if due > t]
        position = shelf - owed + sum(quantity for _, quantity in pipeline)
        ordered = reference_order(policies[t], position) if t % review == phase else 0
        if lead[t] == 0:
            shelf += ordered
        else:
            pipeline.append((t + lead[t], ordered))
        handed_over = min(shelf, owed)
        shelf, owed = shelf - handed_over, owed - handed_over
        sold = min(shelf, wanted)
        shelf, owed = shelf - sold, owed + (wanted - sold) * customers_wait
        rows.append((ordered, sold, shelf - owed))
    return rows, sum(quantity for _, quantity in pipeline)


def random_policy(rng, unit):
    point = rng.integers(-8, 40)
    fields = point, point + rng.integers(0, 30), rng.choice([0, 0, 7]), rng.choice([0, 0, 25]), rng.choice([0, 1, 6])
    return ReorderPolicy(*(float(each * unit) for each in fields))


@pytest.mark.parametrize("unit", [1, 0.25])
@pytest.mark.parametrize("seed", range(40))
def test_every_period_matches_the_reference(seed, unit):
    """Orders cross, arrive at once or after the end, and the policy changes along the way. Some customers wait."""
    rng = np.random.default_rng(seed)
    demand = (rng.poisson(rng.uniform(0.2, 8), (PERIODS, REPLICATIONS)) * unit).astype(np.float32)
    lead = rng.integers(0, rng.integers(1, 15), (PERIODS, REPLICATIONS)).astype(np.int32)
    review = int(rng.integers(1, 8))
    phase, change = int(rng.integers(review)), int(rng.integers(PERIODS))
    first, second = random_policy(rng, unit), random_policy(rng, unit)
    shelf, due = (
        (rng.integers(0, 50, REPLICATIONS) * unit).astype(np.float32),
        rng.integers(0, PERIODS + 20, REPLICATIONS),
    )

    state = new_state(PERIODS, REPLICATIONS)
    state.customers_wait[:] = rng.random(REPLICATIONS) < seed % 3 / 2
    simulate(state, demand, lead, second, Schedule(1, 0, 0, PERIODS))  # a restart must leave nothing of this
    restart(state, shelf)
    for replication in range(REPLICATIONS):
        schedule_receipt(state, replication, due[replication], 9.0)
    simulate(state, demand, lead, first, Schedule(review, phase, 0, change))
    simulate(state, demand, lead, second, Schedule(review, phase, change, PERIODS))

    policies = [first] * change + [second] * (PERIODS - change)
    for replication in range(REPLICATIONS):
        path = demand[:, replication].tolist(), lead[:, replication].tolist()
        rows, on_order = reference(
            *path,
            policies,
            review,
            phase,
            float(shelf[replication]),
            [(due[replication], 9)],
            state.customers_wait[replication],
        )
        simulated = np.column_stack(
            [state.ordered[:, replication], state.sales[:, replication], state.closing[:, replication]]
        )
        np.testing.assert_array_equal(simulated, rows)
        assert state.on_order[replication] == on_order


@pytest.mark.parametrize(
    ("policy", "position", "quantity"),
    [
        ((10, 14, 0, 0, 0), 10, 4),  # at the reorder point, not only below it
        ((10, 14, 0, 0, 0), 11, 0),
        ((10, 14, 0, 100, 100), 10, 100),
        ((10, 14, 0, 10, 6), 10, 12),  # the minimum first, then the pack
        ((10, 0, 5, 0, 0), 0, 15),  # two lots would only reach the reorder point
        ((0, 2.1, 0, 0, 0.3), 0, 2.1),  # 2.1 / 0.3 is a hair over 7 in floating point
        (NOT_STOCKED, 0, 0),
        (NOT_STOCKED, -3, 3),  # a source orders what it owes
        (standing_order(7), 1000, 7),
    ],
)
def test_order_quantities_worked_by_hand(policy, position, quantity):
    assert order_quantity(as_policy(policy_array(*policy)), float(position)) == pytest.approx(quantity)


@pytest.mark.parametrize("lot", [0, 6])
def test_tenths_play_as_whole_units_do(lot):
    """Tenths are inexact in binary. Their residue must not hold a position above its reorder point, least of all 0."""
    rng = np.random.default_rng(0)
    shape = periods, replications = 200, 2000
    demand, lead = rng.integers(0, 9, shape), rng.integers(1, 9, shape).astype(np.int32)

    def ordered(unit):
        state, wanted = new_state(periods, replications), (demand * unit).astype(np.float32)
        simulate(state, wanted, lead, ReorderPolicy(13 * unit, 21 * unit, lot * unit, 0.0, 0.0), Schedule(1, 0, 0, 100))
        simulate(state, wanted, lead, ReorderPolicy(0.0, 7 * unit, lot * unit, 0.0, 0.0), Schedule(1, 0, 100, periods))
        return state.ordered / unit

    np.testing.assert_allclose(ordered(0.1), ordered(1.0), atol=0.01)
