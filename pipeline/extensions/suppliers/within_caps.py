"""Caps on spend over orders that have a minimum: each is kept at its minimum or more, or waits whole.

The caps cut line by line. The orders that this leaves below their minimum pool what they were left, and as many as
that pays for are held at their minimum, those that kept the most first. The rest are dropped, and the caps cut again.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline.extensions.budgets.order_candidates import LEAST_LOSS
from pipeline.extensions.suppliers.joint_order import CENT, Lines, to_minimum
from pipeline.optimize.joint_constraint import CannotFitError, JointConstraint
from pipeline.schema.artifacts.orders import OrderCandidates
from pipeline.storage.alerts import Alerts
from pipeline.storage.run_folder import RunFolder

MOST_ROUNDS = 12  # Conventional: after these, an order that falls below its minimum is dropped with no further try.


class Minimum(NamedTuple):
    """One purchase order that is to go."""

    places: np.ndarray  # of its lines
    lines: Lines
    value: float
    is_protected: bool  # it has a critical or overridden line


def within_caps(
    run: RunFolder,
    caps: Sequence[JointConstraint],
    lines: pd.DataFrame,
    candidates: OrderCandidates,
    minimums: list[Minimum],
    alerts: Alerts,
) -> tuple[pd.DataFrame, OrderCandidates]:
    """`lines` have the quantities that the terms call for, and `candidates` are for those that were first wanted."""
    most = lines["quantity"].to_numpy(float)
    least, is_dropped, is_bought = np.zeros(len(lines)), np.zeros(len(lines), bool), most != 0

    def cut(held: list[tuple[Minimum, np.ndarray]], dropped: list[Minimum]) -> tuple[pd.DataFrame, Alerts]:
        floors, is_out, raised = least.copy(), is_dropped.copy(), Alerts()
        for order, quantity in held:
            floors[order.places] = quantity
        for order in dropped:
            is_out[order.places] = True
        offered = _between(candidates, lines["unit_value"].to_numpy(float, na_value=0), floors, most, is_out)
        left, offered = lines[is_bought], OrderCandidates._make(each[is_bought] for each in offered)
        for cap in caps:
            left, offered = cap.apply(run, left, offered, raised)
        least[:], is_dropped[:] = floors, is_out
        return pd.concat([left, lines[~is_bought]]).sort_index(), raised

    (bought, raised), rounds = cut([], []), 0
    while short := _below_minimum(minimums, quantity := bought["quantity"].to_numpy(float)):
        kept = sum(order.lines.value(quantity[order.places]) for order in short)
        needed = np.array([order.value for order in short])
        count = max(int((needed.cumsum() - needed / 2 <= kept).sum()), sum(each.is_protected for each in short), 1)
        count, rounds = count * (rounds < MOST_ROUNDS), rounds + 1
        held = [
            (each, to_minimum(each.lines, quantity[each.places], each.value, most[each.places]))
            for each in short[:count]
        ]
        dropped = short[count:]
        while True:
            try:
                bought, raised = cut(held, dropped)
                break
            except CannotFitError:
                # The last ones held give way, and those that were to be dropped get another round.
                keep = len(held) * 3 // 4
                held, dropped = held[:keep], [] if keep else [held[0][0]]
    alerts.rows += raised.rows
    return bought, OrderCandidates(quantity[:, None], np.zeros((len(lines), 1)))


def _below_minimum(minimums: list[Minimum], quantity: np.ndarray) -> list[Minimum]:
    """The protected first, and then by the share of the minimum that is left."""
    values = [(order, order.lines.value(quantity[order.places])) for order in minimums]
    short = [(order, value) for order, value in values if quantity[order.places].any() and value < order.value - CENT]
    return [order for order, _ in sorted(short, key=lambda each: (not each[0].is_protected, -each[1] / each[0].value))]


def _between(
    candidates: OrderCandidates, unit_value: np.ndarray, least: np.ndarray, most: np.ndarray, is_dropped: np.ndarray
) -> OrderCandidates:
    """The candidates from `least` to `most`, with both of those among them. A line that `is_dropped` has only 0."""
    quantity, cost = candidates

    def cost_at(units: np.ndarray) -> np.ndarray:
        """That of the best candidate that is no larger. A top-up is worth next to nothing to the line itself."""
        return np.where(quantity <= units[:, None], cost, np.inf).min(axis=1)

    base = np.where(quantity >= np.minimum(most, quantity[:, -1])[:, None], cost, np.inf)
    base = np.where(np.isfinite(base), base, 0).max(axis=1, keepdims=True)
    offered = np.column_stack([least * ~is_dropped, quantity, most])
    extra = np.column_stack([cost_at(least), cost, base]) - base
    extra = np.maximum(extra, LEAST_LOSS * (most[:, None] - offered) * unit_value[:, None])
    extra[(offered < least[:, None]) | (offered > most[:, None]) | is_dropped[:, None]] = np.inf
    # What a dropped line gives up is known only if it could have been cut.
    extra[is_dropped, 0] = np.nan_to_num(cost_at(0 * least) - base[:, 0], posinf=0).clip(0)[is_dropped]
    return OrderCandidates(offered, extra)
