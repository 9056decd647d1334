"""A small chain in which the features meet, and what must hold of its published tables whatever the settings."""

import numpy as np
import pandas as pd

AS_OF, TODAY = pd.Timestamp("2024-07-01"), pd.Timestamp("2024-07-09")
STORES = ("North", "South")
KEY = ["sku", "location"]
# Units a day in each store, and the item's row.
ITEMS = {
    "FAST": (40, {"unit_price": 4.6}),
    "PACKED": (9, {"pack_size": 12, "min_order": 30, "order_cost": 8}),
    "SLOW": (0.15, {"unit_cost": 30, "unit_price": 33}),
    "LOOSE": (0.7, {"pack_size": 0.25, "min_order": 1.1}),
    "VITAL": (2, {"is_critical": True, "unit_price": 4.1}),
    "PROMISED": (3, {"service_target": 0.97, "pack_size": 5}),
    "PLANNED": (5, {"pack_size": 4}),
    "RUSH": (8, {"pack_size": 6}),
    "BREAD": (25, {"shelf_life_days": 1, "review_days": 1, "lead_time_days": 2, "pack_size": 4}),
    "SALAD": (6, {"shelf_life_days": 7, "lead_time_days": 10, "min_order": 10, "category": "chilled"}),
    "MILK": (12, {"shelf_life_days": 14, "lead_time_days": 3, "pack_size": 6, "category": "chilled"}),
    "HAM": (0.9, {"shelf_life_days": 40, "pack_size": 0.5, "order_cost": 3, "salvage_value": 5}),
    "CAVIAR": (0.01, {"shelf_life_days": 10, "service_target": 0.999, "review_days": 2, "lead_time_days": 2}),
    "TINS": (1, {"shelf_life_days": 400, "pack_size": 24}),
}
FRACTIONAL = ("LOOSE", "HAM")


def sources(*, network=False, lanes=False, lots=False, costs=True, stock=True, days=420):
    """North is nearly out of everything, South has too much, and RUSH has sold tenfold in North since the run."""
    rng, dates = np.random.default_rng(7), pd.date_range(AS_OF - pd.Timedelta(days=days), TODAY, inclusive="left")
    sales, shelves, items = [], [], []
    for sku, (rate, row) in ITEMS.items():
        items.append({"sku": sku, "category": "dry", "unit_cost": 4, "unit_price": 9, "lead_time_days": 7} | row)
        for store, cover in zip(STORES, (1, 120), strict=True):
            mean = rate * np.where((dates >= AS_OF) & (sku == "RUSH") & (store == "North"), 10, 1)
            sold = rng.gamma(4, mean / 4).round(2) if sku in FRACTIONAL else rng.poisson(mean)
            sales.append(pd.DataFrame({"date": dates, "sku": sku, "location": store, "quantity": sold}))
            held = np.ceil(rate * min(cover, row.get("shelf_life_days", cover)))
            shelves.append({"sku": sku, "location": store, "on_hand": held})
        shelves += [{"sku": sku, "location": "Depot", "on_hand": np.ceil(rate * 4)}] * network
    items, shelves = pd.DataFrame(items), pd.DataFrame(shelves).assign(date=dates[-1])
    order = {"sku": "PACKED", "location": "Depot" if network else "North", "quantity": 36}
    found = {
        "sales": pd.concat(sales).query("quantity > 0"),
        "items": items if costs else items.drop(columns=["unit_cost", "unit_price", "salvage_value"]),
        "purchase_orders": [order | {"order_date": AS_OF - pd.Timedelta(days=1), "receipt_date": None}],
        "overrides": [
            {"sku": "PLANNED", "location": "North", "reorder_point": 50, "order_up_to": 90}
            | {"reason": "A contract", "expiry_date": "2030-01-01"}
        ],
    }
    if stock:
        found["stock"] = pd.concat([shelves, shelves.assign(date=AS_OF - pd.Timedelta(days=1))])
    if network:
        found["network"] = {"location": ["Depot", *STORES], "source": [None, "Depot", "Depot"]}
        found["network"]["lead_time_days"] = [None, 1, 2]
    if lanes:
        found["lanes"] = {"from_location": STORES, "to_location": STORES[::-1], "unit_cost": 0.02, "days": 1}
        found["lanes"]["capacity"] = 400
    if lots:
        life = shelves["sku"].map(items.set_index("sku")["shelf_life_days"])
        halves = shelves.assign(quantity=shelves["on_hand"] / 2).drop(columns="on_hand")[life.notna()]
        left = (pd.to_timedelta((life.dropna() * share).round(), unit="D") for share in (0.2, 0.9))
        found["lots"] = pd.concat([halves.assign(expiry_date=dates[-1] + each) for each in left])
    return found


def _under(rows, cap):
    return rows if cap.scope == "total" else rows[rows[cap.scope] == cap.name]


