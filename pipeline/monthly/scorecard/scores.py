"""Turns sums into the scorecard's figures, and judges whether a promise was missed by more than chance.

Under a sound promise, losses come in lumps, one for each review that runs short. Taken as a compound Poisson sum of
exponential lumps, their total has a variance of 2 x mean x lump. A gamma law with those moments gives its tail.
"""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy.special import gammainccinv

from pipeline.monthly.scorecard.sums import LEAST_SHORTFALL
from pipeline.schema.tables.scorecard import CAUSES

# Conventional: both.
FALSE_ALARM_RATE = 0.01  # for a class in a month, shared among its locations
SHARED_LUCK = 0.25  # items share weather and suppliers, so even a vast class's losses vary by this share of their mean

LOST_TO = [f"lost_to_{cause}" for cause in CAUSES]


def service(sums: pd.DataFrame) -> pd.DataFrame:
    """`sums` has the columns of `SCORE_SUMS`. A promise is that of the items with stock history, if any has."""
    wanted = _positive(sums["measured_demand"])
    promised = sums["measured_promised"] / _positive(sums["measured_forecast"])
    promised = promised.fillna(sums["promised"] / _positive(sums["forecast"])).clip(0, 1)
    mean = np.maximum(1 - promised, LEAST_SHORTFALL) * wanted
    variance = 2 * mean * sums["expected_lumps"] / _positive(sums["expected_lost"]) + (SHARED_LUCK * mean) ** 2
    locations = wanted.groupby([sums["month"], sums["abc"]]).transform("count").clip(lower=1)
    most = gammainccinv(mean**2 / variance, FALSE_ALARM_RATE / locations) * variance / mean
    achieved, least = ((1 - lost / wanted).clip(0, 1).round(4) for lost in (sums["lost"], np.maximum(most, mean)))
    return sums.assign(
        promised_fill_rate=promised.round(4),
        achieved_fill_rate=achieved,
        least_fill_rate=least,
        is_missed=(achieved < least).astype("boolean").where(least.notna()),
        main_cause=sums[LOST_TO].idxmax(axis=1).str.removeprefix("lost_to_").where(sums["lost"] > 0),
        lost_demand=sums["lost"].where(wanted.notna()),
        **{name: sums[name].where(wanted.notna()) for name in LOST_TO},
    )


def scorecard_rows(sums: pd.DataFrame, has_orders: bool) -> pd.DataFrame:
    """`sums` also has each month's `days`, and whether it `has_lists` of orders."""
    is_valued, is_counted, demand = sums["is_valued"], sums["counted"] > 0, _positive(sums["demand"])
    ordered = sums["ordered"].where(sums["has_lists"] & has_orders)
    rows = service(sums).assign(
        items=np.ceil(sums["items"].round(2)).astype(int),
        measure=np.where(is_valued, "value", "units"),
        planned_stock_value=sums["counted_planned_stock"].where(is_counted, sums["planned_stock"]).where(is_valued),
        actual_stock_value=sums["actual_stock"].where(is_counted & is_valued),
        turns=_positive(sums["counted_sales"]) * 365 / sums["days"] / _positive(sums["actual_stock"]),
        forecast_error=sums["error"] / demand,
        forecast_bias=sums["forecast"] / demand,
        recommended=sums["recommended"].where(sums["has_lists"]),
        ordered=ordered,
        ordered_share=ordered / _positive(sums["recommended"]),
    )
    return rows.round(dict.fromkeys(rows.select_dtypes(float), 4))


def _positive(amounts: pd.Series) -> pd.Series:
    return amounts.where(amounts > 0)
