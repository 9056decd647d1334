"""Planners' closures and adjustments, matched to locations and series, and what they did to the forecast."""

from pipeline.schema.artifacts.declaration import RunTable

CLOSED_DATES = RunTable(
    "closed_dates",
    "snapshot",
    "location start_date end_date name",
    "A `closed` event, for one location. One that is for good ends on 9999-12-31. `positions` writes today's.",
)
GIVEN_ADJUSTMENTS = RunTable(
    "given_adjustments",
    "snapshot",
    "event_id start_date end_date sku category location factor quantity name",
    "An `adjust` event.",
)
ADJUSTED = RunTable(
    "adjusted",
    "snapshot",
    "series_id precedence event_id start_date end_date factor quantity name is_shared is_own_forecast is_announced "
    "kit_id kit_share units parts",
    "An adjustment, for one series that it holds for. On each day the highest precedence decides. "
    "It is announced if it tells of a marked rise or fall. Unless `kit_id` is -1, it is that kit's, which has "
    "`parts` components, `units` of this one, and `kit_share` of its demand.",
)
ADJUSTED_RATES = RunTable(
    "adjusted_rates",
    "forecast",
    "series_id unadjusted_rate baseline_rate adjusted_rate",
    "A closed or adjusted series' units a period in the coming month: as if nothing were planned, and then on its "
    "open days, before and after adjustment.",
)
