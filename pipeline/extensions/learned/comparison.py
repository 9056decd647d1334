"""Compares the learned policy with the standard one, by class, with a jackknife interval for the saving.

With r[i] the ratio of their costs when item i of n is left out, the saving's variance is (n - 1) * var(r).
"""

from __future__ import annotations

from datetime import date
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from pipeline.extensions.learned.backtest_inputs import months_of, read_plans
from pipeline.extensions.learned.backtest_run import Past, simulate_policies
from pipeline.learn import saved
from pipeline.learn.memory import block_of
from pipeline.schema.artifacts.evaluation import LEARNED_TOTALS
from pipeline.storage import sql
from pipeline.storage.lead_times import lead_periods
from pipeline.storage.run_folder import RunFolder

SERIES_AT_ONCE = 250  # Conventional: it bounds the memory.
FEWEST_SKUS = 10  # Conventional: fewer items get no interval.


def simulate_shard(run: RunFolder, shard: str, series: pd.DataFrame, demand: np.ndarray, changes: np.ndarray) -> None:
    weights, leads = saved.load(run.path, run.settings.period).weights, lead_periods(run, shard)
    plans, parts = read_plans(run, series[series["replaced_by"].isna() & ~series["is_discontinued"]]), []
    for _, some in plans.groupby(plans["series_id"].rank(method="dense") // SERIES_AT_ONCE):
        first = some.drop_duplicates("series_id").reset_index(drop=True)
        place = np.searchsorted(series["series_id"], first["series_id"])
        past = Past(demand[place], first["period"].to_numpy(), series["seed"].to_numpy(np.int64)[place], leads[place])
        months = months_of(some, changes, block_of(run.timeline.period))
        totals = simulate_policies(weights, run.settings.learn.max_change, past, months)
        parts.append(totals.join(first[["series_id", "abc"]], on="row"))
    if parts:
        run.write(LEARNED_TOTALS, pd.concat(parts), shard)


def compare(run: RunFolder, periods: int, days: dict[str, date]) -> pd.DataFrame:
    """The rows of `learned_comparison`, for the `periods` that were simulated."""
    if not run.parts(LEARNED_TOTALS):
        return pd.DataFrame()
    terms = {"period_days": run.timeline.days, "periods": periods, "holding_rate": run.settings.policy.holding_rate}
    with run.connect() as db:
        skus = sql.arrow(db, sql.read_sql("extensions/learned/learned_skus"), **terms).to_pandas()
    rows = pd.DataFrame([{"abc": abc} | _summed(its) for abc, its in skus.groupby("abc")])
    return rows.round(4).assign(**days, trained_before=saved.load(run.path, run.settings.period).as_of)


def _summed(skus: pd.DataFrame) -> dict[str, float]:
    by_policy = {str(name): its for name, its in skus.groupby("policy")}
    row: dict[Any, float] = {}
    for policy in ("standard", "learned"):
        sums = by_policy[policy].drop(columns=["abc", "sku", "policy"]).astype(float).sum(min_count=1)
        sums["fill_rate"] = 1 - sums["lost_worth"] / sums["demand_worth"] if sums["demand_worth"] > 0 else np.nan
        row |= sums.add_prefix(f"{policy}_").to_dict()
    for policy, name in (("learned", "saving"), ("promoted", "promoted_saving")):
        found = saving_interval(by_policy["standard"]["cost"].to_numpy(), by_policy[policy]["cost"].to_numpy())
        row |= dict(zip((name, f"{name}_low", f"{name}_high"), found, strict=True))
    return row | {"items": int(row["standard_items"]), "skus": len(by_policy["standard"])}


def saving_interval(standard: np.ndarray, other: np.ndarray) -> tuple[float, float, float]:
    """The share of cost saved, and its 95% interval by the jackknife. Costs are paired, and each is one item's."""
    count, rest = len(standard), standard.sum() - standard
    saving = 1 - other.sum() / standard.sum() if standard.sum() > 0 else np.nan
    if count < FEWEST_SKUS or not (rest > 0).all():
        return saving, np.nan, np.nan
    margin = stdtrit(count - 1, 0.975) * np.sqrt((count - 1) * np.var((other.sum() - other) / rest))
    return saving, saving - margin, saving + margin
