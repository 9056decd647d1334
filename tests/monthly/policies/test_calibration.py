"""The correction's direction and size."""

import numpy as np
import pandas as pd
import pytest

from pipeline.monthly.policies.calibration import (
    HIGHEST,
    LOWEST,
    Evidence,
    Replayed,
    _bounded,
    _correction,
    _corrections,
    corrections_of,
)
from pipeline.optimize.item_parameters import item_parameters
from pipeline.storage.lead_times import timing_of


def correction(missed, probed=None, items=1000, months=100):
    """For items that were all promised a shortfall of 5%."""
    ones = np.ones(items)
    evidence = Evidence(ones, 0.05 * ones, missed * ones, None if probed is None else probed * ones, months)
    return _correction(evidence, ones > 0, 1.0)


@pytest.mark.parametrize(("missed", "expected"), [(0.05, 1), (0.1, 2), (0.04, 0.8), (0, LOWEST), (1, HIGHEST)])
def test_ample_evidence_gives_the_ratio_of_missed_to_promised(missed, expected):
    assert correction(missed) == pytest.approx(expected, rel=0.02)


def test_a_stubborn_shortfall_needs_more():
    # Doubling divides the shortfall by the root of 2, so 1.5 times too much needs 1.5 squared.
    assert correction(0.075, probed=0.075 / 2**0.5) == pytest.approx(2.25, rel=0.02)


@pytest.mark.parametrize("evidence", [{"items": 2}, {"months": 2}])
def test_thin_evidence_moves_it_less(evidence):
    assert 1 < correction(0.1, **evidence) < 0.9 * correction(0.1)


def by_pattern(weight, missed, pattern):
    promised = np.full(len(weight), 0.05)
    evidence = Evidence(_bounded(Replayed(weight, promised, missed, 0 * missed), promised), promised, missed, None, 100)
    return _corrections(evidence, weight > 0, pattern, LOWEST)


@pytest.mark.parametrize("steady", [0, 1, 30])
def test_steady_items_do_not_pay_for_erratic_ones(steady):
    pattern = np.where(np.arange(300) < steady, "steady", "erratic")
    found = by_pattern(np.ones(300), np.where(pattern == "steady", 0.05, 0.15), pattern)
    table = pd.DataFrame([{"classes": "AB", **found}])
    applied = corrections_of(pd.Series(list("ABC")), np.array(["steady", "erratic", "erratic"]), table)
    assert applied == pytest.approx([1, 3, 1], rel=0.02)


@pytest.mark.parametrize("seed", range(10))
def test_one_absurd_series_moves_no_correction(seed):
    rng = np.random.default_rng(seed)
    items = rng.choice([12, 50, 400])
    weight, missed = rng.lognormal(0, 0.5, items + 1), rng.gamma(4, 0.02, items + 1)
    pattern = rng.choice(["steady", "variable", "erratic"], items + 1)
    weight[-1], missed[-1] = 10 ** rng.uniform(4, 13), rng.choice([0, 1])
    alone = by_pattern(weight[:-1], missed[:-1], pattern[:-1])
    assert by_pattern(weight, missed, pattern) == pytest.approx(alone, rel=0.02)


def test_a_correction_above_one_raises_the_planned_target():
    rows = pd.DataFrame({"service_correction": [0.7, 1, 1.5], "service_target": 0.97, "objective": "fill_rate"})
    costs = dict.fromkeys(["quantum", "holding_cost", "shortage_cost", "order_cost", "min_order", "pack_size"], 1)
    costs |= {"customers_wait": False, "backorder_cost": np.nan}
    rows = rows.assign(kind=0, fill_rate_floor=None)
    terms = item_parameters(
        rows.assign(has_own_target=False, unstocked="", **costs),
        timing_of(1.0, np.ones((3, 1)), np.ones(3), np.ones(3, int)),
    )
    assert terms.target == pytest.approx([1 - 0.03 / 0.7, 0.97, 0.98])
