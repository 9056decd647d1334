"""The published table of planners' adjustments, and of whether each helped."""

from pipeline.schema.tables.declaration import Table, day, number, text

ADJUSTMENTS = Table(
    "adjustments",
    "Each `adjust` event that has not ended or ended in the last year, and whether it improved the forecast.",
    (),
    (
        day("start_date", "Its first day.", required=True),
        day("end_date", "Its last day.", required=True),
        text("sku", "The item that it names, if any."),
        text("category", "The category that it names, if any."),
        text("location", "The location that it names, if any."),
        number("factor", "As in `events`."),
        number("quantity", "As in `events`."),
        text("name", "As in `events`."),
        day("forecast_date", "The run that made both forecasts; empty if no run had it before its dates were over."),
        day("from_date", "The first day of the whole periods that are compared."),
        day("to_date", "The last day of those periods."),
        number("baseline_forecast", "Units forecast for its series in those periods, with no adjustment."),
        number("adjusted_forecast", "The same with every adjustment: what was planned for."),
        number("demand", "Units sold, and estimated lost sales; empty until the periods are over."),
        number("baseline_error", "The units between `baseline_forecast` and `demand`."),
        number("adjusted_error", "The units between `adjusted_forecast` and `demand`."),
        number("value_added", "`baseline_error` less `adjusted_error`: above 0 if the adjustment helped.", None),
    ),
)
