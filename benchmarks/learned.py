"""The learned policy against the monthly rule, in the cost game of benchmarks/games, on a year that it did not see.

python -m benchmarks.learned DATA_FOLDER [--data walmart vn2 pasta] [--seed 0]

The demand is real. Costs and lead times are simulated. The game is played once, and every contender is then told what
its monthly runs knew, with the contender's own stock and its own sales since each run.
"""

from __future__ import annotations

import argparse
import tempfile
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from benchmarks.games.project import Project, by_item
from benchmarks.games.replay import Product, rule_of
from benchmarks.games.world import Ledger, Rule, World, advance, build_world, past, play, score
from pipeline.extensions.learned.comparison import saving_interval
from pipeline.learn.episodes import choose_series
from pipeline.learn.history import load_history, load_memory
from pipeline.learn.items import Items, items_of, read_rows
from pipeline.learn.memory import Memory, with_sales
from pipeline.learn.mlp import Weights
from pipeline.learn.shared import bounded, learned_order
from pipeline.learn.training import train_shared
from pipeline.optimize.order_lookahead import decide, demand_forecast
from pipeline.optimize.order_rollout import LATER_REVIEWS, DemandForecast, StockPositions
from pipeline.schema.settings.learn import Learn
from pipeline.simulation.lead_times import InTransit
from pipeline.simulation.scenarios import REPLICATIONS
from pipeline.storage.lead_times import lead_periods
from pipeline.storage.run_folder import RunFolder
from pipeline.storage.scenarios import load_library, load_scenario_parameters

LEAD_DRAWS = 4  # the year is played with the lead times shifted by this many different amounts


class Plan(NamedTuple):
    """What one monthly run knew, in the order of the world's series."""

    start: int
    rule: Rule
    is_learnable: np.ndarray
    items: Items
    memory: Memory
    place: np.ndarray
    leads: np.ndarray
    forecast: DemandForecast


# Gives the order in a period, at an inventory position.
Buyer = Callable[[World, Plan, Ledger, int, np.ndarray], np.ndarray]


def plan_of(world: World, run: RunFolder, start: int) -> Plan:
    (shard,) = run.shards
    rows = read_rows(run, shard)
    place = by_item(rows.reset_index(names="place"), world.items)["place"].to_numpy(np.int64, copy=True)
    scenarios = load_library(run), load_scenario_parameters(run, shard)
    forecast = demand_forecast(*scenarios, 0, world.days, REPLICATIONS[run.timeline.period])
    known = items_of(run, shard, rows.loc[place]), load_memory(run, shard, place), place
    is_learnable, leads = rows["is_learnable"].to_numpy(bool)[place], lead_periods(run, shard)[place]
    return Plan(start, rule_of(rows, world.items), is_learnable, *known, leads, forecast)


def monthly_rule(world: World, plan: Plan, ledger: Ledger, t: int, position: np.ndarray) -> np.ndarray:
    return plan.rule(position)


def learned(weights: Weights, world: World, plan: Plan, ledger: Ledger, t: int, position: np.ndarray) -> np.ndarray:
    now, sold = t - plan.start, ledger.sales[plan.start : t].T
    memory = with_sales(plan.memory, sold, plan.items.seasonal_index[:, :now], ledger.closing[t - 1] <= 0)
    return learned_order(weights, plan.items, memory, now, position)


def unread(weights: Weights, world: World, plan: Plan, ledger: Ledger, t: int, position: np.ndarray) -> np.ndarray:
    return learned_order(weights, plan.items, plan.memory, t - plan.start, position)


def promoted(weights: Weights, world: World, plan: Plan, ledger: Ledger, t: int, position: np.ndarray) -> np.ndarray:
    pack = world.items.pack_size.to_numpy()
    free, standard = learned(weights, world, plan, ledger, t, position), np.ceil(plan.rule(position) / pack) * pack
    return bounded(free, standard, plan.items, Learn().max_change)


