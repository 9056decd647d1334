"""What the positions stage says of the promises that it could not count."""

from __future__ import annotations

from collections.abc import Callable

from pipeline.formatting import exact
from pipeline.storage import sql
from pipeline.storage.alerts import Alerts
from pipeline.storage.run_folder import RunFolder

STEPS = tuple(f"extensions/commitments/{name}" for name in ("customer_lines", "promised_stock", "promises", "bookings"))


def commitment_terms(run: RunFolder, basis: RunFolder) -> dict[str, object]:
    """The parameters of `STEPS`."""
    return {
        "unmet_demand": basis.settings.policy.unmet_demand,
        "is_by_shipment": basis.settings.demand.sales_dated == "shipment",
        "has_customer_orders": run.settings.sources.customer_orders is not None,
    }


def alert_on_uncounted_promises(
    db: sql.Connection, terms: dict[str, object], is_excluded: Callable[[str], bool], alerts: Alerts
) -> None:
    unmatched = "FROM customer_lines WHERE own_id IS NULL GROUP BY ALL ORDER BY ALL"
    for sku, location, units in db.execute(
        f"SELECT sku, location, sum(quantity ORDER BY quantity) {unmatched}"
    ).fetchall():
        if not is_excluded(sku):
            message = (
                f"Customers have ordered {exact(units)}, but no item is planned with this code at this location, so "
                "nothing is bought for them. Check the spelling. If it is new, add it to items and use `replenish run`."
            )
            alerts.add("customer_order_unmatched", "warning", message, sku, location)

    [(left_out,)] = db.execute("SELECT count(*) FROM customer_lines WHERE is_left_out").fetchall()
    if left_out:
        message = (
            f"Sales go on after the as-of date, and {left_out:,} customer order line(s) have no `order_date` to show "
            "that they were known by then. They are left out. Export that column, or order as of today."
        )
        alerts.add("undated_customer_orders", "warning", message)

    if terms["is_by_shipment"] and not terms["has_customer_orders"]:
        empty = sql.execute(db, "extensions/commitments/unknown_backlogs", unmet_demand=terms["unmet_demand"]).df()
        message = (
            "Its shelf is empty and its customers wait, but no input says how many are waiting, so the order leaves "
            "them out. Add `committed` to the stock source, or add [sources.customer_orders]."
        )
        alerts.add_each("unknown_backlog", "warning", empty, message)
