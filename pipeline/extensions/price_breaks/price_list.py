"""The price of any quantity of any line. The discounts are all-units: a break's price holds for the whole order."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline.schema.tables.inputs import PRICE_BREAKS
from pipeline.storage import sql
from pipeline.storage.run_folder import RunFolder

RESIDUE = 1e-6  # Derived: quantities are rounded to six decimals.


class PriceList(NamedTuple):
    """Lines by tiers, in units. The first tier starts at 0, and one that a line does not have at infinity."""

    min_quantity: np.ndarray
    unit_cost: np.ndarray  # a line with no breaks has its `unit_value`, which may be NaN

    @property
    def has_breaks(self) -> np.ndarray:
        return np.isfinite(self.min_quantity[:, 1:]).any(axis=1)

    def price(self, quantity: np.ndarray) -> np.ndarray:
        """Of one unit. `quantity` is one for each line, or lines by candidates, and the result has its shape."""
        return np.take_along_axis(self.unit_cost, self._tier(quantity), axis=1).reshape(quantity.shape)

    def break_reached(self, quantity: np.ndarray) -> np.ndarray:
        """For one quantity of each line; NaN where it gets no discount."""
        least = np.take_along_axis(self.min_quantity, self._tier(quantity), axis=1)[:, 0]
        return np.where(self.price(quantity) < self.unit_cost[:, 0], least, np.nan)

    def _tier(self, quantity: np.ndarray) -> np.ndarray:
        candidates = quantity if quantity.ndim == 2 else quantity[:, None]
        least = self.min_quantity[:, None, 1:]
        return ((candidates[:, :, None] >= least - RESIDUE) & np.isfinite(least)).sum(axis=2)

    def value(self, quantity: np.ndarray) -> np.ndarray:
        return (quantity * self.price(quantity)).round(4)

    def premium(self, quantity: np.ndarray, later_order: np.ndarray) -> np.ndarray:
        """What candidates cost over the same units in later orders of this size, which a rollout takes as given."""
        return np.nan_to_num(quantity * (self.price(quantity) - self.price(later_order)[:, None]))


def save_breaks(db: sql.Connection, run: RunFolder) -> None:
    """From the warehouse. The monthly run and each order list keep their own copy."""
    run.write(PRICE_BREAKS, sql.arrow(db, "FROM price_breaks ORDER BY ALL"))


def read_breaks(run: RunFolder) -> pd.DataFrame:
    return run.read(PRICE_BREAKS) if run.has(PRICE_BREAKS) else pd.DataFrame(columns=PRICE_BREAKS.names)


def price_list(run: RunFolder, lines: pd.DataFrame) -> PriceList:
    """`lines` have a `sku`, a `supplier`, and the item's own `unit_cost` and `unit_value`."""
    return prices_from(read_breaks(run), lines)


def prices_from(breaks: pd.DataFrame, lines: pd.DataFrame) -> PriceList:
    """Below its first break a line pays the item's `unit_cost`, and never less than that break's price."""
    value = lines["unit_value"].to_numpy(float, na_value=np.nan)
    if breaks.empty or (found := matching(breaks, lines)).empty:
        return PriceList(np.zeros((len(lines), 1)), value[:, None])
    line, tier = found["line"].to_numpy(), found.groupby("line").cumcount().to_numpy() + 1
    shape = len(lines), tier.max() + 1
    quantity, cost = np.full(shape, np.inf), np.full(shape, np.nan)
    quantity[line, tier], cost[line, tier] = found["min_quantity"], found["unit_cost"]
    own = lines["unit_cost"].to_numpy(float, na_value=np.nan)
    quantity[:, 0], cost[:, 0] = 0, np.where(np.isnan(cost[:, 1]), value, np.fmax(own, cost[:, 1]))
    return PriceList(quantity, cost)


def matching(breaks: pd.DataFrame, lines: pd.DataFrame) -> pd.DataFrame:
    """The breaks of each `line`, rising. An item's rows for its own supplier replace those that name none."""
    keys = lines[["sku", "supplier"]].astype("str").rename(columns={"supplier": "own_supplier"})
    found = keys.assign(line=np.arange(len(lines))).merge(breaks, on="sku")
    is_own = found["supplier"] == found["own_supplier"]
    is_general = found["supplier"].isna() & ~found["line"].isin(found["line"][is_own])
    return found[is_own | is_general].sort_values(["line", "min_quantity"])


def priced(run: RunFolder, lines: pd.DataFrame) -> pd.DataFrame:
    """`lines` with what their `quantity` costs. An item's selling price may give a value, but no purchase price."""
    prices, quantity = price_list(run, lines), lines["quantity"].to_numpy(float)
    is_known = prices.has_breaks | lines["unit_cost"].notna().to_numpy()
    return lines.assign(
        value=prices.value(quantity),
        purchase_price=np.where(is_known, prices.price(quantity), np.nan),
        break_quantity=prices.break_reached(quantity),
    )
