"""When each series is reviewed, and until when its order must last, given its supplier's calendar and rhythm."""

from __future__ import annotations

from datetime import timedelta
from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline.extensions.suppliers.calendars import NEVER, Calendars
from pipeline.formatting import exact
from pipeline.optimize.order_floors import at_least
from pipeline.optimize.order_problem import OrderProblem, Wanted, forecast_of
from pipeline.optimize.order_rollout import DemandForecast
from pipeline.schema.artifacts.orders import POSITIONS
from pipeline.schema.artifacts.suppliers import RHYTHMS, SUPPLIER_DECISIONS
from pipeline.schema.tables.planning import POLICIES
from pipeline.schema.tables.suppliers import SUPPLIER_INTERVALS
from pipeline.simulation.scenarios import sample_demand
from pipeline.storage.basis import basis_of
from pipeline.storage.order_terms import SMALL_SHARE
from pipeline.storage.run_folder import RunFolder
from pipeline.storage.scenarios import load_scenario_parameters
from pipeline.storage.suppliers import AMOUNTS, KEY, has_suppliers, terms_of

LONGEST_COVER_DAYS = 366  # Conventional: no more than this is bought ahead of a closure.


class Reviews(NamedTuple):
    """One entry for each series. It is due once the days since `since` and `slack_days` reach `after_days`."""

    since: pd.Series  # its last order, or its supplier's
    after_days: np.ndarray
    slack_days: np.ndarray  # those after today on which no order could be placed instead
    days_to_review: np.ndarray  # if it is not due today
    next_review_days: np.ndarray  # after an order today
    chance_days: np.ndarray  # between the chances to order together with its supplier's other lines; else NaN


def find_rhythms(run: RunFolder) -> None:
    """Write `RHYTHMS`, before any shard is decided: a supplier's last order may be in any of them."""
    run.discard(RHYTHMS, SUPPLIER_DECISIONS)  # of an earlier try
    if not has_suppliers(run):
        return
    basis, columns = basis_of(run), ["sku", *KEY, "policy", "review_days", "daily_demand", "unit_value"]
    lines = pd.concat(
        basis.read(POLICIES, shard, columns).merge(run.read(POSITIONS, shard, ["sku", "location", "last_order_date"]))
        for shard in basis.shards
    ).reset_index(drop=True)
    lines = lines[(terms_of(run, lines)[AMOUNTS] > 0).any(axis=1)].sort_values(
        ["last_order_date", "sku"], ascending=False
    )
    # A rush order for one line does not move the rhythm: the last order is the latest with a fair share of the trade.
    lines["trade"] = lines["daily_demand"] * lines["unit_value"].fillna(1) * (lines["policy"] != "none")
    trade = lines.groupby(KEY)["trade"]
    lines["last_order_date"] = lines["last_order_date"].where(trade.cumsum() >= SMALL_SHARE * trade.transform("sum"))
    rhythms = lines.groupby(KEY, as_index=False).agg(
        interval_days=("review_days", "min"), last_order_date=("last_order_date", "max")
    )
    rhythms = rhythms.assign(chance_days=rhythms["interval_days"], spare_days=0.0)  # for terms newer than the policies
    if basis.has(SUPPLIER_INTERVALS):
        planned = rhythms[KEY].merge(basis.read(SUPPLIER_INTERVALS), how="left", on=KEY)
        rhythms["chance_days"] = np.fmin(planned["review_days"], rhythms["interval_days"])
        rhythms["spare_days"] = (planned["interval_days"] - planned["economic_days"]).fillna(0).clip(lower=0)
    run.write(RHYTHMS, rhythms)


def rhythms_of(run: RunFolder, rows: pd.DataFrame) -> pd.DataFrame:
    """Row for row with `rows`. It is empty where the supplier has no minimum, order cost or load."""
    found = rows[KEY].astype("str").merge(run.read(RHYTHMS).astype(dict.fromkeys(KEY, "str")), how="left", on=KEY)
    return found.set_index(rows.index)


