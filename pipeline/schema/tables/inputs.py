"""The sources, as they stand in the warehouse."""

from pipeline.schema.tables.declaration import LOCATION, SKU, Table, day, flag, number, text

DEFAULT_LOCATION = "default"
APPLIED = ("status", "is_cancelled", "purchase_factor")  # by the warehouse's views, so no run folder has them
# Where Odoo books goods that are not in stock, as patterns of `skip`. From version 19 they have no parent's name.
ODOO_VIRTUAL_LOCATIONS = (
    *("Vendors", "Customers", "Inventory adjustment", "Production", "Scrap", "Subcontracting", "Inter-* transit"),
    *("Virtual Locations/*", "Partners/*", "Partner Locations/*", "*/Inter-* transit", "*/Subcontracting Location"),
    "*/Scrap",
)
ANY_LOCATION = text("location", "The location; empty means every location.")

SALES = Table(
    "sales",
    "Sales lines or totals. A period with no row, within an item's life, sold nothing.",
    (),
    (
        day("date", "The day of the sale.", required=True),
        SKU,
        LOCATION,
        number("quantity", "Units sold; negative for a return or a cancellation.", None, required=True),
        number("unit_price", "The price of one unit.", None),
    ),
)

STOCK = Table(
    "stock",
    "Closing stock or availability. One of `on_hand` and `in_stock` is needed.",
    (),
    (
        day("date", "The day that the figure closes. A file of current stock may lack the column.", required=True),
        SKU,
        LOCATION,
        number("on_hand", "Closing stock. A period that closes at 0 or less may have lost sales.", None),
        number("in_stock", "True, false, or the share of the period in which the item could be bought.", 0, 1),
        number("committed", "Units promised to customers and not shipped. It may exceed `on_hand`."),
    ),
)

CUSTOMER_ORDERS = Table(
    "customer_orders",
    "The lines that are open now. One that is overdue is a back order, and is not counted again in `committed`.",
    (),
    (
        day("due_date", "The day on which it is to be shipped.", required=True),
        SKU,
        LOCATION,
        number("quantity", "Units still to be shipped.", required=True),
        day("order_date", "The day the customer ordered. A run sees only the lines that were ordered before it."),
        text("order_id", "The order's number."),
    ),
)

PURCHASE_ORDERS = Table(
    "purchase_orders",
    "Order lines. An order received in parts has a row for each part, with one `order_id`.",
    (),
    (
        day("order_date", "The day the order was placed.", required=True),
        SKU,
        LOCATION,
        number("quantity", "Units ordered.", required=True),
        text("supplier", "Who it was ordered from."),
        text("order_id", "The order's number."),
        day("receipt_date", "The day it arrived; empty while it is open."),
        number("received_quantity", "Units that arrived on `receipt_date`; all of them if empty."),
        day("expected_date", "The day the supplier promised."),
        text("status", "Cancelled, draft and closed lines are not on order."),
        flag("is_cancelled", "What has not arrived will not come."),
        number("purchase_factor", "Stock units in one unit of this line's quantities; by default the item's.", 1e-6),
    ),
)

ITEMS = Table(
    "items",
    "The item master. A row with a location overrides, column by column, the item's row without one.",
    ("sku", "location"),
    (
        SKU,
        ANY_LOCATION,
        text("name", "The item's description."),
        text("category", "Items of a category share their season."),
        text("supplier", "Who it is bought from."),
        number("unit_cost", "What one unit costs."),
        number("unit_price", "What one unit sells for; by default, its price in `sales`."),
        number("lead_time_days", "The supplier's quote.", 0, 730),
        number("review_days", "Days between reviews.", 0, 366),
        number("pack_size", "Orders are rounded up to a multiple of this."),
        number("min_order", "The smallest order."),
        number("order_cost", "The cost of one order line."),
        number("holding_cost", "Per unit per year; by default `holding_rate` x `unit_cost`."),
        number("shortage_cost", "Per lost unit; by default the margin."),
        number("service_target", "Overrides the class's target.", 0, 1),
        number("shelf_life_days", "Days for which a unit can be sold after it arrives."),
        number("salvage_value", "What an expired unit brings in.", None),
        flag("is_critical", "The item must be available whatever its margin."),
        flag("is_discontinued", "The item is no longer bought."),
        text("replaces", "The sku whose history this item inherits."),
        number("purchase_factor", "Stock units in one unit of `purchase_orders`; the default `pack_size`.", 1e-6),
        text("unmet_demand", "Whether it is lost or waits; by default `policy.unmet_demand`.", "lost", "waits"),
        number("backorder_cost", "Per unit per year that a customer waits; by default 12 x `shortage_cost`."),
        number("min_stock", "The units that keep the display full."),
        text("like", "The item whose demand a new one borrows."),
        text("like_location", "The location whose demand a new one borrows."),
        number("like_factor", "Multiplies the borrowed demand; by default 1.", 1e-6, 1e6),
        day("launch_date", "The first day on sale."),
        number("unit_load", "The space or weight of one unit, in the measure of `load_capacity`."),
        text("purchase_unit", "What the supplier calls `purchase_factor` units, such as a case."),
    ),
)

PROMOTIONS = Table(
    "promotions",
    "Past and planned promotions.",
    (),
    (
        SKU,
        ANY_LOCATION,
        day("start_date", "The first day.", required=True),
        day("end_date", "The last day.", required=True),
        number("discount", "The share taken off the price.", 0, 1),
    ),
)

