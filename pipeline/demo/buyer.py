"""The demo's suppliers, and the rule-of-thumb buyers whose stockouts fill its history."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd
from numba import njit

from pipeline.demo.customers import is_alive
from pipeline.demo.medicines import QUOTED_DAYS, SLIPPING_SUPPLIER
from pipeline.demo.timeline import DAYS
from pipeline.simulation.engine import Schedule, new_state, restart, simulate
from pipeline.simulation.policy import ReorderPolicy

# Conventional: these describe an invented business.
REVIEW_DAYS = 7
RESET_DAYS = 28  # how often the buyer revises the levels
MEMORY_DAYS = 84  # of sales, not demand: so one stockout invites the next
SAFETY_DAYS = 7
DEPOT_SAFETY_DAYS = 4
AMPLE_UNITS = 1_000_000  # more than any shortfall, and exact in float32
ORDER_DAYS = 14
SLIP_STARTS_DAYS_AGO = 240
SLIP_DAYS = 16  # how late the slipping supplier has become by the as-of date
ITEM = dict.fromkeys(("daily_rate", "lead_time_days", "min_order", "pack_size"), "float64")
ITEM |= dict.fromkeys(("first_day", "end_day", "order_day", "customers_wait"), "int64")


class History(NamedTuple):
    """Each array is series by days."""

    sales: np.ndarray  # by the day on which they were ordered
    closing: np.ndarray  # below 0 where customers are waiting
    ordered: np.ndarray
    lead_days: np.ndarray


def draw_lead_days(rng: np.random.Generator, series: pd.DataFrame) -> np.ndarray:
    """The lead time that an order would have on each day: near the quote, with a late tail."""
    shape = (len(series), DAYS)
    usual = series[["lead_time_days"]].to_numpy() * rng.lognormal(0, 0.09, shape)
    mishap = (rng.random(shape) < 0.05) * rng.exponential(7, shape)
    slip = np.interp(np.arange(DAYS), [DAYS - SLIP_STARTS_DAYS_AGO, DAYS], [0, SLIP_DAYS])
    is_slipping = series[["supplier"]].to_numpy() == SLIPPING_SUPPLIER
    return np.rint(usual + mishap + is_slipping * slip).astype(np.int32)


def trade_at_depots(series: pd.DataFrame, demand: np.ndarray) -> History:
    """The warehouse sends what is asked on the same day."""
    lead_days = series[["lead_time_days"]].to_numpy(np.int32).repeat(DAYS, axis=1)
    return _trade(series, demand, lead_days, DEPOT_SAFETY_DAYS, 0)


def trade_at_warehouse(
    rng: np.random.Generator, items: pd.DataFrame, depots: pd.DataFrame, asked: np.ndarray
) -> History:
    """Its buyer sees only the depots' orders, and keeps the least reserve that never fails them."""
    row = pd.Index(items["sku"]).get_indexer(depots["sku"])
    demand = np.zeros((len(items), DAYS), np.float32)
    np.add.at(demand, row, asked)
    series = items.assign(daily_rate=np.bincount(row, depots["daily_rate"], len(items)))
    history = _trade(series, demand, draw_lead_days(rng, series), SAFETY_DAYS, AMPLE_UNITS)
    lowest = history.closing.min(axis=1, keepdims=True, where=is_alive(series), initial=AMPLE_UNITS)
    return history._replace(closing=history.closing - lowest)


def _trade(series: pd.DataFrame, demand: np.ndarray, lead_days: np.ndarray, safety_days: int, reserve: int) -> History:
    # Each supplier has its order day, Monday to Friday; day 0 is a Saturday.
    order_day = 2 + pd.Index(list(QUOTED_DAYS)).get_indexer(series["supplier"]) % 5
    items = series.assign(order_day=order_day)[list(ITEM)].astype(ITEM).to_records(index=False)
    history = History(np.zeros_like(demand), np.zeros_like(demand), np.zeros_like(demand), lead_days)
    _buy(history, demand, np.asarray(items), safety_days, reserve)
    return history


@njit  # not cached: Numba would not notice a change to the simulator
def _buy(history: History, demand: np.ndarray, items: np.ndarray, safety_days: int, reserve: int) -> None:
    """Fill `history`. The buyer holds a fixed number of days of recent sales, trusting the quote."""
    for row, item in enumerate(items):
        rate, first, end = item["daily_rate"], item["first_day"], item["end_day"]
        cover_days = item["lead_time_days"] + REVIEW_DAYS + safety_days
        state = new_state(DAYS, 1)
        state.customers_wait[0] = item["customers_wait"]
        restart(state, np.full(1, reserve + np.ceil(rate * (cover_days + ORDER_DAYS))))
        asked, lead_times = demand[row].reshape(DAYS, 1), history.lead_days[row].reshape(DAYS, 1)
        sales = asked if item["customers_wait"] else state.sales
        for start in range(first, end, RESET_DAYS):
            if start - first >= MEMORY_DAYS:
                rate = sales[start - MEMORY_DAYS : start].sum() / MEMORY_DAYS
            reorder_point = reserve + np.ceil(rate * cover_days)
            order_up_to = reorder_point + np.ceil(rate * ORDER_DAYS) + 1
            policy = ReorderPolicy(reorder_point, order_up_to, 0.0, item["min_order"], item["pack_size"], True, False)
            schedule = Schedule(REVIEW_DAYS, item["order_day"], start, min(start + RESET_DAYS, end))
            simulate(state, asked, lead_times, policy, schedule)
        for day in range(first, end):
            history.sales[row, day] = sales[day, 0]
            history.closing[row, day] = state.closing[day, 0]
            history.ordered[row, day] = state.ordered[day, 0]
