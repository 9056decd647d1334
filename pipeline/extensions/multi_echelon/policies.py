"""Sets the sources' policies, and adds the waits that they cause to the lead times of the locations below."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from pipeline.extensions.multi_echelon.end_demand import end_demand, upstream_parameters
from pipeline.extensions.multi_echelon.levels import plan_sources
from pipeline.extensions.multi_echelon.placement import Nodes
from pipeline.extensions.multi_echelon.risk_pooling import Demand
from pipeline.extensions.multi_echelon.trees import Trees, trees_of
from pipeline.extensions.multi_echelon.waiting_time import scattered
from pipeline.models.economic_order import economic_order_quantity
from pipeline.optimize.policy_evaluation import CYCLE_SERVICE, FILL_RATE, MIN_MAX, UNSTOCKED, PolicySolution
from pipeline.optimize.problem import PolicyProblem
from pipeline.schema.artifacts.history import WaitedLeadTimes
from pipeline.schema.artifacts.policies import NetworkSolution
from pipeline.storage.run_folder import RunFolder
from pipeline.storage.scenarios import save_upstream_parameters

# Conventional: sources hold none of an item whose shelf life is under this many of its root's lead times and reviews.
LIFE_IN_LEADS = 6
# Derived: the standard normal loss function, tabulated so that it can be inverted.
FACTORS = np.linspace(4, -1, 101)
LOSSES = np.exp(-(FACTORS**2) / 2) / np.sqrt(2 * np.pi) - FACTORS * ndtr(-FACTORS)
UNASKED = "No location that it supplies stocks the item."


def with_network(run: RunFolder, shard: str, problem: PolicyProblem, forecasts: pd.DataFrame) -> PolicyProblem:
    """The search then leaves the sources alone: `with_source_policies` fills in theirs."""
    rows, items, days, trees = problem.rows, problem.items, problem.period_days, trees_of(problem.rows)
    is_withdrawn = (rows["is_discontinued"] | rows["replaced_by"].notna()).to_numpy(bool)
    given = rows[["override_point", "override_top"]].to_numpy(float, na_value=np.nan).copy()
    given[is_withdrawn] = np.nan
    is_ordering = np.where(np.isnan(given).all(axis=1), items.objective != UNSTOCKED, given[:, 1] != 0)
    own, upper, pooled, correlation = end_demand(run, shard, trees, is_ordering, forecasts)
    nodes = _nodes(problem, trees, own, pooled)
    is_source, is_whole = nodes.is_source, ~rows["is_fractional"].to_numpy(bool)
    given[is_whole] = np.column_stack([np.floor(given[is_whole, 0]), np.ceil(given[is_whole, 1])])
    found = plan_sources(trees, nodes, upper, pooled, given, is_same_day=run.settings.network.same_review_day)

    save_upstream_parameters(run, shard, *upstream_parameters(problem, trees, own, pooled, is_source))
    waits = found.leads - items.lead_times
    is_fed, is_unasked = trees.parent >= 0, rows["is_source"] & (rows["forecast_method"] == "never_sold")
    network = NetworkSolution(
        is_source=is_source,
        correlation=np.where(is_source, correlation, np.nan).round(4),
        rate=pooled.rate,
        eoq=nodes.eoq,
        transit_days=rows["lead_time_days"].to_numpy(float),
        wait_days=(waits.mean(axis=1) * days).round(4),
        **{name: values for name, values in found._asdict().items() if name != "leads"},
    )
    rows = rows.assign(
        lead_time_days=(rows["lead_time_days"] + waits.mean(axis=1) * days).round(4),
        planned_lead_days=rows["planned_lead_days"] + waits.mean(axis=1) * days,
        lead_time_std_days=rows["lead_time_std_days"].mask(is_fed, (waits.std(axis=1) * days).round(4)),
        unstocked=rows["unstocked"].mask(is_unasked, UNASKED).mask(is_source, ""),
        forecast_method=rows["forecast_method"].mask(is_source, "pooled"),
        service_target=rows["service_target"].mask(is_source),
        service_correction=rows["service_correction"].mask(is_source, 1.0),
        abc=_best_class(trees, rows["abc"], "ABC", is_source, nodes.sells),
        xyz=_best_class(trees, rows["xyz"], "XYZ", is_source, nodes.sells),
    )
    simulation = problem.simulation.with_items(
        lead_times=_whole_periods(found.leads),
        objective=np.where(is_source, UNSTOCKED, items.objective),
        kind=np.where(is_source, MIN_MAX, items.kind),
    )
    run.save(WaitedLeadTimes(simulation.items.lead_times.astype(np.int16)), shard)
    return PolicyProblem(rows, simulation, days, network)


def with_source_policies(problem: PolicyProblem, solution: PolicySolution, *, is_model: bool) -> PolicySolution:
    """`solution`, with each source's policy: the model's own, or that in force."""
    network, quantum = problem.network, problem.quantum
    if network is None:
        return solution
    reorder_point = ((network.model_reorder_point if is_model else network.reorder_point) / quantum).round(6)
    sources = solution._replace(
        is_stocked=reorder_point >= 0,  # a cross-dock orders only once it owes
        reorder_point=np.maximum(reorder_point, 0),
        order_up_to=((network.model_order_up_to if is_model else network.order_up_to) / quantum).round(6),
        eoq=network.eoq / quantum,
        protection_demand=network.rate / quantum * network.net_lead_time,
        rate=network.rate / quantum,
        fill_rate=network.fill_rate,
        cycle_service=network.fill_rate,
        stock=network.stock / quantum,
        order_size=network.order_size / quantum,
        waste=np.zeros(len(quantum)),
    )
    return PolicySolution(*(np.where(network.is_source, new, old) for new, old in zip(sources, solution, strict=True)))


def _nodes(problem: PolicyProblem, trees: Trees, own: Demand, pooled: Demand) -> Nodes:
    rows, items, quantum, sells = problem.rows, problem.items, problem.quantum, own.rate > 0
    is_source, transit = trees.total(sells) > sells, items.lead_times.mean(axis=1)
    life = rows["shelf_life_days"].to_numpy(float, na_value=np.inf) / problem.period_days
    is_fresh = trees.least(life) < LIFE_IN_LEADS * (transit + items.review)[trees.root]

    # Roughly the safety factor that each shelf's search will come to.
    spread = np.sqrt(own.variance(transit + items.review)) + 1e-12
    by_fill = np.interp((1 - items.target) * own.rate * items.review / spread, LOSSES, FACTORS)
    cheapest = rows["optimal_service_level"].to_numpy(float, na_value=0.95)
    by_cycle = ndtri(np.where(items.objective == CYCLE_SERVICE, items.target, cheapest).clip(0.2, 0.9999))
    # A source that runs out has none left for its own customers, so for them a fill rate is a chance.
    by_fill = np.where(is_source, ndtri(items.target.clip(0.2, 0.9999)), by_fill)
    factor = np.maximum(
        np.where(items.objective == FILL_RATE, by_fill, by_cycle), ndtri(items.fill_rate_floor.clip(0, 0.9999))
    )
    return Nodes(
        location=rows["location"].to_numpy(object),
        is_source=is_source,
        sells=sells,
        may_hold=~is_fresh,
        holding=rows["holding_cost"].to_numpy(float, na_value=np.nan),
        factor=factor,
        review=items.review,
        leads=items.lead_times,
        quantum=quantum,
        eoq=_economic_lot(problem, pooled.rate),
        pack=np.maximum(items.pack_size, 1) * quantum,
        least=np.maximum(np.maximum(items.min_order, items.pack_size), 1) * quantum,
    )


def _whole_periods(leads: np.ndarray) -> np.ndarray:
    """Part of a period is a whole one for that share of the orders, so that short waits are not rounded away."""
    return np.sort(np.floor(leads + scattered(leads.shape[1])), axis=1).astype(np.int32)


def _economic_lot(problem: PolicyProblem, rate: np.ndarray) -> np.ndarray:
    """In units, and no more than a year's demand."""
    quantum, items = problem.quantum, problem.items
    return np.minimum(
        economic_order_quantity(rate * quantum, items.order_cost, items.holding_cost), rate * 365 / problem.period_days
    )


def _best_class(trees: Trees, classes: pd.Series, names: str, is_source: np.ndarray, sells: np.ndarray) -> pd.Series:
    """A source is ranked with no demand, so that none counts twice. It is shown in the best class that it serves."""
    best = trees.least(np.where(sells, pd.Index(list(names)).get_indexer(pd.Index(classes)), len(names) - 1))
    return classes.mask(is_source, np.array(list(names))[best.astype(int)])
