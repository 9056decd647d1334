"""replenish sets reorder points every month, and they buy for that month. The textbook rule meets the same demand."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from benchmarks.games.project import Project, by_item
from benchmarks.games.records import Records, export
from benchmarks.games.textbook import textbook
from benchmarks.games.world import Ledger, Rule, World, min_max, play

TARGET = 0.95  # the fill rate that the service game asks of every class
OBJECTIVES = {
    "cost": 'objective = "cost"',
    "service": f'objective = "fill_rate"\ntargets = {{ A = {TARGET}, B = {TARGET}, C = {TARGET} }}',
}
PLAIN_WINDOW_DAYS = 365
WINDOW_DAYS = (28, 91, 182, PLAIN_WINDOW_DAYS, 730)
SHIFTS = (-1, -0.5, 0, 0.5, 1, 2, 3)  # added to the safety factor that an item's costs give
SAFETY_FACTORS = (-1, 0, 0.5, 1, 1.5, 2, 3, 4, 6, 9)
QUANTILES = {"p10": 0.10, "p50": 0.50, "p90": 0.90, "p95": 0.95, "p99": 0.99}
FORECAST_PERIODS = {"day": 28, "week": 4, "month": 1}

# The textbook's scores, each with its `window_days` and its `setting`: a shift or a safety factor.
Baselines = list[dict[str, float]]


def rule_of(policies: pd.DataFrame, items: pd.DataFrame) -> Rule:
    rows = by_item(policies, items)
    if missing := rows.policy.isna().sum():
        raise ValueError(f"{missing} item-locations have no row in policies")
    point, top, lot = (
        rows[name].astype(float).fillna(0).to_numpy() for name in ("reorder_point", "order_up_to", "order_quantity")
    )
    kind = rows.policy.astype(str).to_numpy()

    def rule(position: np.ndarray) -> np.ndarray:
        lots = np.where(position <= point, (np.floor((point - position) / np.maximum(lot, 1e-9)) + 1) * lot, 0)
        return np.select([kind == "none", kind == "fixed_quantity"], [0, lots], min_max(point, top)(position))

    return rule


@dataclass
class Product:
    """A contender that runs replenish every month, and keeps what it forecast and promised."""

    project: Project
    objective: str
    records: Records = export
    forecasts: dict[int, np.ndarray] = field(default_factory=dict)  # series by quantiles, for each run's period
    promises: list[float] = field(default_factory=list)
    first_lost_sales: pd.DataFrame | None = None

    def __call__(self, world: World, ledger: Ledger, t: int) -> Rule:
        policy = f"review_days = {round(world.review * world.days)}\n{OBJECTIVES[self.objective]}"
        if world.waits:
            policy += '\nunmet_demand = "waits"'
        if world.memory_months:
            self.project.forget()
        self.project.write(world.period, policy, self.records(world, ledger, t))
        self.project.set_policies(world.dates[t])

        forecasts = self.project.read("forecasts")
        ahead = forecasts[forecasts.horizon == FORECAST_PERIODS[world.period]]
        self.forecasts[t] = by_item(ahead, world.items)[list(QUANTILES)].to_numpy(float)
        if self.first_lost_sales is None:
            self.first_lost_sales = self.project.read("lost_sales")
        policies = self.project.read("policies")
        rows = by_item(policies, world.items)
        value = rows.daily_demand * world.items.unit_cost
        self.promises.append((rows.expected_fill_rate.astype(float).fillna(0) * value).sum() / value.sum())
        return rule_of(policies, world.items)


def textbook_scores(world: World, history: Ledger, objective: str) -> Baselines:
    scores = []
    for window in WINDOW_DAYS:
        for setting in SHIFTS if objective == "cost" else SAFETY_FACTORS:
            rule = textbook(window, shift=setting) if objective == "cost" else textbook(window, z=setting)
            scores.append({"window_days": window, "setting": setting} | play(world, history, rule))
    return scores


def replay_game(world: World, history: Ledger, product: Product, baselines: Baselines) -> dict[str, float]:
    result = play(world, history, product)
    compare = compare_cost if product.objective == "cost" else compare_stock
    result |= compare(result, pd.DataFrame(baselines)) | forecast_scores(world, product.forecasts)
    result["fill_promised"] = float(np.mean(product.promises[1:]))  # the first month is not scored
    if not world.waits:
        result["lost_recovered"] = recovered_share(world, history, product.first_lost_sales)
    return result


def compare_cost(result: dict[str, float], baselines: pd.DataFrame) -> dict[str, float]:
    costs = baselines.set_index(["window_days", "setting"]).cost
    return {
        "cost_vs_textbook": result["cost"] / costs[PLAIN_WINDOW_DAYS, 0],
        "cost_vs_tuned": result["cost"] / costs.min(),
    }


def compare_stock(result: dict[str, float], baselines: pd.DataFrame) -> dict[str, float]:
    """Against what the textbook holds for the same fill rate, or its largest stock if it never gets there."""
    needed = {
        window: float(np.interp(result["fill_rate"], curve.fill_rate.cummax(), curve.stock))
        for window, curve in baselines.groupby("window_days")
    }
    return {
        "stock_vs_textbook": result["stock"] / needed[PLAIN_WINDOW_DAYS],
        "stock_vs_tuned": result["stock"] / min(needed.values()),
    }


def forecast_scores(world: World, forecasts: dict[int, np.ndarray]) -> dict[str, float]:
    """Pinball loss over mean demand, and coverage, of the next four weeks' (or next month's) true demand."""
    actual = np.concatenate([world.demand[t : t + FORECAST_PERIODS[world.period]].sum(axis=0) for t in forecasts])
    error, levels = actual[:, None] - np.concatenate(list(forecasts.values())), np.array(list(QUANTILES.values()))
    pinball = np.maximum(levels * error, (levels - 1) * error).mean() / actual.mean()
    covered = (error <= 0).mean(axis=0)
    return {"pinball": pinball} | {f"covered_{name}": share for name, share in zip(QUANTILES, covered, strict=True)}


def recovered_share(world: World, history: Ledger, lost_sales: pd.DataFrame) -> float:
    """Estimated over true lost units, in the year before the first run."""
    stop = world.runs[0]
    start = max(world.first_seen(stop), stop - round(365 / world.days))
    rows = lost_sales[lost_sales.date.astype("datetime64[ns]") >= world.dates[start]]
    return (rows.demand - rows.sales).sum() / (world.demand - history.sales)[start:stop].sum()
