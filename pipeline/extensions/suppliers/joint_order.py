"""One supplier's order for one location: what would go into it, and whether it goes today or waits.

What goes in is what the lines want, topped up to the minimum and to whole loads with the units that cost least.

With T the days that the order would last, and for each line its quantity Q, its rate of demand d and its holding cost
h, waiting w days for the next chance saves

    w * (sum of h * Q + max(0, (order costs + the shortage in a cycle) / T - sum of h * min(Q, d * (T - w)) / 2))

The first term is the order's holding cost. The second is the gain from putting off all later orders too, which a
full load does not have. The order goes once the shortage that waiting would cause costs more. That is the stopping
rule of an (s, S) policy with the lines added up: order when the coming days cost more than the mean of a cycle.
"""

from __future__ import annotations

from typing import Literal, NamedTuple

import numpy as np

from pipeline.extensions.price_breaks.price_list import PriceList
from pipeline.extensions.suppliers.line_options import WANTED
from pipeline.optimize.policy_evaluation import take
from pipeline.schema.artifacts.suppliers import LineOptions
from pipeline.simulation.lot_sizing import packs_to_cover, round_down_to_packs

CENT = 0.005  # Derived: an order this close to the minimum meets it, once it is written in money.
# Derived: at the economic order, the holding cost of the last unit is twice the freight per unit.
FREIGHT_MULTIPLE = 2.0
# Conventional: before its interval is up, an order goes if waiting would leave this many times the shortage that the
# lines' promises allow. At 1, half of all orders would go a review early.
EARLY_MULTIPLE = 2.0
# Conventional: the shortage in a whole cycle, as a share of the risk at which its order goes.
CYCLE_SHORTAGE = 0.5
FULL_SHARE = 0.9  # Conventional: a load this full could not take more by waiting.

Verdict = Literal["cheaper", "usual", "promise", "can_wait", "too_small"]


class Terms(NamedTuple):
    """Amounts are 0 where the supplier has none."""

    order_cost: float
    min_order_value: float
    load_capacity: float
    interval_days: float  # for which the lines' quantities are meant
    wait_days: float  # until the next chance to order
    is_time: bool  # waiting would take it beyond its interval
    spare_days: float  # the part of the interval that is there only for the minimum


class Lines(NamedTuple):
    """One entry for each line, in units, money and days."""

    options: LineOptions
    prices: PriceList
    unit_load: np.ndarray
    holding_cost: np.ndarray
    order_cost: np.ndarray
    allowed: np.ndarray  # the unmet demand in one interval that its promise allows; infinite if only cost counts
    is_firm: np.ndarray  # it is bought in full, and no later than the interval says
    is_urgent: np.ndarray  # it is bought today

    def take(self, places: np.ndarray) -> Lines:
        return Lines(take(self.options, places), take(self.prices, places), *(each[places] for each in self[2:]))

    def value(self, quantity: np.ndarray) -> float:
        return float(np.nansum(self.prices.value(quantity)))


class JointOrder(NamedTuple):
    quantity: np.ndarray  # if it goes
    verdict: Verdict
    risk: float  # the cost of the shortage that waiting would cause
    saving: float  # what waiting would save

    @property
    def goes(self) -> bool:
        return self.verdict in ("cheaper", "usual", "promise")


def joint_order(lines: Lines, terms: Terms) -> JointOrder:
    """Some line must want something."""
    options = lines.options
    wanted = options.quantity[:, WANTED]
    quantity = to_minimum(lines, _without_spare(lines, terms.spare_days), terms.min_order_value)
    if terms.load_capacity > 0 and terms.order_cost > 0:
        quantity = _in_loads(lines, quantity, terms)
    if lines.value(quantity) < terms.min_order_value - CENT:
        return JointOrder(quantity, "too_small", 0.0, 0.0)
    risk = max(float((options.shortage[:, 0] - _at(options, options.shortage, quantity)).sum()), 0.0)
    saving = _saving(lines, quantity, terms, risk)
    verdict: Verdict = "can_wait"
    if terms.is_time and terms.order_cost == 0 and (quantity == wanted).all():
        verdict = "usual"
    elif risk > saving:
        verdict = "cheaper"
    elif _breaks_promise(lines, terms):
        verdict = "promise"
    return JointOrder(quantity, verdict, risk, saving)


