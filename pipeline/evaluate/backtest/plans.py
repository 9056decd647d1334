"""Keeps what one month's run decided, beside the textbook's decision, so that its folder can go."""

from __future__ import annotations

import pandas as pd

from pipeline.extensions.multi_echelon.simulation_trees import load_trees
from pipeline.models import textbook_rule
from pipeline.schema.artifacts.evaluation import MONTHLY_PLANS
from pipeline.schema.tables.planning import POLICIES
from pipeline.storage.lead_times import load_timing
from pipeline.storage.panel import load_panel
from pipeline.storage.policies import reorder_policies
from pipeline.storage.run_folder import RunFolder

COSTS = ["holding_cost", "shortage_cost", "backorder_cost", "order_cost"]  # the textbook takes them as given


def keep(backtest: RunFolder, month: RunFolder, shard: str) -> None:
    panel = load_panel(month, shard)
    costs = panel.series[["sku", "location", "customers_wait", *COSTS]]
    policies = month.read(POLICIES, shard).drop(columns=COSTS)
    rows = costs.merge(policies, how="left", on=["sku", "location"], validate="1:1")
    trees = load_trees(month, shard, panel)
    # A source is set on all the sales that it serves, but only its own count towards service.
    sales, first = (trees.pooled(panel.sales), trees.nodes.first) if trees else (panel.sales, panel.first)
    mean, std = textbook_rule.last_year(sales, first, month.timeline.year)
    rate = textbook_rule.last_year(panel.sales, panel.first, month.timeline.year)[0] if trees else mean
    timing = load_timing(month, shard, rows)
    leads, review = timing.leads / timing.steps[:, None], timing.review / timing.steps
    theirs = textbook_rule.plan(rows, (mean, std), (leads.mean(axis=1), leads.std(axis=1)), review, month.timeline.days)
    ours = pd.DataFrame(reorder_policies(rows))
    period = backtest.timeline.index(month.as_of)
    plans = rows.assign(**ours, **theirs, period=period, quantum=panel.quantum, sales_rate=rate)[MONTHLY_PLANS.names]
    # Neither policy can plan an item that has not sold yet.
    backtest.write(MONTHLY_PLANS, plans[first < month.timeline.length], f"{month.as_of}-{shard}")
