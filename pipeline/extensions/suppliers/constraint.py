"""Suppliers' terms and calendars as a `JointConstraint`: each purchase order goes, topped up if need be, or waits."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from pipeline.extensions.price_breaks.price_list import price_list, priced
from pipeline.extensions.suppliers import wording
from pipeline.extensions.suppliers.calendars import NEVER, Calendars
from pipeline.extensions.suppliers.joint_order import Lines, Terms, joint_order
from pipeline.extensions.suppliers.lines import wait_days
from pipeline.extensions.suppliers.reviews import rhythms_of
from pipeline.extensions.suppliers.within_caps import Minimum, within_caps
from pipeline.optimize.joint_constraint import JointConstraint
from pipeline.optimize.order_reasons import records
from pipeline.schema.artifacts.orders import OrderCandidates
from pipeline.schema.artifacts.suppliers import SUPPLIER_DECISIONS, SUPPLIER_LINES, LineOptions
from pipeline.schema.tables.suppliers import WAITING_ORDERS
from pipeline.storage.alerts import Alerts
from pipeline.storage.run_folder import RunFolder
from pipeline.storage.suppliers import KEY, terms_of


class SupplierTerms:
    """It applies the `caps` itself, since a cut may leave an order below its minimum."""

    def __init__(self, caps: Sequence[JointConstraint]) -> None:
        self.caps = caps

    def covers(self, lines: pd.DataFrame) -> np.ndarray:
        """Only the caps need the candidates for a cut. `save_lines` costs the options that the terms need."""
        return np.any([np.zeros(len(lines), bool), *(cap.covers(lines) for cap in self.caps)], axis=0)

    def apply(
        self, run: RunFolder, lines: pd.DataFrame, candidates: OrderCandidates, alerts: Alerts
    ) -> tuple[pd.DataFrame, OrderCandidates]:
        facts = pd.concat([run.read(SUPPLIER_LINES, shard) for shard in run.shards], ignore_index=True)
        orders, places = _purchase_orders(run, lines)
        everything, wanted = _lines(run, lines, facts), lines["quantity"].to_numpy(float)
        quantity, is_protected = wanted.copy(), facts["is_protected"].to_numpy(bool)
        decided: list[tuple[str, float, float]] = []
        minimums = []
        for order, place in zip(records(orders, *orders.columns), places, strict=True):
            if order.opens_in > 0:
                quantity[place] = 0
                decided.append(("closed", 0.0, 0.0))
            elif np.isnan(order.interval_days):
                decided.append(("alone", 0.0, 0.0))
            else:
                own = everything.take(place)
                chosen = joint_order(own, _terms(order))
                quantity[place] = chosen.quantity * chosen.goes
                decided.append(chosen[1:])
                if chosen.goes and order.min_order_value > 0 and self.caps:
                    minimums.append(Minimum(place, own, order.min_order_value, bool(is_protected[place].any())))
        orders[["verdict", "risk", "saving"]] = pd.DataFrame(decided, columns=["verdict", "risk", "saving"])

        order_of = np.full(len(lines), -1)
        for k, place in enumerate(places):
            order_of[place] = k
        lines = _revised(run, lines, quantity, orders, order_of)
        if self.caps:
            lines, candidates = within_caps(run, self.caps, lines, candidates, minimums, alerts)
        bought = lines["quantity"].to_numpy(float)
        is_dropped = np.array([(quantity[each] > 0).any() and not bought[each].any() for each in places], bool)
        orders["verdict"] = orders["verdict"].mask(is_dropped & orders["interval_days"].notna(), "capped")
        orders["is_pressing"] = orders.index.isin(order_of[facts["is_urgent"] | facts["is_protected"]])
        _write(run, orders, alerts)
        return lines.assign(top_up_quantity=(bought - wanted).clip(0).round(6)), candidates


def _purchase_orders(run: RunFolder, lines: pd.DataFrame) -> tuple[pd.DataFrame, list[np.ndarray]]:
    """Those for which something is wanted, with their terms and dates, and the places of each one's lines."""
    in_order = lines.assign(place=np.arange(len(lines)), is_wanted=lines["quantity"] > 0).sort_values("sku")
    groups = in_order.assign(value=in_order["value"].where(in_order["is_wanted"]), price=in_order["value"]).groupby(KEY)
    orders = groups.agg(lines=("is_wanted", "sum"), valued=("price", "count")).assign(
        value=groups["value"].sum(min_count=1)
    )
    orders = orders[orders["lines"] > 0].reset_index()
    place, indices = in_order["place"].to_numpy(), groups.indices
    places = [place[indices[key]] for key in zip(orders["supplier"], orders["location"], strict=True)]

    calendars, rhythms, terms = Calendars.of(run, orders), rhythms_of(run, orders), terms_of(run, orders)
    interval, chance = (rhythms[name].to_numpy(float) for name in ("interval_days", "chance_days"))
    ahead, wait = calendars.next_order(0, np.nan_to_num(interval)), wait_days(calendars, np.nan_to_num(chance))
    lasts = wait_days(calendars, np.nan_to_num(interval))
    waited = (pd.Timestamp(run.as_of) - pd.to_datetime(rhythms["last_order_date"])).dt.days.to_numpy(float)
    orders = orders.assign(
        **terms,
        interval_days=interval,
        opens_in=calendars.first_open(0),
        ahead_days=ahead,
        lasts_days=lasts,
        spare_days=np.minimum(rhythms["spare_days"], lasts - wait).clip(lower=0),
        wait_days=wait,
        # It goes at the chance that is nearest to its interval, or before a longer wait would pass that.
        is_time=~(waited + wait <= interval + chance / 2),
    )
    # With no value at all, nothing can be held against the minimum. An alert says so.
    return orders.assign(min_order_value=orders["min_order_value"].where(orders["valued"] > 0, 0)), places


