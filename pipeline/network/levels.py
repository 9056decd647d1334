"""Sets each source's levels, from the roots down, and finds how long those below it wait for them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from pipeline.network.placement import Nodes, chain_positions, net_lead_times, on_chain, relative_holding
from pipeline.network.pooling import Demand
from pipeline.network.trees import Trees
from pipeline.network.waiting import Sources, cover_of, scattered, variance_of, wait_moments, wait_quantiles

# The levels tried: shares of the mean demand in the net lead time, and then safety factors on top of it.
SHARES, FACTORS = np.array([0, 0.35, 0.55, 0.7, 0.85]), np.array([0, 0.3, 0.6, 1.0, 1.5, 2.0])


class Planned(NamedTuple):
    """One entry for each series; all but `leads` and `is_chained` are 0 where it is no source."""

    leads: np.ndarray  # equally likely lead times, with the wait at its source
    is_chained: np.ndarray
    point: np.ndarray
    top: np.ndarray
    model_point: np.ndarray  # before any override
    model_top: np.ndarray
    stock: np.ndarray
    at_once: np.ndarray  # the share of requests that it ships without a wait
    service: np.ndarray  # the wait that 95% of them stay within
    net: np.ndarray  # the mean periods of demand that its stock covers


def plan_sources(trees: Trees, nodes: Nodes, own: Demand, pooled: Demand, given: np.ndarray) -> Planned:
    """`given` holds planners' reorder points and tops, series by two, and NaN where they gave none."""
    count, points = nodes.leads.shape
    found = Planned(nodes.leads.astype(float), on_chain(trees, nodes), *np.zeros((8, count)))
    net, on_chains = net_lead_times(trees, nodes, pooled), chain_positions(trees, nodes, pooled, found.is_chained)
    rounds = np.maximum(np.round(trees.total(own.rate * nodes.review) / np.maximum(pooled.rate, 1e-300)), 1)
    lumps = np.where(nodes.is_source | nodes.sells, nodes.lot - nodes.step, 0)
    most, per_period = (
        trees.total(each) - each for each in (lumps * (nodes.lot + nodes.step) / 6, lumps * pooled.rate)
    )
    waits = np.zeros((count, points))
    for depth, level in enumerate(trees.levels()):
        if depth:
            found.leads[level] += waits[trees.parent[level]]
        if not len(rows := level[nodes.is_source[level]]):
            continue
        # A request that comes between two of its reviews is not reordered until the next.
        reviews = np.ceil(nodes.review[rows] / rounds[rows])[:, None]
        lag = np.floor(scattered(points, 0.414214) * reviews) * rounds[rows, None]
        leads, spread = np.sort(found.leads[rows] + lag, axis=1), lumps[rows] * (nodes.lot + nodes.step)[rows] / 12
        sources = Sources(pooled.take(rows), rounds[rows], leads, most[rows], per_period[rows], spread)
        here = Nodes(*(field[rows] for field in nodes))

        wanted = _candidates(sources, here, net[rows] > 0)
        wanted = np.where(found.is_chained[rows, None], on_chains[rows, None], wanted)
        wanted = np.where(here.sells[:, None], _for_customers(sources, here), wanted)
        point, top = _levels(here, wanted)
        position = _position(here, point, top)
        mean, variance = wait_moments(sources, cover_of(sources, position))
        cost = relative_holding(trees, nodes)[rows, None] * _stock(sources, position, mean)
        best = np.arange(len(rows)), (cost + _cost_below(trees, nodes, own, rows, mean, variance)).argmin(axis=1)
        found.model_point[rows], found.model_top[rows] = point[best], top[best]

        point, top = _overridden(point[best], top[best], given[rows], here.step)
        position = _position(here, point[:, None], top[:, None])
        cover = cover_of(sources, position)
        waits[rows], mean = wait_quantiles(sources, cover), wait_moments(sources, cover)[0]
        found.point[rows], found.top[rows], found.stock[rows] = point, top, _stock(sources, position, mean)[:, 0]
        found.at_once[rows], found.service[rows] = (waits[rows] == 0).mean(axis=1), waits[rows, points * 95 // 100]
        found.net[rows] = np.maximum(leads.mean(axis=1) - mean[:, 0], 0)
    return found


def _whole_rounds(sources: Sources, periods: np.ndarray) -> np.ndarray:
    return (np.ceil(periods / sources.rounds - 1e-9) * sources.rounds)[:, None]


def _candidates(sources: Sources, here: Nodes, is_placed: np.ndarray) -> np.ndarray:
    """Mean positions to try. A source on which the service times place no stock has only 0."""
    span = _whole_rounds(sources, sources.leads.mean(axis=1))
    rate = sources.demand.rate[:, None]
    spread = np.sqrt(variance_of(sources, span) + (rate * sources.leads.std(axis=1, keepdims=True)) ** 2)
    return np.hstack([rate * span * SHARES, rate * span + spread * FACTORS]) * (is_placed & here.may_hold)[:, None]


def _for_customers(sources: Sources, here: Nodes) -> np.ndarray:
    """Its own customers do not wait, and come after the requests. So stock must be left after a further round."""
    span = _whole_rounds(sources, sources.leads.mean(axis=1) + 1)
    rate = sources.demand.rate[:, None]
    spread = np.sqrt(variance_of(sources, span) + (rate * sources.leads.std(axis=1, keepdims=True)) ** 2)
    return rate * span + spread * np.maximum(here.factor, 0)[:, None]


def _levels(here: Nodes, positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """With a point and top of 0, it orders just what it owes."""
    step, gap = here.step[:, None], here.gap[:, None]
    point = np.round((positions - (here.lot[:, None] + step) / 2) / step) * step
    return np.maximum(point, 0), np.where(point < 0, np.where(gap > step, gap, 0), point + gap)


def _position(here: Nodes, point: np.ndarray, top: np.ndarray) -> np.ndarray:
    """The mean position after a review."""
    step = here.step[:, None]
    lot = np.maximum(top - point, np.where(here.lot > here.gap, here.lot, here.step)[:, None])
    return np.where(top > 0, point + (lot + step) / 2, (lot - step) / 2)


def _stock(sources: Sources, position: np.ndarray, wait: np.ndarray) -> np.ndarray:
    """By Little's law: the position, less what is on its way, plus what is owed."""
    return np.maximum(position - sources.demand.rate[:, None] * (sources.leads.mean(axis=1)[:, None] - wait), 0)


def _overridden(
    point: np.ndarray, top: np.ndarray, given: np.ndarray, step: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    its_point, its_top = given.T
    top = np.where(
        np.isnan(its_top), np.fmax(its_point + np.maximum(top - point, step), top * np.isnan(its_point)), its_top
    )
    return np.where(np.isnan(its_point), np.minimum(point, np.maximum(top - step, 0)), its_point), top


def _cost_below(
    trees: Trees, nodes: Nodes, own: Demand, rows: np.ndarray, mean: np.ndarray, variance: np.ndarray
) -> np.ndarray:
    """The holding cost of the shelves below each of `rows`, if its waits are passed on to them."""
    depth, transit = trees.depth[rows[0]], nodes.leads.mean(axis=1)
    span = np.zeros(len(transit))
    for level in trees.levels()[depth + 1 :]:
        span[level] = span[trees.parent[level]] + transit[level]
    shelves = np.flatnonzero(nodes.sells & (trees.depth > depth))
    at, demand = np.searchsorted(rows, trees.above(depth)[shelves]), own.take(shelves)
    periods = (span + nodes.review)[shelves, None] + mean[at]
    spread = np.sqrt(demand.variance(periods) + demand.rate[:, None] ** 2 * variance[at])
    # At a constant shortfall, a wider spread takes this much more stock: the normal's hazard rate.
    factor = nodes.factor[shelves]
    price = relative_holding(trees, nodes)[shelves] * np.exp(-(factor**2) / 2) / np.sqrt(2 * np.pi) / ndtr(-factor)
    cost = np.zeros(mean.shape)
    np.add.at(cost, at, price[:, None] * spread)
    return cost
