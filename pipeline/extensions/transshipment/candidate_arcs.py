"""Lateral transshipment: the arcs that one shard's surplus allows along the lanes, and what a unit on each gains.

gain = holding spared + ordering spared + sales rescued - cost of buying it again - the lane's cost

Where customers wait, no sale is rescued, but their wait is cut short.
"""

from __future__ import annotations

import numpy as np
import pandas as pd

from pipeline.extensions.multi_echelon.requests import Requests, packs_of
from pipeline.optimize.item_parameters import shortage_costs
from pipeline.optimize.order_problem import LIKELY, SAFE_COVER
from pipeline.periods import MONTH_DAYS
from pipeline.schema.artifacts.positions import LANES
from pipeline.simulation.lot_sizing import packs_to_cover, round_up_to_packs
from pipeline.storage.run_folder import RunFolder

MOST_DONORS = 12  # Conventional: for one receiver. It keeps the programme linear in the number of locations.
NOMINAL_HOLDING = 1e-3  # Conventional: a year, for goods with no costs. It makes a free lane worth using.
DUST = 1e-6


def read_lanes(run: RunFolder) -> pd.DataFrame:
    """Numbered by `lane`."""
    ends, terms = ["from_location", "to_location"], ["unit_cost", "days", "capacity"]
    lanes = run.read(LANES, columns=LANES.names) if run.has(LANES) else pd.DataFrame(columns=LANES.names)
    lanes = lanes.astype(dict.fromkeys(ends, "str") | dict.fromkeys(terms, float))
    lanes = lanes.fillna({"unit_cost": 0, "days": 0}).sort_values(ends, ignore_index=True)
    return lanes.assign(lane=np.arange(len(lanes)))


def candidate_arcs(needs: pd.DataFrame, requests: Requests, lanes: pd.DataFrame, lots: pd.DataFrame) -> pd.DataFrame:
    """Up to two `ARCS` for each donor and receiver: units that would save a sale (`is_urgent`), and other units.

    `lots` have the `row`, `days_left` and `quantity` of stock that expires.
    Quantities are in units, and `gain` is for one unit, after the lane's cost.
    """
    rows = needs.assign(**requests._asdict())
    receivers = _receivers(rows, unpriced_sale=2 * lanes["unit_cost"].max() + 1)
    pairs = receivers.merge(lanes[["lane", "from_location", "to_location", "unit_cost", "days"]], on="to_location")
    pairs = pairs.merge(_donors(rows), on=["sku", "from_location"])
    # A lane that is slower than the order it would replace is used only if the shelf will outlast it.
    is_in_time = (pairs["days"] <= pairs["wait_days"]) | (pairs["shelf"] >= SAFE_COVER * pairs["rate"] * pairs["days"])
    pairs = _costed(_with_supply(pairs[is_in_time & (pairs["donor_row"] != pairs["row"])], lots))
    best = pairs["gain"] + pairs["rescue"] * (pairs["urgent"] > 0)
    pairs = pairs.assign(best=best).sort_values(["row", "best", "from_location"], ascending=[True, False, True])
    pairs = pairs[pairs.groupby("row").cumcount() < MOST_DONORS]
    # A move lowers the requests above it, so a source's own need is firm only if nothing below it can get one.
    pairs = pairs[~_is_above(rows, pairs.loc[pairs["best"] > 0, "row"].to_numpy())[pairs["row"].to_numpy()]]

    unsaved = pairs["ordering"] * (pairs["room"] > 0)  # these units come on top of the order
    urgent = pairs.assign(is_urgent=True, most=pairs["urgent"], ordering=pairs["ordering"] - unsaved)
    urgent["gain"] += pairs["rescue"] - unsaved
    other = pairs.assign(is_urgent=False, most=pairs["need"] - pairs["room"], rescue=0.0, early=0.0)
    arcs = pd.concat([urgent, other], ignore_index=True)
    arcs["most"] = np.minimum(arcs["most"], whole(arcs["supply"], arcs["pack"]))
    # One that does not pay stays, if it would on a free lane: that gives the lane's range of cost.
    return arcs[(arcs["most"] > 0) & (arcs["gain"] + arcs["unit_cost"] > 0)]