def reviews_of(run: RunFolder, rows: pd.DataFrame, review_days: np.ndarray) -> Reviews:
    """`rows` have each series' own `last_order_date`."""
    since, none = pd.to_datetime(rows["last_order_date"]), np.zeros(len(rows))
    if not run.has(RHYTHMS):
        wait = np.nan_to_num(review_days - _days_since(run, since)).clip(1)
        return Reviews(since, review_days, none, wait, review_days, none * np.nan)
    calendars, rhythms = Calendars.of(run, rows), rhythms_of(run, rows)
    interval, chance = rhythms["interval_days"].to_numpy(float), rhythms["chance_days"].to_numpy(float)
    # Whenever its supplier could be ordered from, a line is due, unless its own review is longer than the rhythm.
    is_in_step = review_days < 1.5 * interval
    since, after = since.mask(is_in_step, rhythms["last_order_date"]), np.where(is_in_step, chance, review_days)
    slack = np.fmax(calendars.first_open(1) - 1, np.where(is_in_step, 0, interval - 1))
    wait = calendars.first_open(np.nan_to_num(after - _days_since(run, since)).clip(1).round().astype(np.int64))
    # On a day when no order can be placed, the line is decided as usual, to say what waits.
    ahead = calendars.next_order(0, review_days)
    is_moved = (calendars.first_open(0) == 0) & (ahead != NEVER) & (ahead != np.round(review_days))
    ahead = np.where(is_moved, np.minimum(ahead, LONGEST_COVER_DAYS), review_days)
    return Reviews(since, after, slack, np.minimum(wait, LONGEST_COVER_DAYS), ahead, chance)


def _days_since(run: RunFolder, dates: pd.Series) -> np.ndarray:
    return (pd.Timestamp(run.as_of) - dates).dt.days.to_numpy(float)


def with_longer_cover(run: RunFolder, shard: str, series: pd.DataFrame) -> pd.DataFrame:
    """Raise today's levels by `raised` where the next order is further off than the review, as before a closure.

    They gain the demand of the extra days, and their safety stock grows as the square root of the days covered,
    from no less than 0. A planner's override stays, and nothing is bought for longer than it keeps.
    """
    life = series["shelf_life_days"].astype(float).where(lambda days: days > 0)
    review, ahead = series["review_days"], np.fmin(series["next_review_days"], life)
    series = series.assign(raised=0.0)
    if not len(place := np.flatnonzero((ahead > review + 0.5) & series["is_stocked"] & ~series["is_overridden"])):
        return series
    rows, forecast = series.iloc[place], forecast_of(run, load_scenario_parameters(basis_of(run), shard))
    spans = np.column_stack([review, ahead])[place] + rows[["lead_time_days"]].to_numpy(float)
    demand = np.array([_demand(forecast, int(row), days) for row, days in zip(place, spans, strict=True)])
    safety = rows["safety_stock"] * np.sqrt(spans[:, 1] / spans[:, 0])
    safety = (safety - (rows["reorder_point"] - rows["protection_demand"])).clip(lower=0) / rows["quantum"]
    raised = (np.ceil(demand[:, 1] - demand[:, 0] + safety) * rows["quantum"]).round(6)
    notes = [
        f"The supplier's next order is not until {run.as_of + timedelta(days)}, so today's levels are "
        f"{exact(units)} above the policy's."
        for days, units in zip(rows["next_review_days"], raised, strict=True)
    ]
    series.loc[rows.index, "raised"] = raised
    series.loc[rows.index, "event_note"] = (
        rows["event_note"].astype(object) + " " + np.array(notes, object)
    ).str.strip()
    return series.assign(**{name: series[name] + series["raised"] for name in ("reorder_point", "order_up_to")})


def _demand(forecast: DemandForecast, row: int, days: np.ndarray) -> np.ndarray:
    """The scenarios' mean demand, in quanta, from the monthly run until each of `days` from today."""
    periods = forecast.elapsed + (forecast.days_gone + days) / forecast.period_days
    paths = sample_demand(forecast.library, forecast.parameters, row, int(periods.max()) + 1, forecast.ranks.shape[1])
    return np.interp(periods, np.arange(len(paths) + 1), np.append(0, paths.mean(axis=1, dtype=float).cumsum()))


def keep_service_ahead(problem: OrderProblem, wanted: Wanted) -> Wanted:
    """A target's shadow price is that of the usual cycle, and would accept more shortage in a longer one."""
    rows = problem.rows
    keeps = ~(rows["shelf_life_days"].astype(float) > 0)
    places = np.flatnonzero((rows["raised"] > 0) & keeps & problem.positions.has_service_target)
    return at_least(problem, wanted, places, wanted.policy_quantity[places], [""] * len(places))
