"""Simulates the standard policy, the learned policy and its promoted form on the same demand and lead times.

The network decides for many series at once, so here the replications are policies by series by lead-time draws.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd
from numba import njit

from pipeline.extensions.learned.backtest_inputs import Month
from pipeline.learn.memory import with_sales
from pipeline.learn.mlp import Weights
from pipeline.learn.shared import bounded, learned_order
from pipeline.simulation.engine import new_state, serve
from pipeline.simulation.lead_times import TRACE_REPLICATIONS, draw_lead_time
from pipeline.simulation.metrics import precise_tally, score, window_of
from pipeline.simulation.policy import order_quantities

POLICIES = ("standard", "learned", "promoted")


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

    for month, stop in zip(months, [*(each.start for each in months[1:]), end], strict=True):
        start, items, is_learnable = month.start, month.items.take(row), month.is_learnable[row]
        quantum, holding, index = items.quantum, items.holding_cost, items.seasonal_index
        state.on_hand[:] += (past.first == start)[row] * items.policies["order_up_to"] * quantum
        for t in range(start, stop):
            if (is_due := next_review == t).any():
                position = (state.on_hand + state.arriving[t - begin :].sum(axis=0, dtype=float)) / quantum
                # As in `orders`, each policy is told of its own sales since the month began, and not of demand.
                sold = state.sales[start - begin : t - begin].T / quantum[:, None]
                memory = with_sales(month.memory.take(row), sold, index[:, : t - start], state.on_hand <= 0)
                standard = order_quantities(items.policies, position)
                learned = np.where(is_learnable, learned_order(weights, items, memory, t - start, position), standard)
                promoted = np.where(is_learnable, bounded(learned, standard, items, max_change), standard)
                quantity = np.choose(arm, [standard, learned, promoted]) * quantum * is_due

                at = replication[quantity > 0]
                arrival = t + _lead_times(past.seeds, past.leads, t)[row[at], at % TRACE_REPLICATIONS]
                state.arriving[np.minimum(arrival, end) - begin, at] += quantity[at]
                ordering += (quantity > 0) * items.order_cost / holding * quantum
                next_review += is_due * items.review
            serve(state, demand, t - begin, t - begin + 1)
        tally = precise_tally(len(row), is_in_quanta=False)
        score(tally, state, demand, window_of(start - begin, stop - begin, end))
        held, lost = held + tally.stock, lost + tally.unmet
        shortage += tally.unmet * items.shortage_cost / holding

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