def _is_whole(quantity, pack):
    packs = (quantity / pack.astype(float)).dropna()
    return (packs - packs.round()).abs() < 1e-4


def broken_policies(table):
    """The names of the invariants that fail, each with its rows. `table` reads a published table."""
    rows = table("policies")
    stocked = rows[rows["policy"] != "none"]
    shelves = stocked[stocked["forecast_method"] != "pooled"]
    parts = stocked[["protection_demand", "safety_for_demand", "safety_for_lead_time", "rounding"]].sum(axis=1)
    keeps = shelves[shelves["shelf_life_days"].isna() & (shelves["safety_factor"].isna())]
    planned, value = rows[rows["is_overridden"]], rows["expected_stock_units"] * rows["unit_value"]
    holds = {
        "parts add up": (parts - stocked["reorder_point"]).abs() < 1e-3,
        "the top is above the point": shelves["order_up_to"] > shelves["reorder_point"],
        "the usual order is whole packs": _is_whole(stocked["order_quantity"], stocked["pack_size"]),
        "the usual order is the minimum or more": stocked["order_quantity"] >= stocked["min_order"],
        "value is units by cost": (value - rows["expected_stock_value"]).dropna().abs() < 0.01,
        "a critical item keeps its floor": keeps.query("sku == 'VITAL'")["expected_fill_rate"] >= 0.989,
        "an own target is kept": keeps.query("sku == 'PROMISED' and objective == 'fill_rate'")["expected_fill_rate"]
        >= 0.969,
        "an override stands": (planned["reorder_point"] == 50) & (planned["order_up_to"] == 90),
        "a cut saves stock": rows["cut_stock_value"].dropna() > 0,
    }
    broken = {name: rows.loc[held.index[~held], KEY].to_numpy().tolist() for name, held in holds.items()}
    for cap in table("budgets").itertuples():
        used = _under(rows, cap)["expected_stock_value"].sum()
        if abs(used - cap.used) > 0.01 or (used <= cap.cap + 0.01) != cap.is_met:
            broken[f"the stock cap on {cap.name}"] = [used, cap.used, cap.cap]
    return {name: where for name, where in broken.items() if where}


def broken_orders(table, stock):
    terms = table("policies").drop(columns=["as_of", "run_id", "name", "supplier"])
    orders = table("orders").drop(columns="reorder_point").merge(terms, on=KEY)
    sent = table("transfers").rename(columns={"to_location": "location"}).merge(terms, on=KEY)
    moves, ends = sent[sent["kind"] == "lateral"], ["sku", "from_location"]
    shelf = stock[stock["date"] == stock["date"].max()].set_index(KEY)["on_hand"].rename_axis(ends)
    left = (shelf - sent.groupby(ends)["quantity"].sum()).dropna()
    donors = left[left.index.isin(moves.set_index(ends).index)]
    points = terms.set_index(KEY)["reorder_point"].rename_axis(ends)
    got = sent.assign(got=sent["quantity"] + sent["unshipped"]).groupby(KEY).agg({"got": "sum", "needed": "max"})
    bought = orders.set_index(KEY)["quantity"].reindex(got.index, fill_value=0)
    orders, sent = orders.set_index(KEY), sent.set_index([*KEY, "kind"])
    fresh = orders[orders["shelf_life_days"].notna() & (orders["forecast_method"] != "pooled")]
    saleable = 2 * fresh["daily_demand"] * np.maximum(fresh["shelf_life_days"], fresh["review_days"]) + 5
    holds = {
        "orders are whole packs": _is_whole(orders["quantity"], orders["pack_size"]),
        "transfers are whole packs": _is_whole(sent["quantity"], sent["pack_size"]),
        "orders are the minimum or more": orders["quantity"] >= orders["min_order"],
        "only stocked items are bought": orders["policy"] != "none",
        "positions add up": (orders["on_hand"] + orders["on_order"] - orders["owed"] - orders["position"]).abs() < 1e-4,
        "only stock on hand is sent": left > -1e-6,
        "a donor stays above its reorder point": donors > points[donors.index],
        "a donor buys nothing": pd.Series(~donors.index.isin(orders.index), donors.index),
        "nothing is both moved and bought": got["got"] + bought <= got["needed"] + 1e-6,
        "nothing is bought to expire": fresh["quantity"]
        <= saleable + fresh["min_order"] + fresh["pack_size"].fillna(0),
        "lanes hold their load": moves.groupby("from_location")["quantity"].sum() <= 400,
    }
    broken = {name: list(held.index[~held.astype(bool)]) for name, held in holds.items()}
    for cap in table("spend_caps").itertuples():
        lines = _under(orders.reset_index(), cap)
        spent = (lines["quantity"] * lines["unit_value"]).sum()
        if abs(spent - cap.spent) > 0.01 or spent > cap.cap + 0.01:
            broken[f"the spend cap on {cap.name}"] = [spent, cap.spent, cap.cap]
    return {name: where for name, where in broken.items() if where}
