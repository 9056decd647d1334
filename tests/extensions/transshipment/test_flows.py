"""Requests and lateral transshipments, on hand-built rows."""

import numpy as np
import pandas as pd
import pytest

from pipeline import models
from pipeline.extensions.multi_echelon.requests import pass_requests, supply_links, unmoved
from pipeline.extensions.overrides.orders import todays_policies
from pipeline.extensions.transshipment.candidate_arcs import candidate_arcs
from pipeline.extensions.transshipment.flows import choose_flows, moved_by
from pipeline.extensions.transshipment.linear_program import cost_ranges, route
from pipeline.schema.artifacts.orders import ARCS
from pipeline.schema.settings.planning import Policy
from pipeline.simulation.policy import as_policy, order_quantity
from pipeline.storage.alerts import Alerts
from pipeline.storage.network import tree_of
from pipeline.storage.policies import reorder_policies

ROW = {"sku": "a", "policy": "min_max", "reorder_point": 20.0, "order_up_to": 100.0, "order_quantity": 80.0}
ROW |= {"quantum": 1.0, "p50_days": 10.0, "daily_demand": 1.0, "unit_value": 100.0, "holding_cost": 36.5}
ROW |= {"shortage_cost": 50.0} | dict.fromkeys(["pack_size", "shelf_life_days", "implied_shortage_cost"], np.nan)
ROW |= dict.fromkeys(["on_order", "inherited", "min_order", "order_cost", "expired", "unfit"], 0.0)
ROW |= dict.fromkeys(["stockout_probability", "lost_before_delivery"], 0.0)
ROW |= dict.fromkeys(["is_overridden", "is_surging", "is_stock_unknown", "is_replaced", "is_withdrawn"], False)
ROW |= dict.fromkeys(["owed_to_customers", "booked", "reserved"], 0.0)
ROW |= {"customers_wait": False, "backorder_cost": np.nan}
ROW |= {"is_critical": False, "follow_exactly": False, "review": 1}
ROW |= {"is_due": True, "is_stocked": True, "can_rise": True, "half_life_days": 10.0}
NO_LOTS = pd.DataFrame({"row": np.zeros(0, int), "days_left": 0.0, "quantity": 0.0})
CHAIN = [("hub", "root", 2), ("x", "hub", 1), ("y", "hub", 1)]


def shard(rows, network=()):
    rows = pd.DataFrame([ROW | row for row in rows]).astype({"on_hand": float})
    rows["position"], rows["is_decided"] = rows.on_hand + rows.on_order, rows.on_hand.notna()
    rule = [order_quantity(as_policy(each), at) for each, at in zip(reorder_policies(rows), rows.position, strict=True)]
    rows["policy_quantity"] = np.round(rule, 6)
    rows["quantity"] = rows.policy_quantity + rows.get("extra", pd.Series(0, rows.index)).fillna(0)
    return rows.assign(**supply_links(rows, tree_of(network))._asdict())


def lanes_of(*lanes):
    lanes = pd.DataFrame(lanes, columns=["from_location", "to_location", "unit_cost", "days", "capacity"])
    return lanes.astype({"capacity": float}).assign(lane=range(len(lanes)))


def requested(rows, moved=None):
    moved = moved or unmoved(len(rows))
    return rows.assign(**moved._asdict(), **pass_requests(rows, moved)._asdict())


def arcs_of(rows, lanes, lots=NO_LOTS):
    return candidate_arcs(rows, pass_requests(rows, unmoved(len(rows))), lanes, lots)[ARCS.names]


def moved(rows, lanes, lots=NO_LOTS):
    flows, use = choose_flows(arcs_of(rows, lanes, lots), lanes)
    return requested(rows, moved_by(rows, flows)), flows, use


def at(**on_hand):
    return [{"location": name, "on_hand": units} for name, units in on_hand.items()]


def test_requests_go_up_and_short_stock_is_shared():
    rows = shard([*at(root=150, hub=75, x=0), {"location": "y", "on_hand": 10, "order_up_to": 60}], CHAIN)
    found = requested(rows).set_index("location")
    # The hub is asked for 100 and 50, and has half of that. The root ships 150 of the 175 that refill the hub.
    assert found.quantity.to_dict() == {"root": 125, "hub": 175, "x": 100, "y": 50}
    assert found.shipped.to_dict() == {"root": 0, "hub": 150, "x": 50, "y": 25}
    assert found.position[["root", "hub"]].tolist() == [-25, -75]


def test_a_source_with_no_figure_neither_ships_nor_orders():
    found = requested(shard(at(root=150, hub=None, x=0, y=50), CHAIN))
    assert found.quantity.tolist() == [0, 0, 100, 0] and not found.shipped.any()