def whole(units: pd.Series, pack: pd.Series) -> pd.Series:
    return ((units / pack + DUST) // 1 * pack).round(6)


def _receivers(rows: pd.DataFrame, unpriced_sale: float) -> pd.DataFrame:
    """Series that would order today, or will probably run out before an order could come."""
    wanted, pack, lead = rows["wanted"], pd.Series(packs_of(rows), rows.index), rows["p50_days"].astype(float)
    # What a source cannot ship waits for the source's own supply too.
    is_unshipped = (rows["source_row"] >= 0) & (rows["shipped"] < wanted - DUST)
    wait = lead + is_unshipped * np.nan_to_num(lead.to_numpy()[rows["source_row"].to_numpy()])
    # The sales that will be lost if the shelf does run out, and the probability of that.
    probability = rows["stockout_probability"] * ~rows["is_source"]
    lost = (rows["lost_before_delivery"] / probability).where(probability > 0, 0)
    rate = np.fmax(rows["daily_demand"], lost / lead.clip(lower=1))
    starved = (rate * wait - rows["position"] - rows["shipped"]) * (is_unshipped & ~rows["is_source"])
    # Where customers wait, `lost` is what they will be owed, with the back orders that stand already.
    waits = rows["customers_wait"]
    backorders = (rows["owed_to_customers"] - rows["on_hand"]).clip(lower=0).fillna(0) * waits * ~rows["is_source"]
    lost, probability = lost + backorders, probability.mask(backorders > 0, 1)
    lost, probability = np.maximum(lost, starved), probability.mask(starved > lost, np.maximum(probability, LIKELY))

    # An order leaves out the sales that it comes too late for. A move can have `room` for those as well.
    most = (rows["policy_quantity"] - wanted).clip(lower=0).mask(rows["is_surging"] & ~waits, np.inf)
    room = whole(np.minimum(lost, most), pack).where(wanted > 0, round_up_to_packs(lost, pack)) * (probability > LIKELY)
    room = room.mask(rows["is_overridden"], 0)
    need = whole(wanted, pack) + room
    value, implied = (
        rows["unit_value"].astype(float),
        rows["implied_shortage_cost"].where(rows["holding_cost"].astype(float) > 0),
    )
    worth = np.where(waits, 1 / MONTH_DAYS, 1)  # of a sale: as by default, a month's wait costs as much as losing it
    margin = pd.Series(shortage_costs(rows, 1.0), rows.index).fillna(implied).fillna(value * worth)
    receivers = pd.DataFrame(
        {
            "row": np.arange(len(rows)),
            "sku": rows["sku"],
            "to_location": rows["location"],
            "source_row": rows["source_row"],
            "wanted": wanted,
            "need": need.round(6),
            "room": room.round(6),
            "pack": pack,
            "lot": rows["order_quantity"].where(rows["policy"] == "fixed_quantity", 0),
            "smallest": np.maximum(packs_to_cover(rows["min_order"], pack), 1) * pack,
            "to_lift": (rows["reorder_point"] - rows["position"]).mask(rows["is_surging"], np.inf),
            "surge": (wanted - rows["policy_quantity"]).clip(lower=0) * rows["is_surging"],
            "shelf": rows["on_hand"] - rows["expired"] - rows["owed"] - rows["reserved"],
            "rate": rate,
            "wait_days": wait,
            "lost": lost,
            "probability": probability,
            "customers_wait": waits,
            "backorders": backorders,
            "margin": margin.where(margin.notna(), unpriced_sale * worth),  # where customers wait, for a day
            "is_priced": margin.notna(),
            "value": value,
            "order_cost": rows["order_cost"],
        }
    )
    return receivers[rows["is_decided"] & (need > 0)]


def _donors(rows: pd.DataFrame) -> pd.DataFrame:
    """Series whose shelf alone, after today's requests and its promises to customers, is above their reorder point."""
    promised = rows["owed"] + rows["owed_to_customers"] + rows["booked"]
    kept = promised + rows["reorder_point"].clip(lower=0) + rows["quantum"]
    donors = pd.DataFrame(
        {
            "donor_row": np.arange(len(rows)),
            "sku": rows["sku"],
            "from_location": rows["location"],
            "own": rows["on_hand"] - rows["inherited"],
            "kept": kept,
            "expires": rows["shelf_life_days"].astype(float) > 0,
            "slack": rows["position"] - rows["reorder_point"],
            "donor_rate": rows["daily_demand"] * ~rows["is_withdrawn"],
            "donor_value": rows["unit_value"].astype(float),
            "holding": rows["holding_cost"].astype(float),
            "reordering": rows["order_cost"] / np.maximum(rows["order_quantity"], rows["quantum"]) * rows["is_stocked"],
        }
    )
    is_busy = (rows["wanted"] != 0) | rows["is_surging"] | (rows["stockout_probability"] > LIKELY)
    return donors[~is_busy & ~rows["is_stock_unknown"] & ~rows["is_replaced"] & (donors["own"] > kept)]


def _with_supply(pairs: pd.DataFrame, lots: pd.DataFrame) -> pd.DataFrame:
    """Of stock that expires, only what will outlast the journey and sell after it is counted."""
    pairs = pairs.reset_index(drop=True)
    life = pairs["days"] + (pairs["shelf"].clip(lower=0) + pairs["need"]) / pairs["rate"]
    dated = pairs[["donor_row"]].assign(life=life).reset_index().merge(lots, left_on="donor_row", right_on="row")
    fresh = dated[dated["days_left"] >= dated["life"]].groupby("index")["quantity"].sum()
    usable = np.minimum(fresh.reindex(pairs.index, fill_value=0).astype(float), pairs["own"])
    pairs["spare"] = usable.where(pairs["expires"], pairs["own"]) - pairs["kept"]
    pairs = pairs[whole(pairs["spare"], pairs["pack"]) > 0]
    by_donor = pairs.groupby("donor_row")
    spare, pack = by_donor["spare"].transform("min"), by_donor["pack"].transform("min")
    # In whole packs the programme's best answer is whole too, and rounding loses nothing.
    return pairs.assign(supply=whole(spare, pack).where(pack == by_donor["pack"].transform("max"), spare.round(6)))


def _costed(pairs: pd.DataFrame) -> pd.DataFrame:
    """The donor is spared holding a unit until it would have reordered. Then it has to buy that unit again."""
    given = np.minimum(pairs["supply"], pairs.groupby("donor_row")["need"].transform("sum"))
    is_rebought = pairs["donor_rate"] > 0
    years = (pairs["slack"] - given / 2) / pairs["donor_rate"] / 365
    # A unit that would never sell there spares a whole purchase, and no unit spares more.
    worth = pairs["value"].fillna(pairs["donor_value"])
    held = np.fmin(pairs["holding"].fillna(NOMINAL_HOLDING) * years, worth)
    held = held.where(is_rebought, worth.fillna(NOMINAL_HOLDING))
    rebuy = ((pairs["donor_value"] - pairs["value"]).clip(lower=0).fillna(0) + pairs["reordering"]) * is_rebought
    is_whole_line = pairs.groupby("row")["supply"].transform("sum") >= pairs["need"] - pairs["room"]
    ordering = (pairs["order_cost"] / pairs["wanted"]).where(is_whole_line & (pairs["wanted"] > 0), 0)
    # From its own source the units would have come anyway, and with no order to replace they are only held elsewhere.
    is_usual = pairs["donor_row"] == pairs["source_row"]
    held, ordering = held.mask(is_usual | (pairs["wanted"] == 0), 0), ordering.mask(is_usual, 0)

    sooner = (pairs["wait_days"] - pairs["days"]).clip(lower=0)
    # A customer who waits is still there when the move arrives.
    saved = pairs["lost"] * (sooner > 0)
    saved = saved.where(pairs["customers_wait"], np.minimum(saved, pairs["rate"] * sooner))
    # A queue that builds at a steady rate has stood, on average, for half the time that it took to build.
    spared_days = np.fmin(sooner, pairs["lost"] / pairs["rate"] / 2).mask(pairs["backorders"] > 0, sooner)
    surge = pairs["surge"] * (pairs["days"] <= pairs["wait_days"])
    units = saved + surge
    urgent = np.minimum(round_up_to_packs(units, pairs["pack"]), pairs["need"]).round(6)
    sales = np.minimum(units, urgent) * pairs["probability"].mask(surge > 0, 1)
    rescue = (pairs["margin"] * spared_days.where(pairs["customers_wait"], 1) * sales / urgent).where(urgent > 0, 0)
    return pairs.assign(
        held=held,
        rebuy=rebuy.mask(is_usual, 0),
        ordering=ordering,
        urgent=urgent,
        early=whole(saved, pairs["pack"]),
        rescue=rescue,
        gain=held + ordering - rebuy.mask(is_usual, 0) - pairs["unit_cost"],
        is_priced=pairs["is_priced"] & (surge == 0),
    )


def _is_above(rows: pd.DataFrame, places: np.ndarray) -> np.ndarray:
    source, is_above = rows["source_row"].to_numpy(), np.zeros(len(rows), bool)
    while len(places):
        places = np.unique(source[places][source[places] >= 0])
        is_above[places] = True
    return is_above
