"""What a shard hands on about its lines, so that each supplier's order can be decided once all shards are done."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pipeline.extensions.multi_echelon.requests import stock_below
from pipeline.extensions.price_breaks.price_list import price_list
from pipeline.extensions.suppliers.calendars import Calendars
from pipeline.extensions.suppliers.line_options import line_options
from pipeline.extensions.suppliers.reviews import LONGEST_COVER_DAYS
from pipeline.optimize.order_problem import OrderProblem
from pipeline.optimize.order_rollout import StockPositions
from pipeline.optimize.policy_evaluation import take
from pipeline.schema.artifacts.suppliers import SUPPLIER_LINES
from pipeline.storage.run_folder import RunFolder
from pipeline.storage.suppliers import terms_of


def save_lines(run: RunFolder, shard: str, series: pd.DataFrame, problem: OrderProblem, is_listed: np.ndarray) -> None:
    """`series` is the whole shard, after requests and transfers. `is_listed` marks those in `WANTED_LINES`."""
    decided = problem.positions.row
    rows = series.iloc[decided]
    terms, chance = terms_of(run, rows), rows["chance_days"].fillna(rows["review_days"]).to_numpy(float)
    rows = rows.assign(
        quantity=rows["quantity"].where(rows["chance_days"].notna(), 0).fillna(0).clip(lower=0),
        position=rows["position"] + rows["moved_in"] - rows["moved_out"],
        chance_days=chance,
        wait_days=wait_days(Calendars.of(run, rows), chance),
        load_capacity=terms["load_capacity"],
    )
    rows["most"] = rows["quantity"] + _largest_top_up(run, rows, terms)
    options = line_options(problem._replace(rows=rows, positions=_positions(series, problem.positions)))
    run.save(take(options, is_listed[decided]), shard)

    is_wanted, has_life = rows["quantity"] > 0, rows["shelf_life_days"].astype(float) > 0
    has_promise = (rows["objective"] != "cost") | rows["follow_exactly"] | rows["is_critical"]
    allowed = (1 - rows["expected_fill_rate"].astype(float)) * rows["daily_demand"] * rows["review_days"]
    is_overbooked = (rows["owed_to_customers"] + rows["booked"] > 0) & (rows["position"] < 0)
    lines = rows.assign(
        allowed=allowed.where(has_promise & rows["is_stocked"], np.inf).fillna(0),
        # The shortage that is simulated knows nothing of a planner's levels, of expiry, or of a display or a launch.
        is_firm=is_wanted & (rows["is_overridden"] | has_life | rows["is_source"] | (rows["floor_note"] != "")),
        is_urgent=is_wanted & (rows["is_uncovered"] | is_overbooked),
        is_protected=is_wanted & (rows["is_overridden"] | rows["is_critical"]),
    )
    run.write(SUPPLIER_LINES, lines[is_listed[decided]], shard)


def wait_days(calendars: Calendars, chance_days: np.ndarray) -> np.ndarray:
    """Until the next chance to order. Where the supplier is about to close for good, none is bought ahead."""
    days = calendars.next_order(0, chance_days)
    return np.where(days < calendars.ends, np.minimum(days, LONGEST_COVER_DAYS), chance_days)


def _largest_top_up(run: RunFolder, rows: pd.DataFrame, terms: pd.DataFrame) -> np.ndarray:
    """What would meet the minimum or fill a load by itself, for a line that may be topped up."""
    price, load = np.fmin.reduce(price_list(run, rows).unit_cost, axis=1), rows["unit_load"].to_numpy(float)
    for_minimum = terms["min_order_value"].to_numpy() / np.where(price > 0, price, np.inf)
    for_load = terms["load_capacity"].to_numpy() / np.where(load > 0, load, np.inf)
    is_free = rows["is_stocked"] & ~rows["is_overridden"] & ~rows["is_steady"] & (rows["policy"] != "newsvendor")
    return np.maximum(for_minimum, for_load) * is_free.to_numpy(bool)


def _positions(series: pd.DataFrame, positions: StockPositions) -> StockPositions:
    """A source is one stock with all below it, bookings come off the shelf, and every shortage has a price in money."""
    rows, stock = series.iloc[positions.row], stock_below(series)[0][positions.row]
    quantum, holding, margin, value = (
        rows[name].to_numpy(float, na_value=np.nan)
        for name in ("quantum", "holding_cost", "shortage_cost", "unit_value")
    )
    change = (stock + rows["moved_in"] - rows["moved_out"] - rows["beyond_forecast"]).to_numpy(float) / quantum
    # A source has no target to imply a cost, and without a holding cost a target's shadow price is not in money.
    is_priced = (holding > 0) & (positions.shortage_cost > 0)
    assumed = np.nan_to_num(np.where(np.isnan(margin), value, margin)) * quantum
    assumed /= np.where(positions.customers_wait, positions.review, 1)
    return positions._replace(
        on_hand=(positions.on_hand + change).clip(0).round(6),
        shortage_cost=np.where(is_priced, positions.shortage_cost, assumed),
    )
