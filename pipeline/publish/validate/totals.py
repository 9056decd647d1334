"""Totals reconciled from source to result, and the forecast held against recent demand."""

from __future__ import annotations

import math

import numpy as np
import pandas as pd

from pipeline.periods import Timeline
from pipeline.publish.validate.check import REPORT_IT, Check

DESTINATIONS = ("excluded_units", "free_units", "kit_units", "outside_units", "unmatched_return_units", "panel_units")
# Conventional: all three.
MOST_RISE = 5  # times the busiest month of the last year
MOST_FALL = 10  # times below the quietest of the comparable months
LEAST_SALES = 100  # periods with a sale, over all series, before a total says anything


def reconcile(totals: dict[str, float], by_period: pd.DataFrame) -> list[Check]:
    totals = {"kit_units": 0.0} | totals  # an earlier release did not store it
    slack = 1e-6 + 1e-9 * sum(abs(totals[name]) for name in DESTINATIONS)
    pairs = {
        "every source unit is accounted for": (totals["source_units"], sum(totals[name] for name in DESTINATIONS)),
        "the shards hold every unit of the panel": (totals["panel_units"], by_period["sales"].sum(skipna=False)),
    }
    checks = []
    for name, (expected, found) in pairs.items():
        is_equal = math.isfinite(slack) and bool(abs(expected - found) <= slack)
        detail = f"Expected {expected:,.2f} units and found {found:,.2f}."
        checks.append(Check("totals", name, is_equal, True, detail if is_equal else f"{detail} {REPORT_IT}"))
    return checks


def forecast_is_plausible(by_period: pd.DataFrame, forecast: dict[str, float], timeline: Timeline) -> list[Check]:
    """`forecast` gives total demand per period by each table. The bounds are so wide that only a fault breaks them."""
    history = by_period.set_index("period").reindex(range(timeline.length), fill_value=0)
    month, year = timeline.periods(28), timeline.year
    if history["sold"].iloc[-3 * month :].sum() < LEAST_SALES:
        return []
    demand = history["demand"].iloc[-year - month :]
    busiest = max(demand.rolling(month, min_periods=1).mean().max(), demand.iloc[-timeline.periods(7) :].mean())
    # Items that are being dropped may rightly be forecast at 0, and last year may show a season ending now.
    going_on = history["continuing_demand"].rolling(month, min_periods=1).mean().to_numpy()
    comparable = np.concatenate([going_on[-2 * month :], going_on[-year : -year + 2 * month]])
    least, most = comparable.min() / MOST_FALL, busiest * MOST_RISE
    checks = []
    for table, total in forecast.items():
        is_passed = bool(least <= total <= most)
        detail = f"{total:,.1f} units a {timeline.period}; history allows {least:,.1f} to {most:,.1f}."
        name = f"total demand in {table} is in line with history"
        checks.append(Check("totals", name, is_passed, True, detail if is_passed else f"{detail} {REPORT_IT}"))
    return checks
