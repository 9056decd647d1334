"""Alerts about suppliers' terms and closures that cannot do what the user meant."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pipeline.extensions.suppliers.calendars import NEVER, Calendars
from pipeline.formatting import counted
from pipeline.schema.artifacts.history import SERIES
from pipeline.schema.artifacts.suppliers import SUPPLIER_CLOSURES, SUPPLIER_TERMS
from pipeline.schema.tables.planning import POLICIES
from pipeline.storage.alerts import Alerts
from pipeline.storage.run_folder import RunFolder
from pipeline.storage.suppliers import KEY, has_suppliers, terms_of


def alert_on_suppliers(run: RunFolder, plan: RunFolder, alerts: Alerts) -> None:
    """`run` has the terms, and `plan` the policies. In the monthly run they are one."""
    if not has_suppliers(run) and not has_suppliers(plan):
        return
    columns = ["sku", *KEY, "fed_by", "unit_value", "unit_load"]
    series = pd.concat(
        plan.read(SERIES, shard, columns).merge(plan.read(POLICIES, shard, ["sku", "location", "policy"]))
        for shard in plan.shards
    ).reset_index(drop=True)
    bought = series[series["fed_by"].isna() & series["supplier"].notna()]
    _unmatched(run, bought, alerts)
    stocked = bought[bought["policy"] != "none"].sort_values("sku")
    terms, ends = terms_of(run, stocked), Calendars.of(run, stocked).ends

    def each(is_so: pd.Series | np.ndarray) -> list[tuple[str, str, str]]:
        """The supplier, the location, and words for the items."""
        found = stocked[is_so].groupby(KEY)["sku"].agg(["size", "first"])
        return [(*key, f"{counted(count, 'stocked item')}, such as {sku!r}") for key, count, sku in found.itertuples()]

    for days in np.unique(ends[ends < NEVER]):
        when = f"from {pd.Timestamp(run.as_of) + pd.Timedelta(days=days):%Y-%m-%d}" if days else "any more"
        for supplier, location, items in each(ends == days):
            message = (
                f"{supplier} takes no orders {when}, so nothing will be bought for {items}, and the promised service "
                "will not hold. Give them another `supplier` in items, or set `is_discontinued`."
            )
            alerts.add("supplier_closed", "warning", message, location=location)
    gaps = {
        "a minimum order value, but there is no cost or price for {}. They count as nothing towards it, and an order "
        "of such lines alone is not checked. Give their `unit_cost`.": (terms["min_order_value"] > 0)
        & stocked["unit_value"].isna(),
        "a `load_capacity`, but there is no `unit_load` for {}. They count as taking no room. Give it in items.": (
            terms["load_capacity"] > 0
        )
        & stocked["unit_load"].isna(),
        "a `load_capacity` but no `order_cost`, so nothing is gained by filling a load with {}. Give the cost of a "
        "load.": (terms["load_capacity"] > 0) & (terms["order_cost"] == 0),
    }
    for gap, is_so in gaps.items():
        for supplier, location, items in each(is_so):
            alerts.add("incomplete_supplier_terms", "warning", f"{supplier} has {gap.format(items)}", location=location)
    if len(changed := stocked["supplier"][(terms != terms_of(plan, stocked)).any(axis=1)].unique()):
        message = (
            f"The terms of {counted(len(changed), 'supplier')}, such as {min(changed)!r}, have changed since the "
            "policies were set. Today's orders keep to the new terms, at the old rhythm. Renew it with `replenish run`."
        )
        alerts.add("changed_supplier_terms", "warning", message)


def _unmatched(run: RunFolder, bought: pd.DataFrame, alerts: Alerts) -> None:
    pairs = set(bought[KEY].drop_duplicates().itertuples(index=False, name=None))
    suppliers = {supplier for supplier, _ in pairs}
    for table, what in ((SUPPLIER_TERMS, "terms in suppliers"), (SUPPLIER_CLOSURES, "closure in events")):
        for supplier, location in run.read(table, columns=KEY).drop_duplicates().itertuples(index=False):
            if supplier not in suppliers or (pd.notna(location) and (supplier, location) not in pairs):
                where = f" at {location!r}" if pd.notna(location) else ""
                message = (
                    f"No planned item is bought from {supplier!r}{where}, so nothing comes of its {what}. "
                    "Spell it as the table `policies` does."
                )
                alerts.add("supplier_unmatched", "warning", message)
