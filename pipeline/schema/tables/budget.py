"""Published tables and columns of budgets."""

from pipeline.schema.tables.declaration import Column, Table, count, flag, number, text

BUDGETS = Table(
    "budgets",
    "Each cap on stock value, and what it cost. Empty when there is none.",
    ("scope", "name"),
    (
        text("scope", "What is capped.", "total", "location", "category", required=True),
        text("name", "The location or category; `all` for the total.", required=True),
        number("cap", "The most that mean stock may be worth.", required=True),
        number("wanted", "The stock value with no caps.", required=True),
        number("floors", "The least stock value that overrides, own targets and floors allow.", required=True),
        number("used", "The stock value of the published policies.", required=True),
        flag("is_met", "False if the floors alone exceed the cap.", required=True),
        number("shadow_price", "Profit a year from one more unit of money under this cap; empty if it is not met."),
        count("items", "Item-locations under the cap."),
        count("items_cut", "Those that were cut, for this cap or another."),
        number("lost_profit", "The total of their `cut_lost_profit`.", None, required=True),
    ),
)

SPACE_CAPS = Table(
    "space_caps",
    "Each cap on space, in the measure of `unit_load`, and what it cost. Empty when there is none.",
    BUDGETS.grain,
    (
        *map(BUDGETS.column, BUDGETS.grain),
        number("cap", "The most space that mean stock may take.", required=True),
        number("wanted", "The space that it takes with no caps.", required=True),
        number("floors", "The least space that overrides, own targets and floors allow.", required=True),
        number("used", "The space that the published policies take.", required=True),
        BUDGETS.column("is_met"),
        number("shadow_price", "Profit a year from one more unit of space under this cap; empty if it is not met."),
        *map(BUDGETS.column, ("items", "items_cut", "lost_profit")),
        count("items_unmeasured", "Those of its items that hold stock but have no `unit_load`, and are not counted."),
    ),
)

SERVICE_CURVE = Table(
    "service_curve",
    "The fill rate that less or more stock would give, estimated from a sample. Empty when no demand is expected.",
    ("stock_share",),
    (
        number(
            "stock_share", "Stock over that of the published policies; by units if none has a value.", required=True
        ),
        number("stock_value", "Total mean stock value; empty if no item has a cost or price."),
        number("fill_rate", "Promised fill rate, weighted by the value of forecast demand.", 0, 1, required=True),
        flag("is_current", "The published policies' own point, which is exact.", required=True),
    ),
)

TABLES: tuple[Table, ...] = (BUDGETS, SPACE_CAPS, SERVICE_CURVE)
POLICY_COLUMNS: tuple[Column, ...] = (
    number(
        "uncut_reorder_point",
        "The reorder point before a cap on stock value or space cut it; empty if it was not cut.",
        None,
    ),
    number("uncut_order_up_to", "`order_up_to` before the cut."),
    number("uncut_fill_rate", "`expected_fill_rate` before the cut.", 0, 1),
    number("cut_stock_value", "The mean stock value that the cut saves; 0 with no cost or price."),
    number("cut_lost_profit", "Expected profit a year that the cut loses; negative if the stock did not pay.", None),
)
