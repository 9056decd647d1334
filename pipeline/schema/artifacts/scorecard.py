"""What the scorecard reads from the snapshot, and what its shards hand on."""

from typing import NamedTuple

from pipeline.schema.artifacts.declaration import RunTable, artifact


@artifact("scored_months", written_by="snapshot", format="json")
class ScoredMonths(NamedTuple):
    """The past months that this run scores. It copies the others from the scorecard before."""

    months: list[str]  # their first days, in ISO 8601
    first_period: int  # of `SHELVES`


SHELVES = RunTable(
    "shelves",
    "snapshot",
    "series_id period on_hand backlog newly_owed",
    "A period with a stock row, from shortly before the months to score: mean units on hand, units owed at its close, "
    "and the sum of their daily rises. The last two are null where the books do not show what is owed.",
)
PREDECESSORS = RunTable(
    "predecessors", "scorecard", "sku location successor", "A replaced item, and the one that now has its history."
)
SCORE_SUMS = RunTable(
    "score_sums",
    "scorecard",
    "month abc location is_valued items demand forecast error promised measured_demand measured_forecast "
    "measured_promised lost expected_lost expected_lumps lost_to_demand lost_to_suppliers lost_to_unplaced_orders "
    "lost_to_unknown planned_stock counted counted_planned_stock counted_sales actual_stock recommended ordered",
    "A shard's sums for a row of `scorecard`, in value or else in units. `measured` is what has stock history, and "
    "`counted` what has a figure on hand. A promise is a fill rate times the forecast.",
)
