"""Simulates the standard policy, the learned policy and its promoted form on the same demand and lead times.

The network decides for many series at once, so here the replications are policies by series by lead-time draws.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd
from numba import njit

from pipeline.extensions.learned.backtest_inputs import Month
from pipeline.learn.mlp import Weights
from pipeline.learn.shared import SPANS, bounded, learned_order, view_of
from pipeline.learn.unrolled import span_of
from pipeline.simulation.engine import new_state, serve
from pipeline.simulation.lead_times import TRACE_REPLICATIONS, draw_lead_time
from pipeline.simulation.metrics import precise_tally, score, window_of
from pipeline.simulation.policy import order_quantities

POLICIES = ("standard", "learned", "promoted")
OPEN_ORDER = np.dtype([("replication", int), ("quantity", float), ("placed", int), ("arrival", int)])


class Past(NamedTuple):
    """One row for each series."""

    demand: np.ndarray  # in units, by period
    first: np.ndarray  # the period in which it opens, with its order-up-to level on the shelf
    seeds: np.ndarray
    leads: np.ndarray  # equally likely


def simulate_policies(weights: Weights, max_change: float, past: Past, months: list[Month]) -> pd.DataFrame:
    """Sums for each policy and `row` of `past`. Each cost is in units held for a period, as `stock` is."""
    count, begin, end = len(past.first), months[0].start, past.demand.shape[1]
    row = np.tile(np.arange(count).repeat(TRACE_REPLICATIONS), len(POLICIES))
    arm, replication = np.arange(len(row)) // (count * TRACE_REPLICATIONS), np.arange(len(row))
    is_open = np.arange(begin, end) >= past.first[:, None]
    demand = np.ascontiguousarray((past.demand[:, begin:] * is_open).T[:, row], np.float32)
    state = new_state(*demand.shape)
    next_review, (held, lost, shortage, ordering) = past.first[row].copy(), np.zeros((4, len(row)))
    transit = np.zeros(0, OPEN_ORDER)

    for (start, items, is_learnable), stop in zip(months, [*(each.start for each in months[1:]), end], strict=True):
        view, quantum, holding = view_of(items.take(row)), items.quantum[row], items.holding_cost[row]
        state.on_hand[:] += (past.first == start)[row] * items.policies["order_up_to"][row] * quantum
        for t in range(start, stop):
            if (is_due := next_review == t).any():
                transit, due = transit[transit["arrival"] > t], np.zeros((SPANS, len(row)))
                at, usual = transit["replication"], view.items.usual_lead[transit["replication"]]
                span = span_of(transit["placed"] + usual - t, usual, SPANS)
                np.add.at(due, (span, at), transit["quantity"] / quantum[at])
                stock = (state.on_hand + state.arriving[t - begin]) / quantum
                standard = order_quantities(view.items.policies, stock + due.sum(axis=0))
                learned = np.where(is_learnable[row], learned_order(weights, view, t - start, stock, due), standard)
                promoted = np.where(is_learnable[row], bounded(learned, standard, view.items, max_change), standard)
                quantity = np.choose(arm, [standard, learned, promoted]) * quantum * is_due

                at = replication[quantity > 0]
                arrival = t + _lead_times(past.seeds, past.leads, t)[row[at], at % TRACE_REPLICATIONS]
                state.arriving[np.minimum(arrival, end) - begin, at] += quantity[at]
                placed = np.rec.fromarrays([at, quantity[at], np.full(len(at), t), arrival], OPEN_ORDER)
                transit = np.concatenate([transit, placed])
                ordering += (quantity > 0) * view.items.order_cost / holding * quantum
                next_review += is_due * view.items.review
            serve(state, demand, t - begin, t - begin + 1)
        tally = precise_tally(len(row), is_in_quanta=False)
        score(tally, state, demand, window_of(start - begin, stop - begin, end))
        held, lost = held + tally.stock, lost + tally.unmet
        shortage += tally.unmet * view.items.shortage_cost / holding

    sums = {"demand": demand.sum(axis=0, dtype=float), "stock": held, "lost": lost}
    sums |= {"shortage": shortage, "ordering": ordering}
    means = pd.DataFrame({name: each.reshape(-1, TRACE_REPLICATIONS).mean(axis=1) for name, each in sums.items()})
    return means.assign(policy=np.repeat(POLICIES, count), row=row[::TRACE_REPLICATIONS])


@njit(cache=True)
def _lead_times(seeds: np.ndarray, leads: np.ndarray, period: int) -> np.ndarray:
    """Series by draws: those that `simulate_history` gives an order of this period."""
    out = np.zeros((len(seeds), TRACE_REPLICATIONS), np.int64)
    for row in range(len(seeds)):
        for replication in range(TRACE_REPLICATIONS):
            out[row, replication] = draw_lead_time(leads[row], seeds[row], period, replication)
    return out
