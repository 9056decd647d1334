"""The table `supplier_orders`: today's lines, added up for each supplier and location."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pipeline.extensions.suppliers.wording import NO_TERMS, outcome
from pipeline.optimize.order_reasons import records
from pipeline.schema.artifacts.history import SERIES
from pipeline.schema.artifacts.suppliers import SUPPLIER_DECISIONS
from pipeline.schema.tables.orders import ORDERS
from pipeline.schema.tables.suppliers import SUPPLIER_ORDERS, WAITING_ORDERS
from pipeline.simulation.lot_sizing import packs_to_cover
from pipeline.storage.basis import basis_of
from pipeline.storage.run_folder import RunFolder
from pipeline.storage.suppliers import KEY, terms_of


def write_supplier_orders(run: RunFolder) -> None:
    """From the lines as they are published."""
    lines = pd.concat([_lines(run, shard) for shard in run.shards], ignore_index=True)
    lines["load"] = lines["quantity"] * lines["unit_load"]
    lines["top_up_value"] = lines["value"] * lines["top_up_quantity"] / lines["quantity"]
    groups = lines.sort_values("sku").groupby(KEY, dropna=False)
    orders = groups[["value", "load", "top_up_value"]].sum(min_count=1).round(4).assign(lines=groups.size())
    orders = orders.reset_index()
    terms = terms_of(run, orders).replace(0.0, np.nan)
    loads = np.maximum(packs_to_cover(orders["load"].fillna(0), terms["load_capacity"]), 1)
    orders = orders.assign(
        loads=loads.astype("Int64"),
        order_cost=terms["order_cost"] * loads.fillna(1),
        min_order_value=terms["min_order_value"],
        load_capacity=terms["load_capacity"],
    )
    if run.has(SUPPLIER_DECISIONS):
        decisions = run.read(SUPPLIER_DECISIONS).astype(dict.fromkeys(KEY, "str"))
        orders = orders.astype(dict.fromkeys(KEY, "str")).merge(decisions, how="left", on=KEY)
    else:
        orders = orders.assign(next_order_date=pd.NaT, reason=None)
        run.write(WAITING_ORDERS, pd.DataFrame())
    orders["reason"] = orders["reason"].astype("str").fillna(NO_TERMS)
    run.write(SUPPLIER_ORDERS, orders.assign(reason=[outcome(each) for each in records(orders, *orders.columns)]))


def _lines(run: RunFolder, shard: str) -> pd.DataFrame:
    lines = run.read(ORDERS, shard, ["sku", *KEY, "quantity", "value", "top_up_quantity"])
    return lines.merge(basis_of(run).read(SERIES, shard, ["sku", "location", "unit_load"]), how="left")
