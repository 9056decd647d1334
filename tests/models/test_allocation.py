import itertools

import numpy as np
import pytest
from scipy import optimize

from pipeline.models.allocation import allocate


def case(seed, items, options=5):
    """Uneven ladders under a total, two locations and two categories, which cross."""
    random = np.random.default_rng(seed)
    usage = random.uniform(0.2, 3, (items, options)).cumsum(axis=1) * random.lognormal(0, 1, (items, 1))
    loss = random.exponential(1, (items, options)).cumsum(axis=1)[:, ::-1] * random.lognormal(0, 1, (items, 1))
    loss[:, 1:][random.random((items, options - 1)) < 0.1] = np.inf
    member = np.column_stack([np.zeros(items, int), random.integers(1, 3, items), random.choice([3, 4, -1], items)])
    counts = np.array([(member == cap).any(axis=1) for cap in range(5)], float)
    caps = counts @ usage[:, 0] + random.uniform(0.2, 0.7, 5) * (counts @ (usage[:, -1] - usage[:, 0]))
    return usage, loss, member, caps, counts


def programme(usage, loss, caps, counts, integrality):
    items, options = usage.shape
    rules = [
        optimize.LinearConstraint(np.kron(np.eye(items), np.ones(options)), 1, 1),
        optimize.LinearConstraint(counts.repeat(options, axis=1) * usage.ravel(), ub=caps),
    ]
    costs, bounds = np.nan_to_num(loss, posinf=0).ravel(), (0, np.isfinite(loss).ravel())
    return optimize.milp(costs, integrality=integrality, bounds=bounds, constraints=rules, options={"mip_rel_gap": 0})


@pytest.mark.parametrize("seed", range(8))
def test_the_loss_that_caps_add_is_within_a_thousandth_of_a_milp(seed):
    usage, loss, member, caps, counts = case(seed, items := 8 + 3 * seed)
    choice, free = allocate(usage, loss, member, caps, np.arange(items)).choice, loss.min(axis=1).sum()
    assert (counts @ usage[range(items), choice] <= caps).all()
    assert loss[range(items), choice].sum() - free <= 1.001 * (programme(usage, loss, caps, counts, 1).fun - free)


@pytest.mark.parametrize("seed", range(8))
def test_tiny_cases_match_enumeration(seed):
    usage, loss, member, caps, counts = case(seed, 5, 4)
    every = np.array(list(itertools.product(range(4), repeat=5)))
    best = loss[range(5), every].sum(axis=1)[(usage[range(5), every] @ counts.T <= caps).all(axis=1)].min()
    assert loss[range(5), allocate(usage, loss, member, caps, np.arange(5)).choice].sum() == pytest.approx(best)


def test_shadow_prices_are_what_one_more_unit_saves(monkeypatch):
    monkeypatch.setattr("pipeline.models.allocation.FIRST_BLOCKS", 2)  # so that blocks must be split
    usage, loss, member, caps, counts = case(3, 60)
    base = programme(usage, loss, caps, counts, 0).fun
    saved = [(base - programme(usage, loss, caps + 1e-3 * more, counts, 0).fun) / 1e-3 for more in np.eye(5)]
    assert max(saved) > 0
    assert allocate(usage, loss, member, caps, np.arange(60)).shadow_price == pytest.approx(saved, abs=1e-5)


def test_ties_follow_the_keys_and_an_exact_fit_is_taken():
    usage, loss = np.tile([0, 0.1], (9, 1)), np.tile([1.0, 0], (9, 1))
    for keys in np.arange(9), np.random.default_rng(0).permutation(9):
        assert sorted(keys[allocate(usage, loss, np.zeros((9, 1)), [0.3], keys).choice == 1]) == [0, 1, 2]


def test_floors_that_do_not_fit_are_kept_and_other_caps_still_hold():
    usage, loss = np.array([[4.0, 6], [0, 5], [0, 5]]), np.array([[9.0, 0], [3, 0], [2, 0]])
    found = allocate(usage, loss, np.array([[0, 1], [0, -1], [0, -1]]), [10, 3], np.arange(3))
    assert (list(found.choice), list(found.fits), list(found.used)) == ([0, 1, 0], [True, False], [9, 4])


def in_two_measures(seed, items, options=5):
    """The locations' caps are on space, of which each item takes its own amount, or none."""
    usage, loss, member, _, counts = case(seed, items, options)
    random, weight = np.random.default_rng(seed + 100), np.ones(member.shape)
    weight[:, 1] = random.lognormal(0, 1, items) * (random.random(items) > 0.1)
    counts[1:3] *= weight[:, 1]
    caps = counts @ usage[:, 0] + random.uniform(0.3, 0.5, 5) * (counts @ (usage[:, -1] - usage[:, 0]))
    return usage, loss, member, caps, counts, weight


@pytest.mark.parametrize("seed", range(8))
def test_caps_in_two_measures_match_enumeration(seed):
    usage, loss, member, caps, counts, weight = in_two_measures(seed, 6, 4)
    every = np.array(list(itertools.product(range(4), repeat=6)))
    best = loss[range(6), every].sum(axis=1)[(usage[range(6), every] @ counts.T <= caps).all(axis=1)].min()
    found = allocate(usage, loss, member, caps, np.arange(6), weight)
    assert loss[range(6), found.choice].sum() == pytest.approx(best)
    assert found.used == pytest.approx(counts @ usage[range(6), found.choice])


def test_many_items_in_two_measures_come_near_the_linear_bound():
    usage, loss, member, caps, counts, weight = in_two_measures(1, 600)
    found, free = allocate(usage, loss, member, caps, np.arange(600), weight), loss.min(axis=1).sum()
    assert (counts @ usage[range(600), found.choice] <= caps).all()
    assert found.shadow_price[1:3].max() > 0 and found.shadow_price[[0, 3, 4]].max() > 0
    assert loss[range(600), found.choice].sum() - free <= 1.005 * (programme(usage, loss, caps, counts, 0).fun - free)
