"""Chooses the few series that get charts, and keeps their history while the replay has it at hand."""

from __future__ import annotations

import glob

import numpy as np
import pandas as pd

from pipeline.extensions.multi_echelon.simulation_trees import Trees
from pipeline.schema.artifacts.evaluation import FeaturedHistory
from pipeline.schema.artifacts.policies import FEATURED
from pipeline.schema.tables.alerts import ALERTS
from pipeline.schema.tables.planning import POLICIES
from pipeline.simulation.trace_driven import StockTrace
from pipeline.storage import sql
from pipeline.storage.panel import Panel
from pipeline.storage.run_folder import RunFolder

SHOWN_PERIODS = {"day": 364, "week": 104, "month": 36}
# On a second try their alerts are there too, and must not change the choice.
LATER_STEPS = ("replay", "scorecard", "validate")


def choose_featured(run: RunFolder) -> None:
    most = run.settings.report.featured_items
    if most == 0:
        return
    found = [glob.escape(str(part)) for part in run.parts(ALERTS) if not part.name.startswith(LATER_STEPS)]
    with sql.scratch(spill_in=run.path) as db:
        policies = [glob.escape(str(part)) for part in run.parts(POLICIES)]
        db.read_parquet(policies, hive_partitioning=False).create_view("policies")
        db.read_parquet(found, hive_partitioning=False).filter("severity <> 'info'").create_view("warnings")
        places = {"most": most, "alerted": most // 4, "per_cell": most // 4 // 9}
        run.write(FEATURED, sql.arrow(db, sql.read_sql("monthly/replay/featured"), **places))


def featured_trace(run: RunFolder, panel: Panel) -> StockTrace:
    """An empty trace, with a slot for each featured series of the shard."""
    slots, rows = np.full(len(panel.series), -1), np.zeros(0, np.int64)
    if run.has(FEATURED):
        names = panel.series[FEATURED.names].assign(row=np.arange(len(slots)))
        rows = np.sort(pd.merge(run.read(FEATURED), names)["row"].to_numpy(np.int64))
    slots[rows] = np.arange(len(rows))
    return StockTrace(slots, np.full((len(rows), run.timeline.length), np.nan, np.float32))


def save_featured(
    run: RunFolder, shard: str, panel: Panel, demand: np.ndarray, trees: Trees | None, trace: StockTrace
) -> None:
    rows, shown = np.flatnonzero(trace.slots >= 0), slice(-SHOWN_PERIODS[run.timeline.period], None)
    first, stock = (trees.nodes.first if trees else panel.first)[rows], trace.closing[:, shown]
    served, is_short = np.full_like(stock, np.nan), panel.in_stock[rows, shown] < 1
    if trees and (is_source := trees.is_source[rows]).any():
        served[is_source] = trees.pooled(demand[:, shown])[rows[is_source]]
    sales = panel.sales[rows, shown]
    run.save(FeaturedHistory(rows, first, sales, demand[rows, shown], served, is_short, stock), shard)
