"""Keeps displays full in today's order. The look-ahead sees only their holding cost, and would let them run down."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pipeline.formatting import exact, roughly
from pipeline.optimize.order_floors import at_least
from pipeline.optimize.order_problem import OrderProblem, Wanted


def fill_displays(problem: OrderProblem, wanted: Wanted) -> Wanted:
    """Order enough for the display to be full until the delivery after this one, and then the policy's usual lot."""
    places = np.flatnonzero(problem.rows["min_stock"] > 0)
    if not len(places):
        return wanted
    rows, left, demand = problem.rows.iloc[places], wanted.stock_at_delivery[places], wanted.demand_to_cover[places]
    display, gap = rows["min_stock"].to_numpy(float), rows["order_up_to"] - rows["reorder_point"] - rows["quantum"]
    lacking = display + demand - left + _owed(rows, wanted.lost_before_delivery[places])
    units = np.where(lacking > wanted.quantity[places], lacking + gap.to_numpy(float), 0)
    notes = [
        f"The display needs {exact(full)}: about {roughly(shelf)} will be on the shelf at delivery, and about "
        f"{roughly(sold)} will sell from then until the next."
        for full, shelf, sold in zip(display, left, demand, strict=True)
    ]
    return at_least(problem, wanted, places, units, notes)


def display_shortfall(rows: pd.DataFrame) -> np.ndarray:
    """The units by which each display will be short when today's order arrives. No cap on spend may cut these."""
    left = rows["stock_at_delivery"] + rows["moved_in"] - _owed(rows, rows["lost_before_delivery"].to_numpy(float))
    return (rows["min_stock"].astype(float) - left).fillna(0).clip(lower=0).to_numpy(float)


def _owed(rows: pd.DataFrame, unmet: np.ndarray) -> np.ndarray:
    """Customers who wait are served from a delivery before the display is."""
    return (unmet + np.maximum(-rows["position"].to_numpy(float), 0)) * rows["customers_wait"].to_numpy(bool)