def test_a_move_lowers_the_requests_above_it():
    rows = shard(at(root=30, hub=30, x=0, y=500), CHAIN)
    assert requested(rows).quantity.tolist() == [240, 170, 100, 0]
    found, flows, _ = moved(rows, lanes_of(("y", "x", 1, 1, None), ("y", "root", 0, 1, None)))
    assert flows[["to_location", "quantity"]].to_numpy().tolist() == [["x", 100]] and not found.quantity.any()


@pytest.mark.parametrize(
    ("root", "bought"),
    [
        ({}, 100 + 400 - 100 - 150),  # half of the 300 that it cannot ship has faded in its 10 days
        ({"p50_days": 200}, 100 + 400 - 100 - 299),
        ({"is_due": False}, 250),
        ({"is_due": False, "on_order": 250}, 0),  # the next morning
        ({"is_due": False, "on_hand": 410}, 0),
        ({"is_due": False, "is_overridden": True, "can_rise": False}, 0),
        ({"is_overridden": True, "can_rise": False}, 400),
    ],
)
def test_a_source_orders_at_once_for_what_will_be_left_of_a_surge(root, bought):
    shop = {"location": "x", "on_hand": 0, "is_surging": True, "extra": 300}
    rows = shard([{"location": "root", "on_hand": 100} | root, shop], [("x", "root", 1)])
    assert requested(rows).quantity.tolist() == [bought, 400]


SHORT = {"stockout_probability": 1, "lost_before_delivery": 10}


@pytest.mark.parametrize(
    ("donor", "receiver", "unit_cost", "days", "quantity", "saving"),
    [
        # On average a unit would have waited 500 - 20 - 50 days at the donor, at 0.1 a day.
        ({}, {}, 42, 2, 100, 100),
        ({}, {}, 44, 2, 0, 0),
        ({}, {"order_cost": 200}, 44, 2, 100, 100),
        ({"order_cost": 160}, {"order_cost": 200}, 44, 2, 0, 0),  # the donor's own orders come sooner
        ({"unit_value": 102}, {}, 42, 2, 0, 0),  # and it pays more
        ({"daily_demand": 0}, {}, 99, 2, 100, 100),  # dead stock is never bought again
        ({}, SHORT, 90, 2, 8, 8 * 3),  # only the sales of the 8 days gained pay for this lane
        ({}, SHORT | {"reorder_point": -1}, 40, 2, 8, 8 * 10),  # it would not have ordered
        ({}, SHORT, 0, 11, 0, 0),  # slower than buying, with an empty shelf
        ({}, {"is_surging": True, "extra": 30}, 60, 2, 30, None),
        ({}, SHORT | {"is_surging": True, "is_overridden": True}, 0, 2, 100, None),  # and no more than the override
        ({"is_surging": True}, {}, 0, 2, 0, 0),
        ({"on_hand": 21, "on_order": 500}, {}, 0, 2, 0, 0),
        ({"on_hand": 51}, {"pack_size": 12}, 0, 2, 24, None),
        ({"on_hand": 51}, {"min_order": 90}, 0, 2, 30, None),  # lifted above its point, it buys nothing
        ({"on_hand": 36}, {"min_order": 90}, 0, 2, 10, None),  # not lifted, it must leave 90 to buy
        ({"on_hand": 60}, {"order_cost": 5000}, 10, 2, 0, 0),  # the order would be placed anyway
    ],
)
def test_a_move_is_made_when_it_pays(donor, receiver, unit_cost, days, quantity, saving):
    rows = shard([{"location": "x", "on_hand": 500} | donor, {"location": "y", "on_hand": 0} | receiver])
    _, flows, _ = moved(rows, lanes_of(("x", "y", unit_cost, days, None)))
    assert flows.quantity.sum() == quantity
    assert saving is None or flows.saving.sum() == pytest.approx(saving)


@pytest.mark.parametrize(("capacity", "quantity", "bought"), [(5, 5, 70), (20, 20, 58), (None, 78, 0)])
def test_units_that_sell_before_a_delivery_do_not_replace_it(capacity, quantity, bought):
    # It orders 70 where the rule says 100, and the lane gains 8 days at 1 a day.
    rows = shard([*at(x=500), {"location": "y", "on_hand": 0, "extra": -30} | SHORT])
    found, _, _ = moved(rows, lanes_of(("x", "y", 1, 2, capacity)))
    assert (found.moved_in[1], found.quantity[1]) == (quantity, bought)


def test_what_would_expire_first_stays():
    rows = shard([row | {"shelf_life_days": 200} for row in at(x=500, y=0)])
    lots = pd.DataFrame({"row": 0, "days_left": [50, 150], "quantity": [440, 60]})  # 100 units take 100 days to sell
    assert moved(rows, lanes_of(("x", "y", 0, 2, None)), lots)[1].quantity.tolist() == [60 - 21]


