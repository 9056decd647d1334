"""Published tables of demand, forecasts and policies."""

from pipeline.schema.tables import budget, perishables
from pipeline.schema.tables.declaration import LOCATION, SKU, Table, count, day, flag, number, text
from pipeline.schema.tables.lead_times import LEAD_TIME_SOURCES

ABC = text("abc", "Class by share of a year's corrected revenue.", "A", "B", "C", required=True)
XYZ = text("xyz", "Class by variability of weekly (or monthly) demand.", "X", "Y", "Z", required=True)
POLICY_KINDS = ("min_max", "base_stock", "newsvendor", "fixed_quantity", "none")
PATTERNS = ("steady", "variable", "erratic")
BORROWED_METHODS = ("like", "category")
FORECAST_METHODS = (
    *("analogues", "count_model", "new_item", "dead", "never_sold", "planner", "pooled", "kit"),
    *BORROWED_METHODS,
)
QUANTILES = {"p10": 0.10, "p50": 0.50, "p90": 0.90, "p95": 0.95, "p99": 0.99}
TOPPED_UP = "Raised so that its class meets its target as a whole."  # a `note`

POLICIES = Table(
    "policies",
    "When to reorder each item, and how much.",
    ("sku", "location"),
    (
        SKU,
        LOCATION,
        text("name", "The item's description."),
        text("category", "The item's category."),
        text("supplier", "Who it is bought from; in a network, the location that supplies it."),
        ABC,
        XYZ,
        text("policy", "The ordering rule.", *POLICY_KINDS, required=True),
        text("note", "Why the policy is `none`, or what else a planner should know."),
        number(
            "reorder_point",
            "Order when the position is at or below this. Below 0, some customers are left waiting first.",
            None,
            required=True,
        ),
        number("order_up_to", "The position to order up to.", required=True),
        number("order_quantity", "The usual order, in whole packs; for `fixed_quantity`, the lot.", required=True),
        number("economic_order_quantity", "The quantity that balances ordering and holding cost.", required=True),
        number("safety_stock", "The reorder point less `protection_demand`, and at least 0.", required=True),
        number(
            "protection_demand",
            "Mean demand over lead time plus review. At a source, over the days that its own stock covers.",
            required=True,
        ),
        number("review_demand", "The part of `protection_demand` that falls in the review interval.", required=True),
        number("safety_for_demand", "The safety stock that uncertain demand calls for; can be negative.", None),
        number("safety_for_lead_time", "What a varying lead time adds to that. A source's is not split out.", None),
        number("rounding", "The reorder point less `protection_demand` and those two parts.", None),
        number("sales_mean", "Textbook method: mean recorded sales per period over the last year."),
        number("sales_std", "Textbook method: their sample standard deviation."),
        number("safety_factor", "Textbook method: z, the safety stock in standard deviations.", None),
        number(
            "daily_demand",
            "Mean forecast demand per day over the coming month; if `pooled`, with that of the locations below.",
            required=True,
        ),
        number("demand_cv", "Coefficient of variation of the last year's weekly (or monthly) demand."),
        number("annual_value", "What ABC ranks by: the last year's corrected revenue, by default.", required=True),
        text("forecast_method", "The model or fallback behind the forecast.", *FORECAST_METHODS, required=True),
        text("demand_note", "How much of its demand comes from kits, and what a launch borrows."),
        number("lead_time_days", "Mean lead time, with any wait for stock at its source.", required=True),
        number("lead_time_std_days", "Standard deviation of the lead time.", required=True),
        text("lead_time_source", "What the lead time rests on.", *LEAD_TIME_SOURCES, required=True),
        number("review_days", "Days between reviews, as planned. In a network they are whole periods.", required=True),
        number("pack_size", "Orders are rounded up to a multiple of this; empty if there is no pack."),
        number("min_order", "The smallest order.", required=True),
        number("min_stock", "The units that the policy keeps for a display; empty with none."),
        day("first_order_date", "Before a launch: the first day on which it may be ordered."),
        number("holding_cost", "The cost used, per unit per year; empty if unknown."),
        text("unmet_demand", "Whether demand that finds no stock is lost or back-ordered.", "lost", "waits"),
        number("shortage_cost", "The cost used, per lost unit; empty if unknown, or if customers wait."),
        number("backorder_cost", "The cost used, per unit owed for a year; empty if unknown, or if sales are lost."),
        number("order_cost", "The cost used, per order line.", required=True),
        text("objective", "What the policy was chosen for.", "fill_rate", "cycle_service", "cost", required=True),
        number("service_target", "The target asked for; empty when the objective is cost.", 0, 1),
        number("fill_rate_floor", "The least fill rate of a critical item; empty for others.", 0, 1),
        number("optimal_service_level", "The cycle service that would cost least.", 0, 1),
        text("optimal_service_source", "Its own costs, or a regression on other items.", "costs", "regression"),
        number(
            "service_correction",
            "Shortfall on held-out months over what the forecast predicted; safety stock and promises allow for it.",
            required=True,
        ),
        number(
            "expected_fill_rate",
            "Share of demand served at once from the shelf. Below a class's target, it counts leftover stock.",
            0,
            1,
            required=True,
        ),
        number("rule_fill_rate", "The same from the rule alone, once any leftover stock has gone.", 0, 1),
        number("expected_cycle_service", "Share of review intervals with no demand unmet.", 0, 1, required=True),
        number("expected_backorders", "Mean units owed to customers at the close; empty unless they wait."),
        number("expected_wait_days", "The mean wait of a unit that is back-ordered; empty if none is expected."),
        number("expected_stock_units", "Mean closing stock under this policy.", required=True),
        number("unit_value", "The unit cost; the price where no cost is known."),
        number("expected_stock_value", "`expected_stock_units` x `unit_value`; empty with no cost or price."),
        number("break_quantity", "The price break that every order of the policy reaches, if it was sized for one."),
        text("break_note", "What that break saves, and why the next one is passed over."),
        *perishables.POLICY_COLUMNS,
        *budget.POLICY_COLUMNS,
        flag("is_overridden", "A planner set the levels; the expected service and stock are theirs.", required=True),
        text("override_reason", "The planner's reason."),
        day("override_expiry_date", "The last day on which the override applies."),
        number("model_reorder_point", "The model's own reorder point; empty if it would not stock the item.", None),
        number("model_order_up_to", "The model's own `order_up_to`; empty if it would not stock the item."),
        flag(
            "is_meant_to_be_stocked", "False if discontinued, replaced, a kit or made to order: service totals omit it."
        ),
    ),
)

