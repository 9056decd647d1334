"""The one definition of excess and dead stock: the table `excess_stock`, and the alert on its larger rows."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pipeline.daily.plan.demand import DailyDemand, pooled
from pipeline.daily.plan.horizon import Horizon
from pipeline.daily.plan.levels import closing_days
from pipeline.daily.plan.supply import Supply
from pipeline.formatting import exact
from pipeline.schema.artifacts.commitments import BOOKINGS
from pipeline.schema.artifacts.orders import ORDER_LEVELS
from pipeline.schema.tables.planning import POLICIES
from pipeline.storage import sql
from pipeline.storage.alerts import Alerts
from pipeline.storage.basis import basis_of, table_of
from pipeline.storage.panel import AHEAD_DAYS
from pipeline.storage.run_folder import RunFolder

EXCESS_DAYS = 91  # Conventional: a surplus that sells within a quarter is not excess.
NEVER_DAYS = 36_500  # Conventional: stock that takes a century to sell never does.


def excess_stock(
    run: RunFolder, shard: str, series: pd.DataFrame, demand: DailyDemand, supply: Supply, horizon: Horizon
) -> pd.DataFrame:
    """Stock that is kept for a customer is no excess, however far off the date, nor is a source's stock for one."""
    bookings = run.read(BOOKINGS, shard, ["series_id", "quantity"])
    promised = np.bincount(
        np.searchsorted(series["series_id"], bookings["series_id"]), bookings["quantity"], len(series)
    )
    position = series["on_hand"] + series["on_order"] - supply.sent - pooled(promised.astype(float), series)
    needed = run.read(ORDER_LEVELS, shard, ["order_up_to"])["order_up_to"]  # today's, with any override or surge
    year, units = pooled(demand.forecast[:, :AHEAD_DAYS], series), (position - needed).round(6)

    is_dead = series["forecast_method"].isin(["dead", "never_sold"]) | ~year.any(axis=1)
    # An order that was raised to the minimum or to a pack is not excess.
    is_far_above = units > needed + series["min_order"] + series["pack_size"].astype(float).fillna(0)
    is_excess = is_far_above & (units > EXCESS_DAYS * series["daily_demand"])
    rows = series.assign(
        kind=np.where(is_dead, "dead", "excess"),
        position=position.round(6),
        order_up_to=needed,
        excess_units=units,
        excess_value=(units * series["unit_value"]).round(4),
    )[(is_excess | (is_dead & (units > 0) & (needed == 0))) & series["is_planned"]]

    days = days_to_sell(year[rows.index], rows["excess_units"].to_numpy(float))
    life = rows["shelf_life_days"].astype(float).fillna(np.inf)
    last_day = np.minimum(np.minimum(life, closing_days(run, rows, horizon)), NEVER_DAYS)
    days = np.where((days < last_day) & (rows["kind"] != "dead"), days, np.nan)
    return rows.assign(clear_date=pd.Series(horizon.today + days.astype("timedelta64[D]"), rows.index))


def days_to_sell(year: np.ndarray, units: np.ndarray) -> np.ndarray:
    """The day on which the last of `units` sells, if each row's year of daily demand repeats. Infinite if none does."""
    totals = year.cumsum(axis=1, dtype=float)
    annual = np.where(totals[:, -1] > 0, totals[:, -1], np.nan)
    years = np.ceil(units / annual) - 1
    days = years * year.shape[1] + (totals < (units - years * annual)[:, None]).sum(axis=1)
    return np.where(np.isnan(days), np.inf, days)


def alert_on_excess(alerts: Alerts, run: RunFolder) -> None:
    with run.connect() as db:
        db.execute(f"CREATE VIEW policies AS FROM {table_of(basis_of(run), POLICIES)}")
        rows = sql.execute(db, "daily/plan/large_excess").df()
    messages = (
        f"The position is {exact(row.position)}, and the policy needs at most {exact(row.order_up_to)}: "
        f"{exact(row.excess_units)} too many"
        + (f", worth {row.excess_value:,.0f}. " if pd.notna(row.excess_value) else ". ")
        + (
            f"They should sell by {row.clear_date:%Y-%m-%d}. "
            if pd.notna(row.clear_date)
            else "They will not all sell. "
        )
        + (f"Cancel or delay the {exact(row.on_order)} on order." if row.on_order else "Move, return or promote it.")
        for row in rows.itertuples()
    )
    alerts.add_each("excess", "info", rows, messages)
