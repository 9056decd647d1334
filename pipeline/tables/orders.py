"""The published purchase list."""

from pipeline.tables.declaration import LOCATION, SKU, Table, day, number, text

ORDERS = Table(
    "orders",
    "What to order on the as-of date, from `replenish orders`. An item with nothing to order has no row.",
    ("sku", "location"),
    (
        SKU,
        LOCATION,
        text("name", "The item's description."),
        text("supplier", "Who it is bought from."),
        number("quantity", "The recommendation: at least the minimum order, in whole packs.", required=True),
        number("value", "`quantity` x the policy's `unit_value`; empty with no cost or price."),
        day("expected_date", "The as-of date plus the median lead time.", required=True),
        number("on_hand", "Stock that morning, with what is left of any item that this one replaces.", required=True),
        number("on_order", "Open orders that are not stale.", required=True),
        number("position", "`on_hand` plus `on_order`.", required=True),
        number("reorder_point", "The policy's reorder point.", required=True),
        number("rule_quantity", "What the policy row alone orders at this position.", required=True),
        text("reason", "Why this quantity, with the numbers.", required=True),
    ),
    command="orders",
)

TABLES = (ORDERS,)
