"""What the demo's customers ask for. Arrays are series by days."""

from __future__ import annotations

import holidays
import numpy as np
import pandas as pd

from pipeline.demo.medicines import COUNTRY, POLLEN_CATEGORY
from pipeline.demo.timeline import AS_OF, DAYS, START, dates

WEEKDAY_FACTORS = np.array([1.45, 1.30, 1.20, 1.25, 1.20, 0.45, 0.15])  # from Monday; they average 1
PROMOTION_DAYS = 14
LIFT_PER_DISCOUNT = 4.0  # a fifth off sells 80% more
POLLEN_FORECAST_DAYS = 14
POLLEN_PERSISTENCE = 0.96  # of a departure from the usual for the season, from one day to the next
POLLEN_SPREAD = 12.0  # of that departure, in points of the index
LIFT_PER_POLLEN_POINT = 0.02


def draw_promotions(rng: np.random.Generator, items: pd.DataFrame) -> pd.DataFrame:
    """A few fortnights for some over-the-counter items. The last may be a plan for after the as-of date."""
    can_promote = items["is_promoted"] & (items["first_day"] == 0) & ~items["is_discontinued"]
    skus = items.loc[can_promote, "sku"].to_numpy()[::3]
    windows = np.array([30, 220, 410, DAYS - 100])
    start = (windows + rng.integers(0, 140, (len(skus), len(windows)))).ravel()
    return pd.DataFrame(
        {"sku": skus.repeat(len(windows)), "start_day": start, "discount": rng.choice([0.1, 0.15, 0.2], len(start))}
    )


def daily_discounts(series: pd.DataFrame, promotions: pd.DataFrame) -> np.ndarray:
    promoted = series[["sku"]].reset_index().merge(promotions, on="sku")
    days = promoted[["start_day"]].to_numpy() + np.arange(PROMOTION_DAYS)
    discounts = np.zeros((len(series), DAYS + 1))  # the extra day takes what is still to come
    discounts[promoted[["index"]].to_numpy(), np.minimum(days, DAYS)] = promoted[["discount"]].to_numpy()
    return discounts[:, :DAYS]


def is_alive(series: pd.DataFrame) -> np.ndarray:
    day = np.arange(DAYS)
    return (day >= series[["first_day"]].to_numpy()) & (day < series[["end_day"]].to_numpy())


def draw_pollen(rng: np.random.Generator) -> pd.DataFrame:
    """Each day's index, and a forecast of it. Its `departure` from the usual for the season moves demand."""
    day = np.arange(DAYS + POLLEN_FORECAST_DAYS)
    shocks = rng.normal(0, POLLEN_SPREAD * np.sqrt(1 - POLLEN_PERSISTENCE**2), len(day)) * (day < DAYS)
    departure = np.convolve(shocks, POLLEN_PERSISTENCE**day)[day]
    usual = 60 + 25 * np.cos(2 * np.pi * day / 365.25)  # the history starts at the peak
    return pd.DataFrame({"day": day, "value": (usual + departure).clip(0).round(), "departure": departure})


def day_factors() -> np.ndarray:
    """A public holiday sells like a Sunday."""
    calendar = pd.DatetimeIndex(dates(np.arange(DAYS)))
    days_off = holidays.country_holidays(COUNTRY, years=range(START.year, AS_OF.year + 1), observed=False)
    return WEEKDAY_FACTORS[np.where(calendar.isin(pd.to_datetime(list(days_off))), -1, calendar.day_of_week)]


def draw_demand(
    rng: np.random.Generator, series: pd.DataFrame, discounts: np.ndarray, pollen: pd.DataFrame
) -> np.ndarray:
    """Negative binomial counts around a random-walk level, by weekday, holiday, season, promotion and pollen."""
    calendar = pd.DatetimeIndex(dates(np.arange(DAYS)))
    days_from_peak = calendar.day_of_year.to_numpy() - series[["peak_day_of_year"]].to_numpy()
    season = np.exp(series[["swing"]].to_numpy() * np.cos(2 * np.pi * days_from_peak / 365.25))
    item, skus = pd.factorize(series["sku"])
    level = np.exp(rng.normal(0, 0.009, (len(skus), DAYS)).cumsum(axis=1))[item]
    mean = series[["daily_rate"]].to_numpy() * level * season * day_factors()
    mean *= 1 + LIFT_PER_DISCOUNT * discounts
    mean[series["category"] == POLLEN_CATEGORY] *= np.exp(LIFT_PER_POLLEN_POINT * pollen["departure"].to_numpy()[:DAYS])
    # Variance is mean x (1 + burstiness); large buyers make a fast mover's bursts larger.
    burstiness = series[["burstiness"]].to_numpy() * np.sqrt(1 + series[["daily_rate"]].to_numpy())
    return (rng.poisson(rng.gamma(mean / burstiness, burstiness)) * is_alive(series)).astype(np.float32)
