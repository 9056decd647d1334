"""Stock cannot be sent back when an item fades, so the last unit of a long cover costs more than its keep."""

from __future__ import annotations

from numba import njit

# Tuned on the benchmarks in docs/results.md: each year of cover adds this share to the last unit's holding cost. The
# limit on the years is conventional.
OBSOLESCENCE_PER_YEAR, MOST_OBSOLESCENCE_YEARS = 0.5, 2.0
HORIZONS_PER_YEAR = 12  # Derived: the horizon is a month.


@njit(cache=True, error_model="numpy")
def obsolescence(position: float, rate: float, horizon: int) -> float:
    """The obsolescence cost of one more unit at this mean position, as a share of its holding cost."""
    years_of_cover = max(position, 0.0) / rate / horizon / HORIZONS_PER_YEAR
    return OBSOLESCENCE_PER_YEAR * min(years_of_cover, MOST_OBSOLESCENCE_YEARS)
