"""Raises a line of the order list to a price break where that pays, and says what was saved or passed over."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pipeline.extensions.multi_echelon.requests import stock_below
from pipeline.extensions.price_breaks.lot_costs import Lots, Scenarios, compare_lots
from pipeline.extensions.price_breaks.price_list import price_list
from pipeline.extensions.price_breaks.purchases import days_on_sale, passed_over, purchases_of, weighed
from pipeline.extensions.price_breaks.room import room_of
from pipeline.formatting import exact, money
from pipeline.optimize.order_problem import OrderProblem
from pipeline.optimize.policy_evaluation import take
from pipeline.schema.artifacts.history import SERIES
from pipeline.storage.basis import basis_of
from pipeline.storage.run_folder import RunFolder


def take_breaks(run: RunFolder, shard: str, rows: pd.DataFrame, problem: OrderProblem | None) -> pd.DataFrame:
    """`rows` are a whole shard, after requests and transfers. They gain `for_break`, in units, and `break_note`.

    A break is no reason to order sooner, since it will still be there when something is wanted.
    """
    prices, quantity = price_list(run, rows), rows["quantity"].to_numpy(float, copy=True)
    picked = np.flatnonzero(prices.has_breaks & (quantity > 0) & (rows["is_decided"] & rows["source"].isna()))
    if problem is None or not len(picked):
        return rows.assign(for_break=0.0, break_note="")
    basis, forecast, prices = basis_of(run), problem.forecast, take(prices, picked)
    # What expires must also wait for the stock of the locations below to sell.
    downstream = stock_below(rows)[1] * rows["shelf_life_days"].notna()
    lines = rows.assign(
        wanted=quantity,
        usual_order=rows["order_quantity"],
        position=rows["position"] + rows["moved_in"] - rows["moved_out"] - rows["expired"] + downstream,
        lead_days=rows["p50_days"],
        salvage_value=basis.read(SERIES, shard, ["salvage_value"])["salvage_value"].to_numpy(),
    ).iloc[picked]
    elapsed_days = forecast.elapsed * forecast.period_days + forecast.days_gone
    scenarios = Scenarios(forecast.library, forecast.parameters, forecast.period_days, elapsed_days)
    purchases = purchases_of(lines, basis.settings.policy.holding_rate, days_on_sale(run, basis, shard, lines))
    lots = compare_lots(scenarios, purchases, prices)

    obstacles = _obstacles(run, lines, lots)
    choice = np.where(obstacles == "", lots.gain, -np.inf).argmax(axis=1)
    quantity[picked], notes = lots.quantity[np.arange(len(picked)), choice], np.full(len(rows), "", object)
    for line, chosen in enumerate(choice):
        taken = _raised(lots, line, chosen) if chosen else _reached(lots, line, prices.unit_cost[line, 0])
        notes[picked[line]] = f"{taken} {passed_over(lots, line, chosen, obstacles[line].tolist())}".strip()
    return rows.assign(quantity=quantity, for_break=(quantity - rows["quantity"]).round(6), break_note=notes)


def _obstacles(run: RunFolder, lines: pd.DataFrame, lots: Lots) -> np.ndarray:
    """What rules out each lot, or nothing. An order that is larger by two units raises the mean stock by one."""
    room = room_of(run, lines["series_id"])
    most = np.maximum(lines["wanted"], lines["usual_order"]).to_numpy(float) + 2 * room["spare_units"].to_numpy(float)
    full = np.array([f"{cap} leaves no room for it" for cap in room["cap"]], object)
    obstacles = np.where(lots.quantity > most[:, None], full[:, None], "")
    obstacles[lines["is_overridden"].to_numpy(bool)] = "an override is followed exactly"
    obstacles[:, 0] = ""
    return obstacles


def _raised(lots: Lots, line: int, lot: int) -> str:
    saving, carrying = weighed(lots, line, lot)
    return (
        f"It is raised from {exact(lots.quantity[line, 0])} to {exact(lots.quantity[line, lot])}, for the price of "
        f"{exact(lots.price[line, lot])} and not {exact(lots.price[line, 0])}. That saves {money(saving)}, against "
        f"about {money(carrying)} for holding it and the risk of being left with it"
        f"{', and spares later orders' * bool(carrying >= saving)}."
    )


def _reached(lots: Lots, line: int, list_price: float) -> str:
    quantity, price = lots.quantity[line, 0], lots.price[line, 0]
    if price >= list_price:
        return ""
    saving = money(quantity * (list_price - price))
    return (
        f"At {exact(quantity)} it gets the price of {exact(price)} and not {exact(list_price)}, which saves {saving}."
    )
