"""Alerts about price breaks that apply to nothing, that lack a price to compare with, or that have changed."""

from __future__ import annotations

import pandas as pd

from pipeline.extensions.price_breaks.price_list import matching, read_breaks
from pipeline.formatting import exact
from pipeline.schema.artifacts.history import SERIES
from pipeline.storage.alerts import Alerts
from pipeline.storage.run_folder import RunFolder


def alert_on_breaks(run: RunFolder, basis: RunFolder, alerts: Alerts) -> None:
    """`basis` is the monthly run, which may be `run` itself."""
    if (breaks := read_breaks(run)).empty:
        return
    columns = ["sku", "location", "supplier", "fed_by", "unit_cost"]
    series = pd.concat([basis.read(SERIES, shard, columns) for shard in basis.shards])
    series = series[series["fed_by"].isna()].sort_values(["sku", "location"])
    found = matching(breaks, series)
    # Another supplier's prices may be a misspelling of the item's own, unless that one has prices too.
    is_unused = ~breaks["sku"].isin(found["sku"][found["supplier"].notna()])
    is_unused &= breaks["supplier"].notna() | ~breaks["sku"].isin(found["sku"])
    bought_from = series.drop_duplicates("sku").set_index("sku")["supplier"]
    for sku, supplier in breaks[is_unused].drop_duplicates("sku")[["sku", "supplier"]].to_numpy(object):
        why = "no planned item has this code"
        if sku in bought_from.index:
            own = f"from {bought_from[sku]!r}" if pd.notna(bought_from[sku]) else "from no named supplier"
            why = f"they are those of {supplier!r}, and it is bought {own}"
        message = f"Its price breaks are not used: {why}. Check the spelling in [sources.price_breaks] and in items."
        alerts.add("price_break_unmatched", "warning", message, sku)

    first = found.drop_duplicates("line")
    lines = series.iloc[first["line"]].assign(
        min_quantity=first["min_quantity"].to_numpy(), price=first["unit_cost"].to_numpy()
    )
    lines = lines[(lines["min_quantity"] > 1) & ~(lines["unit_cost"] >= lines["price"])]
    messages = (
        f"Its first price break, from {exact(line.min_quantity)} units, is {exact(line.price)}, and its `unit_cost` in "
        f"items is {'empty' if pd.isna(line.unit_cost) else 'lower'}. So a smaller order is priced at "
        f"{exact(line.price)} too. Add a break from 1 unit, with the price of a small order."
        for line in lines.itertuples()
    )
    alerts.add_each("no_list_price", "warning", lines, messages)


def alert_on_changed_breaks(run: RunFolder, basis: RunFolder, alerts: Alerts) -> None:
    now, then = (set(read_breaks(each).fillna({"supplier": ""}).itertuples(index=False)) for each in (run, basis))
    if changed := sorted({sku for sku, *_ in now ^ then}):
        message = (
            f"The price breaks of {len(changed):,} item(s), such as {changed[0]!r}, have changed since the policies "
            "were set. The list pays the new prices, but the policies' lots follow the old. Use `replenish run`."
        )
        alerts.add("changed_price_breaks", "warning", message)
        alert_on_breaks(run, basis, alerts)
