import doctest
import subprocess
import sys

import numpy as np
import pytest

from pipeline import models


@pytest.mark.parametrize("name", [name for name in models.__all__ if name.islower()])
def test_every_model_has_an_example_that_runs(name):
    [example] = doctest.DocTestFinder().find(getattr(models, name))
    result = doctest.DocTestRunner().run(example)
    assert result.attempted and not result.failed


def test_importing_the_models_loads_nothing_slow():
    code = "import sys, pipeline.models; print({'scipy.stats', 'scipy.optimize', 'numba', 'pandas'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_regret_is_the_cost_of_keeping_the_old_quantity():
    changed, old = models.eoq_sensitivity(10_000, 100_000, 50, [0.5, 2]), models.eoq(10_000, 100_000, 50).quantity
    assert changed.holding_cost.quantity[1] == pytest.approx(4472.14, abs=0.005)
    kept = models.eoq_curve(10_000, [50_000, 200_000], 50, old).cost
    assert kept / changed.order_cost.cost - 1 == pytest.approx(changed.regret)


def test_eoq_worked_examples():
    assert models.eoq(10_000, 100_000, 50) == pytest.approx((6324.56, 316_227.77), abs=0.005)
    assert models.eoq(10_000, 100_000, [50, 100]).quantity == pytest.approx([6324.56, 4472.14], abs=0.005)


def test_no_quantity_costs_less_than_the_eoq():
    demand, order, holding = np.random.default_rng(0).uniform(1, 100, (3, 50))
    quantities = np.geomspace(0.05, 500, 20_000)[:, None]
    cheapest = (demand / quantities * order + quantities / 2 * holding).min(axis=0)
    assert models.eoq(demand, order, holding).cost == pytest.approx(cheapest, rel=1e-6)


def test_safety_stock_worked_examples():
    result = models.safety_stock(
        [30, 100, 100, 25], [5, 12, 12, 22], [10, 12, 12, 18], [0, 1.5, 1.5, 2.5], [0.95, 0.95, 0.99, 0.95]
    )
    assert result.safety_stock == pytest.approx([26.007, 256.027, 362.104, 184.768], abs=5e-4)
    assert result.reorder_point[[0, 3]] == pytest.approx([326.007, 634.768], abs=5e-4)
    assert models.safety_stock(30, 5, 3, 0, 0.95, review=7) == pytest.approx((26.007, 326.007), abs=5e-4)


@pytest.mark.parametrize(
    ("model", "arguments", "name"),
    [
        (models.eoq, (1, 1, 0), "holding_cost"),
        (models.eoq, ([1, -1], 1, 1), "annual_demand"),
        (models.safety_stock, (1, 1, 1, 0, 1), "service_level"),
        (models.safety_stock, (1, np.nan, 1, 0, 0.9), "demand_std"),
    ],
)
def test_meaningless_arguments_are_named(model, arguments, name):
    with pytest.raises(ValueError, match=name):
        model(*arguments)
