"""Turns the mean of the simulated orders into orders that could be placed, with the same expected total.

The mean spreads a lot over several weeks, and one sample path is mostly noise. So each series gets whole orders: with
N(t) the expected number of orders up to review t, the kth takes the mean units that are ordered while N goes from
k - 1 to k, and is dated when N passes k - 1/2. A last part-order f is made whole with probability f, and is otherwise
left out. Quantities are rounded at random to whole packs, and the remainder is carried on.
"""

from __future__ import annotations

import numpy as np
import pandas as pd
from numba import njit

from pipeline.daily.plan.levels import Reviews
from pipeline.daily.plan.projection import Projection
from pipeline.extensions.multi_echelon.requests import packs_of
from pipeline.simulation.random_numbers import uniform

FIRST_COUNTER = 2**51  # Derived: far from the other counters of a series' seed.
# Conventional: the share of an order or a pack that is put down to floating point. The engine has single precision.
RESIDUE = 1e-3


def planned_orders(series: pd.DataFrame, seeds: np.ndarray, reviews: Reviews, projection: Projection) -> np.ndarray:
    """The units to order at each review."""
    starts, pack = np.searchsorted(reviews.row, np.arange(len(series) + 1)), packs_of(series)[reviews.row]
    packs = whole_orders(starts, projection.order_probability, projection.mean_order / pack, seeds)
    return (packs * pack).round(6)


@njit(cache=True, error_model="numpy")
def whole_orders(starts: np.ndarray, probability: np.ndarray, mean: np.ndarray, seeds: np.ndarray) -> np.ndarray:
    """`mean` and the result are in packs. The reviews of series i run from `starts[i]` to `starts[i + 1]`."""
    packs = np.zeros(len(mean))
    for i in range(len(starts) - 1):
        left = probability[starts[i] : starts[i + 1]].sum()
        carried, chance = uniform(seeds[i], FIRST_COUNTER), uniform(seeds[i], FIRST_COUNTER + 1)
        size, filled, units, dated = min(left, 1.0), 0.0, 0.0, -1
        for k in range(starts[i], starts[i + 1]):
            unused = probability[k]
            while unused > RESIDUE and size > RESIDUE:
                taken = min(unused, size - filled)
                unused, filled, units = unused - taken, filled + taken, units + taken * mean[k] / probability[k]
                if dated < 0 and filled > size / 2:
                    dated = k
                if filled > size - RESIDUE:
                    if chance < size + RESIDUE:
                        wanted = units / filled
                        wanted = np.round(wanted) if abs(wanted - np.round(wanted)) < RESIDUE else wanted
                        quantity = np.floor(carried + wanted)
                        packs[dated], carried = packs[dated] + quantity, carried + wanted - quantity
                    left -= size
                    size, filled, units, dated = min(left, 1.0), 0.0, 0.0, -1
    return packs
