"""Publishes a shard's policies as a network, and says what the plan leaves out."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pipeline.extensions.multi_echelon.trees import trees_of
from pipeline.optimize.problem import PolicyProblem
from pipeline.schema.artifacts.policies import NetworkSolution
from pipeline.schema.tables.network import ECHELONS
from pipeline.storage import sql
from pipeline.storage.alerts import Alerts
from pipeline.storage.network import read_tree
from pipeline.storage.run_folder import RunFolder

# Conventional: reviews count as staggered if, of at least so many requests, under this share fall on one weekday.
LEAST_REQUESTS, SAME_DAY_SHARE = 30, 0.6


def write_echelons(run: RunFolder, shard: str, policies: pd.DataFrame, network: NetworkSolution | None) -> None:
    if network is None:
        run.write(ECHELONS, pd.DataFrame(), shard)
        return
    trees, is_source = trees_of(policies), network.is_source
    reorder_point, order_up_to = policies["reorder_point"].to_numpy(), policies["order_up_to"].to_numpy()
    echelon, own = trees.total(order_up_to), policies["lead_time_days"] + policies["review_days"]
    rows = policies.assign(
        source=policies["fed_by"],
        level=trees.depth,
        method=np.where(network.is_serial, "clark_scarf", "guaranteed_service"),
        demand_correlation=network.correlation,
        transit_days=network.transit_days,
        wait_days=network.wait_days,
        service_days=(network.service_time * run.timeline.days).round(4),
        role=np.select([~is_source, order_up_to > 0], ["end", "buffer"], "cross_dock"),
        net_lead_days=own.mask(is_source, network.net_lead_time * run.timeline.days).round(4),
        local_reorder_point=reorder_point,
        local_order_up_to=order_up_to,
        echelon_reorder_point=(echelon - order_up_to + reorder_point).round(6),
        echelon_order_up_to=echelon.round(6),
    )
    run.write(ECHELONS, rows, shard)


def alert_on_ageing_at_sources(problem: PolicyProblem, alerts: Alerts) -> None:
    rows, network = problem.rows, problem.network
    if network is None:
        return
    ageing = rows[rows["shelf_life_days"].notna() & network.is_source & (network.order_up_to > 0)]
    message = (
        "It holds perishable stock for other locations. Waste here is not estimated, and their plans count "
        "`shelf_life_days` from the day that goods reach them: give them the life that is left by then."
    )
    alerts.add_each("ages_at_source", "warning", ageing, message)


def alert_on_network(run: RunFolder, db: sql.Connection, alerts: Alerts) -> None:
    if read_tree(run):
        _uncut_sources(run, db, alerts)
        _staggered_reviews(run, db, alerts)
        _guessed_transits(run, db, alerts)


def _uncut_sources(run: RunFolder, db: sql.Connection, alerts: Alerts) -> None:
    if not run.settings.budget.caps_stock:
        return
    [(cut, held)] = db.execute(
        "SELECT count(cut_stock_value), "
        "sum(expected_stock_value::DECIMAL(38, 6)) FILTER (WHERE forecast_method = 'pooled') FROM policies"
    ).fetchall()
    if cut and held:
        message = (
            f"The stock budget cut {cut:,} item-location(s), but never a source's levels, on which others' promises "
            f"rest. Sources hold {held:,.0f}, planned for the uncut demand. To hold less, lower the service targets "
            "or override their levels."
        )
        alerts.add("sources_not_cut", "warning", message)


def _staggered_reviews(run: RunFolder, db: sql.Connection, alerts: Alerts) -> None:
    if not (run.settings.network.same_review_day and run.timeline.period == "day"):
        return
    [(lines, share)] = sql.execute(db, "extensions/multi_echelon/review_weekdays", as_of=run.as_of).fetchall()
    if lines >= LEAST_REQUESTS and share < SAME_DAY_SHARE:
        message = (
            f"The plan assumes that locations review on the same day, but only {share:.0%} of the last quarter's "
            f"{lines:,} requests fell on one weekday. If that goes on, set network.same_review_day = false, or service "
            "will fall short of the promise."
        )
        alerts.add("staggered_reviews", "warning", message)


def _guessed_transits(run: RunFolder, db: sql.Connection, alerts: Alerts) -> None:
    for location, source, items in sql.execute(db, "extensions/multi_echelon/guessed_transits").fetchall():
        message = (
            f"No time from {source!r} is given, so {items:,} item(s) were planned with policy.lead_time_days, "
            f"{run.settings.policy.lead_time_days:g} days, which is meant for suppliers. Give this location "
            "`lead_time_days` in [sources.network]."
        )
        alerts.add("no_transit_time", "warning", message, location=location)
