"""The one declaration of every input and published table."""

from pipeline.schema.tables import (
    budget,
    effects,
    flows,
    item_charts,
    learned,
    network,
    orders,
    purchase_plan,
    substitution,
    suppliers,
    surges,
    transfers,
)
from pipeline.schema.tables.adjustments import ADJUSTMENTS
from pipeline.schema.tables.alerts import ALERTS, CHECKS, REJECTS
from pipeline.schema.tables.backtest import BACKTEST
from pipeline.schema.tables.commitments import PROMISE_DATES
from pipeline.schema.tables.declaration import Column, Table, day, text
from pipeline.schema.tables.events import DEMAND_EVENTS
from pipeline.schema.tables.inputs import INPUTS
from pipeline.schema.tables.lead_times import LEAD_TIMES
from pipeline.schema.tables.planning import (
    CLASS_SUMMARY,
    CLASS_TARGETS,
    FORECAST_ACCURACY,
    FORECASTS,
    LOST_SALES,
    POLICIES,
    REPLAY,
    SERVICE_CALIBRATION,
)
from pipeline.schema.tables.runs import RUNS
from pipeline.schema.tables.scorecard import SCORECARD

__all__ = ["INPUTS", "PUBLISHED", "STAMP", "Column", "Table"]

# Publication puts these in front of every table's own columns.
STAMP = (
    day("as_of", "The morning on which the run was made.", required=True),
    text("run_id", "The run that made the row.", required=True),
)

PUBLISHED = {
    table.name: table
    for table in (
        POLICIES,
        FORECASTS,
        LOST_SALES,
        DEMAND_EVENTS,
        ADJUSTMENTS,
        LEAD_TIMES,
        *orders.TABLES,
        *suppliers.TABLES,
        PROMISE_DATES,
        *purchase_plan.TABLES,
        *budget.TABLES,
        *substitution.TABLES,
        *network.TABLES,
        *transfers.TABLES,
        *surges.TABLES,
        *flows.TABLES,
        CLASS_SUMMARY,
        CLASS_TARGETS,
        REPLAY,
        *item_charts.TABLES,
        FORECAST_ACCURACY,
        *effects.TABLES,
        SERVICE_CALIBRATION,
        SCORECARD,
        BACKTEST,
        *learned.TABLES,
        ALERTS,
        REJECTS,
        CHECKS,
        RUNS,
    )
}
