"""Trace-driven simulation of distribution networks under installation-stock policies.

Within a period, locations review from the leaves up, so a source sees today's requests. Then sources ship from the
root down, out of their stock and today's receipts, and owe the rest. Customers come last, and the engine serves them.

    position = net stock + in transit + owed to the location - owed by it

Each location of an item's tree takes the place of a replication in one `InventoryState`. Nothing expires.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numba import njit

from pipeline.simulation.engine import REAL, InventoryState, new_state, schedule_receipt, serve
from pipeline.simulation.lead_times import TRACE_REPLICATIONS, draw_lead_time
from pipeline.simulation.metrics import Totals, add_exposure, add_tally, precise_tally, score_some, window_of
from pipeline.simulation.policy import POLICY, as_policy, order_quantity
from pipeline.simulation.rationing import ration
from pipeline.simulation.trace_driven import PolicyHistory, Recording, StockTrace, new_recording


class Nodes(NamedTuple):
    """One entry for each series. Any number of trees, in any order."""

    source: np.ndarray  # the row that supplies this one, or -1 for a root, whose supplier is never short
    first: np.ndarray  # the period in which it opens and first reviews; a source opens no later than its children
    seeds: np.ndarray
    leads: np.ndarray  # series by equally likely periods from shipment to receipt, without any wait for stock
    unit: np.ndarray  # short stock is rationed in these where the policy has no pack: 1, or 0 for fractional goods
    customers_wait: np.ndarray  # its own do; a source serves those who wait before it ships to anyone


class Flows(NamedTuple):
    """For each series, sums over its scored periods, averaged over the replications."""

    totals: Totals  # its own customers, stock and orders
    asked: np.ndarray  # by its children
    late: np.ndarray  # the part of that which was not shipped in the period of the request
    inbound: np.ndarray  # on its way here at the close of each period
    ordered: np.ndarray  # series by periods, in the first replication alone


class _Forest(NamedTuple):
    """The series, reordered so that a tree's are together, with sources first and siblings side by side."""

    rows: np.ndarray  # where each stands in the caller's order
    nodes: Nodes
    policies: np.ndarray  # series by changes
    reviews: np.ndarray  # series by changes
    changes: np.ndarray
    opening: np.ndarray


def simulate_network(
    demand: np.ndarray,
    nodes: Nodes,
    history: PolicyHistory,
    scored_from: int = 0,
    opening: np.ndarray | None = None,
    replications: int = TRACE_REPLICATIONS,
    trace: StockTrace | None = None,
) -> Flows:
    """As `simulate_history`. `demand` is that of each series' own customers; reviews may also be changes by series."""
    source, series = np.array(nodes.source, np.int64), len(nodes.source)
    root, depth = roots_and_depths(source)
    first = np.maximum(nodes.first, history.changes[0])
    for level in range(depth.max(initial=0), 0, -1):
        np.minimum.at(first, source[depth == level], first[depth == level])
    rows = np.lexsort((source, depth, root))
    bounds = np.append(np.flatnonzero(depth[rows] == 0), series)
    parent = np.where(source < 0, -1, np.argsort(rows)[source])

    def arranged(values: np.ndarray, dtype: type | np.dtype = np.int64) -> np.ndarray:
        return np.ascontiguousarray(np.asarray(values)[rows], dtype)

    forest = _Forest(
        rows,
        Nodes._make(
            [
                *map(arranged, (parent, first, nodes.seeds, nodes.leads)),
                arranged(nodes.unit, float),
                arranged(nodes.customers_wait, bool),
            ]
        ),
        arranged(history.policies.T, POLICY),
        arranged(np.broadcast_to(np.maximum(history.reviews, 1), history.policies.shape).T),
        np.array(history.changes, np.int64),
        np.full(series, np.nan) if opening is None else arranged(opening, float),
    )
    recording = new_recording(series, scored_from, trace)
    flows = Flows._make([recording.totals, *np.zeros((3, series)), np.zeros(demand.shape, REAL)])
    _simulate_forest(np.require(demand, REAL, ["C", "W"]), forest, bounds, replications, recording, flows)
    return flows


