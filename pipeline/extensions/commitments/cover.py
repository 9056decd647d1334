"""Which promises today's order must cover, and what that does to each series' position and order.

Today's order covers what is owed, and what falls due before the next review's order could reliably arrive. The policy
then orders at

    position = on hand + on order - owed - (booked - consumed)

The look-ahead cannot show its later reviews a lump that is coming, so it sees no bookings, and only the stock that is
free of what is owed. What it decides is for ordinary demand, and the rest of the promises are added to that.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline.extensions.adjustments.policies import has_closed
from pipeline.extensions.commitments.consumption import booked_demand
from pipeline.extensions.multi_echelon.requests import SupplyLinks, packs_of, supply_links
from pipeline.formatting import exact
from pipeline.optimize.order_problem import Wanted
from pipeline.simulation.lot_sizing import round_up_to_packs
from pipeline.simulation.policy import order_quantities
from pipeline.storage.basis import basis_of
from pipeline.storage.network import read_tree
from pipeline.storage.policies import reorder_policies
from pipeline.storage.run_folder import RunFolder


class Cover(NamedTuple):
    """These columns of a shard's series, once the promises are counted. Quantities are in units."""

    on_hand: np.ndarray  # 0 where an item that keeps no stock has promises, and no stock figure
    owed_to_customers: np.ndarray
    booked: np.ndarray  # due in the days that are covered, here or at a location below
    beyond_forecast: np.ndarray  # the part of that which is not ordinary demand
    reserved: np.ndarray  # for its own customers, who want it before a new order could come
    unmet: np.ndarray  # promised, and neither on hand nor on order
    position: np.ndarray
    is_due: np.ndarray
    is_early: np.ndarray  # it is due only because a promise cannot wait for its review
    has_promises: np.ndarray  # of its own, or at a location below
    is_uncovered: np.ndarray  # such a promise has no stock or open order behind it, here or below


def with_promises(run: RunFolder, shard: str, series: pd.DataFrame) -> pd.DataFrame:
    """Add the columns of `Cover` to a shard's series."""
    series = series.assign(can_buy=series["can_buy"] & ~has_closed(run, series))
    links = supply_links(series, read_tree(basis_of(run)))
    return series.assign(**cover_of(series, booked_demand(run, shard), links)._asdict())


def cover_of(series: pd.DataFrame, demand: pd.DataFrame, links: SupplyLinks) -> Cover:
    """`demand` is from `booked_demand`. Locations are covered from the leaves up, and pass later bookings on."""

    def column(name: str) -> np.ndarray:
        return series[name].astype(float).to_numpy(copy=True)

    count, on_hand, is_due = len(series), column("on_hand"), series["is_due"].to_numpy(bool)
    owed, booked, beyond, reserved, unmet, asked = np.zeros((6, count))
    is_early, has_promises, is_uncovered = np.zeros((3, count), bool)
    is_stocked, depth = series["is_stocked"].to_numpy(bool) & ~is_bought_to_order(series), links.depth.to_numpy()
    source = np.where(series["can_buy"], links.source_row, -1)
    # Goods that expire are not bought until they will last for the due date.
    life = np.where(column("shelf_life_days") > 0, column("shelf_life_days"), np.inf)
    whole, short = (
        np.ceil(np.minimum(column("p90_days") + column(name), column("p50_days") + life) - 1e-6)
        for name in ("next_review_days", "days_to_review")
    )
    supply, levels = np.nan_to_num(on_hand) + column("on_order"), column("order_up_to") * is_stocked
    demand = demand.assign(row=np.searchsorted(series["series_id"], demand["series_id"]), is_own=True)
    demand["beyond"] = demand["booked"] - demand["consumed"] * is_stocked[demand["row"]]

    for level in range(depth.max(initial=0), -1, -1) if len(demand) else ():
        here = demand[depth[demand["row"]] == level]
        row, day, is_here = here["row"].to_numpy(), here["day"].to_numpy(), depth == level
        has_promises[row] = True
        owed += _within(here, "owed", np.full(count, np.inf))

        # A series that is not due orders early if its next review would be too late.
        free, soon = supply - owed - asked, _within(here, "beyond", short).clip(0)
        is_short = _unmet(here, short, free, column("on_order"), life) > 1e-6
        is_short |= (soon > 1e-6) & (free - soon < column("daily_demand") * short * is_stocked)
        is_early |= is_here & has_promises & is_short & ~is_due & ~series["is_closed_at_delivery"].to_numpy(bool)
        days = np.where(is_due | is_early, whole, short)
        booked += _within(here, "booked", days)
        beyond += np.minimum(
            np.round(_within(here, "beyond", days).clip(0) / column("quantum")) * column("quantum"), booked
        )
        beyond = np.where(is_stocked, beyond, booked)
        unmet += _unmet(here, days, supply - owed, column("on_order"), life) * is_here
        is_uncovered[is_here] = ((unmet > 1e-6) | (is_uncovered & (supply - owed < asked)))[is_here]
        reserved += (owed + _within(here[here["is_own"]], "booked", np.maximum(column("p90_days"), 1))) * is_here

        # The source must have what this location will ask for, by the day on which it will ask.
        below, spare = np.flatnonzero(is_here & has_promises & (source >= 0)), supply - owed - beyond - asked - levels
        has_promises[source[below]] = True
        is_uncovered[source[below[is_uncovered[below]]]] = True
        asked += np.bincount(source[below], np.minimum(-spare, owed + booked + asked).clip(0)[below], count)
        later = _beyond_spare(here[(day >= days[row]) & (source[row] >= 0)], spare.clip(0))
        quantum = column("quantum")[later["row"]]
        later["beyond"] = np.round(later["beyond"] / quantum) * quantum
        later = later.assign(day=(later["day"] - whole[later["row"]] + 1).clip(lower=0), row=source[later["row"]])
        demand = pd.concat([demand, later.assign(owed=0.0, booked=later["beyond"], is_own=False)], ignore_index=True)

    on_hand[np.isnan(on_hand) & has_promises & ~is_stocked] = 0
    position = on_hand + column("on_order") - owed - beyond
    units = (each.round(6) for each in (owed, booked, beyond, reserved, unmet, position))
    return Cover(on_hand, *units, is_due | is_early, is_early, has_promises, is_uncovered)  # type: ignore[call-arg]


