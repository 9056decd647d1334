"""The textbook policy: normal safety stock and the economic order quantity, on the last year's recorded sales.

The safety factor z for a fill rate solves std x L(z) = (1 - fill rate) x the demand between two orders, where
L(z) = pdf(z) - z (1 - cdf(z)) is the standard normal loss, as given in stockpyl's `loss_functions`.
Where customers wait, the cheapest fill rate is backorder cost / (backorder cost + holding cost).
"""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from pipeline.models.economic_order import eoq
from pipeline.models.normal_safety import protection_std, safety_stock

Moments = tuple[np.ndarray, np.ndarray]  # each series' mean and standard deviation
FACTORS = np.linspace(-6, 6, 2401)  # Conventional: the grid of safety factors, in standard deviations
NORMAL_LOSS = np.exp(-(FACTORS**2) / 2) / np.sqrt(2 * np.pi) - FACTORS * ndtr(-FACTORS)


def last_year(sales: np.ndarray, first: np.ndarray, year: int) -> Moments:
    """Mean and standard deviation of recorded sales per period. The time before launch does not count."""
    start = max(sales.shape[1] - year, 0)
    is_alive = np.arange(start, sales.shape[1]) >= first[:, None]
    sales = sales[:, start:].astype(float)
    periods = is_alive.sum(axis=1)
    mean = (sales * is_alive).sum(axis=1) / np.maximum(periods, 1)
    return mean, np.sqrt(((sales - mean[:, None]) ** 2 * is_alive).sum(axis=1) / np.maximum(periods - 1, 1))


def economic_lot(rows: pd.DataFrame, mean: np.ndarray, period_days: float) -> np.ndarray:
    """0 with no holding cost."""
    holding, order = _column(rows, "holding_cost"), _column(rows, "order_cost")
    return np.asarray(eoq(mean * 365 / period_days, order * (holding > 0), np.where(holding > 0, holding, 1)).quantity)


def plan(
    rows: pd.DataFrame,
    demand: Moments,
    lead_time: Moments,
    review: np.ndarray,
    period_days: float,
    lot: np.ndarray | None = None,
) -> pd.DataFrame:
    """For each series: its `level` of stock, the `spread` and `factor` behind it, its `lot`, and its expected service.

    `rows` has each series' objective, target, floor, costs, minimum and pack. Times are in periods.
    """
    (mean, std), (lead_mean, lead_std) = demand, lead_time
    lot = economic_lot(rows, mean, period_days) if lot is None else lot
    # The demand between two orders: each order exposes the shelf to a shortage once.
    cycle = np.maximum.reduce([lot, mean * review, _column(rows, "min_order"), _column(rows, "pack_size")]) + 1e-12
    spread = protection_std(mean, std, lead_mean, lead_std, review)

    def cycle_service_for(fill_rate: np.ndarray) -> np.ndarray:
        allowed_loss = (1 - fill_rate) * cycle / np.maximum(spread, 1e-12)
        return ndtr(np.interp(-allowed_loss, -NORMAL_LOSS, FACTORS))

    target, floor = _column(rows, "service_target", 0.5), _column(rows, "fill_rate_floor")
    saved, held = _column(rows, "shortage_cost") * (mean * 365 / period_days), _column(rows, "holding_cost") * cycle
    owing, is_by_cost = _column(rows, "backorder_cost"), rows["objective"] == "cost"
    cheapest_fill = owing / np.maximum(owing + _column(rows, "holding_cost"), 1e-300)
    service = np.select(
        [rows["objective"] == "fill_rate", is_by_cost & rows["customers_wait"], is_by_cost],
        [cycle_service_for(target), cycle_service_for(cheapest_fill), saved / np.maximum(saved + held, 1e-300)],
        target,
    )
    service = np.maximum(service, cycle_service_for(floor) * (floor > 0)).clip(ndtr(FACTORS[0]), ndtr(FACTORS[-1]))
    level = safety_stock(mean, std, lead_mean, lead_std, service, review).reorder_point
    fill_rate = (1 - spread * np.interp(ndtri(service), FACTORS, NORMAL_LOSS) / cycle).clip(0, 1)
    return pd.DataFrame(
        {
            "level": level,
            "spread": spread,
            "factor": ndtri(service),
            "lot": lot,
            "textbook_fill_rate": fill_rate * (level > 0),
            "textbook_cycle_service": np.where(spread > 0, service, 1) * (level > 0),
        }
    )


def levels(
    level: np.ndarray, lot: np.ndarray, quantum: np.ndarray, customers_wait: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The reorder point and order-up-to level, in whole quanta: order as soon as the position is below `level`.

    A level of 0 or less means not to stock the item or, where customers wait, to order as soon as anything is owed.
    """
    reorder_point = np.maximum(np.ceil(level / quantum - 1e-6) - 1, -1)
    order_up_to = reorder_point + np.maximum(np.round(lot / quantum), 1)
    is_stocked = (reorder_point >= 0) | customers_wait
    return np.where(is_stocked, reorder_point * quantum, -1), np.where(is_stocked, order_up_to * quantum, 0)


def _column(rows: pd.DataFrame, name: str, default: float = 0.0) -> np.ndarray:
    return rows[name].astype(float).fillna(default).to_numpy()
