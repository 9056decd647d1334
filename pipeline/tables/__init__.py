"""The one declaration of every input and published table."""

from pipeline.tables import (
    budget,
    details,
    flows,
    learned,
    network,
    orders,
    substitution,
    surges,
    transfers,
)
from pipeline.tables.backtest import BACKTEST
from pipeline.tables.declaration import Column, Table, day, text
from pipeline.tables.findings import ALERTS, CHECKS, REJECTS
from pipeline.tables.inputs import INPUTS
from pipeline.tables.planning import (
    CLASS_SUMMARY,
    FORECAST_ACCURACY,
    FORECASTS,
    LOST_SALES,
    POLICIES,
    REPLAY,
    SERVICE_CALIBRATION,
)
from pipeline.tables.runs import RUNS
from pipeline.tables.supply import LEAD_TIMES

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
        LEAD_TIMES,
        *orders.TABLES,
        *budget.TABLES,
        *substitution.TABLES,
        *network.TABLES,
        *transfers.TABLES,
        *surges.TABLES,
        *flows.TABLES,
        CLASS_SUMMARY,
        REPLAY,
        *details.TABLES,
        FORECAST_ACCURACY,
        SERVICE_CALIBRATION,
        BACKTEST,
        *learned.TABLES,
        ALERTS,
        REJECTS,
        CHECKS,
        RUNS,
    )
}
