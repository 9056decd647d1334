"""Days on which a location will close for a moving holiday."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from pipeline.extensions.holidays.windows import Holiday
from pipeline.periods import Timeline

NEAR_DAYS = 7  # Conventional: a closure this near to a holiday belongs to it.


def close_on_holidays(is_open: np.ndarray, holidays: Iterable[Holiday], timeline: Timeline) -> np.ndarray:
    """A future day is closed if the same day of the holiday was, both of the last two times.

    `is_open` is locations by days, past and future.
    """
    if timeline.period != "day":
        return is_open
    is_open, offsets = is_open.copy(), np.arange(-NEAR_DAYS, NEAR_DAYS + 1)
    trades_on = np.stack([is_open[:, k : timeline.length : 7].sum(axis=1) > timeline.length / 14 for k in range(7)], 1)
    for holiday in (each for each in holidays if each.is_moving):
        for days in holiday.days + offsets[:, None]:
            past = days[(days >= 0) & (days < timeline.length)][-2:]
            if len(past) == 2:
                # Two weekends in a row prove nothing.
                closes = ~is_open[:, past].any(axis=1) & trades_on[:, past % 7].any(axis=1)
                is_open[np.ix_(closes, days[(days >= timeline.length) & (days < is_open.shape[1])])] = False
    return is_open
