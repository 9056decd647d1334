"""Whether a larger order pays: the cost of today's lot on the scenarios, plus the least cost of all later demand.

    cost(q) = price(q) * q + ordering + holding until each unit sells - salvage * unsold + later(units that q sells)

A lot sells after the stock that is ahead of it, and is followed until it expires, or for two years. That is far longer
than a rollout looks. `later` is a dynamic programme on the calendar's mean demand, which each later order meets with
the usual order or with a break. So a break that would cost less to hold next month is left until then.

With steady demand d, this chooses as the all-units economic order quantity does, by the least cost for each unit sold:

    price(q) + ordering / q + holding(price(q)) * q / (2 d)
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numba import njit

from pipeline.extensions.price_breaks.price_list import PriceList
from pipeline.optimize.obsolescence import MOST_OBSOLESCENCE_YEARS, OBSOLESCENCE_PER_YEAR
from pipeline.optimize.policy_evaluation import take
from pipeline.simulation.lot_sizing import round_up_to_packs
from pipeline.simulation.scenarios import PathLibrary, ScenarioParameters, sample_demand

LONGEST_LIFE_DAYS = 728  # Conventional: what has not sold in two years is written off.
STRETCHES = 104  # Conventional: a lot's life is followed in this many equal stretches, so in weeks if it keeps.
REPLICATIONS = 128  # Conventional: only means are needed, and the paths are stratified.


class Purchases(NamedTuple):
    """One entry for each line, in units and days."""

    row: np.ndarray  # in the scenario parameters
    quantum: np.ndarray
    pack: np.ndarray  # or the quantum
    wanted: np.ndarray  # what would be ordered with no thought of price
    position: np.ndarray  # before the order; below 0, that much of the order is owed, and leaves as it arrives
    usual_order: np.ndarray
    daily_demand: np.ndarray
    lead_days: np.ndarray
    life_days: np.ndarray  # for how long a delivery can be sold
    order_cost: np.ndarray
    holding_cost: np.ndarray  # per unit and day, whatever its price
    holding_rate: np.ndarray  # and this share of its price
    salvage_value: np.ndarray


class Scenarios(NamedTuple):
    library: PathLibrary
    parameters: ScenarioParameters
    period_days: float
    elapsed_days: float  # from the scenarios' first morning to the order


class Lots(NamedTuple):
    """Lines by the orders that could be placed: what is wanted, and then the least that reaches each break."""

    quantity: np.ndarray  # infinite for a break that the line does not have
    price: np.ndarray
    carrying_cost: np.ndarray  # expected: its holding, and the loss on what is never sold
    gain: np.ndarray  # over what is wanted, with all later orders counted; minus infinity if it is no discount on that


def compare_lots(scenarios: Scenarios, lines: Purchases, prices: PriceList) -> Lots:
    quantity = np.column_stack([lines.wanted, round_up_to_packs(prices.min_quantity[:, 1:], lines.pack[:, None])])
    quantity = quantity.round(6)
    price, life = prices.price(quantity), lines.life_days.clip(1, LONGEST_LIFE_DAYS)
    lines = Purchases(lines.row, *(np.array(each, float) for each in lines._replace(life_days=life)[1:]))
    parameters = take(scenarios.parameters, lines.row)
    ticks = _ticks(parameters.seasonal_index, _edges_days(scenarios, lines) / scenarios.period_days)
    parameters = parameters._replace(seasonal_index=np.diff(ticks, prepend=0).astype(np.float32, order="C"))
    carrying, cost = np.zeros(quantity.shape), np.full(quantity.shape, np.inf)
    usual_price = prices.price(lines.usual_order)
    _cost_lots(scenarios.library, parameters, lines, usual_price, Lots(quantity, price, carrying, cost))
    is_offered = np.isfinite(quantity) & (price < price[:, :1])
    is_offered[:, 0] = True
    return Lots(quantity, price, carrying, np.where(is_offered, cost[:, :1] - cost, -np.inf))


def _edges_days(scenarios: Scenarios, lines: Purchases) -> np.ndarray:
    """The order, its arrival, and the ends of the stretches of two lives: today's lot's, and the last later one's."""
    after = lines.lead_days[:, None] + lines.life_days[:, None] * np.arange(2 * STRETCHES + 1) / STRETCHES
    return scenarios.elapsed_days + np.column_stack([np.zeros(len(after)), after])


