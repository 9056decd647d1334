"""The published plan of purchases, and the stock that it does not need."""

from pipeline.schema.tables.declaration import LOCATION, SKU, Table, count, day, number, text

PURCHASE_PLAN = Table(
    "purchase_plan",
    "What each item is expected to sell, receive and order in the weeks ahead. History keeps only the latest.",
    ("sku", "location", "date"),
    (
        SKU,
        LOCATION,
        day("date", "The first day of the week or month. The first one counts from the as-of date.", required=True),
        text("supplier", "Who it is bought from; empty if it has a `source`."),
        text("source", "The location of yours that supplies it."),
        number("demand", "Mean demand, with customers' orders and what other locations ask of it.", required=True),
        number("receipts", "Open and planned orders that are due, by promise or median lead time.", required=True),
        number("planned_order", "Units to order from the supplier or source, in whole packs.", required=True),
        number(
            "todays_order", "The part of that which is on today's list, or asked of its source today.", required=True
        ),
        day("order_date", "The day of the first of these orders; empty with none."),
        number("planned_value", "Valued as in `orders`; 0 from a `source`, and empty with no cost or price."),
        number("stock_p10", "Closing stock is lower one time in ten. Below 0, it is owed.", None, required=True),
        number("stock_p50", "Median closing stock.", None, required=True),
        number("stock_p90", "Closing stock is higher one time in ten.", None, required=True),
        number("purchase_price", "What one unit of the order costs, with any price break; empty with no cost."),
        number("purchase_factor", "Units in one `purchase_unit`, as in `items`."),
        text("purchase_unit", "What the supplier calls that many, as in `items`."),
    ),
    command="orders",
    is_latest_only=True,
)

PLANNED_SPEND = Table(
    "planned_spend",
    "The purchases in `purchase_plan`, by calendar month and supplier. The first and last months may be part ones.",
    ("month", "supplier"),
    (
        day("month", "Its first day.", required=True),
        text("supplier", "Who they are bought from; empty for the lines that name nobody."),
        count("lines", "The order lines to be placed, today's included."),
        count("unpriced_lines", "Those with no cost or price, which the values leave out."),
        number("planned_value", "The value of the orders that are placed in the month.", required=True),
        number("receipts_value", "The value of those that arrive in it, open orders included.", required=True),
    ),
    command="orders",
)

EXCESS_STOCK = Table(
    "excess_stock",
    "Stock that is far above what its policy needs, or that no longer sells. History keeps only the latest.",
    ("sku", "location"),
    (
        SKU,
        LOCATION,
        text("name", "The item's description."),
        text("kind", "`dead` if the item is not expected to sell there.", "excess", "dead", required=True),
        number("position", "On hand and on order, less what is promised to customers or sent today.", required=True),
        number("on_order", "The open orders in that.", required=True),
        number("order_up_to", "The most that today's policy needs.", required=True),
        number("excess_units", "`position` less `order_up_to`.", required=True),
        number("excess_value", "`excess_units` x the policy's `unit_value`; empty with no cost or price."),
        day("clear_date", "When mean demand will have taken them; empty if never, or if they expire first."),
    ),
    command="orders",
    is_latest_only=True,
)

TABLES = (PURCHASE_PLAN, PLANNED_SPEND, EXCESS_STOCK)
