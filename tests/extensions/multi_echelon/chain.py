"""A planted retailer: a warehouse, two hubs and six stores, whose weeks are partly good or bad together."""

import numpy as np
import pandas as pd

from pipeline.schema.tables.network import ECHELONS
from pipeline.schema.tables.planning import POLICIES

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


def demand(days, seed, rates=None):
    """Items by stores by days."""
    random = np.random.default_rng(seed)
    rates = np.array(list(RATES.values()))[:, None, None] if rates is None else rates
    weeks = random.gamma(SHOCK**-2, SHOCK**2, (len(RATES), 1, days // 7)).repeat(7, axis=2)
    return random.poisson(rates * weeks, (len(RATES), len(STORES), days))


def sources():
    dates = pd.date_range(end=AS_OF, periods=DAYS + 1)[:-1]
    index = pd.MultiIndex.from_product([RATES, STORES, dates], names=["sku", "location", "date"])
    sales = pd.DataFrame({"quantity": demand(DAYS, 1).ravel()}, index).reset_index()
    items = {"sku": list(RATES), "unit_cost": 4, "unit_price": 9, "lead_time_days": 21, "service_target": 0.95}
    return {"sales": sales[sales["quantity"] > 0], "items": pd.DataFrame(items), "network": NETWORK}


def delivered(run, days=3500, *, is_staggered=False):
    """The run's policies, with the `fill_rate`, `at_once` and `stock` that they give on fresh planted demand."""
    from pipeline.simulation.multi_echelon import Nodes, simulate_network
    from pipeline.simulation.trace_driven import PolicyHistory
    from pipeline.storage.lead_times import lead_periods, review_periods
    from pipeline.storage.policies import reorder_policies

    [shard] = run.shards
    rows = run.read(POLICIES, shard).merge(run.read(ECHELONS, shard)[["sku", "location", "source", "level"]])
    place = {key: row for row, key in enumerate(zip(rows["sku"], rows["location"], strict=True))}
    source = np.array([place.get(key, -1) for key in zip(rows["sku"], rows["source"], strict=True)])
    wanted = np.zeros((len(rows), days))
    stores = [place[sku, store] for sku in RATES for store in STORES]
    # At the forecast's rates: its error is not the network's to answer for.
    rates = rows["daily_demand"].to_numpy()[stores].reshape(len(RATES), len(STORES), 1)
    wanted[stores] = demand(days, 2, rates).reshape(-1, days)
    count = len(rows)
    first = np.zeros(count, int)
    first[stores] = np.arange(len(stores)) % 7 * is_staggered
    nodes = Nodes(source, first, np.arange(count), lead_periods(run, shard), np.ones(count), np.zeros(count, bool))
    flows = simulate_network(
        wanted,
        nodes,
        PolicyHistory(reorder_policies(rows)[None], np.array([0]), review_periods(run, rows)),
        140,
        replications=1,
    )
    return rows.assign(
        fill_rate=1 - flows.totals.unmet / np.maximum(flows.totals.demand, 1),
        at_once=1 - flows.late / np.maximum(flows.asked, 1),
        stock=flows.totals.stock / flows.totals.periods,
    )
