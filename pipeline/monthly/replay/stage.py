"""Stage: a trace-driven simulation of each new policy on up to two years of uncensored history.

The replay holds today's policy fixed over recorded demand, where the backtest plans each month anew, and `what_if`
and `optimize.policy_evaluation` draw demand from the forecast. History had other seasons and levels, so this shows how
the policy copes with the item's real roughness; it is not a forecast of its service.
"""

from __future__ import annotations

import numpy as np
import pandas as pd

from pipeline.extensions.multi_echelon.replay import replay_trees
from pipeline.extensions.multi_echelon.simulation_trees import load_trees
from pipeline.extensions.perishables.shelf_life import life_periods
from pipeline.monthly.replay.featured import choose_featured, featured_trace, save_featured
from pipeline.schema.tables.flows import BULLWHIP, NETWORK_REPLAY
from pipeline.schema.tables.planning import POLICIES, REPLAY
from pipeline.simulation.metrics import Totals
from pipeline.simulation.recorded_steps import Recorded, simulate_recorded
from pipeline.simulation.trace_driven import Expiry, PolicyHistory, StockPoints
from pipeline.storage import sql
from pipeline.storage.alerts import Alerts
from pipeline.storage.lead_times import load_timing
from pipeline.storage.network import read_tree
from pipeline.storage.panel import load_demand, load_panel
from pipeline.storage.policies import reorder_policies
from pipeline.storage.run_folder import RunFolder

REPLAY_DAYS = 728  # Conventional: two years of whole weeks.
APART = (
    "This item expires, so each of its locations was replayed alone, as if its source were never short and sent "
    "fresh stock. Its service in `replay` may be too high, and it is left out of the simulated bullwhip ratio."
)


def prepare(run: RunFolder) -> None:
    choose_featured(run)


def process(run: RunFolder, shard: str) -> None:
    panel, rows = load_panel(run, shard), run.read(POLICIES, shard)
    (estimate, demand), trace = load_demand(run, shard, panel), featured_trace(run, panel)
    start = np.array([max(0, run.timeline.length - run.timeline.periods(REPLAY_DAYS))])
    timing = load_timing(run, shard, rows)
    policies, reviews = reorder_policies(rows), timing.review
    shelf_life, is_lifo = life_periods(rows, timing.step_days)
    # A newsvendor's promise is that of a standing order, and it opens with nothing: its first order is on the way.
    policies["is_standing"] = is_standing = (rows["policy"] == "newsvendor").to_numpy(bool)
    policies["lot_size"][is_standing] = rows["order_quantity"].to_numpy(float)[is_standing]
    opening, seeds = np.where(is_standing, 0, np.nan), panel.series["seed"].to_numpy()
    first, is_joint, flows, alerts = panel.first, np.zeros(len(demand), bool), pd.DataFrame(), Alerts()
    totals, served = np.zeros((len(Totals._fields), len(demand))), demand
    has_customers = np.ones(len(demand), bool)
    if trees := load_trees(run, shard, panel):
        # Only a lone location's stock can age. So there each is simulated on all the demand that it serves.
        is_linked = trees.anywhere(trees.is_source)
        is_joint = is_linked & ~trees.anywhere((shelf_life > 0) | is_standing)
        history = PolicyHistory(policies[None, is_joint], start, reviews[is_joint])
        totals[:, is_joint], flows = replay_trees(run, shard, trees, is_joint, demand, history, trace)
        has_customers = ~(is_joint & trees.is_source) | demand.any(axis=1)
        if (is_apart := is_linked & ~is_joint).any():
            first, served = trees.nodes.first, trees.pooled(demand)
            alerts.add_each("replayed_apart", "info", rows[is_apart & (trees.level == 0)], APART)
        alerts.write(run, f"replay-{shard}")
    lone = ~is_joint if is_joint.any() else slice(None)
    points = StockPoints(
        first[lone], seeds[lone], timing.leads[lone], panel.series["customers_wait"].to_numpy(bool)[lone]
    )
    history = PolicyHistory(policies[None, lone], start, reviews[lone])
    expiry, lone_trace = Expiry(shelf_life[lone], is_lifo[lone]), trace._replace(slots=trace.slots[lone])
    recorded = Recorded(served[lone], timing.steps[lone], panel.quantum[lone])
    totals[:, lone] = simulate_recorded(recorded, points, history, 0, opening[lone], expiry, lone_trace)
    save_featured(run, shard, panel, estimate, trees, trace)
    run.write(NETWORK_REPLAY, flows, shard)
    run.write(REPLAY, _scores(rows, Totals(*totals), has_customers, run.timeline.days), shard)


def finish(run: RunFolder) -> None:
    if not read_tree(run):
        run.write(BULLWHIP, pd.DataFrame())
        return
    with run.connect() as db:
        run.write(BULLWHIP, sql.arrow(db, sql.read_sql("extensions/multi_echelon/bullwhip")))


def _scores(policies: pd.DataFrame, totals: Totals, has_customers: np.ndarray, period_days: float) -> pd.DataFrame:
    is_awaited = (policies["unmet_demand"] == "waits") & (policies["policy"] != "none") & has_customers
    backorders = np.where(is_awaited, totals.backorders, np.nan)
    with np.errstate(invalid="ignore", divide="ignore"):  # empty where there is no demand, or no history
        return policies.assign(
            expected_fill_rate=policies["rule_fill_rate"],  # the replay has no leftover stock
            periods=totals.periods,
            demand=totals.demand.round(4),
            simulated_fill_rate=(1 - totals.unmet / totals.demand).clip(0, 1).round(4),
            simulated_cycle_service=np.where(has_customers, 1 - totals.short_cycles / totals.cycles, np.nan).round(4),
            simulated_stock_units=(totals.stock / totals.periods).round(4),
            simulated_backorders=(backorders / totals.periods).round(4),
            simulated_wait_days=np.where(totals.unmet > 0, backorders / totals.unmet * period_days, np.nan).round(2),
        )
