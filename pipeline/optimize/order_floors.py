"""Puts back some of what the look-ahead took off an order, for a reason that its costs do not show."""

from __future__ import annotations

import numpy as np

from pipeline.optimize.order_problem import OrderProblem, Wanted
from pipeline.simulation.lot_sizing import round_up_to_packs


def at_least(problem: OrderProblem, wanted: Wanted, places: np.ndarray, units: np.ndarray, notes: list[str]) -> Wanted:
    """Raise what `places` want to `units`, as they can be bought, but not above what the policy alone would order."""
    rows = problem.rows.iloc[places]
    pack = rows["pack_size"].astype(float).fillna(rows["quantum"]).to_numpy(float)
    least = round_up_to_packs(np.maximum(units, rows["min_order"].to_numpy(float)), pack) * (units > 0)
    least = np.minimum(least, wanted.policy_quantity[places]).round(6)
    is_raised = least > wanted.quantity[places]
    return wanted.revised(places[is_raised], quantity=least[is_raised], floor_note=np.array(notes, object)[is_raised])
