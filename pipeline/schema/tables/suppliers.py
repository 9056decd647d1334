"""The published rhythm of each supplier, its purchase orders, and those that wait."""

from pipeline.schema.tables.declaration import LOCATION, Table, count, day, number, text

SUPPLIER_INTERVALS = Table(
    "supplier_intervals",
    "How often each location is planned to order from each supplier that has a minimum, an order cost or a load.",
    ("supplier", "location"),
    (
        text("supplier", "Who it is bought from.", required=True),
        LOCATION,
        count("lines", "Its items that are expected to sell."),
        number("review_days", "Days between the chances to order: its lines' shortest review.", required=True),
        number("interval_days", "Days between orders. Its lines' policies have this `review_days`.", required=True),
        number("economic_days", "The interval that would cost least with no minimum and no load.", required=True),
        number("order_value", "The value of the usual order; empty with no cost or price."),
        text("reason", "Why this interval.", required=True),
    ),
)

SUPPLIER_ORDERS = Table(
    "supplier_orders",
    "The purchase orders to place on the as-of date: the lines of `orders`, by supplier and location.",
    ("supplier", "location"),
    (
        text("supplier", "Who it is bought from; empty for the lines that name nobody."),
        LOCATION,
        count("lines", "Its rows in `orders`."),
        number("value", "The sum of their values; empty if none has a cost or price."),
        number("load", "The sum of `quantity` x `unit_load`; empty if no line has a `unit_load`."),
        count("loads", "The loads that it takes; empty with no `load_capacity`.", required=False),
        number("order_cost", "What the supplier charges for the order, or for all of its loads."),
        number("min_order_value", "The supplier's minimum."),
        number("top_up_value", "The part of `value` that is there to meet the minimum or fill a load."),
        day("next_order_date", "When the next order is planned; empty with no minimum, order cost or load."),
        text("reason", "Why it goes today, and what the supplier's terms did to it.", required=True),
    ),
    command="orders",
)

WAITING_ORDERS = Table(
    "waiting_orders",
    "Suppliers from which something is wanted on the as-of date, but whose order waits.",
    ("supplier", "location"),
    (
        text("supplier", "Who it would be bought from.", required=True),
        LOCATION,
        count("lines", "The lines that would be ordered if the supplier had no terms."),
        number("value", "The sum of their values; empty if none has a cost or price."),
        number("min_order_value", "The supplier's minimum."),
        day("next_order_date", "The next chance to order; empty if the supplier has closed for good."),
        text("reason", "Why it waits.", required=True),
    ),
    command="orders",
)

TABLES = (SUPPLIER_INTERVALS, SUPPLIER_ORDERS, WAITING_ORDERS)
