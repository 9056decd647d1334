"""Two published cases, costed exactly."""

import pytest

from benchmarks.perishables import CASES, base_stock, exact_cost, product


@pytest.mark.parametrize("case", [CASES[1], CASES[4]])
def test_the_orders_are_near_the_optimum_and_beat_base_stock(case):
    assert exact_cost(case, base_stock(case.base_stock_level)) == pytest.approx(case.base_stock_cost, abs=0.01)
    assert (
        case.optimal_cost - 0.01
        <= exact_cost(case, product(case))
        <= min(1.01 * case.optimal_cost, case.base_stock_cost)
    )
