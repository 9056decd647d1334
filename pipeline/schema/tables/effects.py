"""The published tables of what holidays and signals do to the forecast."""

from pipeline.schema.tables.declaration import LOCATION, SKU, Table, count, day, flag, number, text

DEMAND_EFFECTS = Table(
    "demand_effects",
    "What each holiday does to an item's forecast when it next comes, and each signal over the next four weeks.",
    ("sku", "location", "kind", "name", "start_date"),
    (
        SKU,
        LOCATION,
        text("kind", "What has the effect.", "holiday", "signal", required=True),
        text("name", "Its name.", required=True),
        day("start_date", "The first day.", required=True),
        day("end_date", "The last day.", required=True),
        number("factor", "Demand on those days, as a multiple of what it would be without.", required=True),
        text("reason", "What it rests on, in a sentence.", required=True),
    ),
)

SIGNAL_ACCURACY = Table(
    "signal_accuracy",
    "Each signal, tried on held-out months with a smoothed level as the forecast.",
    ("name",),
    (
        text("name", "The signal.", required=True),
        flag("is_used", "Whether this run forecasts with it.", required=True),
        text(
            "verdict",
            "Why, in a word.",
            *("used", "no_gain", "unrelated", "constant", "too_short", "no_series"),
            required=True,
        ),
        count("lag_days", "The days by which demand follows it."),
        count("known_days", "The days ahead for which its values are given, for the median series."),
        count("forecasts", "Forecasts scored: the item-locations that follow it, by held-out months."),
        number("pinball_without", "Their mean quantile loss over mean demand without it; empty if none was scored."),
        number("pinball_with", "The same with it."),
        text("reason", "Why, in a sentence.", required=True),
    ),
)

TABLES = (DEMAND_EFFECTS, SIGNAL_ACCURACY)
