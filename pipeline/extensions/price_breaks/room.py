"""What the caps on stock leave for the price breaks that an order list takes beyond the monthly policies.

Each cap's unused part is shared equally among the series under it that have breaks. So the cap holds even if all of
them take their share with every order, and no list needs to know what an earlier one took.
"""

from __future__ import annotations

import numpy as np
import pandas as pd

from pipeline.extensions.price_breaks.price_list import prices_from, read_breaks
from pipeline.schema.artifacts.history import SERIES
from pipeline.schema.artifacts.orders import ROOM
from pipeline.schema.tables.budget import BUDGETS, SPACE_CAPS
from pipeline.storage.basis import basis_of
from pipeline.storage.run_folder import RunFolder

COLUMNS = ["series_id", "sku", "location", "category", "supplier", "fed_by", "unit_cost", "unit_value", "unit_load"]


def share_room(run: RunFolder) -> None:
    run.discard(ROOM)  # of an earlier try
    basis = basis_of(run)
    if not basis.settings.budget.caps_stock or (breaks := read_breaks(run)).empty:
        return
    series = pd.concat([basis.read(SERIES, shard, COLUMNS) for shard in basis.shards], ignore_index=True)
    series = series[prices_from(breaks, series).has_breaks & series["fed_by"].isna()].assign(total="all")
    spare, tightest = np.full(len(series), np.inf), np.full(len(series), "", object)
    for table, column, measure in ((BUDGETS, "unit_value", "stock value"), (SPACE_CAPS, "unit_load", "space")):
        per_unit = series[column].to_numpy(float, na_value=0)
        for cap in basis.read(table).to_dict("records") if basis.has(table) else []:
            under = np.flatnonzero((series[cap["scope"]] == cap["name"]) & (per_unit > 0))
            share = max(cap["cap"] - cap["used"], 0) / (len(under) * per_unit[under])
            is_less = share < spare[under]
            where = {"total": "", "location": f" at {cap['name']}", "category": f" for {cap['name']}"}[cap["scope"]]
            spare[under[is_less]], tightest[under[is_less]] = share[is_less], f"the cap on {measure}{where}"
    run.write(ROOM, series.assign(spare_units=spare, cap=pd.Series(tightest, series.index, "str")))


def room_of(run: RunFolder, series_ids: pd.Series) -> pd.DataFrame:
    """The rows of `ROOM` for these series. With no cap, there is no limit."""
    if not run.has(ROOM):
        return pd.DataFrame({"spare_units": np.inf, "cap": ""}, index=series_ids)
    return run.read(ROOM).set_index("series_id").reindex(series_ids).fillna({"spare_units": np.inf, "cap": ""})
