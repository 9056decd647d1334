"""The demo's items, with the unexported traits that drive their demand, and the depots that stock them."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pipeline.demo.examples import UNTRADED_ITEMS
from pipeline.demo.medicines import (
    BOX_SIZES,
    CATEGORIES,
    CRITICAL_CATEGORY,
    DEPOTS,
    KG_PER_TABLET,
    QUOTED_DAYS,
    SHORT_LIFE_DAYS,
)
from pipeline.demo.timeline import DAYS
from pipeline.errors import InputError

FEWEST_ITEMS = 10  # room for a launch, a discontinued item and a successor among ordinary ones


def _products() -> pd.DataFrame:
    return pd.DataFrame(
        {
            **category._asdict(),
            "category": category.name,
            "name": f"{medicine} {strength} mg, box of {box}",
            "medicine": medicine,
            "relative_cost": (1 + 0.3 * step) * (box / BOX_SIZES[0]) ** 0.9,
            "unit_load": round(box * KG_PER_TABLET, 3),
        }
        for category in CATEGORIES
        for medicine, *strengths in map(str.split, category.medicines.split(","))
        for step, strength in enumerate(strengths)
        for box in BOX_SIZES
    ).drop(columns="medicines")


def draw_items(rng: np.random.Generator, count: int) -> pd.DataFrame:
    """Those of `count` items that are bought and stocked."""
    products = _products()
    if not FEWEST_ITEMS <= count <= len(products):
        raise InputError(f"The demo can have {FEWEST_ITEMS} to {len(products)} items, not {count}.")
    count -= UNTRADED_ITEMS
    items = products.iloc[np.sort(rng.choice(len(products), count, replace=False))].reset_index(drop=True)
    items["sku"] = "MED-" + (items.index + 1001).astype(str)

    # Every strength and box of a medicine shares its supplier and its price level.
    medicine, medicines = pd.factorize(items["medicine"])
    items["supplier"] = np.resize(list(QUOTED_DAYS), len(medicines))[medicine]
    items["lead_time_days"] = items["supplier"].map(QUOTED_DAYS)
    price_level = rng.lognormal(0, 0.5, len(medicines))[medicine]
    items["unit_cost"] = (items["box_cost"] * items["relative_cost"] * price_level).round(2)
    items["unit_price"] = (items["unit_cost"] * rng.uniform(1.15, 1.45, count)).round(2)

    items["daily_rate"] = rng.lognormal(2.0, 1.4, count) / items["unit_cost"] ** 0.6
    is_erratic = rng.random(count) < 0.15
    items["burstiness"] = np.where(is_erratic, rng.uniform(6, 25, count), rng.uniform(0.2, 1.2, count))
    items["pack_size"] = np.array([1, 6, 12, 24, 48])[np.digitize(items["daily_rate"], [1, 4, 12, 40])]
    items["min_order"] = items["pack_size"] * rng.choice([1, 1, 2, 4], count)
    items["is_critical"] = (items["category"] == CRITICAL_CATEGORY) & (items.index % 3 == 0)
    items["customers_wait"] = items["category"] == CRITICAL_CATEGORY
    # Only steady sellers expire, so that the history, in which nothing is thrown away, is plausible.
    is_dated = (items["daily_rate"] > 4) & ~is_erratic & (items.index % 25 == 0)
    items["shelf_life_days"] = np.where(is_dated, SHORT_LIFE_DAYS, np.nan)
    return _with_life_cycles(rng, items)


def _with_life_cycles(rng: np.random.Generator, items: pd.DataFrame) -> pd.DataFrame:
    """Launch some items late, end some early, and let one take over from another. `end_day` is exclusive."""
    few = max(1, len(items) // 30)
    launched, ended, (old, new, *_) = np.split(rng.permutation(len(items)), [few, 2 * few])
    items = items.assign(first_day=0, end_day=DAYS, replaces=None)
    items.loc[launched, "first_day"] = DAYS - np.linspace(24, 450, few).astype(int)
    items.loc[ended, "end_day"] = DAYS - rng.integers(60, 330, few)

    items.loc[new] = items.loc[old].to_dict() | {"sku": items.at[new, "sku"]}
    items.loc[new, "name"] += ", new pack"
    items.loc[new, "replaces"] = items.at[old, "sku"]
    items.loc[new, "first_day"] = items.loc[old, "end_day"] = DAYS - 45
    return items.assign(is_discontinued=items["end_day"] < DAYS)


def stock_at_depots(rng: np.random.Generator, items: pd.DataFrame) -> pd.DataFrame:
    """One row for each item at each depot that stocks it."""
    # A successor is sold where its predecessor was, and as much.
    line, lines = pd.factorize(items["replaces"].fillna(items["sku"]))
    ranges = []
    for depot in DEPOTS:
        is_stocked = (rng.random(len(lines)) < depot.range_share)[line]
        local_rate = items["daily_rate"] * depot.size * rng.lognormal(0, 0.25, len(lines))[line]
        local = items.assign(location=depot.name, daily_rate=local_rate, lead_time_days=depot.transit_days)
        ranges.append(local[is_stocked])
    return pd.concat(ranges).sort_values(["sku", "location"], ignore_index=True)
