"""What `replenish orders` keeps of the promises to customers. Quantities are in units."""

from pipeline.schema.artifacts.declaration import RunTable

BOOKINGS = RunTable(
    "bookings",
    "positions",
    "series_id line_id due_date quantity sku location order_id ordered",
    "A promise to a customer, however far ahead, and the `quantity` that it takes of one series. The last four columns "
    "are those of the order line, which may be for a kit. Committed stock that no line explains has no `due_date`.",
)
SUPPLY_TERMS = RunTable(
    "supply_terms",
    "orders",
    "series_id sku location on_hand reserved is_stock_unknown can_buy p50_days shelf_life_days source_row transit_days",
    "What each series of a shard with `bookings` has, and how soon it could get more.",
)
