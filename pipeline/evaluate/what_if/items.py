"""All that the published run knows of each selected item-location."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline.extensions.perishables.shelf_life import life_periods
from pipeline.models import textbook_rule
from pipeline.optimize.item_parameters import shortage_costs
from pipeline.periods import MONTH_DAYS
from pipeline.schema.artifacts.history import METHODS
from pipeline.schema.artifacts.policies import PolicyCosts
from pipeline.schema.tables.planning import POLICIES
from pipeline.simulation.policy import ReorderPolicy, as_policy, in_quanta
from pipeline.simulation.steps import sample_steps
from pipeline.storage.lead_times import load_waited_timing
from pipeline.storage.panel import load_panel
from pipeline.storage.policies import reorder_policies
from pipeline.storage.run_folder import RunFolder
from pipeline.storage.scenarios import load_library, load_scenario_parameters

PATHS = 2048  # Conventional: the sample paths of an item, from which its years are joined.


class Costs(NamedTuple):
    """Per quantum, and for holding and back orders per period; ordering is per order. NaN where none is given."""

    holding: float
    shortage: float
    ordering: float
    waste: float = 0.0


class Item(NamedTuple):
    """Quantities are in quanta, and a period is one of the item's own steps."""

    quantum: float
    seed: int
    paths: np.ndarray  # periods by equally likely sample paths of demand, over the time that the policy was chosen for
    leads: np.ndarray  # equally likely
    review: int
    published: ReorderPolicy
    usual_order: float
    textbook: tuple[float, float]  # its reorder point and order-up-to level
    costs: Costs
    implied_costs: Costs  # never NaN: those at which the published policy would be the cheapest
    shelf_life: int = 0  # 0 if it keeps
    is_lifo: bool = False
    is_standing: bool = False  # a newsvendor, whose promise is that of the usual order at every review
    steps: int = 1  # in one of the run's periods
    customers_wait: bool = False


def load_items(run: RunFolder, selected: pd.DataFrame) -> Iterator[Item]:
    library, timeline = load_library(run), run.timeline
    week, month = 7 if timeline.period == "day" else 1, timeline.periods(MONTH_DAYS)
    for shard, keys in selected.groupby("shard"):
        panel, parameters = load_panel(run, shard), load_scenario_parameters(run, shard)
        implied = run.load(PolicyCosts, shard)
        wanted = panel.series[["sku", "location"]].reset_index(names="place").merge(keys)
        rows, places = wanted.merge(run.read(POLICIES, shard), on=["sku", "location"]), wanted["place"].to_numpy()
        waits = panel.series["customers_wait"].to_numpy(bool)[places]
        rows["customers_wait"] = waits
        quanta = run.read(METHODS, shard)["quantum"].to_numpy(float)[places]
        steps, step_days, reviews, leads, *_ = load_waited_timing(run, shard, rows, places)
        sales = textbook_rule.last_year(panel.sales[places], panel.first[places], timeline.year)
        lead = leads.mean(axis=1) / steps, leads.std(axis=1) / steps
        theirs = textbook_rule.plan(rows, sales, lead, reviews / steps, timeline.days)
        textbook = np.column_stack(
            textbook_rule.levels(theirs["level"].to_numpy(), theirs["lot"].to_numpy(), quanta, waits)
        )
        ours, lots = in_quanta(reorder_policies(rows), quanta, 6), rows["order_quantity"].to_numpy(float)
        holding, ordering = rows["holding_cost"].to_numpy(float), rows["order_cost"].to_numpy(float)
        lives, is_lifo = life_periods(rows, step_days)
        holding, shortage = holding * quanta * step_days / 365, shortage_costs(rows, step_days) * quanta
        waste = np.where(lives > 0, rows["waste_cost"].to_numpy(float), 0) * quanta
        for k, (place, quantum) in enumerate(zip(places.tolist(), quanta.tolist(), strict=True)):
            # Whole weeks, so that weekdays line up when paths are joined.
            periods = int(np.ceil((leads[k].mean() + max(month * steps[k], reviews[k])) / week)) * week
            yield Item(
                quantum=quantum,
                seed=int(parameters.seed[place]) % 2**63,
                paths=sample_steps(library, parameters, place, int(steps[k]), periods, PATHS),
                leads=leads[k],
                review=int(reviews[k]),
                published=as_policy(ours[k]),
                usual_order=round(lots[k] / quantum, 6),
                textbook=tuple((textbook[k] / quantum).round(6).tolist()),
                costs=Costs(holding[k], shortage[k], ordering[k], waste[k]),
                implied_costs=Costs(
                    implied.holding_cost[place] / steps[k],
                    implied.shortage_cost[place] / (steps[k] if waits[k] else 1),
                    implied.order_cost[place],
                ),
                shelf_life=int(lives[k]),
                is_lifo=bool(is_lifo[k]),
                is_standing=rows["policy"].iloc[k] == "newsvendor",
                steps=int(steps[k]),
                customers_wait=bool(waits[k]),
            )
