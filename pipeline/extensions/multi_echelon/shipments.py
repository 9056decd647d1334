"""The rows of `transfers`, each with its reason, and the alerts about sources."""

from __future__ import annotations

from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from pipeline.extensions.multi_echelon.requests import Requests
from pipeline.formatting import exact, roughly
from pipeline.optimize.order_reasons import reasons, records, shortage_words
from pipeline.schema.tables.transfers import TRANSFERS
from pipeline.storage.alerts import Alerts


def transfer_rows(rows: pd.DataFrame, flows: pd.DataFrame | None, lanes: pd.DataFrame, as_of: date) -> pd.DataFrame:
    """`rows` are a shard's `NEEDS`, with the fields of `Moved` and `Requests`."""
    kinds = [_requests(rows, lanes)] + ([] if flows is None else [_laterals(rows, flows)])
    lines = pd.concat([each for each in kinds if len(each)] or kinds[:1], ignore_index=True)
    arrival = pd.Timestamp(as_of) + pd.to_timedelta(lines["days"].astype(float).round(), unit="D")
    lines = lines.assign(expected_date=arrival.where(lines["quantity"] > 0), cost=lines["cost"].round(4))
    return lines[TRANSFERS.names].sort_values(list(TRANSFERS.grain))


def surge_notes(needs: pd.DataFrame, requests: Requests) -> np.ndarray:
    """Each series' own note, or a new one for a source whose order a surge further down has changed."""
    notes, is_due = needs["surge_note"].to_numpy(object, copy=True), needs["is_due"].to_numpy(bool)
    for i in np.flatnonzero((requests.surge_owed > 0) & (requests.wanted != requests.policy_quantity)):
        owed, faded, wanted = (float(each[i]) for each in (requests.surge_owed, requests.faded, requests.wanted))
        notes[i] = (
            f"{'' if is_due[i] else 'Emergency order. '}Of what is asked, {exact(owed)} are for a surge"
            + (f", and {exact(faded)} of those would come too late to sell" if faded else "")
            + f": {exact(wanted)} are needed."
        )
    return notes


def _requests(rows: pd.DataFrame, lanes: pd.DataFrame) -> pd.DataFrame:
    asking = rows[rows["source"].notna() & (rows["quantity"] != 0)]
    above = rows[["shippable", "owed"]].reindex(asking["source_row"])
    asking = asking.assign(stock=above["shippable"].to_numpy(), asked=above["owed"].to_numpy())
    fates = map(_fate, records(asking, "source", "quantity", "shipped", "stock", "asked"))
    ends = ["from_location", "to_location"]
    lines = pd.DataFrame(
        {
            "sku": asking["sku"],
            "name": asking["name"],
            "kind": "replenishment",
            "from_location": asking["source"],
            "to_location": asking["location"],
            "quantity": asking["shipped"],
            "unshipped": (asking["quantity"] - asking["shipped"]).round(6),
            "needed": asking["wanted"],
            "saving": np.nan,
            "days": asking["transit_days"],
            "reason": [f"{why} {fate}" for why, fate in zip(reasons(asking), fates, strict=True)],
        }
    ).merge(lanes[[*ends, "unit_cost"]].astype(dict.fromkeys(ends, "str")), how="left", on=ends)
    return lines.assign(cost=lines["quantity"] * lines["unit_cost"].astype(float))


def _fate(line: Any) -> str:
    if np.isnan(line.stock):
        return f"{line.source} has no current stock figure, so what it can ship is not known."
    if line.shipped == line.quantity:
        return f"{line.source} ships it in full."
    return (
        f"{line.source} has {exact(line.stock)} to ship against requests for {exact(line.asked)}: "
        f"the share here is {exact(line.shipped)} of {exact(line.quantity)}."
    )


def _laterals(rows: pd.DataFrame, flows: pd.DataFrame) -> pd.DataFrame:
    donors = rows[["sku", "location", "on_hand", "owed", "owed_to_customers", "moved_out", "reorder_point"]]
    receivers = rows[["sku", "location", "name", "position", "wanted", "surge_note", "customers_wait"]]
    flows = flows.merge(donors.rename(columns={"location": "from_location"}), on=["sku", "from_location"])
    flows = flows.merge(receivers.rename(columns={"location": "to_location"}), on=["sku", "to_location"])
    return flows.assign(
        kind="lateral",
        unshipped=0.0,
        needed=(flows["wanted"] + flows["room"]).round(6),
        saving=flows["saving"].round(4).where(flows["is_priced"]),
        reason=[_why_moved(flow) for flow in records(flows, *flows.columns)],
    )


def _why_moved(flow: Any) -> str:
    need = f"would order {exact(flow.wanted)}" if flow.wanted else "will probably run out"
    gains = {shortage_words(flow): flow.rescue, "holding": flow.held, "ordering": flow.ordering}
    saved = " and ".join(f"{roughly(amount)} in {name}" for name, amount in gains.items() if amount >= 0.01)
    rebuy = f", and {roughly(flow.rebuy)} more to buy again" if flow.rebuy >= 0.01 else ""
    worth = f", and saves about {saved}" if flow.is_priced and saved else ""
    sentences = (
        f"{flow.to_location} has a position of {exact(flow.position)} and {need}.",
        flow.surge_note,
        f"{flow.from_location} has {exact(flow.on_hand)} on hand and keeps "
        f"{exact(flow.on_hand - flow.owed - flow.owed_to_customers - flow.moved_out)}, above its reorder point of "
        f"{exact(flow.reorder_point)}.",
        f"The move takes {flow.days:g} day(s) against {flow.wait_days:.0f} for an order.",
        f"It costs {exact(round(flow.cost, 2))}{rebuy}{worth}.",
        f"{exact(flow.left)} are left to order." if flow.left else "",
    )
    return " ".join(filter(None, sentences))


def alert_on_sources(alerts: Alerts, rows: pd.DataFrame) -> None:
    asking = rows[rows["source"].notna() & (rows["quantity"] > 0)]
    stock = rows["shippable"].reindex(asking["source_row"]).to_numpy()
    totals = asking.assign(is_unknown=np.isnan(stock)).groupby(["sku", "source", "is_unknown"], as_index=False)
    sources = totals[["quantity", "shipped"]].sum().rename(columns={"source": "location"})

    unknown = sources[sources["is_unknown"]]
    messages = (
        f"It is asked for {exact(units)} and has no current stock figure, so nothing is shipped from it or ordered "
        "for it. Add its `on_hand` to the stock source, even if it is 0."
        for units in unknown["quantity"]
    )
    alerts.add_each("no_source_stock", "error", unknown, messages)

    short = sources[~sources["is_unknown"] & (sources["shipped"] < sources["quantity"] - 1e-6)]
    messages = (
        f"The locations that it supplies need {exact(row.quantity)} today, and it can send {exact(row.shipped)}. "
        "The rest must wait for its next delivery, and counts towards what it orders. If they cannot wait, ask for an "
        "earlier delivery."
        for row in records(short, "quantity", "shipped")
    )
    alerts.add_each("short_source", "warning", short, messages)
