"""The published result of `replenish backtest`."""

from pipeline.schema.tables.declaration import Table, count, day, number, text

BACKTEST = Table(
    "backtest",
    "Each month's policies and the textbook rule, played on the corrected demand that followed.",
    ("abc", "rule"),
    (
        text("abc", "The item's class when it was first planned, or `total`.", "A", "B", "C", "total", required=True),
        text("rule", "Whose policies were played.", "replenish", "textbook", required=True),
        day("from_date", "The first day played.", required=True),
        day("to_date", "The last day played.", required=True),
        count("items", "Item-locations played."),
        number("demand_units", "Corrected demand.", required=True),
        text("weighted_by", "How items count in shares and service.", "value", "units", required=True),
        number("estimated_share", "Share of demand that is an estimate of sales lost in past stockouts.", 0, 1),
        number("fill_rate", "Share of demand served at once from the shelf; empty with no demand.", 0, 1),
        number("cycle_service", "Share of review intervals in which all demand is.", 0, 1),
        number("backorder_units", "Mean units owed to customers at the close; empty unless some wait."),
        number("wait_days", "The mean wait of a back-ordered unit; empty if there was none."),
        number("promised_service", "The rule's own prediction: cycle service for that objective, else fill.", 0, 1),
        number("stock_units", "Mean closing stock.", required=True),
        number("stock_value", "Mean closing stock at unit value; empty with no cost or price."),
        number("matched_stock_units", "The mean stock that this rule needs for the fill rate of `replenish`."),
        number("matched_stock_value", "Its value. Both are empty where no safety stock gives that fill rate."),
        number("holding_cost", "Over the days played; empty where unknown."),
        number("ordering_cost", "Order lines times `order_cost`.", required=True),
        number(
            "shortage_cost", "Lost units at `shortage_cost`, and back orders at `backorder_cost`; empty where unknown."
        ),
        number("waste_units", "Units that expired.", required=True),
        number("waste_cost", "Their value less salvage; empty where unknown."),
        number("total_cost", "The sum of the four; empty if one is."),
        count("uncosted_items", "Item-locations with no holding, shortage or waste cost, which those sums leave out."),
    ),
    command="backtest",
)
