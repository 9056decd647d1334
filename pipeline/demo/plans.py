"""What lies ahead of the demo: customers' orders, planners' events, and the terms that suppliers have just set.

Amounts are given in days of recent sales, so that they matter at any number of items.
"""

from __future__ import annotations

from datetime import date, timedelta

import pandas as pd

from pipeline.demo.examples import Examples
from pipeline.demo.medicines import CAMPAIGN_CATEGORY, DEPOTS, FREIGHT_SUPPLIER, FRIDAY_SUPPLIER, MINIMUM_SUPPLIER
from pipeline.demo.timeline import AS_OF

# Conventional: these describe an invented business.
LARGE_ORDER_DAYS = 90
LATE_ORDER_DAYS = 250  # more than all locations hold
MINIMUM_DAYS = 3.5
LOAD_DAYS = 14
FREIGHT_SHARE = 0.01  # of the value of a usual load
BREAKS = ((45, 0.04), (900, 0.05))  # days of sales, and the discount: the first pays, and the second does not
CAMPAIGN_FACTOR = 1.4


def customer_orders(items: pd.DataFrame, examples: Examples) -> list[dict]:
    """Three ordinary lines, a large one that can be bought in time, and one that cannot."""
    rate = items.set_index("sku")["recent_rate"]
    lines = [
        (examples.model, rate[examples.model] / 2, 2),
        (examples.components[0], rate[examples.components[0]], 3),
        (examples.kit, 10, 4),
        (examples.booked, rate[examples.booked] * LARGE_ORDER_DAYS, 24),
        (examples.late, rate[examples.late] * LATE_ORDER_DAYS, 8),
    ]
    return [
        {
            "order_id": f"SO-{number}",
            "order_date": _day(-3),
            "due_date": _day(due),
            "sku": sku,
            "location": DEPOTS[0].name,
            "quantity": _round_number(units),
        }
        for number, (sku, units, due) in enumerate(lines, 7001)
    ]


def events() -> list[dict]:
    rows: list[tuple[str, int, int, str, dict]] = [
        ("closed", 7, 13, "Refit", {"location": DEPOTS[-1].name}),
        ("closed", 4, 25, "Plant maintenance", {"supplier": FREIGHT_SUPPLIER}),
        ("adjust", 7, 20, "Radio campaign", {"category": CAMPAIGN_CATEGORY, "factor": CAMPAIGN_FACTOR}),
    ]
    return [
        {"kind": kind, "start_date": _day(first), "end_date": _day(last), "name": name, **scope}
        for kind, first, last, name, scope in rows
    ]


def supplier_terms(items: pd.DataFrame) -> list[dict]:
    def daily(supplier: str, measure: str) -> float:
        return (items["recent_rate"] * items[measure])[items["supplier"] == supplier].sum()

    return [
        {
            "supplier": MINIMUM_SUPPLIER,
            "min_order_value": _round_number(daily(MINIMUM_SUPPLIER, "unit_cost") * MINIMUM_DAYS),
        },
        {
            "supplier": FREIGHT_SUPPLIER,
            "order_cost": _round_number(daily(FREIGHT_SUPPLIER, "unit_cost") * LOAD_DAYS * FREIGHT_SHARE),
            "load_capacity": _round_number(daily(FREIGHT_SUPPLIER, "unit_load") * LOAD_DAYS),
        },
        {"supplier": FRIDAY_SUPPLIER, "order_days": "Friday"},
    ]


def price_breaks(items: pd.DataFrame, examples: Examples) -> list[dict]:
    return [
        {
            "sku": item["sku"],
            "min_quantity": _round_number(max(item["recent_rate"], 1) * days / item["pack_size"]) * item["pack_size"],
            "unit_cost": round(item["unit_cost"] * (1 - discount), 2),
        }
        for item in items[items["sku"].isin(examples.discounted)].to_dict("records")
        for days, discount in BREAKS
    ]


def _day(days_ahead: int) -> date:
    return AS_OF + timedelta(days_ahead)


def _round_number(amount: float) -> int:
    """To two significant figures, and at least 1."""
    return max(round(float(f"{amount:.2g}")), 1)
