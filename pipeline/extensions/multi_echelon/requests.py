"""Requests on sources. Locations decide from the leaves up, and each source ships what it can, as in the simulator."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd
from numba import njit

from pipeline.extensions.multi_echelon.standing_orders import passed_on
from pipeline.simulation.policy import order_quantities
from pipeline.simulation.rationing import ration
from pipeline.storage.network import Tree
from pipeline.storage.policies import reorder_policies


class SupplyLinks(NamedTuple):
    """Each series' place in the network."""

    source: pd.Series  # a location; empty if it buys from a supplier
    source_row: np.ndarray  # -1 with none
    depth: pd.Series
    is_source: np.ndarray
    transit_days: pd.Series
    is_critical: np.ndarray  # it is, or it supplies one that is


class Moved(NamedTuple):
    """What transshipment does to each series, in units."""

    moved_in: np.ndarray
    moved_out: np.ndarray
    left: np.ndarray  # to order, where something is moved in


class Requests(NamedTuple):
    """Each series once its children have asked, in units."""

    wanted: np.ndarray  # before transshipment
    quantity: np.ndarray  # asked of its source or supplier
    policy_quantity: np.ndarray
    position: np.ndarray  # less what it owes
    owed: np.ndarray
    surge_owed: np.ndarray  # the part of that which is for a surge
    faded: np.ndarray  # the part of that which would come too late to sell
    is_steady: np.ndarray  # it passes on standing orders
    shippable: np.ndarray  # NaN if its stock is not known
    shipped: np.ndarray  # to it


def unmoved(count: int) -> Moved:
    return Moved(*np.zeros((len(Moved._fields), count)))


def supply_links(rows: pd.DataFrame, tree: Tree) -> SupplyLinks:
    """`rows` are a whole shard."""
    location = rows["location"].astype(object)
    source = location.map(tree.parents).astype("str")
    keys = pd.MultiIndex.from_frame(rows[["sku", "location"]])
    source_row = keys.get_indexer(pd.MultiIndex.from_arrays([rows["sku"], source]))
    # A cap on spend must spare the purchase on which a critical shelf depends.
    is_critical = rows["is_critical"].to_numpy(bool, copy=True)
    above = source_row[is_critical]
    while len(above := np.unique(above[above >= 0])):
        is_critical[above], above = True, source_row[above]
    return SupplyLinks(
        is_critical=is_critical,
        source=source,
        source_row=source_row,
        depth=location.map(tree.levels).astype(float).fillna(0).astype(np.int64),
        is_source=np.isin(np.arange(len(rows)), source_row),
        transit_days=location.map(tree.lead_time_days).astype(float).fillna(rows["p50_days"]).fillna(0),
    )


def packs_of(rows: pd.DataFrame) -> np.ndarray:
    """What a series is moved in: its pack, or else its quantum."""
    pack = rows["pack_size"].astype(float).to_numpy()
    return np.where(pack > 0, pack, rows["quantum"].to_numpy(float))


