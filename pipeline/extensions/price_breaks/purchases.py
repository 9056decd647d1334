"""What the monthly run and the order list both tell `compare_lots` about a series, and say of its answer."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pipeline.extensions.adjustments.days import dates, for_good
from pipeline.extensions.adjustments.matching import read_or_empty
from pipeline.extensions.multi_echelon.requests import packs_of
from pipeline.extensions.price_breaks.lot_costs import Lots, Purchases
from pipeline.formatting import exact, money
from pipeline.schema.artifacts.adjustments import ADJUSTED, CLOSED_DATES
from pipeline.storage.panel import AHEAD_DAYS
from pipeline.storage.run_folder import RunFolder


def days_on_sale(run: RunFolder, basis: RunFolder, shard: str, rows: pd.DataFrame) -> np.ndarray:
    """From the as-of date, until the location closes or a planner expects no more demand; otherwise NaN.

    The scenarios know of both, but their calendar repeats after a year, and would bring the demand back.
    """
    closures, adjusted = for_good(read_or_empty(run, CLOSED_DATES)), read_or_empty(basis, ADJUSTED, shard)
    is_lasting = dates(adjusted["end_date"]) >= np.datetime64(basis.as_of) + AHEAD_DAYS
    ended = adjusted[is_lasting & (adjusted["factor"] == 0) & (adjusted["kit_id"] < 0)]

    def days_until(events: pd.DataFrame, key: str) -> np.ndarray:
        days = (dates(events["start_date"]) - np.datetime64(run.as_of)).astype(float)
        return pd.Series(days, events[key]).groupby(level=0).min().reindex(rows[key]).to_numpy()

    return np.fmin(days_until(closures, "location"), days_until(ended, "series_id"))


def purchases_of(rows: pd.DataFrame, holding_rate: float, open_days: np.ndarray) -> Purchases:
    """`rows` are indexed by their row in the shard, and `open_days` are their days on sale from the order."""

    def column(name: str) -> np.ndarray:
        return rows[name].to_numpy(float, na_value=np.nan)

    # A holding cost that is a share of the unit's cost falls with the price. One that items gives does not.
    holding, value = np.nan_to_num(column("holding_cost")), column("unit_value")
    is_by_price = np.isclose(holding, holding_rate * np.nan_to_num(value))
    return Purchases(
        row=rows.index.to_numpy(np.int64, copy=True),
        pack=packs_of(rows),
        life_days=np.nan_to_num(np.fmin(column("shelf_life_days"), open_days - column("lead_days")), nan=np.inf),
        holding_cost=holding * ~is_by_price / 365,
        holding_rate=holding_rate * is_by_price / 365,
        salvage_value=np.nan_to_num(column("salvage_value")),
        usual_order=np.maximum(column("usual_order"), packs_of(rows)),
        **{name: column(name) for name in ("quantum", "wanted", "position", "daily_demand", "lead_days", "order_cost")},
    )


def weighed(lots: Lots, line: int, lot: int, against: int = 0) -> tuple[float, float]:
    """What a lot saves on the price of a smaller one, and what it adds to that one's carrying cost."""
    saving = lots.quantity[line, lot] * (lots.price[line, against] - lots.price[line, lot])
    return saving, max(lots.carrying_cost[line, lot] - lots.carrying_cost[line, against], 0.0)


def passed_over(lots: Lots, line: int, chosen: int, obstacles: list[str] | None = None) -> str:
    """Why the next break is not taken, if there is one. `obstacles` has what rules out each lot, or nothing."""
    cheaper = np.flatnonzero(np.isfinite(lots.gain[line]) & (lots.price[line] < lots.price[line, chosen]))
    if not len(cheaper):
        return ""
    paying = cheaper[lots.gain[line, cheaper] > lots.gain[line, chosen]]
    lot = paying[0] if len(paying) else cheaper[0]
    saving, carrying = weighed(lots, line, lot, chosen)
    why = f"but add about {money(carrying)} for holding it and the risk of being left with it"
    if obstacles and len(paying):
        why = f"but {obstacles[lot]}"
    elif carrying < saving:
        why = "but it costs less to wait and take a break when demand is higher or stock is lower"
    return (
        f"The price of {exact(lots.price[line, lot])} for {exact(lots.quantity[line, lot])} is passed over: "
        f"it would save {money(saving)}, {why}."
    )
