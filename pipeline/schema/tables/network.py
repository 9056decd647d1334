"""Published tables of multi-echelon stock."""

from pipeline.schema.tables.declaration import LOCATION, SKU, Table, count, number, text

ECHELONS = Table(
    "echelons",
    "Each item's stock at each location of the network, planned as one system. Empty with no network.",
    ("sku", "location"),
    (
        SKU,
        LOCATION,
        text("source", "The location that supplies it; empty for a root, which buys from suppliers."),
        count("level", "Steps below its root, which is 0."),
        text(
            "role",
            "It feeds no one, holds stock for those it feeds, or passes their requests on.",
            "end",
            "buffer",
            "cross_dock",
            required=True,
        ),
        text("method", "What placed the item's stock.", "guaranteed_service", "clark_scarf", required=True),
        number("daily_demand", "Forecast customer demand here and at all locations below.", required=True),
        number("demand_correlation", "The mean correlation of the demands that a source pools.", -1, 1),
        number("transit_days", "Mean days from dispatch by its source, or from an order to a supplier.", required=True),
        number("wait_days", "Mean days for which its requests wait for stock at its source.", required=True),
        number("service_days", "Its service time: it ships 95% of what is asked within this.", required=True),
        number("net_lead_days", "Mean days of demand that its own stock must cover.", required=True),
        number("safety_stock", "As in `policies`.", required=True),
        number("local_reorder_point", "As in `policies`: for its own position.", None, required=True),
        number("local_order_up_to", "As in `policies`: for its own position.", required=True),
        number("echelon_reorder_point", "Its own reorder point plus the tops of all below it.", None, required=True),
        number("echelon_order_up_to", "Its own top plus the tops of all below it.", required=True),
    ),
)

TABLES: tuple[Table, ...] = (ECHELONS,)
