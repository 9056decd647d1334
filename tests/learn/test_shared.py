from datetime import date

import numpy as np
import pandas as pd
import pytest

from pipeline.errors import InputError
from pipeline.extensions.learned.backtest_inputs import Month
from pipeline.extensions.learned.backtest_run import Past, simulate_policies
from pipeline.learn import saved
from pipeline.learn.episodes import SamplePaths
from pipeline.learn.items import Items
from pipeline.learn.mlp import new_weights
from pipeline.learn.shared import INPUTS, OUTPUTS, SPANS, bounded, learned_order, view_of
from pipeline.learn.training import draw_batch, gradient_of, simulated_saving, train_shared
from pipeline.simulation.policy import ReorderPolicy, in_quanta, order_quantity, policy_array
from pipeline.simulation.trace_driven import PolicyHistory, StockPoints, simulate_history


def paths_of(rate, reorder_point, order_up_to, order_cost=0.0, min_order=0.0, pack=0.0):
    """Poisson demand, lead times of 2 to 4, a review of 2, and a lost sale that costs 20 periods' holding."""
    rate = np.array(rate, float)
    each, rng = np.ones(len(rate)), np.random.default_rng(0)
    policies = policy_array(reorder_point * each, order_up_to, min_order=min_order, pack_size=pack)
    timing = np.full(len(rate), 2), np.full(len(rate), 3), 0.8 * each
    costs = each, 20 * each, order_cost * each
    items = Items(
        each,
        policies,
        policies["order_up_to"] - policies["reorder_point"] + rate,
        *timing,
        rate,
        each,
        *costs,
        np.tile(rate, (8, 1)).T,
    )
    demand = rng.poisson(rate.repeat(8)[:, None], (8 * len(rate), 512)).astype(np.float32)
    leads = np.tile([2, 3, 4], (len(rate), 1))
    return SamplePaths(pd.DataFrame(), items, leads, np.full(len(rate), 8), demand, rate.repeat(8))


def random_weights(scale):
    rng = np.random.default_rng(0)
    weights = new_weights(INPUTS, OUTPUTS, rng)
    weights[-1] += rng.normal(0, scale, weights[-1].shape)
    return weights


@pytest.mark.parametrize("pack", [0.0, 6.0])
def test_an_untrained_policy_is_the_simulators_policy(pack):
    items = paths_of([5], 30, 47, min_order=20, pack=pack).items.take(np.zeros(160, int))
    stock, due = np.arange(160) / 4, np.ones((SPANS, 160))
    expected = [order_quantity(ReorderPolicy(30.0, 47.0, 0.0, 20.0, pack), position) for position in stock + SPANS]
    assert learned_order(random_weights(0), view_of(items), 0, stock, due).tolist() == expected


def test_the_gradient_matches_finite_differences_with_an_order_cost():
    # Whether to order is random, so both sides are estimates, on the same draws.
    batch = draw_batch(paths_of([40], 170, 330, order_cost=1500), 3000, 2, np.random.default_rng(0))
    weights = random_weights(0.05)

    def tried(weights):
        return gradient_of(weights, batch, 2, np.random.default_rng(1))

    gradient = tried(weights)[0]
    hidden = [gradient[0] / np.linalg.norm(gradient[0]), 0, 0]
    reorder_point, order_up_to = (
        [0, 0, np.eye(OUTPUTS)[:, [output]] * (np.arange(33) == 32)] for output in range(OUTPUTS)
    )
    for direction in (hidden, reorder_point, order_up_to):
        up, down = (tried([w + by * d for w, d in zip(weights, direction, strict=True)])[1] for by in (0.15, -0.15))
        slope = sum((g * d).sum() for g, d in zip(gradient, direction, strict=True))
        assert slope == pytest.approx((up - down) / 0.3, rel=0.15)


def test_training_moves_two_wrong_policies_in_opposite_directions_and_lowers_cost():
    paths = paths_of([10, 10], np.array([50, 95]), np.array([51, 96]))  # about 65 is best
    weights = train_shared(paths, 60)
    assert simulated_saving(weights, paths, batches=1) > 0.15
    stock, due = np.full(2, 20.0), np.zeros((SPANS, 2))
    lean, fat = learned_order(weights, view_of(paths.items), 0, stock, due)
    assert lean > 51 - 20
    assert fat < 96 - 20


@pytest.mark.parametrize(
    ("standard", "learned", "promoted"),
    [(60, 66, 66), (60, 600, 72), (60, 18, 48), (18, 60, 18), (24, 18, 18), (60, 0, 60), (0, 60, 0)],
)
def test_promotion_keeps_to_whole_packs_the_minimum_and_the_bounds(standard, learned, promoted):
    items = paths_of([5], 30, 47, min_order=15, pack=6).items
    assert bounded(np.array([learned]), np.array([standard]), items, 0.25) == promoted


def test_a_saved_policy_comes_back_and_a_bad_file_says_what_to_do(tmp_path):
    weights, file = random_weights(1), tmp_path / saved.FILE
    saved.save(tmp_path, saved.Saved(weights, "day", date(2024, 5, 1)))
    back, whole = saved.load(tmp_path, "day"), file.read_bytes()
    assert back.as_of == date(2024, 5, 1)
    np.testing.assert_equal(back.weights, weights)
    with pytest.raises(InputError, match="trained by day, but the policies are by week"):
        saved.load(tmp_path, "week")

    with np.load(file) as opened:
        arrays = dict(opened)
    for change, message in (
        ({"format": 2}, "a newer release"),
        ({"layer_0": weights[0][1:]}, "not this policy's weights"),
        ({"layer_1": weights[1] * np.nan}, "not this policy's weights"),
        ({"layer_2": np.array([{}])}, "damaged"),  # a pickle is never opened
    ):
        np.savez(file, **arrays | change)
        with pytest.raises(InputError, match=f"{message}.*replenish learn"):
            saved.load(tmp_path, "day")
    for content in (b"", whole[:500], whole[:2000] + bytes(9) + whole[2009:]):
        file.write_bytes(content)
        with pytest.raises(InputError, match="damaged"):
            saved.load(tmp_path, "day")


def test_the_backtest_simulates_the_standard_policy_as_the_other_backtest_does():
    paths, rng = (
        paths_of([10, 3], np.array([60, 20]), np.array([80, 21]), order_cost=7, pack=4),
        np.random.default_rng(0),
    )
    items, changes = paths.items._replace(quantum=np.array([1, 0.5])), np.array([10, 35])
    later = items._replace(policies=policy_array([52, 12], [72, 13], pack_size=4))
    past = Past(rng.poisson([[10], [2]], (2, 60)), np.array([10, 35]), np.array([5, 6]), paths.leads)
    months = [Month(10, items, np.array([True, False])), Month(35, later, np.array([True, False]))]
    found = simulate_policies(random_weights(0.5), 0.25, past, months).set_index("policy")

    policies = np.array([in_quanta(each.policies, 1 / items.quantum, 6) for each in (items, later)])
    totals = simulate_history(
        past.demand,
        StockPoints(past.first, past.seeds, past.leads, 0 * past.first),
        PolicyHistory(policies, changes, items.review),
    )
    expected = [totals.demand, totals.stock, totals.unmet, 20 * totals.unmet, 7 * items.quantum * totals.orders]
    np.testing.assert_allclose(found.loc["standard"].drop(columns="row").T, expected, rtol=1e-6)
    assert found.groupby("row")["stock"].nunique().tolist() == [3, 1]  # the second is not learnable
