"""The published table of when each customer order can be served."""

from pipeline.schema.tables.declaration import LOCATION, SKU, Table, count, day, number, text

# From the surest to the least sure. A kit takes the last that any of its components has.
SUPPLIES = ("stock", "open_order", "todays_order", "later_order", "unknown", "none")

PROMISE_DATES = Table(
    "promise_dates",
    "Each open line of `customer_orders`, and when it can be shipped if today's list is followed.",
    ("sku", "location", "line"),
    (
        SKU,
        LOCATION,
        count("line", "Its place among the item's lines, by due date, from 1."),
        text("order_id", "The customer order's number."),
        day("due_date", "The day for which it was promised.", required=True),
        number("quantity", "Units still to be shipped.", required=True),
        day("ship_date", "The first day, from its due date on, with stock for all of it; empty if that is not known."),
        count("days_late", "From `due_date` to `ship_date`.", required=False),
        text("served_from", "What brings its last unit; `none` if it is no longer bought.", *SUPPLIES, required=True),
        text("waits_for", "Of a kit or a replaced item: the item that decides the date."),
    ),
    command="orders",
)
