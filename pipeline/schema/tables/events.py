"""The published table of what was set aside from history."""

from pipeline.schema.tables.declaration import LOCATION, SKU, Table, day, number, text

KINDS = (
    *("one_off", "keying_slip", "unconfirmed", "surge", "run", "closure", "negative_stock"),
    *("ignored", "back_order", "closed", "adjusted"),
)

DEMAND_EVENTS = Table(
    "demand_events",
    "Stretches of history that are not learnt from as they were recorded.",
    ("sku", "location", "start_date", "kind"),
    (
        SKU,
        LOCATION,
        day("start_date", "The first day of its first period.", required=True),
        day("end_date", "The last day of its last period.", required=True),
        text("kind", "What it was taken for.", *KINDS, required=True),
        number("recorded", "Units sold in the stretch, net of returns.", required=True),
        number("used", "The units that stand for them in what is learnt, before lost sales are added.", required=True),
        text("reason", "Why, in a sentence.", required=True),
    ),
)
