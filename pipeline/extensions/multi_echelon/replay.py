"""Simulates each item's locations together, so that a shop feels its source's shortages."""

from __future__ import annotations

import numpy as np
import pandas as pd
import pyarrow.parquet as pq

from pipeline.extensions.multi_echelon.bullwhip import bucket_periods, placed_orders, simulated_orders, variances
from pipeline.extensions.multi_echelon.risk_pooling import bucket_sums
from pipeline.extensions.multi_echelon.simulation_trees import Trees
from pipeline.schema.artifacts.history import ORDER_LINES, SERIES
from pipeline.simulation.metrics import Totals
from pipeline.simulation.multi_echelon import simulate_network
from pipeline.simulation.trace_driven import PolicyHistory, StockTrace
from pipeline.storage import sql
from pipeline.storage.run_folder import RunFolder

REPLICATIONS = 2  # Conventional: few, because each draw of lead times costs a simulation of the whole tree.


def replay_trees(
    run: RunFolder,
    shard: str,
    trees: Trees,
    is_joint: np.ndarray,
    demand: np.ndarray,
    plans: PolicyHistory,
    trace: StockTrace,
) -> tuple[Totals, pd.DataFrame]:
    """The totals of the series that are `is_joint`, and the rows of `network_replay`. `plans` has only those."""
    series, width = run.read(SERIES, shard, ["series_id", "sku", "location"]), bucket_periods(run.timeline)
    trace = trace._replace(slots=trace.slots[is_joint])
    flows = simulate_network(demand[is_joint], trees.among(is_joint), plans, replications=REPLICATIONS, trace=trace)
    served = trees.pooled(bucket_sums(demand[:, plans.changes[0] :], width))
    history = variances(_orders_placed(run, shard, series, served.shape[1]), served)
    simulated = variances(simulated_orders(flows.ordered, served.shape[1], width), served[is_joint])
    with np.errstate(invalid="ignore"):  # empty where nothing was asked, or there is no history
        columns = {
            "requested_units": flows.asked,
            "at_once_share": (1 - flows.late / flows.asked).clip(0, 1),
            "inbound_units": flows.inbound / flows.totals.periods,
            "simulated_order_variance": simulated[0],
            "simulated_demand_variance": simulated[1],
        }
    rows = series.assign(level=trees.level, history_order_variance=history[0], history_demand_variance=history[1])
    rows = rows.join(pd.DataFrame(columns, index=rows.index[is_joint]))
    return flows.totals, rows[trees.anywhere(trees.is_source)].round(6)


def _orders_placed(run: RunFolder, shard: str, series: pd.DataFrame, buckets: int) -> np.ndarray:
    with pq.ParquetFile(run.part(ORDER_LINES, shard)) as file:
        lines = file.read(use_threads=False)
    # A list of open orders has lost those that arrived, so it shows no swing.
    if not lines.num_rows or run.settings.sources.is_open_only:
        return np.zeros((len(series), buckets + 1))
    with sql.scratch(threads=1) as db:
        db.register("order_lines", lines)
        query = f"SELECT series_id, order_date, ordered FROM (\n{sql.read_sql('monthly/lead_times/order_totals')}\n)"
        orders = sql.arrow(db, query, as_of=run.as_of).to_pandas(date_as_object=False)
    return placed_orders(orders, series, run.timeline, buckets)
