"""The artifacts of `replenish orders`. Quantities are in units."""

from typing import NamedTuple

import numpy as np

from pipeline.schema.artifacts.declaration import RunTable, artifact
from pipeline.schema.tables.orders import ORDERS

POSITIONS = RunTable(
    "positions",
    "positions",
    "series_id sku location on_hand inherited on_order counted_date last_order_date is_stock_unknown is_count_old "
    "is_critical is_replaced is_withdrawn has_new_terms override_point override_top override_reason "
    "override_expiry_date purchase_factor purchase_unit in_kits",
    "Each series' stock, last order and override on the as-of morning.",
    stored_as={"is_stock_unknown": "is_blind"},
)
OPEN_ORDERS = RunTable(
    "transit",
    "positions",
    "series_id order_date expected_date order_id quantity supplier",
    "Open orders that are neither stale nor deferred.",
)
SCHEDULED_ORDERS = RunTable(
    "scheduled_orders",
    "positions",
    "series_id order_date expected_date quantity",
    "Open orders that are deferred: they are due after the days that today's order must cover.",
)
TODAYS_SERIES = RunTable(
    "todays_series",
    "orders",
    "series_id sku location name supplier forecast_method quantum daily_demand unit_cost unit_value purchase_factor "
    "purchase_unit policy reorder_point order_up_to order_quantity min_order pack_size min_stock review_days p50_days "
    "first_order_date last_order_date model_reorder_point model_order_up_to is_overridden override_expiry_date "
    "follow_exactly can_buy is_replaced is_critical is_stock_unknown on_hand on_order owed_to_customers customers_wait "
    "shelf_life_days issue_order surge_multiple half_life_days",
    "Every series of a shard, with the policy and the stock by which today's list was made.",
)
SHARD_SPEND = RunTable(
    "shard_spend",
    "plan",
    "month supplier lines unpriced_lines planned_value receipts_value",
    "One shard's part of `planned_spend`.",
)
ORDER_LEVELS = RunTable("tops", "orders", "series_id reorder_point order_up_to", "The levels in force today.")
RECENT_DAYS = 42  # Conventional: the recent tables reach back six weeks at most, which spans a late monthly run.
RECENT_SALES = RunTable(
    "recent_sales", "positions", "series_id date quantity largest_line", "Sales since the monthly run."
)
RECENT_PROMOTIONS = RunTable(
    "recent_promotions", "positions", "series_id start_date end_date discount", "Promotions since the monthly run."
)
RECENT_MARKS = RunTable(
    "recent_marks", "positions", "series_id start_date end_date", "Planners' events since the monthly run."
)
NEEDS = RunTable(
    "needs",
    "orders",
    "series_id sku location name supplier category objective policy reorder_point order_up_to order_quantity min_order "
    "pack_size quantum review review_days p50_days daily_demand unit_value holding_cost shortage_cost order_cost "
    "shelf_life_days on_hand inherited on_order position is_stocked is_due is_withdrawn is_replaced is_stock_unknown "
    "is_overridden override_reason override_expiry_date follow_exactly can_rise is_critical source source_row depth "
    "is_source transit_days is_decided quantity policy_quantity stock_at_delivery stockout_probability "
    "lost_before_delivery demand_to_cover learned_quantity age_note surge_note learned_note is_surging half_life_days "
    "unit_cost purchase_factor purchase_unit "
    "next_review_days chance_days raised safety_stock expected_fill_rate unit_load "
    "implied_shortage_cost expired unfit event_note in_kits demand_note customers_wait floor_note min_stock "
    "owed_to_customers booked beyond_forecast reserved is_early promise_note backorder_cost "
    "is_uncovered",
    "Every series of a shard, with what it wants before any request or transfer. Stored only where there are lanes.",
)
ARCS = RunTable(
    "offers",
    "orders",
    "sku from_location to_location lane unit_cost days wait_days is_urgent most gain supply need room urgent early "
    "wanted pack lot smallest to_lift held rebuy ordering rescue is_priced",
    "The transshipments that a shard allows, until every shard's are known. Money is for one unit.",
)
ROOM = RunTable(
    "room",
    "orders",
    "series_id spare_units cap",
    "The mean stock that a series may add for a price break, and the cap that limits it. Stored only under such caps.",
)
WANTED_LINES = RunTable(
    "wanted",
    "orders",
    " ".join([*ORDERS.names, "series_id category unit_cost unit_value has_margin customers_wait shelf_life_days"]),
    "The lines of `orders` before any joint constraint. Stored only where there is one.",
)


@artifact("ladders", written_by="orders", stored_as={"extra_cost": "loss"})
class OrderCandidates(NamedTuple):
    """The rows of `WANTED_LINES` by the orders that could be placed for each. The last is what is wanted."""

    quantity: np.ndarray
    extra_cost: np.ndarray  # expected, in money, over that of what is wanted; infinite where it is ruled out