def roots_and_depths(source: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    root, depth = np.arange(len(source)), np.zeros(len(source), np.int64)
    while (is_below := source[root] >= 0).any():
        root, depth = np.where(is_below, source[root], root), depth + is_below
        if depth.max() > len(source):
            raise ValueError("The sources form a cycle.")
    return root, depth


@njit(cache=True, error_model="numpy")
def _simulate_forest(
    recorded: np.ndarray, forest: _Forest, bounds: np.ndarray, replications: int, recording: Recording, flows: Flows
) -> None:
    end, trace = recorded.shape[1], recording.trace
    rows, (source, first, seeds, leads, unit, customers_wait), policies, reviews, changes, opening = forest
    for k in range(len(bounds) - 1):
        a, b = bounds[k], bounds[k + 1]
        nodes = Nodes(source[a:b] - a, first[a:b], seeds[a:b], leads[a:b], unit[a:b], customers_wait[a:b])
        tree = _Forest(rows[a:b], nodes, policies[a:b], reviews[a:b], changes, opening[a:b])
        demand, is_random = np.zeros((end, b - a), REAL), False
        for node in range(b - a):
            is_random |= nodes.leads[node].min() < nodes.leads[node].max()
            for t in range(nodes.first[node], end):
                demand[t, node] = recorded[tree.rows[node], t]
        needed = replications if is_random else 1
        for replication in range(needed - 1, -1, -1):  # the first comes last, so that its state can be recorded
            state = new_state(end, b - a)
            for node in range(b - a):
                state.customers_wait[node] = nodes.customers_wait[node]
            _simulate_tree(state, demand, tree, replication, recording.scored_from, flows)
            _score_tree(state, demand, tree, replication, needed, recording)
        for node, row in enumerate(tree.rows):
            flows.asked[row] /= needed
            flows.late[row] /= needed
            flows.inbound[row] /= needed
            for t in range(end):
                flows.ordered[row, t] = state.ordered[t, node]
            for t in range(nodes.first[node], end if trace.slots[row] >= 0 else 0):
                trace.closing[trace.slots[row], t] = state.closing[t, node]


@njit(cache=True, error_model="numpy")
def _simulate_tree(
    state: InventoryState, demand: np.ndarray, tree: _Forest, replication: int, scored_from: int, flows: Flows
) -> None:
    """Simulate one tree, whose root is node 0, and add to the sums of what is asked, late and inbound."""
    on_hand, on_order, arriving, ordered = state.on_hand, state.on_order, state.arriving, state.ordered
    rows, (source, first, seeds, leads, unit, _), policies, reviews, changes, opening = tree
    end, count = demand.shape
    waiting, owes, asked, placed = np.zeros(count), np.zeros(count), np.zeros(count), np.zeros(count)
    packs, next_review, last_child, k = np.zeros(count), first.copy(), np.zeros(count, np.int64), 0
    for node in range(1, count):
        last_child[source[node]] = node
    for t in range(first[0], end):
        while k + 1 < len(changes) and changes[k + 1] <= t:
            k += 1
        for node in range(count - 1, -1, -1):
            placed[node] = 0
            if t == next_review[node]:
                next_review[node] += reviews[node, k]
                policy = as_policy(policies[node, k])
                if t == first[node]:
                    on_hand[node] = policy.order_up_to if np.isnan(opening[node]) else opening[node]
                position = on_hand[node] + on_order[node] + waiting[node] - owes[node] - asked[node]
                placed[node] = REAL(order_quantity(policy, position))
                waiting[node] += placed[node]
                packs[node] = policy.pack_size if policy.pack_size > 0 else unit[node]
                if node:
                    asked[source[node]] += placed[node]

        a = 0
        while a < count:  # ship to the siblings from a to b; the root's supplier is never short
            above = source[a]
            b = last_child[above] + 1 if a else 1
            due = owes[above] + asked[above] if a else waiting[0]
            available = on_hand[above] + arriving[t, above] if a else np.inf
            if due > 0 and available > 0:
                given = waiting if due <= available else ration(available, waiting[a:b], packs[a:b])
                sent, left, offset = 0.0, 0.0, 0 if due <= available else a
                for node in range(a, b):
                    quantity = given[node - offset]
                    if quantity > 0:
                        lead_time = draw_lead_time(leads[node], seeds[node], t, replication)
                        schedule_receipt(state, node, t + lead_time, float(REAL(quantity)))
                        waiting[node] -= quantity
                        sent += quantity
                    left += waiting[node]
                if a:
                    # `serve` adds today's receipts, some of which have just left.
                    on_hand[above] = max(on_hand[above] - sent, -arriving[t, above])
                due = left
            if a:
                if t >= scored_from and asked[above] > 0:
                    flows.asked[rows[above]] += asked[above]
                    for node in range(a, b if due > 0 else a):
                        flows.late[rows[above]] += min(waiting[node], placed[node])
                owes[above], asked[above] = due, 0.0
            a = b

        serve(state, demand, t, t + 1)
        for node in range(count):
            ordered[t, node] = placed[node]
            if t >= max(first[node], scored_from):
                flows.inbound[rows[node]] += on_order[node]


@njit(cache=True, error_model="numpy")
def _score_tree(
    state: InventoryState, demand: np.ndarray, tree: _Forest, replication: int, replications: int, recording: Recording
) -> None:
    """A cycle is as long as the review interval that is in force when it begins."""
    (end, count), changes = demand.shape, tree.changes
    tally = precise_tally(count, is_in_quanta=False)
    for node, row in enumerate(tree.rows):
        start, recorded = max(tree.nodes.first[node], recording.scored_from), demand[:, node].copy()
        for k in range(len(changes)):
            review, until = tree.reviews[node, k], min(changes[k + 1], end) if k + 1 < len(changes) else end
            window = window_of(start, min(start + review * len(range(start, until, review)), end), review)
            score_some(tally, state, demand, window, (node, node + 1))
            if replication == 0:
                add_exposure(recording.totals, row, recorded, window)
            start = window.stop
        add_tally(recording.totals, row, tally, node, replications)
