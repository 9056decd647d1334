"""The demo's fixed dates. A day is counted from `START`."""

from datetime import date

import numpy as np

START = date(2024, 6, 1)
AS_OF = date(2026, 6, 1)
DAYS = (AS_OF - START).days


def dates(days: np.ndarray) -> np.ndarray:
    return np.datetime64(START) + days.astype("timedelta64[D]")
