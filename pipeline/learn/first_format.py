"""Applies a network that release 0.1.0 trained. It shifts the monthly rule's levels by the stock and what is due."""

from __future__ import annotations

import numpy as np

from pipeline.learn.items import Items
from pipeline.learn.mlp import Weights, forward
from pipeline.learn.shared import buyable, calendar_ahead, clock_of, min_max_order

SPANS = 4  # Conventional: orders in transit are told apart by the quarter of the lead time in which they are due.
INPUTS = SPANS + 1 + 3 + 10  # stock and transit, season, the item's terms


def order(weights: Weights, items: Items, now: int, stock: np.ndarray, due: np.ndarray) -> np.ndarray:
    """`now` counts periods from the start of the forecast. `stock` is after the receipts, and `due` is by span."""
    lead, review, lot = items.usual_lead, items.review, items.usual_order
    protection = items.rate * (lead + review)
    safety = items.policies["reorder_point"] + 1 - protection
    unit = np.sqrt(protection + 1) / 2 + np.maximum(safety, 0.2 * protection) / 2
    terms = (
        np.log1p(protection) / 2 - 1,
        np.arcsinh(safety / unit) - 1,
        np.log1p(items.shortage_cost / (items.holding_cost * review)) / 2 - 1.5,
        np.log1p(items.order_cost / (items.holding_cost * review * unit)) / 2,
        np.log1p(lot / unit) - 1,
        np.log1p(lot / (items.rate * review + 1e-3)) / 2 - 1,
        buyable(np.ones(len(lot)), items) / lot,
        np.log((lead + review) / review) - 1,
        np.arcsinh(2 * items.lead_std * items.rate / unit),
        np.log1p(items.demand_cv) * 2 - 1,
    )
    span_ends = [-(-lead * span // SPANS) for span in range(1, SPANS + 1)]
    horizons = np.vstack([*span_ends, lead + review, lead + 3 * review])
    ahead = calendar_ahead(clock_of(items.forecast), now, horizons)
    # What is here or due before each span is set against demand until its end, and the position against s.
    needed = np.vstack([ahead[:SPANS], items.policies["reorder_point"]])
    cover = (np.vstack([stock, due]).cumsum(axis=0) - needed) / unit
    season = (ahead[SPANS - 1 :] - items.rate * horizons[SPANS - 1 :]) / unit
    inputs = np.vstack([np.arcsinh(cover), np.arcsinh(2 * season), np.clip(terms, -3, 3)], dtype=np.float32)
    outputs = forward(weights, inputs)[-1]
    point_shift = unit * outputs[0]
    level_shift = point_shift + np.hypot(unit, lot / 3) * outputs[1]
    return min_max_order(items, stock + due.sum(axis=0), np.rint(point_shift), np.rint(level_shift))