OVERRIDES = Table(
    "overrides",
    "Planners' own levels, which replace the model's. One of `reorder_point` and `order_up_to` is needed.",
    (),
    (
        SKU,
        ANY_LOCATION,
        number("reorder_point", "Order when the position is at or below this.", 0, 1e9),
        number("order_up_to", "The position to order up to. 0, with no `reorder_point`, stops buying.", 0, 1e9),
        text("reason", "Why; it is shown in `policies` and `orders`.", required=True),
        day("start_date", "The first day on which it applies; empty means every day until it expires."),
        day("expiry_date", "The last day on which it applies.", required=True),
    ),
)

NETWORK = Table(
    "network",
    "Who supplies whom. A location that is not listed buys from suppliers.",
    ("location",),
    (
        text("location", "A location that sells, or a warehouse.", required=True),
        text("source", "The location that supplies it; empty if it buys from suppliers."),
        number("lead_time_days", "Days from asking the source to having the goods, if the source has them.", 0, 730),
    ),
)

LANES = Table(
    "lanes",
    "Routes by which spare stock may be moved. A lane runs one way.",
    ("from_location", "to_location"),
    (
        text("from_location", "The sender.", required=True),
        text("to_location", "The receiver.", required=True),
        number("unit_cost", "The cost of moving one unit.", required=True),
        number("days", "Days on the way; empty means the same day.", 0, 730),
        number("capacity", "The most units, of all items together, in one order list; empty means no limit."),
    ),
)

LOTS = Table(
    "lots",
    "Stock by expiry date. A listing holds all the lots of a location, and only the latest is used.",
    (),
    (
        day("date", "The day that the listing closes. A file of current lots may lack the column.", required=True),
        SKU,
        LOCATION,
        day("expiry_date", "The last day of sale. A row without one is ignored."),
        number("quantity", "Units in stock.", None, required=True),
    ),
)

EVENTS = Table(
    "events",
    "What planners know of some dates. A row holds for the series that match all of its sku, category and location.",
    (),
    (
        text(
            "kind",
            "`ignore`: do not learn from these dates. `keep`: they are ordinary demand. "
            "`closed`: the location sells nothing, or the `supplier` takes no order. "
            "`adjust`: expect `factor` or `quantity`.",
            required=True,
        ),
        day("start_date", "The first day.", required=True),
        day("end_date", "The last day; by default the first, but a closure with none is for good."),
        text("sku", "The item; empty means every item."),
        text("category", "The category, as in `items`; empty means every category."),
        ANY_LOCATION,
        text("supplier", "For `closed`: the supplier that takes no order, at `location` or anywhere."),
        number("factor", "For `adjust`: the multiple of the forecast to expect."),
        number("quantity", "For `adjust`: the units to expect in all, over its dates and series."),
        text("name", "What happened; it is shown in `demand_events`, `adjustments` and an order's reason."),
    ),
)

KITS = Table(
    "kits",
    "What each kit is made of. Its components are bought, and it is not. A component may be a kit itself.",
    ("sku", "component"),
    (
        text("sku", "The kit's code, as in `sales`.", required=True),
        text("component", "The code of an item in it.", required=True),
        number("quantity", "Units of the component in one kit.", 1e-6, 1e6, required=True),
    ),
)

PRICE_BREAKS = Table(
    "price_breaks",
    "All-units discounts: from `min_quantity` on, every unit of an order line has the lower price.",
    ("sku", "supplier", "min_quantity"),
    (
        SKU,
        text("supplier", "Whose prices these are; empty means any supplier that has no rows of its own for the item."),
        number("min_quantity", "The fewest stock units in one order line that get this price.", 0, 1e12, required=True),
        number("unit_cost", "What one stock unit then costs.", 1e-9, required=True),
    ),
)

SUPPLIERS = Table(
    "suppliers",
    "Suppliers' terms, which hold for each location's purchase order. A row with a location overrides, column by "
    "column, the supplier's row without one.",
    ("supplier", "location"),
    (
        text("supplier", "The supplier, as in `items`.", required=True),
        ANY_LOCATION,
        number("order_cost", "The cost of one purchase order, or of one load where `load_capacity` is given."),
        number("min_order_value", "The supplier refuses an order that is worth less."),
        number("load_capacity", "What one lorry or container holds, in the measure of `unit_load`."),
        text("order_days", "The weekdays on which it takes orders, such as `Mon, Thu`; empty means any."),
    ),
)

SIGNALS = Table(
    "signals",
    "Outside series that may move demand. A series follows the narrowest rows that match it.",
    (),
    (
        day("date", "The day from which the value holds. A future one is a plan or a forecast.", required=True),
        text("name", "What is measured, such as price or temperature.", required=True),
        number("value", "In any unit, the same for all rows of a name.", -1e15, 1e15, required=True),
        text("sku", "The item; empty means every item."),
        text("category", "The category, as in `items`; empty means every category."),
        ANY_LOCATION,
    ),
)

INPUTS = {
    table.name: table
    for table in (
        SALES,
        STOCK,
        PURCHASE_ORDERS,
        ITEMS,
        PROMOTIONS,
        OVERRIDES,
        NETWORK,
        LANES,
        LOTS,
        EVENTS,
        KITS,
        PRICE_BREAKS,
        SUPPLIERS,
        CUSTOMER_ORDERS,
        SIGNALS,
    )
}
# A file must have these columns, although their declarations alone would let it do without.
NEEDED = {"network": ("location", "source"), "lots": ("expiry_date",)}
