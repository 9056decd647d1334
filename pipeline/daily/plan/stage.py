"""Stage: carry today's list forward into a plan of purchases, and find the stock that is not needed."""

from __future__ import annotations

import pandas as pd

from pipeline.daily.plan.demand import daily_demand
from pipeline.daily.plan.excess import alert_on_excess, excess_stock
from pipeline.daily.plan.horizon import Horizon
from pipeline.daily.plan.levels import coming_reviews
from pipeline.daily.plan.planned_orders import planned_orders
from pipeline.daily.plan.projection import project
from pipeline.daily.plan.supply import read_series, read_supply
from pipeline.daily.plan.tables import every_order, monthly_spend, plan_rows
from pipeline.schema.artifacts.orders import SHARD_SPEND
from pipeline.schema.tables.purchase_plan import EXCESS_STOCK, PLANNED_SPEND, PURCHASE_PLAN
from pipeline.storage import sql
from pipeline.storage.alerts import Alerts
from pipeline.storage.basis import basis_of
from pipeline.storage.run_folder import RunFolder


def prepare(run: RunFolder) -> None:
    run.discard(PURCHASE_PLAN, SHARD_SPEND, EXCESS_STOCK)  # an earlier try may have had other shards


def process(run: RunFolder, shard: str) -> None:
    planned_with = basis_of(run).settings
    horizon = Horizon.of(run.as_of, run.settings.purchase_plan.weeks, planned_with.period, planned_with.week_starts)
    series = read_series(run, shard)
    demand, supply = daily_demand(run, shard, series, horizon), read_supply(run, shard, series, horizon)
    run.write(EXCESS_STOCK, excess_stock(run, shard, series, demand, supply, horizon), shard)
    if not horizon.days or series.empty:
        run.write(PURCHASE_PLAN, pd.DataFrame(), shard)
        return
    reviews = coming_reviews(run, series, demand, supply, horizon)
    projection = project(run, shard, series, demand, supply, reviews, horizon)
    planned = planned_orders(series, demand.parameters.seed, reviews, projection)
    flows = every_order(run, series, supply, reviews, planned)
    run.write(PURCHASE_PLAN, plan_rows(series, demand, supply, flows, projection.stock, horizon), shard)
    run.write(SHARD_SPEND, monthly_spend(series, flows, horizon), shard)


def finish(run: RunFolder) -> None:
    with run.connect() as db:
        spend = sql.arrow(db, sql.read_sql("daily/plan/planned_spend")) if run.parts(SHARD_SPEND) else pd.DataFrame()
    run.write(PLANNED_SPEND, spend)
    alerts = Alerts()
    alert_on_excess(alerts, run)
    alerts.write(run, "plan")