def _ticks(seasonal_index: np.ndarray, periods: np.ndarray) -> np.ndarray:
    """The sum of the index up to each time. As in the scenarios, the calendar repeats once it has run out."""
    clock = np.pad(seasonal_index.cumsum(axis=1, dtype=float), ((0, 0), (1, 0)))
    laps, rest = np.divmod(periods.astype(np.int64), seasonal_index.shape[1])
    part = periods % 1 * np.take_along_axis(seasonal_index, rest, axis=1)
    return laps * clock[:, -1:] + np.take_along_axis(clock, rest, axis=1) + part


@njit(cache=True, error_model="numpy")
def _cost_lots(
    library: PathLibrary, parameters: ScenarioParameters, lines: Purchases, usual_price: np.ndarray, out: Lots
) -> None:
    """Fills `carrying_cost`, and puts each lot's whole cost in `gain`."""
    lots, paths = out.quantity.shape[1], np.zeros((REPLICATIONS, STRETCHES + 1))
    ahead, calendar = np.zeros(REPLICATIONS), np.zeros(2 * STRETCHES + 1)
    for i in range(len(lines.row)):
        # The first two entries of the index reach to the order and to its arrival.
        demand, mean_ahead, mean_total = sample_demand(library, parameters, i, STRETCHES + 2, REPLICATIONS), 0.0, 0.0
        for r in range(REPLICATIONS):
            ahead[r] = max(lines.position[i] - demand[1, r] * lines.quantum[i], 0.0)
            for t in range(STRETCHES):
                paths[r, t + 1] = paths[r, t] + demand[t + 2, r] * lines.quantum[i]
            mean_ahead, mean_total = mean_ahead + ahead[r] / REPLICATIONS, mean_total + paths[r, -1] / REPLICATIONS
        for t in range(2 * STRETCHES):
            calendar[t + 1] = calendar[t] + parameters.seasonal_index[i, t + 2]
        per_tick = mean_total / max(calendar[STRETCHES], 1e-12)
        for t in range(len(calendar)):
            calendar[t] *= per_tick

        owed = max(-lines.position[i], 0.0)
        sold, unit_costs = np.zeros(lots), np.full((lots, STRETCHES + 1), np.inf)
        for k in range(lots):
            quantity, price = out.quantity[i, k], out.price[i, k]
            if quantity == np.inf:
                continue
            for r in range(REPLICATIONS):
                carrying, units = _carry(lines, i, paths[r], ahead[r] - owed, quantity, price)
                out.carrying_cost[i, k] += carrying / REPLICATIONS
                sold[k] += units / REPLICATIONS
            out.gain[i, k] = price * sold[k] + lines.order_cost[i] + out.carrying_cost[i, k]
            if price < usual_price[i] and k > 0 and sold[k] > 0:
                # A later lot costs what the calendar says, plus what uncertain demand adds to today's.
                risk = out.gain[i, k] / sold[k] - _unit_cost(lines, i, calendar, mean_ahead - owed, quantity, price)
                for t in range(STRETCHES + 1):
                    unit_costs[k, t] = max(
                        _unit_cost(lines, i, calendar[t:], mean_ahead, quantity, price) + risk, price
                    )
        usual = _usual_unit_cost(lines, i, usual_price[i], mean_ahead)
        later = _later_costs(calendar[: STRETCHES + 1], usual, out.quantity[i], unit_costs)
        for k in range(lots):
            out.gain[i, k] += _cost_from(calendar[: STRETCHES + 1], later, max(sold[k] - owed, 0.0))


