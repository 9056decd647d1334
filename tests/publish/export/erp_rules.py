"""The ordering rules of Odoo and ERPNext, restated from their source, and a player that owes nothing to our simulator.

Odoo (addons/stock/models/stock_orderpoint.py) orders when the forecast is strictly below the minimum, up to the larger
of the minimum and the maximum. Version 19 rounds that up to a whole number of the unit `replenishment_uom_id`. Before
it, `qty_multiple` is a number: older versions round up to it, and 18 rounds down unless the maximum is 0.

ERPNext (erpnext/stock/reorder_item.py) requests when the projected quantity is at or below the level, unless level and
quantity are both 0. It requests the quantity, or the distance to the level if that is more.

Both check once a day.
"""

import numpy as np
import pandas as pd

from pipeline.schema.artifacts.history import METHODS, SERIES, LeadTimeSamples
from pipeline.schema.tables.planning import POLICIES
from pipeline.simulation.steps import sample_steps
from pipeline.storage.scenarios import load_library, load_scenario_parameters

KEY = ["sku", "location"]
ODOO_FILES = {"Odoo 19": "rules_19.csv", "Odoo 18": "rules_rounding_down.csv", "Odoo 16": "rules.csv"}
SYSTEMS = (*ODOO_FILES, "ERPNext")


def read_rules(folder, system):
    """By sku and location: `low`, `high` and `multiple` for Odoo, and `low` and `quantity` for ERPNext."""
    if system == "ERPNext":
        rows = pd.read_csv(folder / "erpnext/rules.csv", dtype={"ID": str}).iloc[:, :4]
        return rows.set_axis([*KEY, "low", "quantity"], axis=1).ffill().set_index(KEY)
    rows = pd.read_csv(folder / "odoo" / ODOO_FILES[system], dtype={"product_id": str})
    if system == "Odoo 19":
        units = pd.read_csv(folder / "odoo/packs_19.csv").set_index("name")["relative_factor"].to_dict()
        rows["qty_multiple"] = [0 if pd.isna(name) else units[name] for name in rows["replenishment_uom_id"]]
    rows = rows[["product_id", "location_id", "product_min_qty", "product_max_qty", "qty_multiple"]]
    return rows.set_axis([*KEY, "low", "high", "multiple"], axis=1).set_index(KEY)


def rule_of(folder, system, series):
    """A function from the day and the positions, which are series by replications, to what is ordered."""
    rules = read_rules(folder, system).reindex(pd.MultiIndex.from_frame(series[KEY])).fillna(0)
    low, *others = (rules[name].to_numpy(float)[:, None] for name in rules)

    def erpnext(day, position):
        [quantity] = others
        return np.maximum(quantity, low - position) * ((position <= low + 1e-6) & ((low != 0) | (quantity != 0)))

    def odoo(day, position):
        high, multiple = others
        wanted = (np.maximum(low, high) - position) * (position < low - 0.005)
        packs = wanted / np.where(multiple > 0, multiple, 1)
        is_down = (high != 0) & (system == "Odoo 18")
        return np.where(
            multiple > 0, np.where(is_down, np.floor(packs + 1e-6), np.ceil(packs - 1e-6)) * multiple, wanted
        )

    return erpnext if system == "ERPNext" else odoo


def policy_rule(series):
    """The policies themselves, each reviewed on a day of its own."""
    names = ("reorder_point", "order_up_to", "order_quantity", "min_order", "pack_size", "review_days")
    point, top, lot, least, pack, review = (series[name].fillna(0).to_numpy(float)[:, None] for name in names)
    kind, offset = series["policy"].to_numpy(str)[:, None], np.random.default_rng(0).integers(0, 420, point.shape)

    def rule(day, position):
        lots = (np.floor((point - position) / np.maximum(lot, 1e-9) + 1e-9) + 1) * lot
        wanted = np.where(kind == "fixed_quantity", lots, top - position)
        is_due = (position <= point + 1e-6) & (wanted > 0) & ((day + offset) % review.round() == 0) & (kind != "none")
        wanted = np.maximum(wanted, least)
        return np.where(pack > 0, np.ceil(wanted / np.where(pack > 0, pack, 1) - 1e-6) * pack, wanted) * is_due

    return rule


