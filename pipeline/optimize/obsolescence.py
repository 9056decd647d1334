"""Stock cannot be sent back when an item fades, so the last unit of a long cover costs more than its keep."""

from __future__ import annotations

from numba import njit

# Tuned on the sets of docs/results.md: the share that is added to the last unit's holding cost is this, times the years
# of cover and one more than those years. The limit on the years is conventional.
OBSOLESCENCE_PER_YEAR, MOST_OBSOLESCENCE_YEARS = 0.5, 2.0
HORIZONS_PER_YEAR = 12  # Derived: the horizon is a month.


@njit(cache=True, error_model="numpy")
def obsolescence(position: float, rate: float, horizon: int) -> float:
    """The obsolescence cost of one more unit at this mean position, as a share of its holding cost."""
    years_of_cover = min(max(position, 0.0) / rate / horizon / HORIZONS_PER_YEAR, MOST_OBSOLESCENCE_YEARS)
    # A longer cover is likelier to outlast the demand, and is then kept for longer too.
    return OBSOLESCENCE_PER_YEAR * years_of_cover * (1 + years_of_cover)
