from datetime import date

import numpy as np
import pytest

from pipeline.errors import InputError
from pipeline.extensions.learned.backtest_inputs import Month
from pipeline.extensions.learned.backtest_run import Past, simulate_policies
from pipeline.learn import first_format, saved
from pipeline.learn.history import History, last_memory
from pipeline.learn.items import Items
from pipeline.learn.memory import signs_of, with_sales
from pipeline.learn.mlp import new_weights
from pipeline.learn.shared import INPUTS, OUTPUTS, bounded, is_trained, learned_order
from pipeline.learn.training import course_of, draw_batch, gradient_of, train_shared
from pipeline.simulation.policy import ReorderPolicy, in_quanta, order_quantity, policy_array
from pipeline.simulation.trace_driven import PolicyHistory, StockPoints, simulate_history


def history_of(rate, reorder_point, order_up_to, order_cost=0.0, min_order=0.0, pack=0.0, periods=200):
    """Poisson demand, lead times of 2 to 4, a review of 2, and a lost sale that costs 20 periods' holding."""
    rate = np.array(rate, float)
    each, rng = np.ones(len(rate)), np.random.default_rng(0)
    policies = policy_array(reorder_point * each, order_up_to, min_order=min_order, pack_size=pack)
    lot = policies["order_up_to"] - policies["reorder_point"] + rate
    timing = np.full(len(rate), 2), np.full(len(rate), 3), 0.8 * each
    costs = each, 20 * each, order_cost * each
    items = Items(each, policies, lot, *timing, rate, each, *costs, rate, np.tile(rate, (8, 1)).T)
    demand = rng.poisson(rate[:, None], (len(rate), periods)).astype(np.float32)
    return History(items, np.tile([2, 3, 4], (len(rate), 1)), demand, demand, np.ones((len(rate), periods + 30)), 1)


def memory_of(history):
    return last_memory(history.estimate, history.seasonal_index, history.block)


def random_weights(scale, inputs=INPUTS):
    rng = np.random.default_rng(0)
    weights = new_weights(inputs, OUTPUTS, rng)
    weights[-1] += rng.normal(0, scale, weights[-1].shape)
    return weights


@pytest.mark.parametrize(("pack", "periods", "scale"), [(0.0, 20, 0), (6.0, 20, 0), (6.0, 7, 1)])
def test_untrained_or_on_a_young_item_it_is_the_simulators_policy(pack, periods, scale):
    history, position = history_of([5] * 160, 30, 47, min_order=20, pack=pack, periods=periods), np.arange(160) / 4
    expected = [order_quantity(ReorderPolicy(30.0, 47.0, 0.0, 20.0, pack), each) for each in position]
    assert learned_order(random_weights(scale), history.items, memory_of(history), 0, position).tolist() == expected


def test_the_first_format_orders_what_it_did_in_release_0_1_0():
    items = history_of([5, 40, 10], np.array([30, 170, 60]), np.array([47, 330, 61]), order_cost=30).items
    items, due = items._replace(forecast=items.forecast * np.arange(1, 9) / 4), np.arange(12).reshape(4, 3) / 2
    weights = random_weights(0.5, first_format.INPUTS)
    assert first_format.order(weights, items, 5, np.array([3.0, 60, 9]), due).tolist() == [21, 135, 45]


def test_memory_takes_out_the_season_and_an_empty_shelf_is_not_taken_for_a_fall():
    index = np.tile([1.0, 2, 0, 1, 3, 1, 1], (3, 20))
    memory = last_memory(10 * index, index, 7)
    sold = np.array([[10], [0], [0]]) * index[:, :4]
    steady, unwanted, sold_out = signs_of(with_sales(memory, sold, index[:, :4], np.array([False, False, True])))[0]
    assert [steady, sold_out] == pytest.approx([10, 10], abs=0.01)
    assert unwanted < 9.5


@pytest.mark.parametrize("block", [1, 7])
def test_a_review_in_training_is_told_nothing_of_the_demand_that_follows_it(block):
    history = history_of([10], 0, 1)._replace(block=block)
    history = history._replace(demand=np.arange(200.0)[None])  # so that an episode shows its periods
    changed = history._replace(estimate=history.estimate + 50 * (np.arange(200) >= 150))
    course = course_of(history)
    before, after = (
        draw_batch(each, 50, 2, np.random.default_rng(0))
        for each in (course, course._replace(trail=course_of(changed).trail))
    )
    now, is_same = before.episodes.demand[::2, :50], (before.view.inputs == after.view.inputs).all(axis=0)
    assert set(is_same[now <= 150]) == {True}
    assert set(is_same[now >= 150 + block]) == {False}


def test_the_gradient_matches_finite_differences_with_an_order_cost():
    # Whether to order is random, so both sides are estimates, on the same draws.
    course = course_of(history_of([40] * 20, 170, 330, order_cost=300))
    batch, weights = draw_batch(course, 3000, 2, np.random.default_rng(0)), random_weights(0.05)
    weights[-1][:, -1] -= 1  # away from the minimum, where slopes are lost in the noise

    def tried(weights):
        return gradient_of(weights, batch, np.random.default_rng(1))

    gradient = tried(weights)[0]
    hidden = [gradient[0] / np.linalg.norm(gradient[0]), 0, 0]
    reorder_point, order_up_to = (
        [0, 0, np.eye(OUTPUTS)[:, [output]] * (np.arange(33) == 32)] for output in range(OUTPUTS)
    )
    for direction in (hidden, reorder_point, order_up_to):
        up, down = (tried([w + by * d for w, d in zip(weights, direction, strict=True)])[1] for by in (0.15, -0.15))
        slope = sum((g * d).sum() for g, d in zip(gradient, direction, strict=True))
        assert slope == pytest.approx((up - down) / 0.3, rel=0.15)


def test_training_learns_from_history_that_demand_grows():
    history = history_of([10] * 20, 65, 66, periods=60)
    growing = np.random.default_rng(0).poisson(10 * 1.03 ** np.arange(-60, 0), (20, 60)).astype(np.float32)
    steady, grown = (
        learned_order(train_shared(each, 40), history.items, memory_of(history), 0, np.zeros(20)).mean()
        for each in (history, history._replace(estimate=growing, demand=growing))
    )
    assert 58 < steady < 70  # about 65 is best
    assert grown > steady + 1


def test_too_short_a_history_leaves_it_untrained():
    assert [is_trained(train_shared(history_of([10], 65, 66, periods=each), 2)) for each in (0, 20, 30)] == [0, 0, 1]


@pytest.mark.parametrize(
    ("standard", "learned", "promoted"),
    [(60, 66, 66), (60, 600, 72), (60, 18, 48), (18, 60, 18), (24, 18, 18), (60, 0, 60), (0, 60, 0)],
)
def test_promotion_keeps_to_whole_packs_the_minimum_and_the_bounds(standard, learned, promoted):
    items = history_of([5], 30, 47, min_order=15, pack=6).items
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
        ({"format": 3}, "a newer release"),
        ({"format": 1}, "not this policy's weights"),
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
    history, rng = (
        history_of([10, 3], np.array([60, 20]), np.array([80, 21]), order_cost=7, pack=4),
        np.random.default_rng(0),
    )
    items, changes = history.items._replace(quantum=np.array([1, 0.5])), np.array([10, 35])
    later = items._replace(policies=policy_array([52, 12], [72, 13], pack_size=4))
    past = Past(rng.poisson([[10], [2]], (2, 60)), np.array([10, 35]), np.array([5, 6]), history.leads)
    months = [Month(t, each, memory_of(history), np.array([True, False])) for t, each in ((10, items), (35, later))]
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
