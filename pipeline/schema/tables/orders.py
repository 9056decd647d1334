"""The published purchase list, and what the caps on spend did to it."""

from pipeline.schema.tables.declaration import LOCATION, SKU, Table, count, day, number, text

ORDERS = Table(
    "orders",
    "What to buy on the as-of date, from `replenish orders`. An item with nothing to order has no row.",
    ("sku", "location"),
    (
        SKU,
        LOCATION,
        text("name", "The item's description."),
        text("supplier", "Who it is bought from."),
        number("quantity", "The recommendation: at least the minimum order, in whole packs.", required=True),
        number("value", "`quantity` x `purchase_price`, or else x the policy's `unit_value`; empty with neither."),
        day("expected_date", "The as-of date plus the median lead time.", required=True),
        number("on_hand", "Stock that morning, with what is left of any item that this one replaces.", required=True),
        number(
            "on_order",
            "Open orders, unless stale or scheduled for after the days that this order covers.",
            required=True,
        ),
        number(
            "owed",
            "`owed_to_customers`, and what the locations that it supplies ask of it today, shipped or not.",
            required=True,
        ),
        number("position", "`on_hand` plus `on_order`, less `owed`.", None, required=True),
        number(
            "reorder_point", "The policy's reorder point, raised ahead of a supplier's closure.", None, required=True
        ),
        number("rule_quantity", "What the policy row alone orders at this position.", required=True),
        number("learned_quantity", "What the learned policy would order; empty where it does not apply."),
        number("moved_in", "What lateral `transfers` bring; `quantity` is what is left to buy.", required=True),
        number("top_up_quantity", "The part of `quantity` that is there to meet a supplier's minimum or fill a load."),
        number("owed_to_customers", "Committed stock, back orders and overdue `customer_orders`, each counted once."),
        number("booked", "Customer orders due in the days that this order covers, or passed on by a location below."),
        number("beyond_forecast", "The part of `booked` that is not ordinary demand, and is bought on top of it."),
        text("reason", "Why this quantity, with the numbers.", required=True),
        number("purchase_price", "What one unit costs at this quantity, with any price break; empty with no cost."),
        number("break_quantity", "The price break that `quantity` reaches; empty if it gets no discount."),
        number("purchase_factor", "Units in one `purchase_unit`, as in `items`."),
        text("purchase_unit", "What the supplier calls that many, as in `items`."),
    ),
    command="orders",
)

SPEND_CAPS = Table(
    "spend_caps",
    "Each cap of `[budget.spend]`, and what it did to the purchase list. Empty with no cap.",
    ("scope", "name"),
    (
        text("scope", "What is capped.", "total", "location", "category", required=True),
        text("name", "The location or category; `all` for the total.", required=True),
        number("cap", "The most that the list may be worth.", required=True),
        number("wanted", "Its value with no cap.", required=True),
        number("floors", "The part of that for critical and overridden items, which are never cut.", required=True),
        number("spent", "Its value after the cuts.", required=True),
        number("shadow_price", "Expected profit from one more unit of this cap, if packs divided.", required=True),
        count("lines_cut", "Lines under this cap that were cut, by it or by another."),
        number("expected_loss", "The expected profit that those cuts give up.", required=True),
    ),
    command="orders",
)

ORDER_CUTS = Table(
    "order_cuts",
    "Lines that a cap on spend made smaller. One cut to nothing is here, and not in `orders`.",
    ("sku", "location"),
    (
        SKU,
        LOCATION,
        text("name", "The item's description."),
        text("supplier", "Who it is bought from."),
        number("wanted_quantity", "The recommendation with no cap.", required=True),
        number("quantity", "What is bought.", required=True),
        number("value_cut", "The spend that the cut saves.", required=True),
        number("expected_loss", "The expected profit that it gives up.", required=True),
        number("shadow_price", "The sum of the shadow prices of the line's caps.", required=True),
        text("reason", "Why that much was wanted, and which cap cut it.", required=True),
    ),
    command="orders",
)

TABLES = (ORDERS, SPEND_CAPS, ORDER_CUTS)
