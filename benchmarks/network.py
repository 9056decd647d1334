"""Joint planning against level-by-level planning, on Walmart's ten stores under three hubs and a warehouse.

python benchmarks/network.py [--plans 2] [--earlier 0] [--keep DIR]

The sales are real: `walmart.parquet`, from the M5 competition, in the folder REPLENISH_DATA. The network, its lead
times and its costs are simulated. Both sides are planned by the real stages, every four weeks, from earlier rows only.
"""

# ruff: noqa: E402
from __future__ import annotations

import argparse
import os
import tempfile
from copy import copy
from datetime import date
from pathlib import Path

from pipeline.runner.environment import configure_process

configure_process()  # before NumPy is imported

import numpy as np
import pandas as pd

from pipeline.evaluate.backtest.matching import stock_at
from pipeline.extensions.multi_echelon.bullwhip import simulated_orders, variances
from pipeline.extensions.multi_echelon.risk_pooling import bucket_sums
from pipeline.monthly.policies import stage as policies
from pipeline.runner.execute import run_stage, start_run
from pipeline.runner.stages import RUN
from pipeline.schema.artifacts.history import LeadTimeSamples
from pipeline.schema.artifacts.run import Manifest
from pipeline.schema.tables.planning import POLICIES
from pipeline.simulation.multi_echelon import Nodes, simulate_network
from pipeline.simulation.policy import LEAST_OWED, POLICY
from pipeline.simulation.trace_driven import PolicyHistory
from pipeline.storage.policies import reorder_policies
from pipeline.storage.run_folder import RunFolder

DATA = Path(os.environ.get("REPLENISH_DATA", Path(__file__).resolve().parents[2] / "shared" / "data"))
LEAD_DAYS = (14, 3, 2)  # to the warehouse, a hub and a store
LINE_COSTS = (2.0, 0.1, 0.1)
COST_SHARE = 0.7  # of the price, at every level
WEEK, PLAN_DAYS, WARM_UP_DAYS = 7, 28, 56  # every location reviews on Mondays
PLAN = np.dtype([("policy", POLICY), ("fill_rate", float)])
JOINT_TARGETS, OWN_TARGETS = (0.9, 0.95, 0.98), (0.7, 0.9, 0.95, 0.98, 0.995)
KEY = ["sku", "location"]


