"""From what each series wants to what is shipped, moved and bought.

The lanes' capacities are shared by all items. So with lanes a shard only lists its arcs, as if nothing were moved,
and its lines are written once the flows have been chosen among the arcs of every shard.
"""

from __future__ import annotations

import numpy as np
import pandas as pd

from pipeline.daily.orders.purchase_lines import needs_scenarios, write_purchases
from pipeline.extensions.multi_echelon.requests import pass_requests, supply_links, unmoved
from pipeline.extensions.multi_echelon.shipments import alert_on_sources, surge_notes, transfer_rows
from pipeline.extensions.perishables.orders import lots_of
from pipeline.extensions.price_breaks.orders import take_breaks
from pipeline.extensions.surges.orders import Surges
from pipeline.extensions.transshipment.candidate_arcs import candidate_arcs, read_lanes
from pipeline.extensions.transshipment.flows import choose_flows, moved_by
from pipeline.optimize.order_problem import OrderProblem, Wanted, nothing_wanted, order_problem
from pipeline.schema.artifacts.commitments import BOOKINGS, SUPPLY_TERMS
from pipeline.schema.artifacts.orders import ARCS, NEEDS
from pipeline.schema.tables.transfers import LANE_USE, TRANSFERS
from pipeline.simulation.scenarios import ScenarioParameters
from pipeline.storage.alerts import Alerts
from pipeline.storage.basis import basis_of
from pipeline.storage.network import read_tree
from pipeline.storage.run_folder import RunFolder


def source_shard(
    run: RunFolder, shard: str, series: pd.DataFrame, problem: OrderProblem, wanted: Wanted, surges: Surges
) -> None:
    """`series` is the whole shard. One that was not decided wants nothing, but can still ship or give what it has."""
    tree, lanes, decided = read_tree(basis_of(run)), read_lanes(run), problem.positions.row
    links, is_decided = supply_links(series, tree), series.index.isin(decided)
    lots = lots_of(run, shard, series if tree or len(lanes) else series[:0])
    # A source ships nothing that would expire on the way to its furthest child.
    journey, is_supplied = np.zeros(len(series)), links.source_row >= 0
    np.maximum.at(journey, links.source_row[is_supplied], links.transit_days.to_numpy(float)[is_supplied])
    row, days_left, units = lots["row"].to_numpy(np.int64), lots["days_left"], lots["quantity"]
    # Where customers wait, the cost is for a day.
    step_days = np.where(problem.positions.customers_wait, problem.forecast.period_days / problem.positions.steps, 1)
    needs = series.assign(
        **links._asdict(),
        **nothing_wanted(len(series)).revised(decided, **wanted._asdict())._asdict(),
        is_decided=is_decided,
        is_surging=surges.is_surging & is_decided & series["is_stocked"],
        half_life_days=surges.half_life_days,
        implied_shortage_cost=problem.positions.shortage_cost / problem.rows["quantum"] / step_days,
        expired=np.bincount(row, units * (days_left <= 0), len(series)),
        unfit=np.bincount(row, units * (days_left <= journey[row]), len(series)),
    )[NEEDS.names]
    if len(run.read(BOOKINGS, shard, ["line_id"])):
        run.write(SUPPLY_TERMS, series.assign(**links._asdict()), shard)
    if lanes.empty:
        _write(run, shard, needs, None, lanes, problem)
        return
    run.write(NEEDS, needs, shard)
    run.write(ARCS, candidate_arcs(needs, pass_requests(needs, unmoved(len(needs))), lanes, lots), shard)
    if needs_scenarios(run):
        run.save(problem.forecast.parameters, shard)  # a surge may have changed them


def source_with_lanes(run: RunFolder) -> None:
    lanes = read_lanes(run)
    if lanes.empty:
        run.write(LANE_USE, pd.DataFrame())
        return
    arcs = pd.concat([run.read(ARCS, shard).assign(shard=shard) for shard in run.shards], ignore_index=True)
    flows, use = choose_flows(arcs, lanes)
    run.write(LANE_USE, use)
    shard_of = flows["sku"].map(arcs.drop_duplicates("sku").set_index("sku")["shard"])
    for shard in run.shards:
        needs, problem = run.read(NEEDS, shard), None
        if needs_scenarios(run):
            problem = order_problem(run, shard, needs[needs["is_decided"]], run.load(ScenarioParameters, shard))
        _write(run, shard, needs, flows[shard_of == shard], lanes, problem)


def _write(
    run: RunFolder,
    shard: str,
    needs: pd.DataFrame,
    flows: pd.DataFrame | None,
    lanes: pd.DataFrame,
    problem: OrderProblem | None,
) -> None:
    moved = unmoved(len(needs)) if flows is None else moved_by(needs, flows)
    requests = pass_requests(needs, moved)
    lines = needs.assign(**moved._asdict(), **requests._asdict(), surge_note=surge_notes(needs, requests))
    lines = take_breaks(run, shard, lines, problem)
    alerts, transfers = Alerts(), pd.DataFrame()
    if flows is not None or needs["source"].notna().any():
        alert_on_sources(alerts, lines)
        alerts.write(run, f"transfers-{shard}")
        transfers = transfer_rows(lines, flows, lanes, run.as_of)
    run.write(TRANSFERS, transfers, shard)
    write_purchases(run, shard, lines, problem)
