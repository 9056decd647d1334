"""The items that show one feature each, and what the demo's planners know of them."""

from __future__ import annotations

from datetime import timedelta
from typing import NamedTuple

import pandas as pd

from pipeline.demo.medicines import CRITICAL_CATEGORY, MINIMUM_SUPPLIER, POLLEN_CATEGORY
from pipeline.demo.timeline import AS_OF, DAYS

UNTRADED_ITEMS = 2  # the kit and the launch, which have no stock or purchases

# Conventional: these describe an invented business.
KIT_QUANTITIES = (2, 1)
KIT_DAILY_RATE = 4.0
LAUNCH_DATE = AS_OF + timedelta(21)
LIKE_FACTOR = 0.5
DISPLAY_UNITS = 24
DISCOUNTED_ITEMS = 3


class Examples(NamedTuple):
    """Each is an item's code. In a small demo, one item may be several of them."""

    kit: str
    components: tuple[str, ...]
    launch: str
    model: str  # which the launch is like
    display: str
    booked: str  # a customer has booked a large order
    late: str  # a customer has booked more than can come in time
    discounted: tuple[str, ...]


def choose_examples(items: pd.DataFrame) -> Examples:
    """Steady, established items: the fastest that suit each part, or else the fastest that are left."""
    is_steady = (items["first_day"] == 0) & (items["end_day"] == DAYS) & items["shelf_life_days"].isna()
    steady = items[is_steady].sort_values("daily_rate", ascending=False)
    left = steady

    def choose(suits: str, count: int = 1) -> tuple[str, ...]:
        nonlocal left
        if len(left) < count:
            left = steady
        chosen = pd.concat([left.query(f"burstiness < 2 and {suits}"), left])["sku"].unique()[:count]
        left = left[~left["sku"].isin(chosen)]
        return tuple(chosen)

    is_quick = f"supplier == '{MINIMUM_SUPPLIER}'"
    kit, launch = (f"MED-{1001 + len(items) + k}" for k in range(UNTRADED_ITEMS))
    return Examples(
        kit=kit,
        components=choose("category == 'Pain relief'") + choose("category == 'Cough and cold'"),
        launch=launch,
        model=choose(f"{is_quick} and category != '{POLLEN_CATEGORY}'")[0],
        display=choose("is_promoted and daily_rate < 1")[0],
        booked=choose(is_quick)[0],
        late=choose(f"category == '{CRITICAL_CATEGORY}' and daily_rate < 0.5 and not ({is_quick})")[0],
        discounted=choose(is_quick, DISCOUNTED_ITEMS),
    )


def kit_of(items: pd.DataFrame, examples: Examples) -> dict:
    """It is picked from its components when it is sold, at their prices."""
    parts = items.set_index("sku").loc[list(examples.components)]
    names = " and ".join(f"{count} x {name}" for count, name in zip(KIT_QUANTITIES, parts["medicine"], strict=True))
    price = round(parts["unit_price"] @ KIT_QUANTITIES, 2)
    return {"sku": examples.kit, "name": f"Home pack of {names}", "category": "Packs", "unit_price": price}


def item_master(items: pd.DataFrame, examples: Examples) -> pd.DataFrame:
    """The traded items, the kit and the launch."""
    [model] = items[items["sku"] == examples.model].to_dict("records")
    launch = model | {"sku": examples.launch, "name": f"{model['name']}, dispersible", "launch_date": LAUNCH_DATE}
    launch |= {"like": examples.model, "like_factor": LIKE_FACTOR}
    master = pd.concat([items, pd.DataFrame([kit_of(items, examples), launch])], ignore_index=True)
    return master.assign(
        min_stock=pd.Series(DISPLAY_UNITS, master.index).where(master["sku"] == examples.display),
        unmet_demand=master["customers_wait"].map({True: "waits"}),
    )
