"""Which open orders will probably arrive after the shelf has run out."""

from __future__ import annotations

import numpy as np
import pandas as pd
from numba import njit

from pipeline.orders.decide import InTransit, Shelves
from pipeline.simulate.scenarios import Library, Recipes, lay_out

LANES = 128  # enough for a median
FURTHEST_DAYS = 730  # a promised date beyond this is judged as if it were this


def late_orders(
    library: Library,
    recipes: Recipes,
    shelves: Shelves,
    transit: InTransit,
    orders: pd.DataFrame,
    elapsed: int,
    period_days: float,
) -> pd.DataFrame:
    """Each series' first late order, with the `supply` before it and the median `demand` until then, in steps."""
    place = orders["place"].to_numpy()
    arrival = np.minimum(_arrivals(shelves.leads[place], transit), int(FURTHEST_DAYS / period_days))
    totals = _demand_until(library, recipes, shelves.row, transit.starts, arrival, elapsed, LANES)
    rows = orders.assign(arrival=arrival, steps=transit.quantity, demand=np.sort(totals)[:, (LANES - 1) // 2])
    rows = rows.sort_values(["place", "arrival"], kind="stable")
    earlier = rows.groupby("place")["steps"].cumsum() - rows["steps"]
    rows = rows.assign(supply=shelves.on_hand[rows["place"].to_numpy()] + earlier)
    return rows[rows["demand"] > rows["supply"] + 1e-6].drop_duplicates("place")


def _arrivals(leads: np.ndarray, transit: InTransit) -> np.ndarray:
    """Periods until each order arrives: as promised, or as the median order that took at least this long."""
    count = leads.shape[1]
    passed = (leads < transit.age[:, None]).sum(axis=1)
    usual = leads[np.arange(len(leads)), np.minimum((passed + count) // 2, count - 1)] - transit.age
    return np.select([transit.due >= 0, passed < count], [transit.due, usual], 1 + leads[:, count // 2] // 2)


@njit(cache=True)
def _demand_until(
    library: Library,
    recipes: Recipes,
    rows: np.ndarray,
    starts: np.ndarray,
    arrival: np.ndarray,
    elapsed: int,
    lanes: int,
) -> np.ndarray:
    """Open orders by lanes."""
    totals = np.zeros((len(arrival), lanes), np.float32)
    for i in range(len(rows)):
        periods = 0
        for k in range(starts[i], starts[i + 1]):
            periods = max(periods, arrival[k])
        if periods:
            demand = lay_out(library, recipes, rows[i], elapsed + periods, lanes)
            for k in range(starts[i], starts[i + 1]):
                for t in range(elapsed, elapsed + arrival[k]):
                    for lane in range(lanes):
                        totals[k, lane] += demand[t, lane]
    return totals
