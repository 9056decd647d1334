import json
from pathlib import Path

import pytest
from scipy.stats import norm, poisson

from pipeline import models

FAMILIES = json.loads(Path(__file__).with_name("reference_values.json").read_text())


def family(name):
    cases = [pytest.param(case["inputs"], case["expected"], id=case["id"]) for case in FAMILIES[name]["cases"]]
    return pytest.mark.parametrize(("given", "expected"), cases)


@family("sS_poisson")
def test_min_max(given, expected):
    best = models.optimal_min_max(poisson(given["mean"]), given["h"], given["p"], given["K"], given["lead_time"])
    assert best == pytest.approx((expected["s"], expected["S"], expected["cost"]), abs=1e-6)


@family("rQ_poisson")
def test_fixed_quantity(given, expected):
    best = models.optimal_fixed_quantity(*(given[key] for key in ("rate", "lead_time", "h", "p", "K")))
    assert best == pytest.approx((expected["r"], expected["Q"], expected["cost"]), abs=1e-6)


@family("base_stock")
def test_base_stock(given, expected):
    demand = norm(given["mean"], given["sd"]) if "sd" in given else poisson(given["mean"])
    best = models.base_stock(demand, given["h"], given["p"], given["lead_time"])
    assert best[:2] == pytest.approx((expected["S"], expected["cost"]), abs=1e-6)


@family("fill_rate")
def test_fill_rate(given, expected):
    demand, lead = poisson(given["poisson_mean"]), given["lead_time"]
    best = models.base_stock_for_fill_rate(demand, given["target_fill_rate"], lead)
    wanted = [expected[key] for key in ("smallest_S", "fill_rate", "no_stockout_probability")]
    assert best == pytest.approx(wanted, abs=1e-6)
    lower = models.fill_rate(demand, best.order_up_to - 1, lead)
    assert lower.fill_rate == pytest.approx(expected["fill_rate_one_lower"], abs=1e-6)


@family("serial_ssm")
def test_serial(given, expected):
    each, is_poisson = given["demand"], given["demand"]["type"] == "poisson"
    demands = [
        poisson(each["rate"] * lead) if is_poisson else norm(each["mean"] * lead, each["sd"] * lead**0.5)
        for lead in given["lead_times"]
    ]
    best = models.serial_base_stock(demands, given["echelon_holding"], given["p"])
    assert best.echelon_levels == pytest.approx(expected["echelon_levels"], rel=0 if is_poisson else 0.005)
    assert best.cost == pytest.approx(expected["cost"], rel=1e-9 if is_poisson else 0.0005)


@family("gsm_tree")
def test_guaranteed_service(given, expected):
    assert models.guaranteed_service(given["nodes"], given["edges"]).cost == pytest.approx(expected["cost"], rel=1e-6)