FORECASTS = Table(
    "forecasts",
    "The distribution of total demand in the first `horizon` periods.",
    ("sku", "location", "horizon"),
    (
        SKU,
        LOCATION,
        count("horizon", "Periods, counted from the one that holds the as-of date."),
        number("mean", "Mean total demand.", required=True),
        *(
            number(name, f"Total demand is at most this with probability {level}.", required=True)
            for name, level in QUANTILES.items()
        ),
    ),
)

LOST_SALES = Table(
    "lost_sales",
    "Periods that were short of stock, with the demand that they hid.",
    ("sku", "location", "date"),
    (
        SKU,
        LOCATION,
        day("date", "The period's first day.", required=True),
        number("sales", "Units sold, net of returns.", required=True),
        number("demand", "Estimated demand; never below sales.", required=True),
    ),
)

CLASS_SUMMARY = Table(
    "class_summary",
    "The nine ABC-XYZ cells.",
    ("abc", "xyz"),
    (
        ABC,
        XYZ,
        count("items", "Item-locations in the cell."),
        number("annual_value", "The cell's total of what ABC ranks by.", required=True),
        number("value_share", "The cell's share of that total.", 0, 1, required=True),
        number("expected_stock_value", "Mean stock value under the new policies."),
        number("expected_fill_rate", "Promised fill rate of what is meant to be stocked, by value of demand.", 0, 1),
    ),
)