class World:
    """Every item at every location. Arrays are series by days, from the first Monday."""

    def __init__(self, plans: int, earlier: int = 0) -> None:
        sales = pd.read_parquet(DATA / "walmart.parquet")
        sales["date"] = pd.to_datetime(sales["date"])
        days = pd.date_range(sales["date"].min(), sales["date"].max())
        days = days[-days[0].weekday() % WEEK :]
        self.days = days[: len(days) // WEEK * WEEK - PLAN_DAYS * earlier]
        self.changes = len(self.days) - PLAN_DAYS * np.arange(plans, 0, -1)
        hubs = {store: store[:2] for store in sorted(sales["location"].unique())}
        places = [("warehouse", None, 0), *((hub, "warehouse", 1) for hub in sorted(set(hubs.values())))]
        places += [(store, hub, 2) for store, hub in hubs.items()]
        self.places = pd.DataFrame(places, columns=["location", "source", "level"])
        known = sales[sales["date"] < self.days[self.changes[0]]].groupby("sku")
        self.items = known.agg(category=("category", "first"), unit_price=("price", "median")).reset_index()
        self.items["unit_cost"] = COST_SHARE * self.items["unit_price"]
        self.rows = self.items.merge(self.places, how="cross")
        self.index, self.level = pd.MultiIndex.from_frame(self.rows[KEY]), self.rows["level"].to_numpy()
        self.source = self.index.get_indexer(pd.MultiIndex.from_frame(self.rows[["sku", "source"]]))
        wide = sales.pivot(index=KEY, columns="date", values="quantity")
        self.demand = wide.reindex(index=self.index, columns=self.days).fillna(0).to_numpy(np.float32)
        self.value = self.rows["unit_cost"].to_numpy()

    def received(self, orders: np.ndarray) -> np.ndarray:
        """For each source, the sum over those that it supplies."""
        sums = np.zeros_like(orders)
        np.add.at(sums, self.source[self.level > 0], orders[self.level > 0])
        return sums

    def sales(self, quantities: np.ndarray) -> pd.DataFrame:
        row, day = np.nonzero(quantities)
        return self.rows.loc[row, KEY].assign(date=self.days[day].date, quantity=quantities[row, day])

    def nodes(self, source: np.ndarray, leads: np.ndarray) -> Nodes:
        count = len(source)
        return Nodes(source, np.zeros(count, int), np.arange(count), leads, np.ones(count), np.zeros(count, bool))


def start(folder: Path, as_of: date, level: int, period: str, **sources: pd.DataFrame) -> RunFolder:
    """Run a project up to its forecast. `level` is the one that buys from outside it."""
    folder.mkdir(parents=True)
    lines = [f'period = "{period}"', 'week_starts = "monday"', "[policy]", f"review_days = {WEEK}"]
    lines += [f"order_cost = {LINE_COSTS[level]}", "[network]", f"order_cost = {LINE_COSTS[-1]}"]
    sources["items"] = sources["items"].assign(lead_time_days=LEAD_DAYS[level])
    for name, rows in sources.items():
        rows.to_parquet(folder / f"{name}.parquet", index=False)
        lines += [f"[sources.{name}]", f'path = "{name}.parquet"']
    (folder / "replenish.toml").write_text("\n".join(lines))
    run = start_run(folder, as_of)
    for stage in RUN[: [stage.name for stage in RUN].index("policies")]:
        run_stage(run, stage)
    return run


def plan(world: World, run: RunFolder, targets: tuple[float, ...]) -> np.ndarray:
    """Targets by series by the fields of a rule, and then the promised fill rate."""
    found = []
    for target in targets:
        manifest = run.load(Manifest)
        manifest.settings["policy"]["targets"] = dict.fromkeys("ABC", target)
        run.save(manifest)
        run = RunFolder(run.path)
        # The runner would ask for a new forecast, which the target does not change.
        policies.prepare(run)
        for shard in run.shards:
            policies.process(run, shard)
        policies.finish(run)
        rows = pd.concat(run.read(POLICIES, shard) for shard in run.shards)
        out = np.zeros(len(world.rows), PLAN)  # not stocked
        at = world.index.get_indexer(pd.MultiIndex.from_frame(rows[KEY]))
        out["policy"][at], out["fill_rate"][at] = reorder_policies(rows), rows["expected_fill_rate"]
        found.append(out)
    return np.array(found)


def plan_jointly(world: World, folder: Path, day: int) -> np.ndarray:
    network = world.places.assign(lead_time_days=np.take(LEAD_DAYS, world.places["level"])).drop(columns="level")
    sales = world.sales(world.demand[:, :day])
    run = start(folder, world.days[day].date(), 0, "day", sales=sales, items=world.items, network=network)
    return plan(world, run, JOINT_TARGETS)


def plan_by_level(world: World, folder: Path, day: int) -> np.ndarray:
    """Each level is a project of its own, whose sales are the orders of the level below."""
    plans, demand = np.zeros((len(OWN_TARGETS), len(world.rows)), PLAN), world.demand[:, :day]
    for level in (2, 1, 0):
        period, sales = "day" if level == 2 else "week", world.sales(demand)
        run = start(folder / str(level), world.days[day].date(), level, period, sales=sales, items=world.items)
        # A source orders just after the week's requests, so its stock need only cover the later rounds.
        days = LEAD_DAYS[level] if level == 2 else (np.ceil(LEAD_DAYS[level] / WEEK) - 1) * WEEK
        for shard in run.shards:
            run.save(LeadTimeSamples(np.full_like(run.load(LeadTimeSamples, shard).days, days)), shard)
        is_here = world.level == level
        plans[:, is_here] = plan(world, run, OWN_TARGETS)[:, is_here]
        demand = world.received(past_orders(world, demand, plans["policy"][OWN_TARGETS.index(0.95)]) * is_here[:, None])
    return plans


def past_orders(world: World, demand: np.ndarray, rules: np.ndarray) -> np.ndarray:
    """What today's lots would have ordered. The shelf is deep, so that no shortage hides demand from the source."""
    deep, count, depth = rules.copy(), len(demand), demand.sum(axis=1)
    deep["reorder_point"] += depth - LEAST_OWED * ~rules["is_stocked"]
    deep["order_up_to"] += depth
    deep["is_stocked"] = True
    alone = world.nodes(np.full(count, -1), np.zeros((count, 1)))
    # Seen a week sooner than it is placed, or the source's history would lack the newest week's sales.
    ordered = simulate_network(
        np.pad(demand, ((0, 0), (0, WEEK))), alone, PolicyHistory(deep[None], np.array([0]), np.array(WEEK))
    ).ordered
    return ordered[:, WEEK:]


def play(world: World, plans: np.ndarray) -> dict[str, float]:
    """`plans` are dates by series. The first also plays an unscored warm-up, so that the opening stock settles."""
    scored = int(world.changes[0])
    changes = np.array([scored - WARM_UP_DAYS, *world.changes[1:]])
    nodes = world.nodes(world.source, np.take(LEAD_DAYS, world.level)[:, None])
    flows = simulate_network(world.demand, nodes, PolicyHistory(plans["policy"], changes, np.array(WEEK)), scored)
    value, totals, days = world.value, flows.totals, len(world.days) - scored
    wanted = np.add.reduceat(world.demand, world.changes, axis=1).T * value
    hubs = world.received(world.demand)
    served = bucket_sums((world.demand + hubs + world.received(hubs))[:, scored:], WEEK)
    swings = variances(simulated_orders(flows.ordered, served.shape[1], WEEK), served)
    row = {
        "unstocked": wanted[~plans["policy"]["is_stocked"]].sum() / wanted.sum(),
        "promised": np.average(plans["fill_rate"], weights=wanted * plans["policy"]["is_stocked"]),
        "fill": 1 - value @ totals.unmet / (value @ totals.demand),
        "stock": value @ totals.stock / days,
        "with_transit": value @ (totals.stock + flows.inbound * (world.level > 0)) / days,
        "units": totals.stock[value > 0].sum() / days,
        "lines": totals.orders[value > 0].sum(),
    }
    for level, name in enumerate(("warehouse", "hubs", "stores")):
        here = value * (world.level == level)
        row[name] = here @ totals.stock / days
        with np.errstate(invalid="ignore"):  # a source that is never asked
            row[f"whip_{name}"] = np.nansum(here**2 * swings[0]) / np.nansum(here**2 * swings[1])
    return row


def report(world: World, joint: np.ndarray, own: np.ndarray) -> None:
    """`joint` and `own` are dates by targets by series."""
    first, last = world.days[world.changes[0]].date(), world.days[-1].date()
    print(f"Played {first} to {last}, planned every {PLAN_DAYS} days. Stock is at cost.")
    compare(world, joint, own)
    has_sold = np.add.reduceat(world.demand, world.changes, axis=1).T > 0
    returned = world.rows.loc[(has_sold & ~joint["policy"]["is_stocked"][:, 0]).any(axis=0), "sku"].unique()
    if len(returned):
        print(f"\nWithout the items that sold where they were not stocked: {', '.join(returned)}")
        others = copy(world)
        others.value = world.value * ~world.rows["sku"].isin(returned).to_numpy()
        compare(others, joint, own)


def compare(world: World, joint: np.ndarray, own: np.ndarray) -> None:
    ours = pd.DataFrame([play(world, joint[:, k]) for k in range(len(JOINT_TARGETS))], JOINT_TARGETS)
    pairs = [(above, below) for above in range(len(OWN_TARGETS)) for below in range(len(OWN_TARGETS))]
    is_store = world.level == 2
    mixes = pd.DataFrame(
        [play(world, np.where(is_store, own[:, below], own[:, above])) for above, below in pairs],
        pd.MultiIndex.from_product([OWN_TARGETS] * 2),
    )
    theirs = mixes.loc[[(target, target) for target in OWN_TARGETS]].droplevel(0)

    def saving(curve: pd.DataFrame, name: str) -> pd.Series:
        needed = ours["fill"].map(lambda fill: stock_at(fill, curve["fill"].to_numpy(), curve[name].to_numpy()))
        return 1 - ours[name] / needed

    savings = pd.DataFrame({name: saving(theirs, name) for name in ("stock", "with_transit", "units")})
    for above in OWN_TARGETS:
        savings[f"sources_at_{above}"] = saving(mixes.loc[above], "stock")
    apart = copy(world)
    apart.source = np.full(len(world.rows), -1)
    alone = pd.DataFrame([play(apart, own[:, OWN_TARGETS.index(target)]) for target in JOINT_TARGETS], JOINT_TARGETS)
    tables = {
        "Joint": ours,
        "The stores with no network, whose supplier is never short": alone[["unstocked", "promised", "fill", "stores"]],
        "Level by level": theirs,
        f"Level by level with sources at {OWN_TARGETS[0]}": mixes.loc[OWN_TARGETS[0]],
        "Less stock at the same store fill": savings,
    }
    for title, table in tables.items():
        print(f"\n{title}, by target\n{table.round(3).to_string()}")


def main(plans: int, earlier: int, keep: Path | None) -> None:
    if not (DATA / "walmart.parquet").exists():
        raise SystemExit(f"{DATA} has no walmart.parquet. Set REPLENISH_DATA to its folder.")
    world, joint, own = World(plans, earlier), [], []
    with tempfile.TemporaryDirectory() as scratch:
        for day in world.changes.tolist():
            folder = Path(scratch, str(day))
            joint.append(plan_jointly(world, folder / "joint", day))
            kept = (keep or folder) / f"by-level-{plans}-{day}.npy"
            if not kept.exists():
                kept.parent.mkdir(parents=True, exist_ok=True)
                np.save(kept, plan_by_level(world, folder, day))
            own.append(np.load(kept))
    report(world, np.array(joint), np.array(own))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plans", type=int, default=2, help="how many planning dates")
    parser.add_argument("--earlier", type=int, default=0, help="end this many times four weeks before the data does")
    parser.add_argument("--keep", type=Path, help="a folder in which to keep the level-by-level plans between passes")
    main(**vars(parser.parse_args()))
