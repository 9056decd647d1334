"""The critical ratio: each series' cost-optimal service level, from its costs or predicted from other series'.

One more unit costs h a day to hold. It saves a sale, worth p and the holding of one order cycle T, each time the
shelf empties. So it pays until the chance of running out in a review interval R falls to h R / (p + h T).
This is the newsvendor's argument, as given in the documentation of `CriticalRatio` in the R package inventorize.
Where customers wait, at a cost of b a day, the ratio is b / (b + h): the same with p = b R and T = R.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import expit

from pipeline.models.economic_order import economic_order_quantity
from pipeline.optimize.item_parameters import shortage_costs
from pipeline.periods import Timeline
from pipeline.schema.artifacts.policies import ServiceRegression

LEAST_HISTORY_DAYS, LONGEST_CYCLE_DAYS = 91, 365  # Conventional: a quarter gives a rate, and no order outlasts a year.
FEWEST_EXAMPLES, MOST_CATEGORIES = 30, 200  # Conventional: the limits of the regression.
# Conventional: the ridge penalties. A category's effect is believed by half with this many examples.
CATEGORY_PRIOR, SLOPE_PRIOR = 3.0, 0.1
NUMBERS = ("velocity", "substitutes", "margin")


def facts_of(rows: pd.DataFrame, timeline: Timeline) -> pd.DataFrame:
    """The predictors, and `level` where costs give one. `review_days` must be as planned."""

    def column(name: str) -> pd.Series:
        return rows[name].astype(float)

    periods = (timeline.length - column("first_period")).fillna(0).clip(0, timeline.year)
    daily = column("annual_units") / (periods.clip(lower=1) * timeline.days)
    holding, review, sale = column("holding_cost") / 365, column("review_days"), column("shortage_cost")
    shortage = shortage_costs(rows, review.to_numpy())
    lot = np.fmax.reduce(
        [
            economic_order_quantity(daily, column("order_cost"), holding),
            column("min_order"),
            column("pack_size"),
            column("quantum"),
        ]
    )
    cycle = np.maximum((lot / daily).clip(upper=LONGEST_CYCLE_DAYS) * ~rows["customers_wait"], review)
    return pd.DataFrame(
        {
            "level": 1 - holding * review / (shortage + holding * cycle),
            # The odds of that level times the review: what is left to predict once the review is known.
            "log_days": np.log((shortage / holding + cycle - review).clip(lower=1)),
            "review_days": review,
            "is_known": (periods * timeline.days >= LEAST_HISTORY_DAYS) & (daily > 0),
            "velocity": np.log(daily.clip(lower=1 / 365)),
            "substitutes": np.log1p(column("substitutes").fillna(0)),
            "margin": np.log((sale / column("unit_value").where(column("unit_value") > 0)).clip(0.01, 100)),
            "category": rows["category"],
        }
    )


def fit_regression(facts: pd.DataFrame) -> ServiceRegression:
    """Ridge regressions with and without the margin, which an item with no costs seldom has."""
    examples = facts[facts["level"].notna() & facts["is_known"]]
    if len(examples) < FEWEST_EXAMPLES:
        return ServiceRegression()
    counts = examples["category"].value_counts().sort_index().sort_values(ascending=False, kind="stable")
    categories = list(counts.index[:MOST_CATEGORIES])
    fits = []
    for numbers in (NUMBERS[:-1], NUMBERS):
        given = examples.dropna(subset=list(numbers))
        if len(given) >= FEWEST_EXAMPLES:
            members = _category_numbers(given, categories)[:, None] == np.arange(len(categories))
            design = np.column_stack([np.ones(len(given)), given[list(numbers)], members])
            prior = np.diag([0, *[SLOPE_PRIOR] * len(numbers), *[CATEGORY_PRIOR] * len(categories)])
            weights = np.linalg.solve(design.T @ design + prior, design.T @ given["log_days"].to_numpy())
            fits.append({"numbers": list(numbers), "weights": weights.round(9).tolist()})
    return ServiceRegression(fits, categories, [examples["log_days"].min(), examples["log_days"].max()])


def with_optimal_service(rows: pd.DataFrame, facts: pd.DataFrame, regression: ServiceRegression) -> pd.DataFrame:
    """Add `optimal_service_level` and `optimal_service_source`."""
    predicted = _predict(facts, regression)
    is_from_costs = facts["level"].notna() & (facts["is_known"] | np.isnan(predicted))
    level = facts["level"].where(is_from_costs, predicted).clip(0, 0.9999).round(4)
    source = pd.Series(np.where(is_from_costs, "costs", "regression"), index=rows.index).where(level.notna())
    return rows.assign(optimal_service_level=level, optimal_service_source=source)


def _predict(facts: pd.DataFrame, regression: ServiceRegression) -> np.ndarray:
    log_days = np.full(len(facts), np.nan)
    if not regression.fits:
        return log_days
    category = _category_numbers(facts, regression.categories)
    for fit in regression.fits:
        intercept, *weights = fit["weights"]
        slopes = sum(facts[name].to_numpy(float) * weights[at] for at, name in enumerate(fit["numbers"]))
        effects = np.array([*weights[len(fit["numbers"]) :], 0.0])  # the last is for an unknown category
        fitted = intercept + slopes + effects[category]
        log_days = np.where(np.isnan(fitted), log_days, fitted)
    return expit(
        log_days.clip(min(regression.range), max(regression.range)) - np.log(facts["review_days"].to_numpy(float))
    )


def _category_numbers(facts: pd.DataFrame, categories: Sequence[str]) -> np.ndarray:
    return pd.Index(categories, dtype=object).get_indexer(pd.Index(facts["category"], dtype=object))
