"""The optimal (s,S) policy, with back-orders and a review every period.

The cost of (s,S) is that of a cycle over its length. Given a cost per period to beat, the best s is where one
period's own cost crosses it, and one convolution prices every S. The best of them is the next cost to beat, and
a few rounds reach the optimum.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pipeline.models.arguments import number, whole
from pipeline.models.distributions import Distribution, is_discrete, lattice_of, never_negative, period_cost
from pipeline.models.lattice import NEGLIGIBLE, Lattice, Points, convolve, of_sample

MOST_LEVELS = 2**20  # beyond this many candidates, levels are tried in coarser steps


class MinMax(NamedTuple):
    reorder_point: float
    order_up_to: float
    cost: float  # per period


def optimal_min_max(
    demand: Distribution, holding_cost: float, shortage_cost: float, order_cost: float, lead_time: int = 0
) -> MinMax:
    """Order up to S when the position is at or below s. Demand is per period; unit costs are charged at its end.

    >>> from scipy.stats import poisson
    >>> best = optimal_min_max(poisson(10), holding_cost=1, shortage_cost=9, order_cost=64)
    >>> best.reorder_point, best.order_up_to, round(best.cost, 3)
    (6.0, 40.0, 35.022)
    """
    holding = number("holding_cost", holding_cost, is_positive=True)
    short = number("shortage_cost", shortage_cost, is_positive=True)
    ordering, periods = number("order_cost", order_cost), whole("lead_time", lead_time) + 1
    each = never_negative(lattice_of(demand))
    best = min_max_for(each, each.over(periods), holding, short, ordering)
    if is_discrete(demand):
        return best
    return best._replace(reorder_point=best.reorder_point + each.step / 2)  # it lies between two steps


def min_max_for(each: Lattice, protection: Points, holding: float, short: float, ordering: float) -> MinMax:
    """From the demand between two reviews and that over lead time plus review, which need not be a sum of those."""
    step, lowest = each.step, protection.quantile(short / (short + holding))
    if each.chances[each.values > 0].sum() < NEGLIGIBLE:
        return MinMax(lowest - step, lowest, float(period_cost(protection, lowest, holding, short)))
    lot = np.sqrt(2 * ordering * each.mean * (1 / holding + 1 / short))
    if (coarser := np.ceil(lot / step / MOST_LEVELS)) > 1:
        step *= coarser
        each = of_sample(each.values, each.chances, step)

    def costs(low: int, high: int) -> np.ndarray:
        return period_cost(protection, np.arange(low, high + 1) * step, holding, short)

    # Two policies give the first cost to beat: an order every period, and the economic quantity.
    centre, gap = round(lowest / step), int(lot / step) + 1
    top, visits = centre + int(gap * short / (short + holding)), _visits(each, gap)
    to_beat = min(
        ordering / visits[0] + costs(centre, centre)[0],
        (ordering + visits @ costs(top - gap + 1, top)[::-1]) / visits.sum(),
    )
    # No level that costs more than that for one period is used.
    reach = gap
    while min(costs(centre - reach, centre - reach)[0], costs(centre + reach, centre + reach)[0]) <= to_beat:
        reach *= 2
    level_costs = costs(centre - reach, centre + reach)
    while True:
        low, high = np.flatnonzero(level_costs <= max(to_beat, level_costs.min()))[[0, -1]]
        count = high - low + 1
        visits = visits if len(visits) >= count else _visits(each, count)
        cycles = ordering + convolve(visits[:count], level_costs[low : high + 1])[:count]
        averages = cycles / np.cumsum(visits[:count])
        best = int(averages.argmin())
        if averages[best] >= to_beat * (1 - 1e-12):
            point = centre - reach + int(low) - 1
            top_level = protection.known((point + 1 + best) * step)
            return MinMax(round(float(point * step), 12), round(top_level, 12), float(averages[best]))
        to_beat = averages[best]


def _visits(each: Lattice, count: int) -> np.ndarray:
    """For each j, the expected periods of a cycle that begin j steps below S: the series 1 / (1 - chances)."""
    chances = np.append(np.zeros(min(each.first, count)), each.chances[:count])
    chances = np.append(chances, np.zeros(2 * count))
    visits = np.array([1 / each.chances[each.values > 0].sum()])
    while (known := len(visits)) < count:
        entering = convolve(chances[: 2 * known], visits)[known : 2 * known]
        visits = np.append(visits, convolve(visits, entering)[:known])
    return visits[:count].clip(0)
