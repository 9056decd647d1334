"""The artifacts of `replenish run`, from the snapshot to the forecast."""

from typing import NamedTuple

import numpy as np

from pipeline.schema.artifacts.declaration import RunTable, artifact

SERIES = RunTable(
    "series",
    "snapshot",
    "series_id seed sku location name category supplier fed_by is_source unit_cost unit_price unit_value "
    "quoted_lead_days review_days has_own_review pack_size min_order order_cost holding_cost shortage_cost "
    "service_target shelf_life_days salvage_value is_critical is_discontinued replaced_by is_fractional "
    "first_period on_hand on_hand_date override_point override_top override_reason override_expiry_date "
    "customers_wait backorder_cost min_stock launch_date unit_load purchase_unit like_sku like_location like_factor "
    "is_kit",
    "One item at one location, with defaults filled in and the override in force. Units are those of `items`.",
    defaults={"customers_wait": False, "launch_date": np.datetime64("NaT", "ms"), "purchase_unit": None}
    | dict.fromkeys(["backorder_cost", "min_stock", "unit_load", "like_factor"], np.nan)
    | {"like_sku": None, "like_location": None, "is_kit": False},
)
PERIOD_SALES = RunTable("sales", "snapshot", "series_id period quantity", "Units net of returns, where above 0.")
SHORTAGES = RunTable(
    "shortages", "snapshot", "series_id period in_stock", "The share of a period in stock; null where it closed at 0."
)
PROMOTED = RunTable("promoted", "snapshot", "series_id period share discount", "The share of a period on promotion.")
ORDER_LINES = RunTable(
    "order_lines",
    "snapshot",
    "series_id order_date sku location quantity supplier order_id receipt_date received_quantity expected_date",
    "Purchase orders, with receipts from the as-of date on hidden.",
)
ACTIVITY = RunTable("activity", "snapshot", "date location lines items units", "What each location sold on each day.")
UNCENSORED = RunTable(
    "restored", "demand", "series_id period demand draw", "Units wanted in a stockout: the mean, and one draw."
)
LEAD_TIME_POOLS = RunTable(
    "lead_time_pools",
    "lead_times",
    "cohort is_own is_quoted deliveries has_changed quoted_days mean_days earlier_days recent_days is_in_periods",
    "Deliveries that share one shape of lead times. A cohort is a supplier's items, or one that is learnt apart.",
)
LEAD_TIME_SCALES = RunTable(
    "lead_time_scales",
    "lead_times",
    "series_id supplier cohort quoted_days orders_seen is_own log_scale source",
    "The pool that a series draws on, the log of its scale in days + 1, and the evidence as it is published.",
)
UNFILLED_ORDERS = RunTable(
    "open_orders",
    "lead_times",
    "series_id order_id supplier order_date expected_date quantity is_stale",
    "Orders with units still to come, stale ones too.",
)
LAST_YEAR = RunTable("last_year", "classes", "shard series_id annual_units demand_cv", "A year of uncensored demand.")
CLASSES = RunTable(
    "classes", "classes", "series_id abc xyz demand_cv annual_value", "The ABC-XYZ class, and the figures behind it."
)
METHODS = RunTable(
    "methods",
    "forecast",
    "series_id forecast_method quantum pattern demand_note",
    "The quantum is the smallest quantity told apart: 1 unit, or less for goods sold by weight. "
    "The pattern says how predictable the series has been.",
    stored_as={"quantum": "step"},
    defaults={"demand_note": None},
)


@artifact("index", written_by="demand", stored_as={"factor": "index"})
class SeasonalIndex(NamedTuple):
    """Series by periods, past and future: demand as a multiple of the series' level."""

    factor: np.ndarray  # weekday, season, promotion and closure together
    uplift: np.ndarray  # for each series, demand on promotion over ordinary demand


@artifact("lead_time_pools", written_by="lead_times")
class LeadTimeShapes(NamedTuple):
    ratios: np.ndarray  # rows of LEAD_TIME_POOLS by 128 equally likely ratios of days + 1 to a series' scale


@artifact("lead_times", written_by="lead_times")
class LeadTimeSamples(NamedTuple):
    """Each series' distribution of lead times."""

    days: np.ndarray  # series by 128 equally likely values, rising


@artifact("waited_leads", written_by="policies")
class WaitedLeadTimes(NamedTuple):
    """In a network: the lead times with the wait for stock at the parent."""

    periods: np.ndarray  # series by equally likely values


@artifact("holdout", written_by="forecast")
class HoldoutMonths(NamedTuple):
    """The months on which forecasts are scored and service is calibrated."""

    rows: np.ndarray  # the scored series, among the sample
    weight: np.ndarray  # how many series each stands for
    origins: np.ndarray  # the period in which each month begins
    is_dead: np.ndarray  # months by rows
    pattern: np.ndarray  # of each row, as it was known before these months
