"""Stage: decide what each series wants, meet that by transfers and purchases, and raise the alerts."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pipeline.daily.orders.alerts import alert_on_network, alert_on_positions, alert_on_shortages
from pipeline.daily.orders.lateness import arrivals, late_orders
from pipeline.daily.orders.purchase_lines import apply_constraints
from pipeline.daily.orders.series import read_series
from pipeline.daily.orders.skip_well_stocked import is_well_stocked
from pipeline.daily.orders.sourcing import source_shard, source_with_lanes
from pipeline.extensions.adjustments.orders import run_down, with_events, without_closed_days
from pipeline.extensions.commitments.cover import add_promises, with_promises
from pipeline.extensions.commitments.promise_dates import write_promise_dates
from pipeline.extensions.displays.orders import fill_displays
from pipeline.extensions.launches.orders import open_launches
from pipeline.extensions.learned.orders import follow_learned, take_policy
from pipeline.extensions.multi_echelon.standing_orders import follow_standing_orders
from pipeline.extensions.perishables.orders import allow_for_ages
from pipeline.extensions.price_breaks.alerts import alert_on_changed_breaks
from pipeline.extensions.price_breaks.room import share_room
from pipeline.extensions.suppliers.alerts import alert_on_suppliers
from pipeline.extensions.suppliers.purchase_orders import write_supplier_orders
from pipeline.extensions.suppliers.recent_level import with_recent_level
from pipeline.extensions.suppliers.reviews import find_rhythms, keep_service_ahead, with_longer_cover
from pipeline.extensions.surges.orders import detect_surges, respond_to_surges
from pipeline.optimize.order_lookahead import decide
from pipeline.optimize.order_problem import OrderProblem, Wanted, in_units, order_problem
from pipeline.schema.artifacts.orders import ORDER_LEVELS, TODAYS_SERIES
from pipeline.schema.tables.transfers import TRANSFERS
from pipeline.storage.alerts import Alerts
from pipeline.storage.basis import basis_of
from pipeline.storage.network import read_tree
from pipeline.storage.run_folder import RunFolder


def prepare(run: RunFolder) -> None:
    take_policy(run)
    find_rhythms(run)
    share_room(run)


def process(run: RunFolder, shard: str) -> None:
    basis, alerts = basis_of(run), Alerts()
    usual = read_series(run, basis, shard, alerts)
    series = with_promises(run, shard, with_longer_cover(run, shard, with_events(run, shard, usual)))
    alert_on_positions(alerts, series, run.as_of)
    surges = detect_surges(run, shard, series, alerts)
    is_wanted = series["is_stocked"] | (series["has_promises"] & series["can_buy"])
    rows = series[is_wanted & series["on_hand"].notna() & ~series["is_stock_unknown"]]
    parameters = without_closed_days(run, series, with_recent_level(run, shard, series, surges))
    problem, is_surging = order_problem(run, shard, rows, parameters), surges.is_surging[rows.index]

    # Each step revises what the one before it wanted.
    wanted, late = _look_ahead(problem, is_surging)
    wanted = allow_for_ages(run, shard, problem, wanted, is_surging, alerts)
    wanted = _follow_exactly(rows, wanted)
    wanted = follow_standing_orders(rows, wanted)
    wanted, claimed = respond_to_surges(run, shard, problem, wanted, surges)
    wanted = follow_learned(run, shard, series, problem, wanted, surges)
    wanted = keep_service_ahead(problem, wanted)
    wanted = fill_displays(problem, open_launches(problem, wanted, run.as_of))
    wanted = run_down(run, problem, wanted)
    wanted = add_promises(rows, problem.rows, wanted)

    # What was bought for a surge is not excess.
    levels = series[ORDER_LEVELS.names].assign(order_up_to=series["order_up_to"] + np.ceil(claimed))
    run.write(ORDER_LEVELS, levels, shard)
    # The plan ahead starts from the usual levels, without what holds for today's order alone.
    ahead = series.assign(reorder_point=usual["reorder_point"], order_up_to=usual["order_up_to"])
    run.write(TODAYS_SERIES, ahead.assign(surge_multiple=surges.multiple, half_life_days=surges.half_life_days), shard)
    alert_on_shortages(alerts, rows, wanted, late, list(read_tree(basis).children))
    alerts.write(run, f"orders-{shard}")
    source_shard(run, shard, series, problem, wanted, surges)


def finish(run: RunFolder) -> None:
    alerts, shards = Alerts(), run.shards
    run.discard(TRANSFERS, where=lambda part: part not in shards)  # an earlier try may have had other shards
    source_with_lanes(run)
    alert_on_network(alerts, read_tree(basis_of(run)), read_tree(run))
    alert_on_changed_breaks(run, basis_of(run), alerts)
    alert_on_suppliers(run, basis_of(run), alerts)
    apply_constraints(run, alerts)
    write_supplier_orders(run)
    write_promise_dates(run, alerts)
    alerts.write(run, "orders")


def _look_ahead(problem: OrderProblem, is_surging: np.ndarray) -> tuple[Wanted, pd.DataFrame]:
    """What each series would want if it kept, and the open orders that will come too late."""
    arrival = arrivals(problem)
    is_skipped = is_well_stocked(problem, arrival) & ~is_surging
    decisions, demand = decide(problem.forecast, problem.positions, problem.transit, arrival, is_skipped)
    return in_units(decisions, problem.rows["quantum"].to_numpy(float)), late_orders(problem, arrival, demand)


def _follow_exactly(rows: pd.DataFrame, wanted: Wanted) -> Wanted:
    """Overrides and fixed policies get their own quantity, so a note that argues for another goes too."""
    is_bound = (rows["is_overridden"] | rows["follow_exactly"]).to_numpy(bool)
    places = np.flatnonzero(is_bound & (wanted.quantity != wanted.policy_quantity))
    return wanted.revised(places, quantity=wanted.policy_quantity[places], age_note=[""])
