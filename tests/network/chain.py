"""A planted retailer: a warehouse, two hubs and six stores, whose weeks are partly good or bad together."""

import numpy as np
import pandas as pd

AS_OF = "2024-07-01"
DAYS = 420
STORES = {f"s{n}": "east" if n < 3 else "west" for n in range(6)}
NETWORK = [
    {"location": "depot", "source": None, "lead_time_days": None},
    *({"location": hub, "source": "depot", "lead_time_days": 3} for hub in ("east", "west")),
    *({"location": store, "source": hub, "lead_time_days": 1} for store, hub in STORES.items()),
]
RATES = {f"I{n}": rate for n, rate in enumerate([0.3, 0.6, 1, 2, 3, 5, 8, 12])}
SHOCK = 0.2  # the standard deviation of a week's shared factor


def demand(days, seed):
    """Items by stores by days."""
    random = np.random.default_rng(seed)
    weeks = random.gamma(SHOCK**-2, SHOCK**2, (len(RATES), 1, days // 7)).repeat(7, axis=2)
    return random.poisson(np.array(list(RATES.values()))[:, None, None] * weeks, (len(RATES), len(STORES), days))


def sources():
    dates = pd.date_range(end=AS_OF, periods=DAYS + 1)[:-1]
    index = pd.MultiIndex.from_product([RATES, STORES, dates], names=["sku", "location", "date"])
    sales = pd.DataFrame({"quantity": demand(DAYS, 1).ravel()}, index).reset_index()
    items = {"sku": list(RATES), "unit_cost": 4, "unit_price": 9, "lead_time_days": 21, "service_target": 0.95}
    return {"sales": sales[sales["quantity"] > 0], "items": pd.DataFrame(items), "network": NETWORK}