def _within(demand: pd.DataFrame, name: str, days: np.ndarray) -> np.ndarray:
    """Each series' sum of a column over its first `days`."""
    row = demand["row"].to_numpy()
    return np.bincount(row, demand[name].to_numpy() * (demand["day"].to_numpy() < days[row]), len(days))


def _unmet(
    demand: pd.DataFrame, days: np.ndarray, free: np.ndarray, on_order: np.ndarray, life: np.ndarray
) -> np.ndarray:
    """The bookings of the first `days` that nothing serves. Today's shelf serves none that is due after it expires."""
    booked = _within(demand, "booked", days)
    too_late = booked - _within(demand, "booked", np.minimum(days, life))
    return np.maximum(booked - free, too_late - on_order).clip(0)


def _beyond_spare(later: pd.DataFrame, spare: np.ndarray) -> pd.DataFrame:
    """The days on which the running total of `beyond` outgrows each series' `spare` stock, and by how much."""
    later = later.groupby(["row", "day"], as_index=False)[["beyond"]].sum()
    total = (later.groupby("row")["beyond"].cumsum() - spare[later["row"]]).clip(lower=0)
    # Days that a booking has consumed, after its own, take back what it added on that day.
    total = total[::-1].groupby(later["row"]).cummin()[::-1]
    later["beyond"] = total.groupby(later["row"]).diff().fillna(total)
    return later[later["beyond"] > 1e-6]


def add_promises(rows: pd.DataFrame, free: pd.DataFrame, wanted: Wanted) -> Wanted:
    """`wanted` is for the ordinary demand of `free`, the rows as the look-ahead saw them. `rows` have their `Cover`."""
    added = (free["position"] - rows["position"]).to_numpy(float).round(6)
    places = np.flatnonzero(((added > 0) | (rows["unmet"] > 0)) & rows["is_due"])
    if not len(places):
        return wanted
    rows, added = rows.iloc[places], added[places]
    ordinary, is_stocked = wanted.quantity[places], rows["is_stocked"].to_numpy(bool)
    by_policy = (
        order_quantities(reorder_policies(rows), rows["position"].to_numpy(float, copy=True)) * is_stocked
    ).round(6)
    # Where the look-ahead departed from the policy, its correction stands.
    is_corrected = ordinary != wanted.policy_quantity[places]
    corrected = np.maximum(_buyable(rows, ordinary + added), by_policy * (wanted.policy_quantity[places] == 0))
    quantity, unmet = np.where(is_corrected, corrected, by_policy), rows["unmet"].to_numpy(float)
    # A policy that would let back orders gather has its order brought forward, or each would be a line of its own.
    is_gathering = is_stocked & (unmet > 0) & (rows["position"] > rows["reorder_point"]) & (rows["position"] < 0)
    least = _buyable(rows, np.maximum(unmet, (rows["order_up_to"] - rows["position"]) * is_gathering).astype(float))
    notes = [
        f"{'' if stocked else 'It is not stocked, so only what is promised is bought. '}"
        f"Serving every promise takes {exact(short)}{', so its usual order is placed early' * early}."
        * bool(floor > units)
        for stocked, short, early, floor, units in zip(is_stocked, unmet, is_gathering, least, quantity, strict=True)
    ]
    return wanted.revised(places, quantity=np.maximum(quantity, least), policy_quantity=by_policy, promise_note=notes)


def _buyable(rows: pd.DataFrame, units: np.ndarray) -> np.ndarray:
    lot = np.where(rows["policy"] == "fixed_quantity", rows["order_quantity"], rows["quantum"]).astype(float)
    raised = np.maximum(round_up_to_packs(units, lot), rows["min_order"].to_numpy(float))
    return np.where(units > 0, round_up_to_packs(raised, packs_of(rows)), 0).round(6)


def is_bought_to_order(series: pd.DataFrame) -> np.ndarray:
    """Its policy buys only what customers are waiting for, so a stock export may well leave it out."""
    return (series["customers_wait"] & (series["order_up_to"] <= 0)).to_numpy(bool)
