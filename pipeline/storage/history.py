"""What the forecast learns from: corrected demand in quanta, with its seasonal index."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pipeline.storage.panel import Panel

OFF_SEASON_INDEX = 0.05  # Conventional: below this a series is closed or out of season, and its silence says nothing.


class History(NamedTuple):
    """Arrays are series by periods. `index` and `promotion` go on into the future."""

    demand: np.ndarray
    draw: np.ndarray  # one plausible outcome in whole quanta, where `demand` is an expectation
    sales: np.ndarray
    observed: np.ndarray  # how much of the period was observed rather than imputed
    index: np.ndarray  # type: ignore[assignment]
    promotion: np.ndarray
    first: np.ndarray
    seed: np.ndarray
    period_days: float

    @property
    def length(self) -> int:
        return self.demand.shape[1]

    def index_from(self, origin: int) -> np.ndarray:
        """The index from `origin` on, for as many periods as it reaches past the end of history."""
        return self.index[:, origin : origin + self.index.shape[1] - self.length]

    def take(self, rows: np.ndarray) -> History:
        return History._make([*(values[rows] for values in self[:-1]), self.period_days])  # type: ignore[index]


def history_of(panel: Panel, demand: np.ndarray, draw: np.ndarray, index: np.ndarray) -> History:
    demand, draw, sales = map(panel.in_quanta, (demand, draw, panel.sales))
    index = index.astype(np.float32)
    return History(
        demand, draw, sales, panel.observed, index, panel.promotion, panel.first, panel.seed, panel.timeline.days
    )
