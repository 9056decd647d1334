"""The artifacts of the replay and of `replenish backtest`. Quantities are in units unless it says otherwise."""

from typing import NamedTuple

import numpy as np

from pipeline.schema.artifacts.declaration import RunTable, artifact

MONTHLY_PLANS = RunTable(
    "plans",
    "runner",
    "sku location period abc review_days quantum sales_rate reorder_point order_up_to lot_size min_order pack_size "
    "is_stocked is_standing expected_fill_rate expected_cycle_service level spread lot textbook_fill_rate "
    "textbook_cycle_service",
    "A series in the month that begins at `period`: its `ReorderPolicy` and promise, and then the textbook's.",
)
SIMULATED_TOTALS = RunTable(
    "plays",
    "backtest",
    "series_id rule shift periods demand unmet stock backorders orders cycles short_cycles waste",
    "A series' `Totals` under our policy, or the textbook's with `shift` standard deviations more safety stock.",
)
SERIES_WEIGHTS = RunTable(
    "play_facts",
    "backtest",
    "series_id abc estimated_units unplayed_units unit_waste_cost is_joint is_apart usual_units promise_units "
    "replenish_promise textbook_promise",
    "What a series counts for under any policy. Each promise is a service level times `promise_units`.",
)
LEARNED_PLANS = RunTable(
    "learned_plans",
    "runner",
    "sku location period abc is_learnable quantum policies usual_order review usual_lead lead_std rate demand_cv "
    "holding_cost shortage_cost order_cost level forecast means age",
    "A series' `Items` and `Memory`, in quanta and periods, in the month that begins at `period`.",
)
LEARNED_TOTALS = RunTable(
    "learned_plays",
    "backtest",
    "series_id abc policy demand stock lost shortage ordering",
    "A series under one policy. The last two are costs, in units held for a period.",
)


@artifact("traces", written_by="replay", stored_as={"served_demand": "pooled_demand"})
class FeaturedHistory(NamedTuple):
    """A shard's featured series. From `sales` on, each field is series by the latest periods."""

    rows: np.ndarray  # in the shard
    first: np.ndarray  # the period of the first sale at or below it
    sales: np.ndarray
    demand: np.ndarray
    served_demand: np.ndarray  # at and below a location that supplies others; NaN elsewhere
    is_short: np.ndarray
    simulated_stock: np.ndarray
