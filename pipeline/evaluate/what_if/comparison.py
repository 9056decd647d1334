"""Each policy's figures in every simulated year, summed over the items, and their confidence intervals.

The n years are independent replications, so an interval is Student's: mean +/- t(n - 1) * deviation / sqrt(n).
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

from pipeline.evaluate.what_if.items import Item
from pipeline.evaluate.what_if.policies import PUBLISHED, Levels, levels_of, policies_for
from pipeline.evaluate.what_if.years import draw_years, simulate_years

CONFIDENCE = 0.95  # Conventional: the usual level.
COSTS = ("holding_cost", "shortage_cost", "ordering_cost", "waste_cost")
WAITING = ("backorders", "wait_days")
MEASURES = ("cost", *COSTS, "fill_rate", "cycle_service", "mean_stock", "peak_stock", "waste", *WAITING)


class Estimate(NamedTuple):
    mean: float
    low: float
    high: float


@dataclass(frozen=True)
class Comparison:
    figures: dict[str, dict[str, np.ndarray]]  # by policy and measure, one entry a year; NaN for an unknown cost
    demand: np.ndarray  # units in each year
    levels: dict[str, Levels]  # by policy, if there is one item
    items: int
    uncosted: dict[str, int]  # for each kind of cost, the items that it leaves out
    perishable: int
    waiting: int  # the items whose customers wait

    def estimate(self, policy: str, measure: str) -> Estimate:
        return _interval(self._terms(policy, measure))

    def difference(self, policy: str, measure: str) -> Estimate:
        """From the published policy, year by year, so that the noise they share drops out."""
        return _interval(self._terms(policy, measure) - self._terms(PUBLISHED, measure))

    def _terms(self, policy: str, measure: str) -> np.ndarray:
        """Independent terms whose mean is the estimate. In a ratio of totals, busy years weigh more."""
        values = self.figures[policy][measure]
        weights = {"fill_rate": self.demand, "wait_days": self.figures[policy]["waited"]}.get(measure)
        if weights is None or not weights.any():
            return values
        overall = np.average(values, weights=weights)
        return overall + (values - overall) * weights / weights.mean()


def compare(
    items: Iterable[Item], year: int, years: int, own: Levels | None = None, year_days: float = 365
) -> Comparison:
    """Simulate `years` independent years of `year` periods. Items are independent of one another."""
    sums: dict[str, dict[str, Any]] = defaultdict(lambda: defaultdict(float))
    demand, counts, levels, is_new = np.zeros(years), Counter[str](), {}, Counter[str]()
    for item in items:
        steps = year * item.steps
        drawn, policies, quantum = draw_years(item, steps, years), policies_for(item, steps, own), item.quantum
        demand += drawn.demand[drawn.opens :].sum(axis=0, dtype=float) * quantum
        rates = dict(zip(COSTS, item.costs, strict=True))
        counts.update(["items", *(kind for kind in COSTS if np.isnan(rates[kind]))] + ["aged"] * (item.shelf_life > 0))
        counts["waiting"] += item.customers_wait
        outcomes = {policy: simulate_years(item, drawn, policy) for policy in set(policies.values())}
        for name, policy in policies.items():
            outcome, total = outcomes[policy], sums[name]
            amounts = outcome.closing.sum(axis=0, dtype=float), outcome.shortage, outcome.orders, outcome.waste
            for kind, amount in zip(COSTS, amounts, strict=True):
                total[kind] += np.nan_to_num(rates[kind]) * amount
            total["closing"] += outcome.closing.reshape(year, item.steps, years).mean(axis=1) * quantum
            for field in ("unmet", "waste"):
                total[field] += getattr(outcome, field) * quantum
            total["backorders"] += outcome.backorders * quantum / steps
            total["waited"] += outcome.unmet * quantum * item.customers_wait
            total["cycles"] += outcome.cycles
            total["short_cycles"] += outcome.short_cycles
            levels[name] = levels_of(policy, quantum)
            is_new[name] += policy != policies[PUBLISHED]
    if not is_new["min_max"]:
        del sums["min_max"]  # it is the published policy
    unknown = [kind for kind in COSTS if counts[kind] == counts["items"]]
    return Comparison(
        figures={name: _figures(total, demand, unknown, year_days) for name, total in sums.items()},
        demand=demand,
        levels={name: levels[name] for name in sums if counts["items"] == 1},
        items=counts["items"],
        uncosted={kind: counts[kind] for kind in COSTS if counts[kind]},
        perishable=counts["aged"],
        waiting=counts["waiting"],
    )


def _figures(total: dict[str, Any], demand: np.ndarray, unknown: list[str], year_days: float) -> dict[str, np.ndarray]:
    is_costed = not {"holding_cost", "shortage_cost"} <= set(unknown)
    return {
        "cost": sum(total[kind] for kind in COSTS) * (1.0 if is_costed else np.nan),
        **{kind: total[kind] * (np.nan if kind in unknown else 1.0) for kind in COSTS},
        "fill_rate": 1 - total["unmet"] / np.where(demand > 0, demand, 1),
        "cycle_service": 1 - total["short_cycles"] / total["cycles"],
        "mean_stock": total["closing"].mean(axis=0, dtype=float),
        "peak_stock": total["closing"].max(axis=0).astype(float),
        "waste": total["waste"],
        "backorders": total["backorders"],
        "waited": total["waited"],  # the units that were back-ordered
        "wait_days": total["backorders"] * year_days / np.where(total["waited"] > 0, total["waited"], 1),
    }


def _interval(terms: np.ndarray) -> Estimate:
    margin = stdtrit(len(terms) - 1, (1 + CONFIDENCE) / 2) * terms.std(ddof=1) / np.sqrt(len(terms))
    return Estimate(float(terms.mean()), float(terms.mean() - margin), float(terms.mean() + margin))
