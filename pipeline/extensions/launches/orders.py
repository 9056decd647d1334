"""The first order of a launch: not before its date, and enough for more than the opening day."""

from __future__ import annotations

from datetime import date

import numpy as np
import pandas as pd

from pipeline.formatting import roughly
from pipeline.optimize.order_floors import at_least
from pipeline.optimize.order_problem import OrderProblem, Wanted


def is_too_early(rows: pd.DataFrame, as_of: date) -> pd.Series:
    """A planner's override is followed whatever the date."""
    return (rows["first_order_date"] > pd.Timestamp(as_of)) & ~rows["is_overridden"]


def open_launches(problem: OrderProblem, wanted: Wanted, as_of: date) -> Wanted:
    """Cover the mean demand of the first review interval on sale. The look-ahead would rely on a later delivery."""
    rows, forecast = problem.rows, problem.forecast
    is_opening = (rows["launch_date"] > pd.Timestamp(as_of)) & rows["shelf_life_days"].isna()
    places = np.flatnonzero(is_opening & rows["first_order_date"].notna())
    if not len(places):
        return wanted
    rows, row = rows.iloc[places], problem.positions.row[places]
    days_ahead = (rows["launch_date"] - pd.Timestamp(as_of)).dt.days + forecast.days_gone + rows["review_days"]
    periods = forecast.elapsed + days_ahead.to_numpy(float) / forecast.period_days
    index = forecast.parameters.seasonal_index[row]
    ticks = (index * np.clip(periods[:, None] - np.arange(index.shape[1]), 0, 1)).sum(axis=1)
    demand = forecast.parameters.scale[row] * ticks * rows["quantum"].to_numpy(float)
    notes = [
        f"It goes on sale on {day:%Y-%m-%d}, and about {roughly(units)} will sell in its first {days:g} days."
        for day, units, days in zip(rows["launch_date"], demand, rows["review_days"], strict=True)
    ]
    return at_least(problem, wanted, places, demand - rows["position"].to_numpy(float), notes)
