"""How much a series can plausibly sell, judged on its own record.

An analogue's thousandfold bulk order, rescaled to another item, would ask for years of stock. So no sample path
may go far beyond the item's own largest period at once, or beyond its best four weeks for long.
"""

from __future__ import annotations

import numpy as np
from numba import njit

from pipeline.storage.history import History

# Tuned on the sets of docs/results.md: how long a record stands, and by how much it may be broken.
MEMORY_DAYS = 728
BURST, SUSTAINED = 1.25, 1.8  # multiples of the record, for a series with a long one
LEEWAY = 6.0  # what a record of no sales adds to those, as a multiple


def demand_caps(history: History, end: int, mean_index: np.ndarray, scale: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The `burst` and `ceiling` of each series' scenarios. A record made of few sales is more easily broken."""
    largest, fastest, sales = _records(history, end)
    leeway = 1 + LEEWAY / np.sqrt(1 + sales)
    return BURST * leeway * largest + 2, SUSTAINED * leeway * np.maximum(fastest * mean_index, scale)


@njit(cache=True, error_model="numpy")
def _records(history: History, end: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Per series: its largest period, its best four weeks per unit of index, and its periods with a sale."""
    largest, fastest, sales = np.zeros((3, len(history.first)))
    block = max(int(28 / history.period_days + 0.5), 2)
    for row, first in enumerate(history.first):
        start = max(first, end - int(MEMORY_DAYS / history.period_days))
        sold, exposed = 0.0, 0.0
        for t in range(start, end):
            drawn = history.draw[row, t]
            largest[row], sales[row] = max(largest[row], drawn), sales[row] + (drawn > 0)
            sold, exposed = sold + drawn, exposed + history.index[row, t]
            if t - block >= start:
                sold, exposed = sold - history.draw[row, t - block], exposed - history.index[row, t - block]
            if t - start >= block - 1 or t == end - 1:
                fastest[row] = max(fastest[row], sold / max(exposed, 0.5 * min(block, t - start + 1)))
    return largest, fastest, sales
