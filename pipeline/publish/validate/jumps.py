"""Judges the policies and the order list against the last that were published."""

from __future__ import annotations

from pipeline.extensions.adjustments.matching import register_announced
from pipeline.formatting import exact
from pipeline.publish.validate import groups
from pipeline.publish.validate.check import Check
from pipeline.publish.validate.groups import Jump
from pipeline.publish.validate.last_run import LastRun, last_run
from pipeline.schema.artifacts.history import SERIES
from pipeline.schema.artifacts.run import Manifest
from pipeline.schema.tables.orders import ORDERS
from pipeline.schema.tables.planning import POLICIES
from pipeline.storage import sql
from pipeline.storage.alerts import Alerts
from pipeline.storage.basis import basis_of, table_of
from pipeline.storage.run_folder import RunFolder

# Conventional: both.
MOST_LISTED = 100  # single items whose cost jumped, by the value at stake
REPEAT_DAYS = 7  # after an older list, the same item may well be due again
NOT_PLANNING = ("sources", "validation", "report", "retention", "publish", "engine", "scheduler")

COST = Jump(
    "unit_value",
    "unit costs are in line with the last run",
    "cost_jump",
    "the unit cost has jumped or gone missing",
    "Check the unit, the currency and the decimal mark of `unit_cost`, or of the prices where it is not given.",
)
DEMAND = Jump(
    "daily_demand",
    "demand is in line with the last run",
    "demand_jump",
    "daily demand has jumped, and the whole year's with it,",
    "Check the unit of `quantity` in the sales, and that the file is this business's.",
)
PLANNED_STOCK = Jump(
    "expected_stock_units",
    "planned stock is in line with the last run",
    "planned_stock_jump",
    "planned stock has jumped by far more than demand",
    "Check these items' lead times, pack sizes, minimum orders and costs of ordering and holding.",
)
ORDER_LIST = Jump(
    "quantity",
    "the order list is in line with the policies and the last list",
    "order_jump",
    "the quantity to order has jumped far beyond both the last list's and `order_up_to`",
    "Check the latest sales and stock of these items.",
)


def check_policies(run: RunFolder, db: sql.Connection, alerts: Alerts) -> list[Check]:
    last = last_run(run, "run")
    if last is None:
        return []
    db.execute(f"CREATE OR REPLACE TEMP VIEW last_policies AS FROM {last.rows(POLICIES)}")
    _register_lost_costs(run, db, last)
    register_announced(db, run, last.entry.as_of)
    sql.materialize(db, "publish/validate/policies/compared", **run.settings.validation.model_dump())
    # New settings may rightly ask for any amount of stock. They change neither costs nor a year's demand.
    jumps = [COST, DEMAND, *[PLANNED_STOCK] * _has_same_settings(run, last)]
    checks = [groups.judge(db, "last run", jump, f"the run of {last.entry.as_of}", alerts) for jump in jumps]
    if checks[0].is_passed:
        _alert_on_single_costs(db, alerts)
    return checks


def check_order_list(run: RunFolder, db: sql.Connection, alerts: Alerts) -> list[Check]:
    basis, last = basis_of(run), last_run(run, "orders", is_earlier=True)
    db.execute(f"CREATE OR REPLACE TEMP VIEW policies AS FROM {table_of(basis, POLICIES)}")
    db.execute(f"CREATE OR REPLACE TEMP VIEW last_orders AS FROM {last.rows(ORDERS) if last else 'orders LIMIT 0'}")
    if last and (run.as_of - last.entry.as_of).days <= REPEAT_DAYS:
        _alert_on_repeats(db, last, alerts)
    register_announced(db, basis, basis.as_of)
    sql.materialize(db, "publish/validate/orders/compared", max_jump=run.settings.validation.max_jump)
    since = f"the list of {last.entry.as_of}" if last else f"the run of {basis.as_of}"
    return [groups.judge(db, "last list", ORDER_LIST, since, alerts)]


def _register_lost_costs(run: RunFolder, db: sql.Connection, last: LastRun) -> None:
    """The series that had a `unit_cost` and now have none. Only the last run's folder tells a cost from a price."""
    before = RunFolder(last.entry.run_folder(run.project))
    earlier = table_of(before if before.parts(SERIES) else run, SERIES)
    db.execute(
        f"CREATE OR REPLACE TEMP VIEW lost_costs AS SELECT sku, location FROM {earlier} WHERE unit_cost IS NOT NULL "
        f"INTERSECT SELECT sku, location FROM {table_of(run, SERIES)} WHERE unit_cost IS NULL"
    )


def _has_same_settings(run: RunFolder, last: LastRun) -> bool:
    """If the last run's folder is gone, nothing shows that they are the same."""
    before = RunFolder(last.entry.run_folder(run.project))
    names = type(run.settings).model_fields.keys() - set(NOT_PLANNING)
    return before.has(Manifest) and all(getattr(run.settings, name) == getattr(before.settings, name) for name in names)


def _alert_on_single_costs(db: sql.Connection, alerts: Alerts) -> None:
    query = "SELECT sku, location, before, now FROM compared WHERE measure = ? AND direction <> 0 "
    query += "ORDER BY weight DESC, sku, location LIMIT ?"
    for sku, location, before, now in db.execute(query, [COST.measure, MOST_LISTED]).fetchall():
        figure = "no figure" if now is None else exact(now)
        message = f"The unit cost went from {exact(before)} to {figure}. Check it for a keying slip."
        alerts.add(COST.kind, "warning", message, sku, location)


def _alert_on_repeats(db: sql.Connection, last: LastRun, alerts: Alerts) -> None:
    repeats = sql.execute(db, "publish/validate/orders/repeats", listed_on=last.entry.as_of).fetchall()
    for sku, location, quantity in repeats:
        message = (
            f"The list of {last.entry.as_of} had {exact(quantity)} of this too, and no order since is in the records. "
            "If that one was placed, do not order it again: load the purchase orders."
        )
        alerts.add("repeated_order", "warning", message, sku, location)