def _without_spare(lines: Lines, spare_days: float) -> np.ndarray:
    """Where only cost counts, an order that a minimum has lengthened is no larger than that minimum asks."""
    options, wanted = lines.options, lines.options.quantity[:, WANTED]
    less = wanted - round_down_to_packs(options.rate * spare_days, options.step)
    less = np.where(less > 0, np.minimum(np.maximum(less, options.smallest), wanted), 0).round(6)
    return np.where(np.isinf(lines.allowed) & ~lines.is_firm & ~lines.is_urgent, less, wanted)


def _saving(lines: Lines, quantity: np.ndarray, terms: Terms, risk: float) -> float:
    rate, holding = lines.options.rate, lines.holding_cost
    # A top-up makes the order last longer, and a load that is too small, less long.
    beyond = (quantity - lines.options.quantity[:, WANTED]) @ holding / max(rate @ holding, 1e-12)
    days = max(terms.interval_days + beyond, terms.wait_days)
    # A line whose own lot outlasts the order is charged its share.
    per_line = lines.order_cost @ np.minimum(rate * days / np.maximum(quantity, 1e-9), quantity > 0)
    load = quantity @ lines.unit_load
    loads, later = loads_of(load, terms.load_capacity), CYCLE_SHORTAGE * risk * (days > terms.wait_days)
    spread = (terms.order_cost * loads + per_line + later) / days
    spread -= holding @ np.minimum(quantity, rate * (days - terms.wait_days)) / 2
    is_full = terms.load_capacity > 0 and load > FULL_SHARE * loads * terms.load_capacity
    return float(terms.wait_days * (holding @ quantity + max(spread, 0.0) * (not is_full)))


def _breaks_promise(lines: Lines, terms: Terms) -> bool:
    unmet, is_wanted = lines.options.unmet, lines.options.quantity[:, WANTED] > 0
    if lines.is_urgent.any():
        return True
    # Where loads set the rhythm, an early order costs no more freight, so there is no interval to wait for.
    if terms.is_time or (terms.load_capacity > 0 and terms.order_cost > 0):
        return bool((terms.is_time and lines.is_firm.any()) or _falls_short(lines, unmet[:, 0]))
    weight = np.where(np.isfinite(lines.allowed) & is_wanted, np.maximum(lines.holding_cost, 1e-12), 0)
    avoidable = unmet[:, 0] - unmet[:, WANTED]
    return bool(weight @ avoidable > EARLY_MULTIPLE * weight @ np.nan_to_num(lines.allowed, posinf=0))


def _falls_short(lines: Lines, unmet: np.ndarray) -> bool:
    """Whether some line would miss its promise, and by much more than it would with all that it wants."""
    least = lines.options.unmet[:, WANTED]
    return bool((unmet > np.maximum(lines.allowed, least + lines.allowed / 2) + 1e-6).any())


def loads_of(load: float, capacity: float) -> float:
    return max(float(packs_to_cover(load, capacity)), 1.0) if capacity > 0 else 1.0


def _in_loads(lines: Lines, quantity: np.ndarray, terms: Terms) -> np.ndarray:
    """Fill the last load as far as that pays, or leave it for the next chance if it can wait."""
    options, capacity = lines.options, terms.load_capacity
    loads, price = loads_of(quantity @ lines.unit_load, capacity), FREIGHT_MULTIPLE * terms.order_cost / capacity
    full = _to_capacity(lines, quantity, loads * capacity, price)
    wanted = options.quantity[:, WANTED]
    least = np.where(lines.is_firm | lines.is_urgent | (lines.unit_load == 0), wanted, 0)
    if loads == 1 or least @ lines.unit_load > (loads - 1) * capacity:
        return full
    fewer = _to_capacity(lines, least, (loads - 1) * capacity, np.inf)
    risk = (_at(options, options.shortage, fewer) - _at(options, options.shortage, full)).sum()
    empty_share = loads - full @ lines.unit_load / capacity
    saving = terms.wait_days * lines.holding_cost @ (full - fewer) + terms.order_cost * empty_share
    is_enough = lines.value(fewer) >= terms.min_order_value - CENT and fewer @ lines.unit_load > 0
    return (
        fewer if is_enough and risk <= saving and not _falls_short(lines, _at(options, options.unmet, fewer)) else full
    )


