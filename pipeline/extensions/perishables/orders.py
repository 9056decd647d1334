"""Today's order for items that expire, given the age of their stock."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from pipeline.extensions.perishables.lot_ages import dated_stock
from pipeline.extensions.perishables.order_lookahead import NEGLIGIBLE_WASTE, Lots, PerishableItems, decide_by_age
from pipeline.extensions.perishables.shelf_life import NEARLY, life_periods, waste_costs
from pipeline.formatting import exact, roughly
from pipeline.optimize.order_problem import OrderProblem, Wanted
from pipeline.optimize.order_reasons import shortage_words
from pipeline.periods import MONTH_DAYS
from pipeline.schema.artifacts.positions import DATED_LOTS, RECEIPTS
from pipeline.storage.alerts import Alerts
from pipeline.storage.basis import basis_of
from pipeline.storage.run_folder import RunFolder
from pipeline.storage.scenarios import load_scenario_parameters

WORTH_TELLING = 0.1  # Conventional: the share of the stock on hand whose expiry gets an alert.


def allow_for_ages(
    run: RunFolder, shard: str, problem: OrderProblem, wanted: Wanted, is_surging: np.ndarray, alerts: Alerts
) -> Wanted:
    """`wanted` was decided as if everything kept. What does not is decided again, and gets an `age_note`."""
    rows, raised, positions, transit, _ = problem
    place = np.flatnonzero(rows["shelf_life_days"].astype(float) > 0)
    if not len(place):
        return wanted
    basis, is_surging = basis_of(run), is_surging[place]
    mine = rows.iloc[place].assign(**{name: each[place] for name, each in wanted._asdict().items()})
    timeline, quantum = basis.timeline, mine["quantum"].to_numpy(float)
    dated = _dated(run, shard, mine)
    owner, days_left, units = (dated[name].to_numpy() for name in ("place", "days_left", "quantity"))
    step_days = timeline.days / positions.steps[place]
    life, is_lifo = life_periods(mine, step_days)
    periods_left = np.where(days_left > 0, np.maximum(days_left / step_days[owner] + 0.5, 1), 0).astype(np.int64)
    lots = Lots(np.searchsorted(owner, np.arange(len(place) + 1)), periods_left, units / quantum[owner])

    def quanta(name: str) -> np.ndarray:
        return (mine[name].to_numpy(float) / quantum).round(6)

    items = PerishableItems(
        place=place,
        shelf_life=life,
        is_lifo=is_lifo,
        waste_cost=waste_costs(mine, positions.holding_cost[place], basis.settings.policy.holding_rate, step_days),
        standing=quanta("order_quantity") * (mine["policy"] == "newsvendor").to_numpy(bool),
        is_wasteful=quanta("expected_waste_units") > NEGLIGIBLE_WASTE * quanta("daily_demand") * MONTH_DAYS,
        follow_exactly=(mine["follow_exactly"] | mine["is_overridden"]).to_numpy(bool, copy=True),
        policy_quantity=quanta("policy_quantity"),
        # The search would buy all of a surge today. What a surge needs is added afterwards.
        quantity=np.where(is_surging, quanta("policy_quantity"), quanta("quantity")),
    )
    usual, month = raised._replace(parameters=load_scenario_parameters(basis, shard)), timeline.periods(MONTH_DAYS)
    aged = decide_by_age(usual, positions, transit, items, lots, month)
    if is_surging.any():  # a surge sells stock that would otherwise have expired
        some, is_theirs = np.flatnonzero(is_surging), is_surging[owner]
        starts = np.searchsorted(owner[is_theirs], np.append(some, len(place)))
        theirs = Lots(starts, lots.periods_left[is_theirs], lots.quantity[is_theirs])
        surging = PerishableItems._make(each[some] for each in items)
        aged.expiring[some] = decide_by_age(raised, positions, transit, surging, theirs, month).expiring

    def worse(name: str, found: np.ndarray, worst: np.ufunc) -> np.ndarray:
        """The order by age is for the usual demand, while the first decision has seen the surge."""
        return np.where(is_surging, worst(found, mine[name].to_numpy(float)), found)

    mine = mine.assign(
        quantity=np.where(mine["is_overridden"], mine["policy_quantity"], (aged.quantity * quantum).round(6)),
        expired=np.bincount(owner, units * (days_left <= 0), len(place)),
        guessed=np.bincount(owner, units * dated["is_guessed"].to_numpy(bool), len(place)),
        expiring=aged.expiring * quantum,
        stock_at_delivery=worse("stock_at_delivery", (aged.stock_at_delivery * quantum).round(6), np.minimum),
        stockout_probability=worse("stockout_probability", aged.stockout_probability, np.maximum),
        lost_before_delivery=worse("lost_before_delivery", (aged.lost_before_delivery * quantum).round(6), np.maximum),
        is_changed=~np.isclose(aged.quantity, items.quantity) & ~mine["is_overridden"].to_numpy(bool),
    )
    _alert(mine, alerts)
    _alert_on_lives(mine.assign(step_days=step_days), alerts)
    notes = [_note(row) if row.quantity else "" for row in mine.itertuples()]
    revised = "quantity", "stock_at_delivery", "stockout_probability", "lost_before_delivery"
    return wanted.revised(place, age_note=notes, **{name: mine[name] for name in revised})


def lots_of(run: RunFolder, shard: str, rows: pd.DataFrame) -> pd.DataFrame:
    """The `quantity` and `days_left` of each lot that expires, with its `row` in `rows`."""
    place = np.flatnonzero((rows["shelf_life_days"].astype(float) > 0) & rows["on_hand"].notna())
    if not len(place):
        return pd.DataFrame({"row": place, "days_left": 0.0, "quantity": 0.0})
    dated = _dated(run, shard, rows.iloc[place])
    return dated[["days_left", "quantity"]].assign(row=place[dated["place"].to_numpy()])


def _dated(run: RunFolder, shard: str, rows: pd.DataFrame) -> pd.DataFrame:
    listed, receipts = (
        run.read(table, shard) if run.has(table, shard) else pd.DataFrame(columns=table.names)
        for table in (DATED_LOTS, RECEIPTS)
    )
    return dated_stock(rows, listed, receipts, run.as_of)


def _fate(row: Any) -> str:
    fates = [f"{exact(row.expired)} have expired"] if row.expired > 0 else []
    if row.expiring >= row.quantum / 2:
        fates.append(f"about {roughly(row.expiring)} will expire unsold")
    guess = f" No lot or receipt dates {exact(row.guessed)} of them." if row.guessed > 0 else ""
    return f"Of the {exact(row.on_hand)} on hand, {' and '.join(fates)}.{guess}" if fates else ""


def _note(row: Any) -> str:
    fate = _fate(row)
    if row.quantity == row.policy_quantity or not (fate or row.is_changed or row.policy == "newsvendor"):
        return fate
    alone = f"order {exact(row.policy_quantity)}" if row.policy_quantity else "wait"
    return (
        f"{fate} The rule alone would {alone}, but with a {row.shelf_life_days:g}-day life about "
        f"{roughly(row.stock_at_delivery)} will be on the shelf at delivery: ordering {exact(row.quantity)} best "
        f"balances waste and {shortage_words(row)}."
    ).lstrip()


def _alert(rows: pd.DataFrame, alerts: Alerts) -> None:
    lost = rows["expired"] + rows["expiring"]
    rows = rows[(rows["expired"] > 0) | (lost >= np.maximum(WORTH_TELLING * rows["on_hand"], rows["quantum"]))]
    messages = (
        _fate(row)
        + (
            f" That loses {roughly((row.expired + row.expiring) * row.waste_cost)} in value."
            if row.waste_cost > 0
            else ""
        )
        + (" Write off what has expired." if row.expired > 0 else " Mark it down, or move it.")
        for row in rows.itertuples()
    )
    alerts.add_each("expiring", "warning", rows, messages)


def _alert_on_lives(rows: pd.DataFrame, alerts: Alerts) -> None:
    rows = rows[(rows["shelf_life_days"].astype(float) < NEARLY * rows["step_days"]) & (rows["quantity"] > 0)]
    messages = (
        f"Its order is for a whole period of {row.step_days:.0f} days, but it lasts {row.shelf_life_days:g}, in which "
        f"about {roughly(row.daily_demand * row.shelf_life_days)} will sell. Split the delivery, or use a shorter "
        "`period`."
        for row in rows.itertuples()
    )
    alerts.add_each("short_life", "error", rows, messages)
