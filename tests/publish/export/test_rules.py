"""Each ERP's rule, played in exact arithmetic on the exported files, against the policy's own."""

import csv
import random
from datetime import date
from fractions import Fraction as F
from math import ceil, floor

import pandas as pd
import pytest

from pipeline.publish.export.erps import write_rules
from pipeline.publish.export.project import show_run
from pipeline.simulation.policy import ReorderPolicy, order_quantity
from pipeline.storage import sql


def bought(quantity, policy):
    quantity, pack = max(quantity, policy["min_order"]), policy["pack_size"]
    return ceil(quantity / pack) * pack if pack else quantity


def ours(policy, position):
    point, lot = policy["reorder_point"], policy["order_quantity"]
    if policy["policy"] == "none" or position > point:
        return 0
    is_fixed = policy["policy"] == "fixed_quantity"
    return bought((floor((point - position) / lot) + 1) * lot if is_fixed else policy["order_up_to"] - position, policy)


def odoo(row, position, rounding):
    """As restated in erp_rules.py."""
    low, high, multiple = (F(row[name]) for name in ("product_min_qty", "product_max_qty", "qty_multiple"))
    wanted = max(low, high) - position if position < low else 0
    return rounding(wanted / multiple) * multiple if multiple else wanted


def erpnext(row, position):
    level, quantity = (F(value) for name, value in row.items() if name.startswith("Re-order"))
    return max(quantity, level - position) if (level or quantity) and position <= level else 0


def draw(chance, number):
    tick = chance.choice([F(1), F(1, 100)])
    step = tick * chance.choice([1, 1, 5])
    point = chance.choice([0, chance.randrange(30)]) * step
    policy = {
        "sku": f"{number:05d}",
        "tick": tick,
        "policy": chance.choice(["min_max", "min_max", "base_stock", "newsvendor", "fixed_quantity", "none"]),
        "reorder_point": point,
        "pack_size": chance.choice([0, 0, 1, 6, 25]) * tick,
        "min_order": chance.choice([0, 0, 5, 12, 40]) * tick,
    }
    gap = step * (1 if policy["policy"] == "base_stock" else chance.randrange(1, 30))
    return policy | {"order_up_to": point + gap, "order_quantity": bought(gap, policy)}


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    chance = random.Random(5)
    policies = [draw(chance, number) for number in range(400)]
    # Whole levels for goods sold by weight: only the forecast shows that 5.5 is a possible position.
    whole = {"reorder_point": 5, "order_up_to": 9, "order_quantity": 4, "pack_size": 0, "min_order": 0}
    policies.append({"sku": "weighed", "tick": F(1, 100), "policy": "min_max"} | whole)
    frame = pd.DataFrame(policies).astype(dict.fromkeys([*whole, "tick"], float)).assign(location="Main")
    folder = tmp_path_factory.mktemp("rules")
    with sql.connect() as db:
        db.register("policies", frame.assign(forecast_method="analogues", first_order_date=date(2025, 1, 1)))
        db.register("forecasts", frame.assign(p10=0.0, p50=frame["tick"], p90=3.0, p95=4.0, p99=5.0))
        show_run(db, None)
        write_rules(db, folder, None, date(2025, 3, 3))

    def read(name, key):
        return {row[key]: row for row in csv.DictReader((folder / name).read_text("utf-8-sig").splitlines())}

    return policies, read


def positions(policy):
    return [count * policy["tick"] for count in range(int(policy["order_up_to"] / policy["tick"]) + 3)]


def test_the_reference_rule_is_the_simulators(exported):
    for policy in exported[0][:100]:
        if policy["policy"] != "none":
            lot = policy["order_quantity"] if policy["policy"] == "fixed_quantity" else 0
            fields = policy["reorder_point"], policy["order_up_to"], lot, policy["min_order"], policy["pack_size"]
            rule = ReorderPolicy(*map(float, fields))
            for position in positions(policy):
                assert order_quantity(rule, float(position)) == pytest.approx(float(ours(policy, position)))


@pytest.mark.parametrize(("name", "rounding"), [("rules.csv", ceil), ("rules_rounding_down.csv", floor)])
def test_odoo_orders_what_the_policy_orders(exported, name, rounding):
    policies, read = exported
    rows, differing = read(f"odoo/{name}", "product_id"), read("odoo/differences.csv", "sku")
    assert len({row["id"] for row in rows.values()}) == len(policies)
    assert 0 < len(differing) < len(policies) / 3
    for policy in policies:
        for position in positions(policy):
            theirs, wanted = odoo(rows[policy["sku"]], position, rounding), ours(policy, position)
            if policy["sku"] in differing and wanted and position < policy["reorder_point"]:
                assert wanted <= theirs <= wanted + bought(policy["reorder_point"] - position, policy), policy
                assert theirs == bought(theirs, policy), policy
            else:
                assert theirs == wanted, (policy, position)


def test_odoo_19_finds_the_same_multiples_among_its_units(exported):
    _, read = exported
    packs, older = read("odoo/packs_19.csv", "name"), read("odoo/rules.csv", "id")
    assert len({pack["id"] for pack in packs.values()}) == len(packs) > 5
    assert not any("." in pack["id"] for pack in packs.values())  # Odoo would take what is before it for a module
    for key, row in read("odoo/rules_19.csv", "id").items():
        name = row.pop("replenishment_uom_id")
        assert row | {"qty_multiple": packs[name]["relative_factor"] if name else "0"} == older[key]


def test_erpnext_fires_at_the_same_positions(exported):
    policies, read = exported
    rows = read("erpnext/rules.csv", "ID")
    for policy in policies:
        for position in positions(policy):
            theirs, wanted = erpnext(rows[policy["sku"]], position), ours(policy, position)
            assert bool(theirs) == bool(wanted), (policy, position)
            if wanted and policy["reorder_point"] - position < policy["order_quantity"]:
                assert theirs == policy["order_quantity"] == bought(theirs, policy)
                assert theirs == wanted or policy["policy"] != "fixed_quantity"
        if policy["policy"] == "none":
            assert erpnext(rows[policy["sku"]], -5) == 0
