"""The rule to beat: normal safety stock and the economic order quantity, on the last year's recorded sales."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from pipeline import models
from pipeline.models.normal_safety import protection_std
from pipeline.storage.panel import Panel

FACTORS = np.linspace(-6, 6, 2401)  # safety factors, in standard deviations
NORMAL_LOSS = np.exp(-(FACTORS**2) / 2) / np.sqrt(2 * np.pi) - FACTORS * ndtr(-FACTORS)


def last_year(panel: Panel) -> tuple[np.ndarray, np.ndarray]:
    """Mean and standard deviation of recorded sales per period. The time before launch does not count."""
    start = max(panel.timeline.length - panel.timeline.year, 0)
    sales = panel.sales[:, start:].astype(float)
    is_alive = np.arange(start, panel.timeline.length) >= panel.first[:, None]
    periods = is_alive.sum(axis=1)
    mean = (sales * is_alive).sum(axis=1) / np.maximum(periods, 1)
    return mean, np.sqrt(((sales - mean[:, None]) ** 2 * is_alive).sum(axis=1) / np.maximum(periods - 1, 1))


def plan(
    rows: pd.DataFrame, mean: np.ndarray, std: np.ndarray, leads: np.ndarray, review: np.ndarray, period_days: float
) -> pd.DataFrame:
    """For each series: its `level` of stock, the `spread` behind it, its `lot`, and the service it expects.

    `rows` has each series' objective, target, costs, minimum and pack. Times are in periods.
    """

    def column(name: str, default: float = 0.0) -> np.ndarray:
        return rows[name].astype(float).fillna(default).to_numpy()

    annual, holding, target = mean * 365 / period_days, column("holding_cost"), column("service_target", 0.5)
    lot = models.eoq(annual, column("order_cost") * (holding > 0), np.where(holding > 0, holding, 1)).quantity
    # The demand between two orders: each order exposes the shelf to a shortage once.
    cycle = np.maximum.reduce([lot, mean * review, column("min_order"), column("pack_size")]) + 1e-12
    supply = leads.mean(axis=1), leads.std(axis=1)
    spread = protection_std(mean, std, *supply, review)

    allowed_loss = (1 - target) * cycle / np.maximum(spread, 1e-12)
    saved = column("shortage_cost") * annual
    chance = np.select(
        [rows["objective"] == "fill_rate", rows["objective"] == "cost"],
        [ndtr(np.interp(-allowed_loss, -NORMAL_LOSS, FACTORS)), saved / np.maximum(saved + holding * cycle, 1e-300)],
        target,
    ).clip(ndtr(FACTORS[0]), ndtr(FACTORS[-1]))
    level = models.safety_stock(mean, std, *supply, chance, review).reorder_point
    fill_rate = (1 - spread * np.interp(ndtri(chance), FACTORS, NORMAL_LOSS) / cycle).clip(0, 1)
    return pd.DataFrame(
        {
            "level": level,
            "spread": spread,
            "lot": lot,
            "textbook_fill_rate": fill_rate * (level > 0),
            "textbook_cycle_service": np.where(spread > 0, chance, 1) * (level > 0),
        }
    )


def levels(level: np.ndarray, lot: np.ndarray, step: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The reorder point and the top, in whole steps: order as soon as the position is below `level`."""
    point = np.ceil(level / step - 1e-6) - 1
    top = point + np.maximum(np.round(lot / step), 1)
    return np.where(point >= 0, point * step, -1), np.where(point >= 0, top * step, 0)
