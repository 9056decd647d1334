"""Calibrates service: replays held-out months, and finds how much worse the shortfall was than predicted.

That factor is the *correction*. With a correction of 1.5, a 97% target is planned as 98%, and the promise
published for any policy is 1.5 times its predicted shortfall. Each pattern of demand in a class has its own, so that
steady items do not pay for the surprises of erratic ones.
"""

from __future__ import annotations

from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from pipeline.models.influence import size_factors
from pipeline.monthly.policies.by_class import make_to_order
from pipeline.optimize.item_parameters import DEAD, MADE_TO_ORDER, item_parameters, with_objectives
from pipeline.optimize.policy_evaluation import COST, FIXED_QUANTITY, UNSTOCKED, SimulationModel, common_ranks
from pipeline.optimize.policy_search import choose_policies
from pipeline.periods import MONTH_DAYS
from pipeline.schema.artifacts.history import HoldoutMonths
from pipeline.schema.tables.planning import PATTERNS
from pipeline.simulation.policy import policy_array
from pipeline.simulation.recorded_steps import Recorded, simulate_recorded
from pipeline.simulation.trace_driven import PolicyHistory, StockPoints
from pipeline.storage.lead_times import load_timing
from pipeline.storage.panel import CENSORED_DEMAND_FACTOR, load_demand, load_panel
from pipeline.storage.run_folder import SAMPLE, RunFolder
from pipeline.storage.scenarios import load_library, load_scenario_parameters

REPLICATIONS = {"day": 128, "week": 256, "month": 256}  # Conventional: they bound the work.
PROBE = 2.0  # Conventional: a second correction to try. The answer is read off the line through both.
LOWEST, HIGHEST = 0.7, 4.0  # Conventional: the limits of the correction.
CUT_PER_CENSORED_SHARE = 10  # Conventional: the lower limit reaches 1 where 3% of demand was censored.
PRIOR_ITEMS = 1.5  # Conventional: a shortfall that comes from this many items is believed by half.
# Tuned on carparts: real shortfalls come from few items, so one may have this share of them.
FREE_LOSS_SHARE = 0.25


class Replayed(NamedTuple):
    """For each series: its weight, and its share of that weight predicted to fall short, and that did."""

    weight: np.ndarray
    predicted: np.ndarray
    missed: np.ndarray
    foregone: np.ndarray  # the part of `predicted` that lay beyond the target, because its rule stopped short


class Evidence(NamedTuple):
    """For each series: its weight, and the shortfall that was promised, that it had, and that it had under PROBE.

    What its rule was known to forego is left out of all three: that is for `class_targets` to make up.
    """

    weight: np.ndarray
    promised: np.ndarray
    missed: np.ndarray
    probed: np.ndarray | None
    months: int


