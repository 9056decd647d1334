"""Fits the calendar on the sample, and applies it to any shard."""

from __future__ import annotations

from dataclasses import astuple, dataclass

import numpy as np

from pipeline.demand.censoring import choose_half_life, restore
from pipeline.demand.effects import fit_uplifts, pooled_weekdays, promotion_index, weekday_index
from pipeline.demand.season import LAYERS, Belief, Seasons, fit_seasons
from pipeline.storage.panel import Panel

FIRST_HALF_LIFE_DAYS = 45


@dataclass(frozen=True)
class Calendar:
    weekdays: np.ndarray
    uplift: float
    seasons: Seasons
    half_life_days: float

    def to_arrays(self) -> dict[str, np.ndarray]:
        arrays = {"weekdays": self.weekdays, "numbers": np.array([self.uplift, self.half_life_days])}
        for layer, (names, indices) in self.seasons.groups.items():
            arrays |= {f"{layer}_names": names, f"{layer}_indices": indices}
        return arrays | ({"own": np.array(astuple(self.seasons.own))} if self.seasons.own else {})

    @classmethod
    def from_arrays(cls, arrays: dict[str, np.ndarray]) -> Calendar:
        groups = {
            layer: (arrays[f"{layer}_names"], arrays[f"{layer}_indices"])
            for layer in LAYERS
            if f"{layer}_names" in arrays
        }
        own = Belief(int(arrays["own"][0]), *arrays["own"][1:].tolist()) if "own" in arrays else None
        uplift, half_life_days = arrays["numbers"].tolist()
        return cls(arrays["weekdays"], uplift, Seasons(groups, own), half_life_days)


@dataclass(frozen=True)
class Restored:
    demand: np.ndarray
    draw: np.ndarray
    index: np.ndarray  # how busy each period is, past and future, next to an ordinary one; 0 when closed
    uplift: np.ndarray


def _evidence(panel: Panel, index: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A first estimate of demand, and the exposure to customers that brought it."""
    share = panel.observed
    estimate, _ = restore(panel, index, FIRST_HALF_LIFE_DAYS)
    demand = np.where(panel.in_stock > 0, panel.sales, estimate * share)
    return demand, share * (index[:, : panel.timeline.length] > 0)


def fit_calendar(panel: Panel, is_open: np.ndarray) -> Calendar:
    past = slice(panel.timeline.length)
    index = is_open.astype(np.float32)
    demand, exposure = _evidence(panel, index)
    weekdays = np.ones(7)
    if panel.timeline.period == "day":
        weekdays = pooled_weekdays(demand, exposure)
        index *= weekday_index(panel, demand, exposure, weekdays)
    uplifts, uplift = fit_uplifts(panel, demand, exposure * index[:, past])
    index *= promotion_index(panel, uplifts)
    demand, exposure = _evidence(panel, index)
    exposure *= index[:, past]
    seasons = fit_seasons(panel, demand, exposure)
    exposure *= seasons.index(panel, demand, exposure)[:, past]
    return Calendar(weekdays, uplift, seasons, choose_half_life(panel, demand, exposure))


def apply_calendar(calendar: Calendar, panel: Panel, is_open: np.ndarray) -> Restored:
    past = slice(panel.timeline.length)
    index = is_open.astype(np.float32)
    pooled = promotion_index(panel, np.full(len(index), calendar.uplift))
    demand, exposure = _evidence(panel, index * pooled)
    if panel.timeline.period == "day":
        index *= weekday_index(panel, demand, exposure * pooled[:, past], calendar.weekdays)
    uplifts, _ = fit_uplifts(panel, demand, exposure * index[:, past], calendar.uplift)
    index *= promotion_index(panel, uplifts)
    index *= calendar.seasons.index(panel, demand, exposure * index[:, past])
    return Restored(*restore(panel, index, calendar.half_life_days), index, uplifts)