@njit(cache=True, error_model="numpy")
def _carry(
    lines: Purchases, i: int, demand: np.ndarray, ahead: float, quantity: float, price: float
) -> tuple[float, float]:
    """A lot's carrying cost on one path of cumulative `demand` from its arrival, and the units of it that are sold."""
    days, first, unit_days = lines.life_days[i] / STRETCHES, demand[0] + ahead, 0.0
    last = first + quantity
    for t in range(STRETCHES):
        if demand[t] >= last:
            break
        held = _mean_stock(last - demand[t], last - demand[t + 1])
        held -= _mean_stock(first - demand[t], first - demand[t + 1])
        unit_days += held * days * _with_obsolescence((t + 0.5) * days)
    unsold = min(max(last - demand[STRETCHES], 0.0), quantity)
    holding = lines.holding_cost[i] + lines.holding_rate[i] * price
    return holding * unit_days + max(price - lines.salvage_value[i], 0.0) * unsold, quantity - unsold


@njit(cache=True, error_model="numpy")
def _unit_cost(lines: Purchases, i: int, demand: np.ndarray, ahead: float, quantity: float, price: float) -> float:
    """All that a lot costs, for each unit of it that is sold."""
    carrying, sold = _carry(lines, i, demand, ahead, quantity, price)
    return price + (lines.order_cost[i] + carrying) / max(sold, 1e-12)


@njit(cache=True, inline="always", error_model="numpy")
def _mean_stock(opening: float, closing: float) -> float:
    """Over a stretch in which stock falls evenly. Below 0 there is none."""
    if closing >= 0:
        return (opening + closing) / 2
    return opening * opening / (opening - closing) / 2 if opening > 0 else 0.0


@njit(cache=True, inline="always")
def _with_obsolescence(age_days: float) -> float:
    """The multiple of its holding cost that a unit of this age bears, as in the monthly search."""
    return 1 + OBSOLESCENCE_PER_YEAR * min(age_days / 365, MOST_OBSOLESCENCE_YEARS)


@njit(cache=True, error_model="numpy")
def _usual_unit_cost(lines: Purchases, i: int, price: float, ahead: float) -> float:
    """The usual order follows demand as it changes, so it bears no risk of being left over."""
    days = min((ahead + lines.usual_order[i] / 2) / max(lines.daily_demand[i], 1e-12), lines.life_days[i])
    holding = (lines.holding_cost[i] + lines.holding_rate[i] * price) * _with_obsolescence(days / 2)
    return price + lines.order_cost[i] / lines.usual_order[i] + holding * days


@njit(cache=True, error_model="numpy")
def _later_costs(calendar: np.ndarray, usual: float, quantities: np.ndarray, unit_costs: np.ndarray) -> np.ndarray:
    """The least cost of the demand from each stretch to the last. One more entry has the cost of a unit after that."""
    least = np.zeros(len(calendar) + 1)
    least[-1] = usual
    for k in range(len(quantities)):
        least[-1] = min(least[-1], unit_costs[k, -1])
    for t in range(len(calendar) - 2, -1, -1):
        demand = calendar[t + 1] - calendar[t]
        least[t] = usual * demand + least[t + 1]
        for k in range(len(quantities)):
            if unit_costs[k, t] < usual and demand > 0:
                units = max(quantities[k], demand)  # a lot that sells within the stretch is repeated
                least[t] = min(least[t], unit_costs[k, t] * units + _cost_from(calendar, least, calendar[t] + units))
    return least


@njit(cache=True, error_model="numpy")
def _cost_from(calendar: np.ndarray, least: np.ndarray, covered: float) -> float:
    """`least` once this much of the calendar's demand is covered. What reaches past its end is a credit."""
    for t in range(len(calendar) - 1):
        if covered < calendar[t + 1]:
            return least[t] + (least[t + 1] - least[t]) * (covered - calendar[t]) / (calendar[t + 1] - calendar[t])
    return (calendar[-1] - covered) * least[-1]