def to_minimum(lines: Lines, quantity: np.ndarray, minimum: float, most: np.ndarray | None = None) -> np.ndarray:
    """Raise `quantity` until it is worth `minimum`, or as far as the lines go, but not beyond `most`."""
    options = lines.options if most is None else _up_to(lines.options, most)
    # A top-up that reaches a price break lowers the value, so it may take several rounds.
    while (lacking := minimum - lines.value(quantity)) > CENT:
        price = np.nan_to_num(lines.prices.price(quantity))
        line, start, end, _ = _steps(options, quantity, price)
        if not len(line):
            break
        reached, quantity = ((end - start) * price[line]).cumsum(), quantity.copy()
        last = min(int(np.searchsorted(reached, lacking - CENT)), len(line) - 1)
        np.maximum.at(quantity, line[: last + 1], end[: last + 1])
        spare = round_down_to_packs(max(reached[last] - lacking, 0) / price[line[last]], options.step[line[last]])
        quantity[line[last]] = max(round(end[last] - spare, 6), min(options.smallest[line[last]], end[last]))
        if quantity[line[last]] <= start[last]:  # rounding left nothing of the step
            quantity[line[last]] = end[last]
    return quantity


def _to_capacity(lines: Lines, quantity: np.ndarray, capacity: float, price: float) -> np.ndarray:
    """Raise `quantity` with all that fits, and costs less than `price` for each unit of load."""
    options, quantity, room = lines.options, quantity.copy(), capacity - quantity @ lines.unit_load
    line, _, end, cost = _steps(options, quantity, lines.unit_load)
    for i, most in zip(line[cost < price].tolist(), end[cost < price].tolist(), strict=True):
        if (fits := round_down_to_packs(max(room, 0) / lines.unit_load[i], options.step[i])) <= 0:
            continue
        if (raised := round(min(quantity[i] + fits, most), 6)) >= min(options.smallest[i], most):
            room, quantity[i] = room - (raised - quantity[i]) * lines.unit_load[i], raised
    return quantity


def _steps(options: LineOptions, quantity: np.ndarray, size: np.ndarray) -> tuple[np.ndarray, ...]:
    """The ways to raise `quantity`, cheapest first: the line, from, to, and the cost for each unit of `size`.

    A line's first step bears its order cost, so it is judged by the best mean cost that it leads to.
    """
    ends = np.maximum(options.quantity, quantity[:, None])
    cost = np.where(ends > quantity[:, None], options.cost - _at(options, options.cost, quantity)[:, None], 0)
    widths, is_step = np.diff(ends), (np.diff(ends) > 1e-7) & (size[:, None] > 0)
    mean = np.where(is_step, cost[:, 1:] / np.maximum(ends[:, 1:] - quantity[:, None], 1e-7), np.inf)
    is_first = np.arange(widths.shape[1]) <= mean.argmin(axis=1)[:, None]
    slope = np.where(is_first, mean.min(axis=1, keepdims=True), np.diff(cost) / np.maximum(widths, 1e-7))
    slope = np.maximum.accumulate(np.where(is_step, slope, -np.inf), axis=1)
    line, k = np.nonzero(is_step)
    order = np.argsort(per_size := slope[line, k] / size[line], kind="stable")
    return line[order], ends[line, k][order], ends[line, k + 1][order], per_size[order]


def _up_to(options: LineOptions, most: np.ndarray) -> LineOptions:
    cost = np.where(options.quantity > most[:, None], _at(options, options.cost, most)[:, None], options.cost)
    return options._replace(quantity=np.minimum(options.quantity, most[:, None]), cost=cost)


def _at(options: LineOptions, values: np.ndarray, quantity: np.ndarray) -> np.ndarray:
    """One of the options' fields at any quantity of each line, by linear interpolation."""
    each, k = np.arange(len(quantity)), (quantity[:, None] > options.quantity[:, 1:-1]).sum(axis=1)
    low, high = options.quantity[each, k], options.quantity[each, k + 1]
    share = np.minimum((quantity - low) / np.maximum(high - low, 1e-9), 1)
    return values[each, k] + share * (values[each, k + 1] - values[each, k])
