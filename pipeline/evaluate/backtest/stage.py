"""Stage: simulate each month's policies on the demand that followed, and sum the results by class.

Only the backtest is out of sample: the replay runs today's policies on the history that they were fitted to, and
`what_if` and `optimize.policy_evaluation` run them on forecast demand. It is evaluation on a rolling origin (Hyndman
and Athanasopoulos, Forecasting: Principles and Practice, 3rd edition, section 5.10).
"""

from __future__ import annotations

import shutil
from datetime import date, timedelta

import numpy as np
import pandas as pd

from pipeline.errors import InputError
from pipeline.evaluate.backtest.matching import with_matched_stock
from pipeline.evaluate.backtest.stretches import simulate_stretches
from pipeline.extensions.learned import comparison
from pipeline.extensions.learned.backtest_inputs import is_trained
from pipeline.extensions.multi_echelon.simulation_trees import load_trees
from pipeline.extensions.perishables.shelf_life import life_periods, with_expiry
from pipeline.models import textbook_rule
from pipeline.schema.artifacts.evaluation import LEARNED_TOTALS, SERIES_WEIGHTS, SIMULATED_TOTALS
from pipeline.schema.artifacts.history import LeadTimeSamples
from pipeline.schema.artifacts.run import BacktestScope
from pipeline.schema.tables import PUBLISHED
from pipeline.schema.tables.backtest import BACKTEST
from pipeline.schema.tables.learned import LEARNED_COMPARISON
from pipeline.simulation.multi_echelon import simulate_network
from pipeline.simulation.policy import ReorderPolicy, policy_array
from pipeline.simulation.recorded_steps import Recorded
from pipeline.simulation.trace_driven import Expiry, PolicyHistory, StockPoints
from pipeline.storage import sql
from pipeline.storage.lead_times import review_steps, steps_of, timing_of
from pipeline.storage.panel import load_demand, load_panel, spread
from pipeline.storage.run_folder import RunFolder

# Conventional: standard deviations added to the textbook's safety stock, to trace its fill rate against its stock.
SHIFTS = (-8, -6, -4, -3, -2.5, *np.arange(-2, 3, 0.25), 3, 3.5, 4, 5, 6, 8, 10, 12, 16, 20, 30)