def look_ahead(world: World, plan: Plan, ledger: Ledger, t: int, position: np.ndarray) -> np.ndarray:
    """The search of `replenish orders`, without its response to surges."""
    items, count = plan.items, len(position)
    series, placed = np.nonzero(((ledger.ordered[:t] > 0) & (np.arange(t)[:, None] + world.lead[:t] > t)).T)
    starts = np.searchsorted(series, np.arange(count + 1))
    transit = InTransit(starts, ledger.ordered[placed, series], t - placed, np.full(len(series), -1))
    positions = StockPositions(
        row=plan.place,
        on_hand=ledger.closing[t - 1] + ledger.arriving[t],
        leads=plan.leads,
        has_service_target=np.zeros(count, bool),
        steps=np.ones(count, np.int64),
        customers_wait=np.zeros(count, bool),
        next_review=items.review,
        horizon=items.review * LATER_REVIEWS,
        later_shift=np.zeros(count),
        **{
            name: getattr(items, name) for name in ("policies", "review", "holding_cost", "shortage_cost", "order_cost")
        },
    )
    forecast = plan.forecast._replace(elapsed=t - plan.start)
    return decide(forecast, positions, transit, 0 * series, ~plan.is_learnable)[0].quantity


def outcome(world: World, history: Ledger, plans: list[Plan], buyer: Buyer) -> tuple[np.ndarray, dict[str, float]]:
    """Each sku's cost, and the game's score."""
    ledger, items, scored = history.copy(), world.items, slice(world.runs[1], None)

    def order(plan: Plan, t: int, position: np.ndarray) -> np.ndarray:
        return np.where(plan.is_learnable, buyer(world, plan, ledger, t, position), plan.rule(position))

    for plan, stop in zip(plans, [*world.runs[1:], len(world.demand)], strict=True):
        for t in range(plan.start, stop):
            advance(world, ledger, t, t + 1, partial(order, plan, t))
    cost = ledger.closing[scored].sum(axis=0) * items.holding_cost * world.days / 365
    cost += (ledger.ordered[scored] > 0).sum(axis=0) * items.order_cost
    cost += (world.demand - ledger.sales)[scored].sum(axis=0) * items.shortage_cost
    return cost.groupby(items.sku).sum().to_numpy(), score(world, ledger, world.runs[1])


def compare(world: World, history: Ledger, plans: list[Plan], weights: Weights) -> None:
    before = np.arange(len(world.lead))[:, None] < world.runs[0]
    leads = [np.where(before, world.lead, np.roll(world.lead, 17 * draw, axis=0)) for draw in range(LEAD_DRAWS)]
    buyers: dict[str, Buyer] = {
        "Monthly rule": monthly_rule,
        "Learned": partial(learned, weights),
        "Learned, without the sales since the run": partial(unread, weights),
        "Learned, within the bounds of promotion": partial(promoted, weights),
        "Look-ahead": look_ahead,
    }
    standard = None
    for name, buyer in buyers.items():
        costs, scores = zip(*(outcome(replace(world, lead=lead), history, plans, buyer) for lead in leads), strict=True)
        cost, mean = np.mean(costs, axis=0), pd.DataFrame(scores).mean()
        standard = cost if standard is None else standard
        saving = "{:.1%} ({:.1%} to {:.1%})".format(*saving_interval(standard, cost))
        print(f"  {name}: saves {saving}, fill rate {mean.fill_rate:.1%}, stock {mean.stock:,.0f}", flush=True)


def measure(world: World, folder: Path) -> None:
    history, product, plans, trained = past(world), Product(Project(folder), "cost"), [], []

    def contender(world: World, ledger: Ledger, t: int) -> Rule:
        rule, run = product(world, ledger, t), product.project.runs["run"]
        if not plans:
            trained.append(train_shared(load_history(run, choose_series(run)), Learn().steps))
        plans.append(plan_of(world, run, t))
        return rule

    play(world, history, contender)
    compare(world, history, plans, trained[0])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--data", nargs="+", choices=("walmart", "vn2", "pasta"), default=("walmart", "vn2", "pasta"))
    parser.add_argument("--seed", type=int, default=0, help="draws other costs and lead times")
    given = parser.parse_args()
    for name in given.data:
        print(name, flush=True)
        with tempfile.TemporaryDirectory() as scratch:
            measure(build_world(pd.read_parquet(given.folder / f"{name}.parquet"), seed=given.seed), Path(scratch))


if __name__ == "__main__":
    main()
