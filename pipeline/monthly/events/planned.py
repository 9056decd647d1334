"""Takes out of the record what planners announced: closed days within a period, and passing rises and falls.

`extensions.adjustments.history` decides how much of each came.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pipeline.extensions.adjustments.history import LEAST_OPEN_SHARE, PastPlans, is_marked, multiple_that_came
from pipeline.monthly.events.record import Event, Record, stretches
from pipeline.monthly.events.stand_ins import stand_in

LEAST_SCALED = 0.1  # Conventional: sales are never multiplied by more than ten.


def closed_cells(plans: PastPlans | None, shape: tuple[int, ...]) -> np.ndarray:
    closed = np.zeros(shape, bool)
    if plans is not None:
        closed[plans.rows] = plans.open_share < LEAST_OPEN_SHARE
    return closed


def remove_plans(record: Record, plans: PastPlans | None, is_open: np.ndarray, is_free: np.ndarray) -> list[Event]:
    """Only the periods that are `is_free` are changed. This comes first, so that an announced rise is no surge."""
    if plans is None or not len(plans.rows):
        return []
    events, is_free = [], is_free[plans.rows]
    for k, start, stop in stretches(is_free & (plans.open_share < 1)).tolist():
        row, periods = int(plans.rows[k]), np.arange(start, stop)
        if record.replace(row, periods, record.sales[row, periods] / plans.open_share[k, periods]):
            events.append(Event(row, start, stop, "closed"))

    is_given = is_free & ((plans.quantity_share > 0) | (plans.quantity > 0))
    kinds = is_given, is_free & ~is_given & (plans.factor > 1), is_free & ~is_given & (plans.factor < 1)
    ordinary = replace(record, exposure=record.exposure.copy())
    ordinary.exposure[plans.rows] *= ~np.any(kinds, axis=0)
    for k, start, stop in np.concatenate([stretches(each) for each in kinds]).tolist():
        row, periods = int(plans.rows[k]), np.arange(start, stop)
        sold, usual = record.sales[row, periods], stand_in(ordinary, row, periods) * is_open[row, periods]
        planned, is_seen = plans.factor[k, periods], record.in_stock[row, periods] >= 1
        if is_given[k, start]:
            # A quantity may be no more than an opinion of ordinary demand.
            if not (usual.any() and is_marked(sold[is_seen].sum(), usual[is_seen].sum(), ordinary.dispersion[row])):
                continue
            planned = planned - plans.quantity_share[k, periods] + plans.quantity[k, periods] / usual.mean()
        came = multiple_that_came(planned, sold, usual, is_seen)
        # Scaling up what a fall has left would magnify its noise, so ordinary sales make up the rest, if any are known.
        is_scaled = came >= (1 if usual.any() else LEAST_SCALED)
        units = np.where(is_scaled, sold / came.clip(LEAST_SCALED), sold + (1 - came) * usual)
        if record.replace(row, periods, units):
            events.append(Event(row, start, stop, "adjusted"))
    return events