class Holdout:
    """The sampled series, with the forecasts that were made for them on each held-out month's first morning."""

    def __init__(self, run: RunFolder, sample: pd.DataFrame, months: HoldoutMonths) -> None:
        picked, self.origins, self.stands_for = months.rows, months.origins, months.weight
        panel = load_panel(run, SAMPLE)
        rows = sample.iloc[picked].reset_index(drop=True)
        self.months = [
            with_objectives(rows.assign(forecast_method=np.where(is_dead, "dead", "")), run.settings.policy)
            for is_dead in months.is_dead
        ]
        self.timeline = run.timeline
        sales, drawn = panel.sales[picked], load_demand(run, SAMPLE, panel)[1][picked]
        sales = np.minimum(sales, drawn)  # less what was borrowed from items that were out
        censored = (drawn - sales) * np.where(sales > 0, CENSORED_DEMAND_FACTOR, 1)
        self.demand = np.round((sales + censored) / panel.quantum[picked, None])
        hidden, wanted = (each[:, self.origins[0] :].sum(axis=1, dtype=float) for each in (censored, sales + censored))
        say = size_factors(wanted) * size_factors(hidden, free_share=FREE_LOSS_SHARE)
        self.censored_share = say @ hidden / max(say @ wanted, 1e-9)
        self.timing = load_timing(run, SAMPLE, rows, picked)
        # The replay opens with a full shelf, which flatters it until its own orders have had time to arrive.
        lead_months = np.median(self.timing.lead_days) / MONTH_DAYS
        self.settling = int(np.clip(np.ceil(lead_months), 1, len(self.origins) // 2))
        self.library = load_library(run, "holdout")
        self.parameters = [load_scenario_parameters(run, f"holdout-{month}") for month in range(len(self.origins))]
        self.ranks = common_ranks(REPLICATIONS[run.timeline.period])
        if rows["may_be_to_order"].any():
            self._make_to_order()
        self.rows = self.months[-1]
        # A dead item is promised what its leftover stock serves, which the replay knows nothing of.
        self.stands_for = self.stands_for * np.all([rows["unstocked"] != DEAD for rows in self.months], axis=0)

    def _simulation(self, month: int, correction: np.ndarray | float) -> SimulationModel:
        rows = self.months[month].assign(service_correction=correction)
        items, horizon = item_parameters(rows, self.timing), self.timeline.periods(MONTH_DAYS)
        return SimulationModel(items, self.library, self.parameters[month], horizon, self.ranks)

    def _make_to_order(self) -> None:
        """What is made to order promises nothing from the shelf, so it has no say in the correction."""
        for month, rows in enumerate(self.months):
            self.months[month], _ = make_to_order(rows, self._simulation(month, 1.0))
            self.stands_for = self.stands_for * (self.months[month]["unstocked"] != MADE_TO_ORDER).to_numpy()

    def replay(self, correction: np.ndarray, measure: str) -> Replayed:
        policies, shortfalls, foregone, rates = [], [], [], []
        for month in range(len(self.months)):
            simulation = self._simulation(month, correction)
            items, (solution, _) = simulation.items, choose_policies(simulation)
            lot = (solution.order_up_to - solution.reorder_point) * (items.kind == FIXED_QUANTITY)
            fields = solution.reorder_point, solution.order_up_to, lot, items.min_order, items.pack_size
            policies.append(policy_array(*fields, solution.is_stocked))
            shortfalls.append(1 - getattr(solution, measure))
            foregone.append(np.maximum(items.target - getattr(solution, measure), 0) * (items.objective != COST))
            rates.append(solution.rate * items.steps * (items.objective != UNSTOCKED) + 1e-9)
        first, seeds = np.zeros(len(self.rows)), self.rows["seed"].to_numpy()
        recorded = Recorded(self.demand, self.timing.steps, np.ones(len(self.rows)))
        history = PolicyHistory(np.array(policies), self.origins, self.timing.review)
        points = StockPoints(first, seeds, self.timing.leads, self.rows["customers_wait"].to_numpy(bool))
        totals = simulate_recorded(recorded, points, history, self.origins[self.settling])
        predicted, beyond = (np.average(each, axis=0, weights=rates) for each in (shortfalls, foregone))
        value = self.rows["unit_value"].astype(float)
        worth = self.stands_for * self.rows["quantum"].to_numpy() * value.fillna(value.median()).fillna(1).to_numpy()
        if measure == "cycle_service":
            # Weighted by forecast, not outcome: a month that surged must not count more for having surged.
            return Replayed(worth * np.mean(rates, axis=0), predicted, totals.short_cycles / totals.cycles, beyond)
        return Replayed(worth * totals.demand, predicted, totals.unmet / np.maximum(totals.demand, 1e-9), beyond)


def calibrate(run: RunFolder, sample: pd.DataFrame) -> pd.DataFrame:
    """The rows of `service_calibration`. Classes with the same target share their corrections."""
    held_out, policy = run.load(HoldoutMonths), run.settings.policy
    if len(held_out.rows) == 0 or policy.method == "textbook":
        return pd.DataFrame(columns=["classes", "correction"])
    holdout, is_cost = Holdout(run, sample, held_out), policy.objective == "cost"
    measure = "fill_rate" if is_cost else policy.objective
    rows = holdout.rows
    classes: tuple[Literal["A", "B", "C"], ...] = ("A", "B", "C")
    same = {a: "".join(b for b in classes if is_cost or policy.targets[b] == policy.targets[a]) for a in classes}
    group = rows["abc"].map(same).to_numpy()

    months = len(holdout.origins) - holdout.settling
    plain = holdout.replay(np.ones(len(rows)), measure)
    promised = plain.predicted - plain.foregone if is_cost else 1 - rows["service_target"].to_numpy(float)
    if policy.objective == "fill_rate":
        promised = np.fmin(promised, 1 - rows["fill_rate_floor"].to_numpy(float))
    members = {name: plain.weight * (group == name) for name in sorted(set(group))}
    members = {name: weight for name, weight in members.items() if weight.sum() > 0}
    if not members:
        return pd.DataFrame(columns=["classes", "correction"])
    probed = plain if is_cost else holdout.replay(np.full(len(rows), PROBE), measure)
    # Safety stock is cut only on demand that was seen: cutting it hides more, which would invite another cut.
    lowest = min(LOWEST + CUT_PER_CENSORED_SHARE * holdout.censored_share, 1.0)
    missed, missed_if_probed = (each.missed - each.foregone for each in (plain, probed))
    evidence = Evidence(_bounded(plain, promised), promised, missed, None if is_cost else missed_if_probed, months)
    table = pd.DataFrame(
        {"classes": name, **_corrections(evidence, group == name, held_out.pattern, lowest)} for name in members
    )
    after = plain if is_cost else holdout.replay(corrections_of(rows["abc"], held_out.pattern, table), measure)

    def served(shortfall: np.ndarray) -> list[float]:
        return [max(1 - np.average(shortfall, weights=weight), 0) for weight in members.values()]

    return table.assign(
        measure=measure,
        items=[(group == name).sum() for name in members],
        months=months,
        promised=served(promised + after.foregone),
        delivered_before=served(plain.missed),
        delivered_after=served(after.missed),
    ).round(4)


def corrections_of(abc: pd.Series, pattern: pd.Series | np.ndarray, calibration: pd.DataFrame) -> np.ndarray:
    """Each series' correction, from the rows of `service_calibration`; 1 for a class that has none."""
    found = {
        (each, name): row[f"correction_{name}"]
        for row in calibration.to_dict("records")
        for each in row["classes"]
        for name in PATTERNS
    }
    return np.array([found.get(key, 1.0) for key in zip(abc, pattern, strict=True)])


def _bounded(replayed: Replayed, promised: np.ndarray) -> np.ndarray:
    """Weights under which no series outweighs the rest, by its value or by its losses."""
    weight = replayed.weight * size_factors(replayed.weight)
    return weight * size_factors(weight * np.maximum(replayed.missed, promised), free_share=FREE_LOSS_SHARE)


def _corrections(evidence: Evidence, is_member: np.ndarray, pattern: np.ndarray, lowest: float) -> dict[str, float]:
    """That of the members as a whole, and of each pattern among them.

    A pattern with little evidence leans on those that are no more erratic than itself, and never on the others.
    """
    found, is_included, prior = {}, np.zeros_like(is_member), 1.0
    for name in PATTERNS:
        is_own = is_member & (pattern == name)
        is_included |= is_own
        prior = _correction(evidence, is_included, 1.0)
        found[f"correction_{name}"] = prior if (is_own == is_included).all() else _correction(evidence, is_own, prior)
    return {name: max(value, lowest) for name, value in {"correction": prior, **found}.items()}


def _correction(evidence: Evidence, is_member: np.ndarray, prior: float) -> float:
    _, promised, missed, probed, months = evidence
    weight = evidence.weight * is_member
    if weight.sum() == 0:
        return prior

    def log_shortfall(shares: np.ndarray) -> float:
        return float(np.log(max(np.average(shares, weights=weight), 0) + 1e-4))

    excess = log_shortfall(missed) - log_shortfall(promised)
    if probed is not None:
        # Some shortfall is beyond any stock, so doubling the correction less than halves it.
        excess /= np.clip((log_shortfall(missed) - log_shortfall(probed)) / np.log(PROBE), 0.25, 1.0)
    losses = weight * np.maximum(missed, promised)
    items = losses.sum() ** 2 / max((losses**2).sum(), 1e-300)
    # All items share a month's luck, so few months are weak evidence however many items there are.
    trust = items / (items + PRIOR_ITEMS) * months / (months + 0.5)
    return float(prior ** (1 - trust) * np.exp(trust * np.clip(excess, np.log(LOWEST), np.log(HIGHEST))))