def stock_below(rows: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """The stock, and the order-up-to levels, of all that each row of a shard supplies."""
    source, depth = rows["source_row"].to_numpy(), rows["depth"].to_numpy()
    order_up_to = (rows["order_up_to"] * rows["is_stocked"]).to_numpy(float)
    promised = rows["owed_to_customers"] + rows["beyond_forecast"]
    own = (rows["on_hand"] + rows["on_order"] - promised + rows["moved_in"] - rows["moved_out"]).to_numpy(float)
    stock, levels = np.zeros((2, len(rows)))
    for tier in range(depth.max(initial=0), 0, -1):
        here = np.flatnonzero((depth == tier) & (source >= 0))
        # One location's surplus serves no other, and one with no stock figure is taken to be full.
        np.add.at(stock, source[here], np.fmin(own + stock, order_up_to + levels)[here])
        np.add.at(levels, source[here], (order_up_to + levels)[here])
    return stock, levels


def pass_requests(rows: pd.DataFrame, moved: Moved) -> Requests:
    """Decide the sources among a shard's `NEEDS`. Elsewhere `quantity` is decided already."""

    def column(name: str) -> np.ndarray:
        return rows[name].to_numpy(float, copy=True)

    quantity, by_policy, position = map(column, ("quantity", "policy_quantity", "position"))
    source, depth, policies = rows["source_row"].to_numpy(), rows["depth"].to_numpy(), reorder_policies(rows)
    is_moved, is_free = moved.moved_in > 0, ~rows["is_overridden"].to_numpy(bool)
    is_source, is_decided = rows["is_source"].to_numpy(bool), rows["is_decided"].to_numpy(bool)
    is_due = is_decided & rows["is_due"].to_numpy(bool)
    expired = column("expired") * is_free
    emergency = np.where(rows["is_surging"].to_numpy(bool) & is_free, quantity, 0)
    owed, wanted = np.zeros(len(rows)), quantity.copy()
    for_surge, surge_owed, faded = (emergency - by_policy).clip(0), np.zeros(len(rows)), np.zeros(len(rows))
    can_rise, on_hand, quantum = rows["can_rise"].to_numpy(bool), column("on_hand"), column("quantum")
    fading = (1 - 0.5 ** np.nan_to_num(column("p50_days") / column("half_life_days"))) * can_rise
    steady = passed_on(rows)
    for level in range(depth.max(initial=0), -1, -1):
        # A source follows its policy: scenarios of lost sales would put back the stock that joint planning took out.
        here = np.flatnonzero((depth == level) & is_source & is_decided)
        position[here] = (position[here] - owed[here]).round(6)
        by_policy[here] = (order_quantities(policies[here], position[here]) * is_due[here]).round(6)
        # What a surge asks for and the shelf cannot ship is ordered only so far as the surge will outlast the delivery.
        unshipped = np.clip(owed[here] - on_hand[here], 0, surge_owed[here])
        faded[here] = np.floor(unshipped * fading[here] / quantum[here]) * quantum[here]
        usable = position[here] - expired[here] + faded[here]
        is_drained = (surge_owed[here] > 0) & (usable < 0) & can_rise[here]  # it cannot wait for its review
        with_waste = order_quantities(policies[here], usable) * (is_due[here] | is_drained)
        wanted[here] = np.maximum(with_waste.round(6), emergency[here])
        wanted[here] = np.where(steady[here] > 0, steady[here] * is_due[here], wanted[here])
        calm = order_quantities(policies[here], position[here] - expired[here] + surge_owed[here]) * is_due[here]
        for_surge[here] = (wanted[here] - calm).clip(0) * (surge_owed[here] > 0)
        quantity = np.where(is_moved, moved.left, wanted)
        asking = np.flatnonzero((depth == level) & (source >= 0))
        owed += np.bincount(source[asking], quantity[asking], len(rows))
        surge_owed += np.bincount(source[asking], np.minimum(for_surge, quantity)[asking], len(rows))

    stock = (on_hand - column("unfit") - column("reserved") - moved.moved_out).clip(0).round(6)
    stock[rows["is_stock_unknown"].to_numpy(bool)] = np.nan
    asking = np.flatnonzero((source >= 0) & (quantity > 0))
    asking = asking[np.argsort(source[asking], kind="stable")]
    shipped = np.zeros(len(rows))
    shipped[asking] = _ship(source[asking], np.nan_to_num(stock), quantity[asking], packs_of(rows)[asking])
    return Requests(
        wanted=wanted,
        quantity=quantity,
        policy_quantity=by_policy,
        position=position,
        owed=owed.round(6),
        surge_owed=surge_owed.round(6),
        faded=faded.round(6),
        is_steady=steady > 0,
        shippable=stock,
        shipped=shipped.round(6),
    )


@njit(cache=True, error_model="numpy")
def _ship(source: np.ndarray, stock: np.ndarray, asked: np.ndarray, packs: np.ndarray) -> np.ndarray:
    """Requests are sorted by `source`."""
    shipped, start = np.zeros(len(asked)), 0
    for stop in range(1, len(asked) + 1):
        if stop == len(asked) or source[stop] != source[start]:
            # The residue of a sum of fractions must not make a source look short.
            shipped[start:stop] = ration(stock[source[start]] + 1e-9, asked[start:stop], packs[start:stop])
            start = stop
    return shipped
