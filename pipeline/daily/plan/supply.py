"""Where each series starts from: its stock, what is on its way, and today's list and transfers."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline.daily.plan.horizon import Horizon
from pipeline.extensions.multi_echelon.requests import supply_links
from pipeline.schema.artifacts.history import LeadTimeSamples, WaitedLeadTimes
from pipeline.schema.artifacts.orders import OPEN_ORDERS, SCHEDULED_ORDERS, TODAYS_SERIES
from pipeline.schema.tables.orders import ORDERS
from pipeline.schema.tables.transfers import TRANSFERS
from pipeline.simulation.multi_echelon import roots_and_depths
from pipeline.storage.basis import basis_of
from pipeline.storage.network import read_tree
from pipeline.storage.run_folder import RunFolder

COMING = {"row": np.int64, "quantity": float, "age": np.int64, "due": np.int64, "is_scheduled": bool, "is_bought": bool}


class Supply(NamedTuple):
    """Quantities are in units, and times in days. All but `coming` have an entry for each series."""

    leads: np.ndarray  # by equally likely lead times, rising, with any wait at a source
    ordered: np.ndarray  # today, from its supplier or its source
    sent: np.ndarray  # asked of it today by other locations, shipped or not
    coming: pd.DataFrame  # `COMING`, by `row`, with today's orders. `age` and `due` are as in `InTransit`

    @property
    def usual_lead(self) -> np.ndarray:
        return self.leads[:, self.leads.shape[1] // 2].astype(np.int64)


def read_series(run: RunFolder, shard: str) -> pd.DataFrame:
    """A shard's `TODAYS_SERIES`, with their place in the network and `is_planned`: whether its stock is known."""
    series = run.read(TODAYS_SERIES, shard)
    links = supply_links(series, read_tree(basis_of(run)))
    # A successor counts the stock of what it replaces, and components count that of their kits.
    is_counted_elsewhere = (series["is_replaced"] | (series["forecast_method"] == "kit")) & (series["policy"] == "none")
    return series.assign(
        source=links.source,
        source_row=links.source_row,
        is_source=links.is_source,
        depth=roots_and_depths(links.source_row)[1],
        is_planned=series["on_hand"].notna() & ~series["is_stock_unknown"] & ~is_counted_elsewhere,
    )


def read_supply(run: RunFolder, shard: str, series: pd.DataFrame, horizon: Horizon) -> Supply:
    keys, count = pd.MultiIndex.from_frame(series[["sku", "location"]]), len(series)

    def rows_of(table: pd.DataFrame, location: str) -> np.ndarray:
        return keys.get_indexer(pd.MultiIndex.from_frame(table[["sku", location]]))

    def due(table: pd.DataFrame) -> np.ndarray:
        return np.nan_to_num(horizon.day_of(table["expected_date"]), nan=-1).clip(-1)

    lines = run.read(ORDERS, shard, ["sku", "location", "quantity"])
    moves = run.read(TRANSFERS, shard, [name for name in TRANSFERS.names if name != "reason"])
    line, sender, receiver = rows_of(lines, "location"), rows_of(moves, "from_location"), rows_of(moves, "to_location")
    asked = (moves["quantity"] + moves["unshipped"]).to_numpy(float)
    ordered = np.bincount(line, lines["quantity"], count)
    ordered = ordered + np.bincount(receiver, asked * (moves["kind"] == "replenishment").to_numpy(bool), count)

    parts = [
        {"row": line, "quantity": lines["quantity"], "age": 0, "due": -1, "is_bought": True},
        {"row": receiver, "quantity": moves["quantity"], "age": 0, "due": due(moves)},
        {"row": receiver, "quantity": moves["unshipped"], "age": 0, "due": -1},
    ]
    for table in (OPEN_ORDERS, SCHEDULED_ORDERS):
        orders = run.read(table, shard)
        row = np.searchsorted(series["series_id"], orders["series_id"])
        parts.append(
            {"row": row, "quantity": orders["quantity"], "age": -horizon.day_of(orders["order_date"])}
            | {"due": due(orders), "is_scheduled": table is SCHEDULED_ORDERS}
            | {"is_bought": series["source"].isna().to_numpy()[row]}
        )
    coming = pd.concat([pd.DataFrame({"is_scheduled": False, "is_bought": False} | part) for part in parts])
    coming = coming[coming["quantity"] > 0].astype(COMING).sort_values("row", kind="stable")
    return Supply(_lead_days(basis_of(run), shard, series), ordered, np.bincount(sender, asked, count), coming)


def _lead_days(basis: RunFolder, shard: str, series: pd.DataFrame) -> np.ndarray:
    leads = (basis.load(LeadTimeSamples, shard).days + 0.5).astype(np.int32)
    if basis.has(WaitedLeadTimes, shard):
        below = series["source"].notna().to_numpy()
        leads[below] = np.sort(basis.load(WaitedLeadTimes, shard).periods[below]) * basis.timeline.days + 0.5
    return leads