def process(run: RunFolder, shard: str) -> None:
    panel, end, changes = load_panel(run, shard), run.timeline.length, _changes(run)
    series, demand = panel.series, load_demand(run, shard, panel)[1]
    with run.connect() as db:
        db.register("shard_series", series[["series_id", "sku", "location"]])
        plans = sql.arrow(db, sql.read_sql("evaluate/backtest/shard_plans")).to_pandas()
    plans["period"] = np.searchsorted(changes, plans["period"])

    def planned(name: str, default: float = 0.0) -> np.ndarray:
        """Months by series."""
        return spread(series, plans, plans[name], np.full((len(series), len(changes)), default)).T

    # `items` is not dated: what is withdrawn today looks withdrawn in every month, so it cannot be judged.
    is_replaced = series["replaced_by"].notna().to_numpy()
    is_planned = (planned("quantum") > 0) & ~is_replaced & ~series["is_discontinued"].to_numpy(bool)
    ageing, trees = with_expiry(series, run.settings.perishables), load_trees(run, shard, panel)
    lead_days, review_days = run.load(LeadTimeSamples, shard).days, planned("review_days")
    timing = timing_of(run.timeline.days, lead_days, review_days[-1], steps_of(run, lead_days, review_days.T))
    expiry = Expiry(*life_periods(ageing, timing.step_days))
    is_joint = is_apart = np.zeros(len(series), bool)
    if trees:
        # Only a lone location's stock can age, so the sources of an item that expires are not simulated.
        is_apart = trees.anywhere(trees.is_source) & trees.anywhere(expiry.shelf_life > 0)
        is_joint = trees.anywhere(trees.is_source) & ~is_apart
        is_planned &= ~(is_apart & trees.is_source)
    first = np.where(is_planned.any(axis=0), changes[is_planned.argmax(axis=0)], end)
    is_scored = np.arange(end) >= first[:, None]

    customers_wait = series["customers_wait"].to_numpy(bool)
    packing = planned("min_order"), planned("pack_size")
    ours = policy_array(*map(planned, ReorderPolicy._fields))
    level, deviation, lot, quantum = planned("level"), planned("spread"), planned("lot"), planned("quantum", 1)

    def theirs(shift: float) -> np.ndarray:
        reorder_point, order_up_to = textbook_rule.levels(level + shift * deviation, lot, quantum, customers_wait)
        return policy_array(reorder_point, order_up_to, 0.0, *packing, is_stocked=order_up_to > 0)

    # Halfway between the two order-up-to levels, so that the start favours neither.
    opening = np.floor((ours["order_up_to"] + theirs(0)["order_up_to"]) / 2 / quantum + 0.5) * quantum
    reviews = review_steps(review_days, run.timeline.days, timing.steps) * is_planned
    recorded = Recorded(demand, timing.steps, quantum.min(axis=0))
    points = StockPoints(first, series["seed"].to_numpy(), timing.leads, customers_wait)

    def simulated(name: str, shift: float, policies: np.ndarray) -> pd.DataFrame:
        alone = PolicyHistory(policies, changes, reviews * ~is_joint)
        totals = simulate_stretches(recorded, points, alone, opening, expiry)
        if trees and is_joint.any():
            nodes = trees.among(is_joint)._replace(first=first[is_joint])
            shelf = opening[is_planned.argmax(axis=0), np.arange(len(series))][is_joint]
            history = PolicyHistory(policies[:, is_joint], changes, reviews[:, is_joint])
            flows = simulate_network(demand[is_joint], nodes, history, opening=shelf)
            for field, joint in zip(totals, flows.totals, strict=True):
                field[is_joint] = joint
        return pd.DataFrame(totals._asdict()).assign(series_id=series["series_id"], rule=name, shift=float(shift))

    results = [simulated("replenish", 0, ours), *(simulated("textbook", shift, theirs(shift)) for shift in SHIFTS)]
    run.write(SIMULATED_TOTALS, pd.concat(results).query("periods > 0"), shard)

    # Cycle service is weighted by earlier sales: a month that surged must not count more for having surged.
    usual = planned("sales_rate") * np.diff(changes, append=end)[:, None] * is_planned
    is_by_cycle = run.settings.policy.objective == "cycle_service"
    measure = "cycle_service" if is_by_cycle else "fill_rate"
    weight = usual if is_by_cycle else np.add.reduceat(demand * is_scored, changes, axis=1, dtype=float).T
    facts = series[["series_id"]].assign(
        estimated_units=(np.maximum(demand - panel.sales, 0) * is_scored).sum(axis=1, dtype=float),
        # A replaced item's demand is in its successor's history.
        unplayed_units=(demand * ~is_scored)[:, changes[0] :].sum(axis=1, dtype=float) * ~is_replaced,
        unit_waste_cost=np.where(expiry.shelf_life > 0, ageing["waste_cost"], 0.0),
        is_joint=is_joint,
        is_apart=is_apart,
        usual_units=usual.sum(axis=0),
        promise_units=weight.sum(axis=0),
        replenish_promise=(weight * planned(f"expected_{measure}")).sum(axis=0),
        textbook_promise=(weight * planned(f"textbook_{measure}")).sum(axis=0),
    )
    classes = plans.drop_duplicates("series_id")[["series_id", "abc"]].astype({"abc": "str"})
    run.write(SERIES_WEIGHTS, facts.merge(classes, how="left"), shard)
    if is_trained(run):
        comparison.simulate_shard(run, shard, series, demand, changes)


def finish(run: RunFolder) -> None:
    timeline, start = run.timeline, int(_changes(run)[0])
    with run.connect() as db:
        parameters = {"period_days": timeline.days, "periods": timeline.length - start}
        curves = sql.arrow(db, sql.read_sql("evaluate/backtest/curves"), **parameters).to_pandas()
        query = "SELECT sum(unplayed_units), count_if(is_joint), count_if(is_apart) FROM play_facts"
        [(unplayed, joint, apart)] = db.execute(query).fetchall()
    if curves.empty:
        raise InputError("There is nothing to play: every item is discontinued, or had not sold before these months.")
    days = {"from_date": timeline.date(start), "to_date": timeline.date(timeline.length) - timedelta(days=1)}
    run.write(BACKTEST, with_matched_stock(curves).round(4).assign(**days))
    run.write(LEARNED_COMPARISON, comparison.compare(run, timeline.length - start, days))
    run.save(BacktestScope(run.load(BacktestScope).months, unplayed, joint, apart))
    # Whatever has a published name would be published, and the monthly tables must stay as they are.
    spent = [run.part(table) for table in PUBLISHED.values() if table not in (BACKTEST, LEARNED_COMPARISON)]
    for part in (*spent, run.part(SIMULATED_TOTALS), run.part(LEARNED_TOTALS)):
        if part.parent.exists():
            shutil.rmtree(part.parent)


def _changes(run: RunFolder) -> np.ndarray:
    """The period in which each month's plans take over."""
    return np.array([run.timeline.index(date.fromisoformat(month)) for month in run.load(BacktestScope).months])
