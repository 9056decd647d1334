"""For each wanted line, the smaller orders that could be placed instead, and the profit that each gives up."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pipeline.extensions.displays.orders import display_shortfall
from pipeline.extensions.multi_echelon.requests import stock_below
from pipeline.extensions.price_breaks.price_list import PriceList
from pipeline.optimize.item_parameters import shortage_costs
from pipeline.optimize.order_lookahead import expected_costs
from pipeline.optimize.order_problem import OrderProblem
from pipeline.optimize.order_rollout import StockPositions
from pipeline.optimize.policy_evaluation import take
from pipeline.periods import MONTH_DAYS
from pipeline.schema.artifacts.orders import OrderCandidates
from pipeline.simulation.lot_sizing import packs_to_cover, round_up_to_packs
from pipeline.simulation.policy import LEAST_OWED, in_quanta
from pipeline.storage.policies import reorder_policies

MOST_CANDIDATES = 12  # Conventional: for one line. Each takes a rollout.
# Conventional: a cut is never free, or a cap with room to spare would change the list. Per unit of money not spent.
LEAST_LOSS = 1e-4


def is_protected(rows: pd.DataFrame) -> pd.Series:
    """Whether each line must be bought in full."""
    return rows["is_critical"] | rows["is_overridden"]


def candidate_quantities(
    wanted: np.ndarray, min_order: np.ndarray, pack: np.ndarray, is_packed: np.ndarray
) -> np.ndarray:
    """Nothing, the smallest order, and even strides of whole packs up to `wanted`. Repeats are NaN."""
    smallest = np.where(is_packed, np.maximum(packs_to_cover(min_order, pack), 1) * pack, np.maximum(min_order, pack))
    packs = packs_to_cover(np.maximum(wanted - smallest, 0), pack)[:, None]
    # The last stride is a single pack, so that a cap which is barely exceeded cuts little.
    between = (
        smallest[:, None] + np.round(np.linspace(0, 1, MOST_CANDIDATES - 2) * np.maximum(packs - 1, 0)) * pack[:, None]
    )
    lower = np.column_stack([np.zeros(len(wanted)), between]).round(6)
    is_new = (np.diff(lower, prepend=-1) > 0) & (lower < wanted[:, None] - 1e-7)
    return np.column_stack([np.where(is_new, lower, np.nan), wanted])


def _around_breaks(quantity: np.ndarray, prices: PriceList, pack: np.ndarray) -> np.ndarray:
    """A line that gets a discount may be many times what is needed now, so its strides grow, and land on its breaks."""
    wanted, smallest = quantity[:, -1], quantity[:, 1]
    for line in np.flatnonzero((prices.price(wanted) < prices.unit_cost[:, 0]) & (smallest < wanted)):
        breaks = prices.min_quantity[line]
        breaks = breaks[(breaks > smallest[line]) & (breaks < wanted[line])][: MOST_CANDIDATES // 3]
        strides = np.geomspace(smallest[line], wanted[line], MOST_CANDIDATES - 1 - len(breaks))[1:-1]
        lots = np.unique(round_up_to_packs(np.append(breaks, strides), pack[line]).round(6))
        lots = lots[(lots > smallest[line]) & (lots < wanted[line])]
        quantity[line, 2:-1] = np.pad(lots, (0, MOST_CANDIDATES - 3 - len(lots)), constant_values=np.nan)
    return quantity


def order_candidates(
    shard: pd.DataFrame, is_covered: np.ndarray, problem: OrderProblem, prices: PriceList
) -> OrderCandidates:
    """For the rows of `problem`. `shard` and `prices` have every series, and its `quantity` is what is wanted."""
    decided = problem.positions.row
    rows, positions = shard.iloc[decided], _as_echelons(shard, problem.positions)
    wanted, quantum, usual, min_order, pack = (
        rows[name].astype(float).to_numpy()
        for name in ("quantity", "quantum", "order_quantity", "min_order", "pack_size")
    )
    prices = take(prices, decided)
    value = prices.price(wanted)
    quantity = candidate_quantities(wanted, min_order, np.where(pack > 0, pack, quantum), pack > 0)
    quantity = _around_breaks(quantity, prices, np.where(pack > 0, pack, quantum))
    quantity[~(is_covered[decided] & ~is_protected(rows).to_numpy(bool) & (value > 0) & (wanted > 0))] = np.nan
    quantity[quantity < np.minimum(display_shortfall(rows), wanted)[:, None]] = np.nan
    positions = _in_money(rows, positions, problem.forecast.period_days)
    # The first units of a line keep promises that the look-ahead does not see. Each that is cut is a sure shortage.
    unseen = rows["beyond_forecast"] + (rows["owed_to_customers"] - rows["on_hand"] - rows["on_order"]).clip(lower=0)
    ordinary = (quantity - unseen.to_numpy(float)[:, None]) / quantum[:, None] + positions.on_hand.clip(max=0)[:, None]
    shelf = positions._replace(on_hand=positions.on_hand.clip(0))
    cost = expected_costs(problem.forecast, shelf, problem.transit, np.ascontiguousarray(ordinary.clip(0)).round(6))
    delay = positions.shortage_cost * np.where(positions.customers_wait, positions.review, 1)
    margin = np.fmax(delay, rows["shortage_cost"].astype(float).fillna(rows["unit_value"]).to_numpy(float) * quantum)
    cost += margin[:, None] * (-ordinary).clip(0)
    cost += prices.premium(quantity, np.maximum(usual, wanted))  # a break that is given up today can be had later
    loss = np.maximum(cost - cost[:, -1:], LEAST_LOSS * (wanted[:, None] - quantity) * value[:, None])
    quantity[:, -1], loss[:, -1] = wanted, 0
    return OrderCandidates(np.nan_to_num(quantity), np.where(np.isnan(loss), np.inf, loss))


def _as_echelons(shard: pd.DataFrame, positions: StockPositions) -> StockPositions:
    """A source is simulated as one stock with all below it. Alone, its lean levels would lose sales whatever it bought.

    Every row gets its policy, since a surge can give a line to one that is not due.
    """
    rows, (stock, levels) = shard.iloc[positions.row], (each[positions.row] for each in stock_below(shard))
    quantum, policies = rows["quantum"].to_numpy(float), reorder_policies(rows)
    # A source that holds nothing orders once it owes, so its echelon is stocked if anything below it is.
    reorder_point = np.where(policies["is_stocked"], policies["reorder_point"], -LEAST_OWED) + levels
    policies["is_stocked"] |= reorder_point >= 0
    policies["reorder_point"] = np.where(policies["is_stocked"], reorder_point, 0)
    policies["order_up_to"] += levels
    change = ((rows["moved_in"] + stock).to_numpy(float) / quantum).round(6)
    return positions._replace(on_hand=positions.on_hand + change, policies=in_quanta(policies, quantum, 12))


def _in_money(rows: pd.DataFrame, positions: StockPositions, period_days: float) -> StockPositions:
    """A service target's costs need only be right in their ratio. Items that compete for money need the real ones."""
    quantum, holding, value = (
        rows[name].astype(float).to_numpy() for name in ("quantum", "holding_cost", "unit_value")
    )
    step_days = period_days / positions.steps
    given = shortage_costs(rows, step_days)
    by_value = np.nan_to_num(value) * quantum * np.where(positions.customers_wait, step_days / MONTH_DAYS, 1)
    # A source has no target of its own to imply a cost.
    assumed = np.where((holding > 0) & (positions.shortage_cost > 0), positions.shortage_cost, by_value)
    shortage = np.where(np.isnan(given), assumed, given * quantum)
    return positions._replace(
        holding_cost=np.nan_to_num(holding) * quantum * period_days / positions.steps / 365,
        shortage_cost=np.where(positions.has_service_target, shortage, positions.shortage_cost),
    )
