import numpy as np
import pytest

from pipeline.simulation.multi_echelon import Nodes, simulate_network
from pipeline.simulation.policy import policy_array
from pipeline.simulation.rationing import ration
from pipeline.simulation.trace_driven import PolicyHistory, StockPoints, simulate_history

PERIODS, CHANGES = 60, np.array([0, 25])


@pytest.mark.parametrize(
    ("stock", "asked", "packs", "given"),
    [
        (50, [10, 30], [6, 6], [10, 30]),
        (20, [10, 30], [1, 1], [5, 15]),
        (1, [1.0, 3.0], [0, 0], [0.25, 0.75]),
        (20, [12, 24], [6, 6], [6, 12]),
        (6, [6, 12], [6, 6], [0, 6]),
        (5, [6, 8], [6, 0], [0, 5]),
        (0.3, [0.2, 0.4], [0.1, 0.1], [0.1, 0.2]),
        (-2, [1, 0], [1, 1], [0, 0]),
    ],
)
def test_shares_worked_by_hand(stock, asked, packs, given):
    assert ration(float(stock), np.array(asked, float), np.array(packs, float)) == pytest.approx(given)


def test_shares_are_whole_packs_within_one_of_the_same_fraction():
    rng = np.random.default_rng(0)
    for _ in range(500):
        packs = rng.choice([1.0, 4.0, 6.0], 5)
        asked = packs * rng.integers(0, 8, 5)
        stock = float(rng.integers(0, asked.sum() + 1))
        given = ration(stock, asked, packs)
        assert (given % packs == 0).all() and (given <= asked).all()
        assert 0 <= stock - given.sum() < packs[given < asked].min(initial=1e9)
        assert (given > asked * stock / asked.sum() - packs).all()


def random_tree(rng, count):
    names = rng.permutation(count)
    source = np.full(count, -1)
    source[names[1:]] = [names[rng.integers(k)] for k in range(1, count)]
    demand = rng.poisson(3, (count, PERIODS)) * (rng.random((count, 1)) < 0.7)
    point = rng.integers(0, 30, (2, count))
    policies = policy_array(point, point + rng.integers(1, 20, (2, count)), pack_size=rng.choice([1, 4], count))
    nodes = Nodes(
        source,
        np.zeros(count, int),
        np.arange(count),
        rng.integers(0, 4, (count, 1)),
        np.ones(count),
        np.zeros(count, bool),
    )
    return demand, nodes, rng.integers(1, 5, count), policies, names


def brute_force(demand, nodes, reviews, policies, downward):
    count = len(demand)
    children = [np.flatnonzero(nodes.source == node) for node in range(count)]
    stock, waiting, trucks = policies["order_up_to"][0].copy(), np.zeros(count), [[] for _ in range(count)]
    ordered, (unmet, held, late, inbound, owed, backorders) = np.zeros(demand.shape), np.zeros((6, count))
    for t in range(PERIODS):
        point, top, pack = (
            policies[name][int(t >= CHANGES[1])] for name in ("reorder_point", "order_up_to", "pack_size")
        )
        for node in downward[::-1]:
            position = (
                stock[node]
                - owed[node]
                + sum(q for _, q in trucks[node])
                + waiting[node]
                - waiting[children[node]].sum()
            )
            while t % reviews[node] == 0 and position <= point[node] and position + ordered[node, t] < top[node]:
                ordered[node, t] += pack[node]
            waiting[node] += ordered[node, t]
        trucks[downward[0]].append((t + nodes.leads[downward[0], 0], waiting[downward[0]]))
        waiting[downward[0]] = 0
        for node in downward:
            stock[node] += sum(q for due, q in trucks[node] if due == t)
            trucks[node] = [(due, q) for due, q in trucks[node] if due > t]
            handed_over, below = min(stock[node], owed[node]), children[node]
            stock[node], owed[node] = stock[node] - handed_over, owed[node] - handed_over
            for child, sent in zip(below, ration(stock[node], waiting[below], pack[below]), strict=True):
                trucks[child].append((t + nodes.leads[child, 0], sent))
                stock[node], waiting[child] = stock[node] - sent, waiting[child] - sent
                late[node] += min(waiting[child], ordered[child, t])
            missed = max(demand[node, t] - stock[node], 0)
            unmet[node], owed[node] = unmet[node] + missed, owed[node] + missed * nodes.customers_wait[node]
            backorders[node] += owed[node]
            stock[node] = max(stock[node] - demand[node, t], 0)
            held[node] += stock[node]
            inbound[node] += sum(q for _, q in trucks[node])
    return ordered, unmet, held, late, inbound, backorders


@pytest.mark.parametrize("seed", range(25))
def test_a_tree_matches_brute_force_and_keeps_every_unit(seed):
    demand, nodes, reviews, policies, downward = random_tree(np.random.default_rng(seed), 2 + seed % 7)
    nodes = nodes._replace(customers_wait=np.random.default_rng(seed).random(len(demand)) < seed % 3 / 2)
    flows = simulate_network(demand, nodes, PolicyHistory(policies, CHANGES, reviews))
    played = flows.ordered, flows.totals.unmet, flows.totals.stock, flows.late, flows.inbound, flows.totals.backorders
    for ours, theirs in zip(played, brute_force(demand, nodes, reviews, policies, downward), strict=True):
        np.testing.assert_array_equal(ours, theirs)
    last = simulate_network(demand, nodes, PolicyHistory(policies, CHANGES, reviews), scored_from=PERIODS - 1)
    came = policies["order_up_to"][0].sum() + flows.ordered[downward[0]].sum()
    unserved = np.where(nodes.customers_wait, last.totals.backorders, flows.totals.unmet)
    assert came == (flows.totals.demand - unserved + last.totals.stock + last.inbound).sum()
    assert flows.asked.sum() == flows.ordered[downward[1:]].sum()


def test_lone_locations_play_as_they_do_without_a_network():
    rng = np.random.default_rng(1)
    demand, nodes, reviews, policies, _ = random_tree(rng, 12)
    nodes = nodes._replace(source=np.full(12, -1), first=rng.integers(0, 40, 12), leads=rng.integers(0, 9, (12, 5)))
    alone = simulate_history(
        demand,
        StockPoints(nodes.first, nodes.seeds, nodes.leads, nodes.customers_wait),
        PolicyHistory(policies, CHANGES, reviews),
        10,
    )
    np.testing.assert_array_equal(
        simulate_network(demand, nodes, PolicyHistory(policies, CHANGES, reviews), 10).totals, alone
    )


def test_trees_played_together_do_not_touch():
    demand, nodes, reviews, policies, _ = random_tree(np.random.default_rng(2), 6)
    twice = Nodes(*(np.repeat(field, 2, axis=0) for field in nodes))
    twice = twice._replace(source=np.where(twice.source < 0, -1, 2 * twice.source + np.arange(12) % 2))
    both = simulate_network(
        demand.repeat(2, axis=0), twice, PolicyHistory(policies.repeat(2, axis=1), CHANGES, reviews.repeat(2))
    )
    one = simulate_network(demand, nodes, PolicyHistory(policies, CHANGES, reviews))
    np.testing.assert_array_equal(both.totals, np.repeat(one.totals, 2, axis=1))
