"""The published table of how past plans turned out."""

from pipeline.schema.tables.declaration import LOCATION, Table, count, day, flag, number, text

CAUSES = ("demand", "suppliers", "unplaced_orders", "unknown")

SCORECARD = Table(
    "scorecard",
    "What was promised for each past month, beside what happened on the real shelf. Lost demand is estimated.",
    ("month", "abc", "location"),
    (
        day("month", "The month's first day. A week belongs to the month in which it ends.", required=True),
        text("abc", "The class that the items had then.", "A", "B", "C", required=True),
        LOCATION,
        text("plan_dates", "The as-of dates of the runs whose policies were in force.", required=True),
        count("days", "The days on which they were: fewer than the month's if the first run came during it."),
        count("items", "The item-locations that count. One that changed class counts in each for its days."),
        text(
            "measure",
            "What amounts are in: value, at the `unit_value` of that time, or units if no item here had one.",
            *("value", "units"),
            required=True,
        ),
        number("promised_fill_rate", "The published `expected_fill_rate`, weighted by forecast demand.", 0, 1),
        number(
            "achieved_fill_rate",
            "The share of `measured_demand` served at once. It is an estimate, and is empty with no stock history.",
            0,
            1,
        ),
        number("least_fill_rate", "The lowest fill rate that chance explains, had the promise been sound.", 0, 1),
        flag("is_missed", "Whether `achieved_fill_rate` is below `least_fill_rate`."),
        text("main_cause", "What most of `lost_demand` is put down to.", *CAUSES),
        number("demand", "Sales and estimated lost demand, of the items that were meant to be stocked.", required=True),
        number("measured_demand", "The part of `demand` for which there is stock history.", required=True),
        number("lost_demand", "The estimated part of that which was lost or, where customers wait, had to wait."),
        number("lost_to_demand", "The part of `lost_demand` that came from demand beyond the reorder point."),
        number("lost_to_suppliers", "The part that overdue deliveries, or an empty source, would have served."),
        number("lost_to_unplaced_orders", "The part that ordering by the policy would have served."),
        number("lost_to_unknown", "The part that cannot be told, for want of a record of past orders."),
        number("planned_stock_value", "The published `expected_stock_value`; empty with no cost or price."),
        number("actual_stock_value", "Mean stock on hand; empty with no stock figure, cost or price."),
        number("turns", "Sales at a yearly rate, over mean stock on hand."),
        number("forecast", "The demand that the published `forecasts` expected.", required=True),
        number("forecast_error", "The sum of each item's absolute error, over `demand`."),
        number("forecast_bias", "`forecast` over `demand`; 1 is right."),
        number("recommended", "What `orders` recommended, counting a repeated line once; empty with no list."),
        number("ordered", "The part of that which was ordered; empty with no record of past orders."),
        number("ordered_share", "`ordered` over `recommended`.", 0, 1),
    ),
)