CLASS_TARGETS = Table(
    "class_targets",
    "Whether each class meets its fill rate as a whole, and what that takes. Estimated on the sampled items.",
    ("abc",),
    (
        ABC,
        number("target", "The class's fill rate target, by value of demand.", 0, 1, required=True),
        number("fill_rate_alone", "What it gets from each item's own rule.", 0, 1, required=True),
        number("fill_rate_topped_up", "What it gets with the top-up, if that is bought.", 0, 1, required=True),
        number("stock_multiple", "Its stock with the top-up, over that without.", required=True),
        number("extra_stock_value", "The mean stock value that the top-up adds; empty with no cost or price."),
        number(
            "marginal_sales", "The sales a year that each unit of the top-up saves at least; empty if none is bought."
        ),
        flag("is_met", "Whether the policies meet the target, before overrides and cuts for a budget.", required=True),
    ),
)

REPLAY = Table(
    "replay",
    "The new policies played on up to two years of corrected history, beside what they promise.",
    ("sku", "location"),
    (
        SKU,
        LOCATION,
        count("periods", "Periods that were scored."),
        number("demand", "Corrected demand in those periods.", required=True),
        number("expected_fill_rate", "The fill rate that the rule promises.", 0, 1, required=True),
        number("simulated_fill_rate", "The fill rate in the replay; empty with no demand.", 0, 1),
        number("expected_cycle_service", "The promised cycle service.", 0, 1, required=True),
        number("simulated_cycle_service", "The cycle service in the replay.", 0, 1),
        number("simulated_stock_units", "Mean closing stock in the replay."),
        number("expected_backorders", "The promised mean units owed; empty unless customers wait."),
        number("simulated_backorders", "The same in the replay."),
        number("simulated_wait_days", "The mean wait of a back-ordered unit in the replay; empty if there was none."),
    ),
)

FORECAST_ACCURACY = Table(
    "forecast_accuracy",
    "Each candidate model, fitted without the latest months and scored on them. Empty when history is too short.",
    ("model", "horizon"),
    (
        text("model", "The candidate.", "analogues", "count_model", required=True),
        count("horizon", "The periods whose total was forecast."),
        flag("is_chosen", "Whether this run forecasts with it.", required=True),
        count("forecasts", "Forecasts scored: sampled item-locations by held-out months."),
        number("pinball", "Mean quantile loss over mean demand; lower is better.", required=True),
        number("bias", "Total forecast over total demand; 1 is right.", required=True),
        *(
            number(f"covered_{name}", f"Share of outcomes at or below `{name}`.", 0, 1, required=True)
            for name in QUANTILES
        ),
        text("signals", "The signals that it was given, separated by commas. `signal_accuracy` has the evidence."),
    ),
)

SERVICE_CALIBRATION = Table(
    "service_calibration",
    "Policies set without the latest months and replayed on them. Empty when history is too short.",
    ("classes",),
    (
        text("classes", "The ABC classes that share this correction, such as `A` or `ABC`.", required=True),
        text("measure", "What is compared, by value of demand.", "fill_rate", "cycle_service", required=True),
        count("items", "Sampled item-locations that were replayed."),
        count("months", "Held-out months."),
        number(
            "promised",
            "The target, less what the items that stop short of it were expected to miss. "
            "For the cost objective, what the forecast predicted.",
            0,
            1,
            required=True,
        ),
        number("delivered_before", "What the replay delivered with no correction.", 0, 1, required=True),
        number("correction", "The factor on predicted shortfalls that these classes need as a whole.", required=True),
        number(
            "delivered_after", "What it delivered with the correction, which was fitted on it.", 0, 1, required=True
        ),
        *(
            number(f"correction_{each}", f"The factor that is applied to items with {each} demand.")
            for each in PATTERNS
        ),
    ),
)
