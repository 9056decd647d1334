"""Judges today's stock and open orders against those that the last published run saw."""

from __future__ import annotations

from datetime import timedelta

from pipeline.extensions.adjustments.matching import known_gaps
from pipeline.publish.validate import groups
from pipeline.publish.validate.check import Check
from pipeline.publish.validate.groups import Jump
from pipeline.publish.validate.last_run import last_run
from pipeline.publish.validate.sales_jumps import register_known_gaps
from pipeline.schema.artifacts.commitments import BOOKINGS
from pipeline.schema.artifacts.history import SERIES
from pipeline.schema.artifacts.orders import POSITIONS
from pipeline.schema.tables.planning import POLICIES
from pipeline.storage import sql, warehouse
from pipeline.storage.alerts import Alerts
from pipeline.storage.basis import basis_of, table_of
from pipeline.storage.run_folder import RunFolder

# Conventional: all four.
LEAST_LEFT = 0.25  # of the earlier stock, after its sales; with less, timing and shrinkage could explain a count of 0
FULL_SHARE = 0.8  # a file that gave this share of the items on one date is a full count, not a cycle count
EXPIRY_SPANS = 4  # goods whose shelf life is within this many times the gap between counts may have expired together
ORDERED_TOPS = 3  # up to this many times `order_up_to` may be on order, however little was on order before
THRESHOLDS = {
    "least_left": LEAST_LEFT,
    "full_share": FULL_SHARE,
    "expiry_spans": EXPIRY_SPANS,
    "ordered_tops": ORDERED_TOPS,
}

VANISHED = Jump(
    "vanished",
    "no stock vanished without sales",
    "vanished_stock",
    "stock has vanished with no sales to explain it",
    "Export the stock again, and check its `on_hand` column.",
)
RISEN = Jump(
    "risen",
    "stock on hand is in line with the last run",
    "stock_jump",
    "stock on hand has jumped with no receipts to explain it",
    "Check the unit and the decimal mark of `on_hand`.",
)
MISSING = Jump(
    "missing",
    "the latest stock file is whole",
    "partial_stock",
    "the stock figure has dropped out of the latest count",
    "Export the stock again, with every item.",
    scopes=("all", "location"),
)
UNORDERED = Jump(
    "unordered",
    "no open orders vanished",
    "vanished_orders",
    "open orders have vanished without arriving",
    "Export the purchase orders again, or they will be bought twice.",
    scopes=("all",),
    least_items=10,  # Conventional: one purchase order of a few lines may well be cancelled.
)
OVERORDERED = Jump(
    "overordered",
    "open orders are in line with the last run",
    "open_order_jump",
    "the quantity on order has jumped far beyond `order_up_to`",
    "Check the unit of `quantity` in the purchase orders, and `purchase_factor`, or too little will be bought.",
    scopes=("all",),
    least_items=10,  # Conventional: one purchase order of a few lines may well be very large.
)


def check_stock(run: RunFolder, alerts: Alerts) -> list[Check]:
    last = last_run(run, "run", "orders")
    if last is None or run.settings.sources.stock is None:
        return []
    before, plan = RunFolder(last.entry.run_folder(run.project)), basis_of(run) if run.command == "orders" else run
    if not before.parts(POSITIONS if last.entry.command == "orders" else SERIES):
        alerts.add("stock_not_compared", "info", f"Stock was not compared with the last run's: {before.path} is gone.")
        return []

    # An order list rolls its counts forward, so a monthly run can be held to it only by a count that is as recent.
    is_rolled = (last.entry.command, run.command) == ("orders", "run")
    parameters = {
        "as_of": run.as_of,
        "counted_from": before.as_of - timedelta(days=plan.timeline.days) if is_rolled else None,
        "max_jump": run.settings.validation.max_jump,
        **THRESHOLDS,
    }
    # With no purchase orders, any one delivery is unexplained, so only a whole location's stock says anything.
    risen = RISEN if run.settings.sources.purchase_orders else RISEN._replace(scopes=MISSING.scopes)
    jumps = [VANISHED, risen, MISSING, *[UNORDERED] * (run.command == last.entry.command == "orders")]
    if run.command == "orders":
        jumps.append(OVERORDERED)
    with warehouse.reading(run.project) as db:
        for name, rows in {"stock_before": _stock(before), "stock_now": _stock(run)}.items():
            db.execute(f"CREATE TEMP VIEW {name} AS {rows}")
        db.execute(f"CREATE TEMP VIEW series AS FROM {table_of(plan, SERIES)}")
        db.execute(f"CREATE TEMP VIEW policies AS FROM {table_of(plan, POLICIES)}")
        register_known_gaps(db, known_gaps(run), plan.timeline)
        [(first,)] = db.execute("SELECT min(counted_date) FROM stock_before WHERE on_hand + on_order > 0").fetchall()
        sql.materialize(db, "extensions/kits/kit_parts")
        for name in ("changes", "compared"):
            sql.materialize(db, f"publish/validate/stock/{name}", **parameters, first_count=first)
        subject = "order stock" if run.command == "orders" else "stock"
        return [groups.judge(db, subject, jump, f"the run of {before.as_of}", alerts) for jump in jumps]


def _stock(run: RunFolder) -> str:
    if run.command == "orders":
        figures, table = "on_hand - inherited AS on_hand, counted_date, on_order", POSITIONS
    else:
        figures, table = "on_hand, on_hand_date AS counted_date, 0 AS on_order", SERIES
    promised = "SELECT 0 AS series_id, 0.0 AS units LIMIT 0"
    if run.parts(BOOKINGS):
        promised = f"SELECT series_id, sum(quantity) AS units FROM {table_of(run, BOOKINGS)} GROUP BY series_id"
    return (
        f"SELECT sku, location, {figures}, coalesce(promises.units, 0) AS promised "
        f"FROM {table_of(run, table)} LEFT JOIN ({promised}) AS promises USING (series_id)"
    )
