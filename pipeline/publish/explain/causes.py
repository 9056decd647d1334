"""Shares the move in a reorder point among its causes.

Each run's point is written as rate x days + z x spread, with the z that makes this exact. Each factor then gets its
Shapley value: the mean effect of changing it, over every order in which the factors could be changed. With n factors,
that of factor i is the sum, over the sets S of others, of |S|! (n - |S| - 1)! / n! x (point(S + i) - point(S)).
Shapley (1953), "A value for n-person games", as given in the documentation of the R package TUGLab, `shapleyvalue`.
"""

from __future__ import annotations

from collections import defaultdict
from itertools import product
from math import comb, hypot, sqrt
from typing import NamedTuple

from pipeline.periods import PERIOD_DAYS
from pipeline.publish.explain.parts import DEMAND, covered_days, parts_of
from pipeline.publish.explain.records import Planned, Row, customers_wait, is_source, is_stocked
from pipeline.schema.tables.planning import TOPPED_UP

P10_TO_P95 = 2.9264  # Derived: 1.2816 + 1.6449, in a normal distribution's standard deviations
APART = ("rounding", "override", "budget")  # parts of the point that are known exactly, and so are not shared out
NOTICEABLE = 0.02  # Conventional: a smaller relative change is not named as a cause


class Factors(NamedTuple):
    rate: float  # units a day
    roughness: float  # the standard deviation of a day's demand, over the rate
    lead_days: float
    lead_std_days: float
    review_days: float
    z: float

    @property
    def spread(self) -> float:
        return self.rate * hypot(self.roughness * sqrt(self.lead_days + self.review_days), self.lead_std_days)

    @property
    def point(self) -> float:
        return self.rate * (self.lead_days + self.review_days) + self.z * self.spread


class Move(NamedTuple):
    causes: dict[str, float]  # units, largest first; they add up to the move
    before: Factors
    after: Factors


def attribute(was: Planned, now: Planned) -> Move:
    old, new = was.policy, now.policy
    # One horizon for both, or a change in the lead time would look like one in uncertainty.
    days = (covered_days(old) + covered_days(new)) / 2
    before, after, move = _factors(was, days), _factors(now, days), new.reorder_point - old.reorder_point
    if not (is_stocked(old) and is_stocked(new)):
        return Move({} if is_stocked(old) == is_stocked(new) else {_why_stocking(old, new): move}, before, after)
    causes: dict[str, float] = defaultdict(float)
    *effects, _ = _shapley(before, after)
    for name, units in zip(("demand", "uncertainty", "lead_time", "lead_time", "review"), effects, strict=True):
        causes[name] += units
    largest = max(causes, key=lambda name: abs(causes[name]))
    for name in APART:
        causes[name] = parts_of(new).get(name, 0) - parts_of(old).get(name, 0)
    rest = move - sum(causes.values())  # z's effect, and any safety stock that has no spread to be a multiple of
    causes[_why_z(old, new, before, after) or (largest if causes[largest] else "uncertainty")] += rest
    ranked = sorted(causes.items(), key=lambda cause: -abs(cause[1]))
    return Move({name: round(units, 6) for name, units in ranked if round(units, 6)}, before, after)


def differs(before: float | None, after: float | None) -> bool:
    if before is None or after is None:
        return before is not after
    return abs(after - before) > NOTICEABLE * max(abs(before), abs(after))


def _factors(item: Planned, near_days: float) -> Factors:
    policy, period_days = item.policy, PERIOD_DAYS[item.period]
    days, review = covered_days(policy), policy.review_days
    rate = policy.protection_demand / days if days else policy.daily_demand
    if is_source(policy):  # its safety stock is the network's choice, not a multiple of a spread
        return Factors(rate, 0, days, 0, 0, 0)
    if policy.sales_std is not None:
        daily_std = policy.sales_std / sqrt(period_days)
    else:
        forecast = item.forecast_near(near_days)
        daily_std = (forecast.p95 - forecast.p10) / P10_TO_P95 / sqrt(forecast.horizon * period_days)
        if daily_std == 0:  # the quantiles cannot tell; take demand to be Poisson
            daily_std = sqrt(rate)
    factors = Factors(rate, daily_std / rate if rate else 0, days - review, policy.lead_time_std_days, review, 0)
    safety = sum(units for name, units in parts_of(policy).items() if name not in (*DEMAND, *APART))
    return factors._replace(z=safety / factors.spread if factors.spread else 0)


def _shapley(before: Factors, after: Factors) -> list[float]:
    count, effects = len(before), [0.0] * len(before)
    for is_changed in product((0, 1), repeat=count):
        mixed = Factors(*((before, after)[which][k] for k, which in enumerate(is_changed)))
        for k, name in enumerate(Factors._fields):
            if not is_changed[k]:
                gain = mixed._replace(**{name: after[k]}).point - mixed.point
                effects[k] += gain / (count * comb(count - 1, sum(is_changed)))
    return effects


def _why_z(old: Row, new: Row, before: Factors, after: Factors) -> str | None:
    """The tables do not say what moved the safety factor, so it is put down to the first of these that changed."""

    def changed(*names: str) -> bool:
        return any(getattr(old, name) != getattr(new, name) for name in names)

    if is_source(old) or is_source(new):
        return "network"
    if (old.safety_factor is None) != (new.safety_factor is None):
        return "method"
    if changed("objective", "service_target", "fill_rate_floor"):
        return "target"
    if TOPPED_UP in (old.note, new.note):
        return "top_up"
    if customers_wait(old) != customers_wait(new):
        return "unmet_demand"
    costs = ("holding_cost", "shortage_cost", "backorder_cost")
    if new.objective == "cost" and any(differs(vars(old)[c], vars(new)[c]) for c in costs):
        return "costs"
    is_in_lots = [each.policy == "fixed_quantity" for each in (old, new)]
    if changed("pack_size", "min_order", "order_cost", "shelf_life_days") or is_in_lots[0] != is_in_lots[1]:
        return "terms"
    if differs(before.roughness, after.roughness) or differs(old.service_correction, new.service_correction):
        return "uncertainty"
    return None


def _why_stocking(old: Row, new: Row) -> str:
    stocked, unstocked = (old, new) if is_stocked(old) else (new, old)
    if unstocked.is_overridden or (stocked.is_overridden and stocked.model_reorder_point is None):
        return "override"
    return "budget" if unstocked.cut_stock_value is not None else "stocking"