def test_a_full_lane_goes_to_the_item_that_gains_most():
    rows = shard([*at(x=500, y=0), *(row | {"sku": "b"} for row in at(x=300, y=0))])
    _, flows, use = moved(rows, lanes_of(("x", "y", 3, 2, 130), ("y", "x", 3, 2, None)))
    assert flows.quantity.tolist() == [100, 30]
    assert use.shadow_price.tolist() == [23 - 3, 0] and use.cost_high[0] == 23 and use.cost_low.tolist() == [0, 0]


def test_the_programme_and_its_ranges_match_the_transport_model():
    rng = np.random.default_rng(1)
    for _ in range(3):
        supply, need, costs = rng.integers(30, 50, 3), rng.integers(10, 30, 3), rng.uniform(1, 9, (3, 3))
        donor, receiver = np.divmod(np.arange(9), 3)
        arcs = pd.DataFrame({"item": 0, "donor": donor, "receiver": receiver, "lane": range(9), "most": 999.0})
        arcs = arcs.assign(gain=500 - costs.ravel(), supply=supply[donor], need=need[receiver])
        arcs, free = arcs.assign(is_urgent=False, urgent_need=0, room=0), np.full(9, np.nan)
        flow = route(arcs, free).flow
        assert flow == pytest.approx(models.transport(supply, need, costs).flows.ravel())
        low, high = (cost_ranges(arcs, free, flow) + costs.reshape(9, 1)).T
        expected = models.transport_ranges(supply, need, costs)
        assert low == pytest.approx(expected.low.ravel())
        assert high.clip(max=400) == pytest.approx(expected.high.ravel().clip(max=400))


@pytest.mark.parametrize(("seed", "network"), [(0, []), (1, CHAIN)])
def test_invariants_hold_for_any_stock_and_any_split(seed, network):
    rng, places = np.random.default_rng(seed), ["root", "hub", "x", "y", "z"]
    rows = [
        {
            "sku": f"s{item}",
            "location": place,
            "quantum": quantum,
            "on_hand": rng.choice([15, 60, 400]) * rng.random() // 1,
        }
        | {"pack_size": rng.choice([np.nan, quantum * 4, 10]), "min_order": rng.choice([0, 0, 70])}
        | {"policy": rng.choice(["min_max", "fixed_quantity"]), "order_quantity": 40, "on_order": rng.choice([0, 5])}
        | {
            "order_cost": rng.choice([0, 300]),
            "stockout_probability": rng.choice([0, 0, 0.9]),
            "lost_before_delivery": 4,
        }
        for item, quantum in enumerate(rng.choice([1, 0.25], 200))
        for place in places
    ]
    routes = [(a, b) for a in places for b in places if a != b]
    lanes = lanes_of(*((*ends, rng.integers(9), rng.integers(12), rng.choice([None, 150])) for ends in routes))
    before = requested(shard(rows, network))
    after, flows, use = moved(shard(rows, network), lanes)

    donors, receivers, buyers = after.query("moved_out > 0"), after.query("moved_in > 0"), after.query("quantity > 0")
    assert len(flows) > 50 and use.shadow_price.any() and (receivers.quantity > 0).any()
    assert (donors.on_hand - donors.owed - donors.moved_out > donors.reorder_point).all()
    assert not donors.quantity.any() and not donors.moved_in.any()
    assert (after.quantity + after.moved_in <= before.quantity + 1e-6)[before.quantity > 0].all()
    assert (buyers.quantity >= buyers.min_order).all() and not (buyers.quantity % buyers.pack_size).any()
    assert not (buyers.query("policy == 'fixed_quantity' and min_order == 0").quantity % 40).any()
    assert not (receivers.moved_in % receivers.pack_size).any() and not (use.quantity > use.capacity).any()
    assert (flows.saving > 0).all()
    sent = np.bincount(after.source_row + 1, after.shipped, len(after) + 1)[1:] + after.moved_out
    assert (sent <= after.on_hand + 1e-6).all()

    parts = [arcs_of(shard(part, network), lanes) for part in (rows[600:], rows[:600])]
    pd.testing.assert_frame_equal(choose_flows(pd.concat(parts), lanes)[0], flows, check_exact=True)


def test_an_override_that_comes_or_goes_keeps_the_lots():
    row = ROW | {"location": "x", "policy": "fixed_quantity", "abc": "A", "xyz": "X", "pack_size": 12}
    row |= {"model_reorder_point": 20, "model_order_up_to": 44, "is_fractional": False, "break_quantity": None}
    added = row | {"override_reason": "deal", "override_point": 50, "override_top": 80}
    rows = [added, row | {"is_overridden": True}, row | {"is_overridden": True, "policy": "none"}]
    rows = pd.DataFrame([*rows, added | {"policy": "min_max", "abc": "B"}, added | {"abc": "B", "break_quantity": 200}])
    found = todays_policies(rows, Policy(by_class={"A": {"kind": "fixed_quantity"}}), Alerts())
    assert found.policy.tolist() == ["fixed_quantity"] * 3 + ["min_max"] * 2  # a break's lot is not the planner's
    assert found.order_quantity[:3].tolist() == [36, 24, 24]
