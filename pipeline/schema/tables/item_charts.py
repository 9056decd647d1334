"""What the report draws for one item. Only the featured item-locations have rows, so that these stay small."""

from pipeline.schema.tables.declaration import LOCATION, SKU, Table, day, flag, number

ITEM_HISTORY = Table(
    "item_history",
    "Recent sales and corrected demand of the featured item-locations, and the new policy played on that demand.",
    ("sku", "location", "date"),
    (
        SKU,
        LOCATION,
        day("date", "The period's first day.", required=True),
        number("sales", "Units sold, net of returns.", required=True),
        number("used", "What stands for `sales` in a stretch of `demand_events` that changed them; else empty."),
        number("demand", "Sales as used, plus what a stockout hid, less what was borrowed.", required=True),
        number("pooled_demand", "At a source, `demand` together with that of the locations below; else empty."),
        flag("is_short", "Whether the period was short of stock.", required=True),
        number("simulated_stock", "Closing stock in the replay's first draw of lead times; empty before it began."),
    ),
)

COST_CURVES = Table(
    "cost_curves",
    "What other reorder points would cost and serve, for the featured item-locations that are stocked. "
    "Sources and newsvendors have none.",
    ("sku", "location", "reorder_point"),
    (
        SKU,
        LOCATION,
        number("reorder_point", "The reorder point; the top moves with it.", None, required=True),
        number("fill_rate", "Expected share of demand served from the shelf.", 0, 1, required=True),
        number("stock_units", "Expected mean closing stock.", required=True),
        number("holding_cost", "A year's holding cost, with any waste; empty if unknown."),
        number("ordering_cost", "A year's ordering cost.", required=True),
        number("shortage_cost", "A year's cost of lost sales or back orders; empty if unknown."),
        number("total_cost", "The sum of the three; empty if one is."),
        flag("is_current", "The published policy's own point.", required=True),
    ),
)

TABLES = (ITEM_HISTORY, COST_CURVES)