class Player:
    """Plays months of the forecast's demand, end to end. A source ships at once what it has, and shares any shortage.

    Nothing expires, and a network has at most two levels.
    """

    def __init__(self, run, months, replications, warm_up_days=84):
        rng, self.warm_up, steps = np.random.default_rng(1), warm_up_days, int(run.timeline.days)
        self.days, frames, demand, leads = warm_up_days + 28 * months, [], [], []
        for shard in run.shards:
            own = run.read(SERIES, shard, [*KEY, "fed_by", "customers_wait"])
            frames.append(own.merge(run.read(POLICIES, shard), on=KEY))
            leads.append(run.load(LeadTimeSamples, shard).days)
            library, parameters = load_library(run), load_scenario_parameters(run, shard, with_upstream=False)
            for row, quantum in enumerate(run.read(METHODS, shard)["quantum"]):
                ahead = int(leads[-1][row].mean()) // 7 * 7  # a month's policy serves the month after its lead time
                paths = sample_steps(library, parameters, row, steps, ahead + 28, 256)[ahead:] * np.float32(quantum)
                joined = [paths[:, rng.integers(256, size=replications)] for _ in range(0, self.days, 28)]
                demand.append(np.concatenate(joined)[: self.days])
        self.series = pd.concat(frames, ignore_index=True)
        self.demand, self.leads = np.stack(demand, axis=1), np.round(np.concatenate(leads)).astype(int)
        sources = pd.MultiIndex.from_frame(self.series[["sku", "fed_by"]].fillna(""))
        self.source = pd.MultiIndex.from_frame(self.series[KEY]).get_indexer(sources)

    def play(self, rule):
        """`series`, with the daily means of `stock`, `demand`, `served` and `orders`."""
        rng, shape, fed = np.random.default_rng(2), self.demand.shape[1:], np.flatnonzero(self.source >= 0)
        source, waits = self.source[fed], self.series["customers_wait"].to_numpy(bool)[:, None]
        top, order = (self.series[name].to_numpy()[:, None] for name in ("order_up_to", "order_quantity"))
        net = np.maximum(top - np.floor(order * rng.random(shape)), 0)
        on_order, asked, sums = np.zeros(shape), np.zeros(shape), np.zeros((4, shape[0]))
        arriving, (row, column) = np.zeros((self.leads.max() + 1, *shape)), np.indices(shape)

        def at_sources(values):
            totals = np.zeros(shape)
            np.add.at(totals, source, values[fed])
            return totals

        def receive(slot):
            net[:] += arriving[slot]
            on_order[:] -= arriving[slot]
            arriving[slot] = 0

        for day, demand in enumerate(self.demand):
            receive(day % len(arriving))
            requests = rule(day, net + on_order)[fed]
            asked[fed] += requests
            owed = at_sources(asked)
            ordered = rule(day, net + on_order - owed)
            on_order += ordered
            share = np.clip(net / np.maximum(owed, 1e-9), 0, 1)
            sent = ordered.copy()
            sent[fed] = np.where(share[source] < 1, np.floor(asked[fed] * share[source]), asked[fed])
            asked[fed] -= sent[fed]
            net -= at_sources(sent)
            lead = self.leads[row, rng.integers(self.leads.shape[1], size=shape)]
            arriving[(day + lead) % len(arriving), row, column] += sent
            receive(day % len(arriving))
            served = np.clip(net, 0, demand)
            net -= np.where(waits, demand, served)
            if day >= self.warm_up:
                sums += [each.mean(axis=1) for each in (np.maximum(net, 0), demand, served, ordered > 0)]
        means = sums / (self.days - self.warm_up)
        return self.series.assign(**dict(zip(("stock", "demand", "served", "orders"), means, strict=True)))