def _terms(order: Any) -> Terms:
    amounts = order.order_cost, order.min_order_value, order.load_capacity
    return Terms(*amounts, order.lasts_days, order.wait_days, order.is_time, order.spare_days)


def _lines(run: RunFolder, lines: pd.DataFrame, facts: pd.DataFrame) -> Lines:
    stored = [run.load(LineOptions, shard) for shard in run.shards]
    return Lines(
        options=LineOptions._make(map(np.concatenate, zip(*stored, strict=True))),
        prices=price_list(run, lines),
        unit_load=facts["unit_load"].to_numpy(float, na_value=0),
        holding_cost=facts["holding_cost"].to_numpy(float, na_value=0) / 365,
        order_cost=facts["order_cost"].to_numpy(float),
        allowed=facts["allowed"].to_numpy(float),
        is_firm=facts["is_firm"].to_numpy(bool),
        is_urgent=facts["is_urgent"].to_numpy(bool),
    )


def _revised(
    run: RunFolder, lines: pd.DataFrame, quantity: np.ndarray, orders: pd.DataFrame, order_of: np.ndarray
) -> pd.DataFrame:
    """The lines with their new quantities, and a reason for each change."""
    is_changed = (quantity > 0) & (quantity != lines["quantity"].to_numpy(float))
    theirs = orders.iloc[order_of[is_changed]]
    changed = lines[is_changed].assign(
        bought=quantity[is_changed],
        min_order_value=theirs["min_order_value"].to_numpy(),
        is_for_minimum=(theirs["value"].fillna(0) < theirs["min_order_value"]).to_numpy(),
    )
    reason = lines["reason"].astype("str")
    reason[is_changed] = wording.changed_lines(changed)
    return priced(run, lines.assign(quantity=quantity, reason=reason))


def _write(run: RunFolder, orders: pd.DataFrame, alerts: Alerts) -> None:
    waits = orders["verdict"].isin(["closed", "can_wait", "too_small", "capped"])
    days = orders["ahead_days"].mask(waits, orders["wait_days"]).mask(orders["opens_in"] > 0, orders["opens_in"])
    is_known = (days < NEVER) & (orders["verdict"] != "alone")
    today = pd.Timestamp(run.as_of)
    orders = orders.assign(
        next_order_date=(today + pd.to_timedelta(days.round(), unit="D")).where(is_known),
        next_chance=today + pd.to_timedelta(orders["wait_days"].round(), unit="D"),
    )
    orders["reason"] = pd.Series(wording.purchase_orders(run, orders), orders.index, "str")
    run.write(SUPPLIER_DECISIONS, orders[~waits])
    run.write(WAITING_ORDERS, orders.assign(min_order_value=orders["min_order_value"].replace(0.0, np.nan))[waits])
    is_stuck = (orders["verdict"] == "too_small") | ((orders["verdict"] == "capped") & orders["is_pressing"])
    for order in records(orders[is_stuck], *KEY, "reason"):
        message = f"Nothing is ordered from {order.supplier}, although it is needed. {order.reason}"
        alerts.add("minimum_not_met", "warning", message, location=order.location)
