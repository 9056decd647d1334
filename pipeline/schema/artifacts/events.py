"""What the events stage reads from the snapshot alone, and what it hands on."""

from typing import NamedTuple

import numpy as np

from pipeline.schema.artifacts.declaration import RunTable, artifact

EMPTY_BOOKS = RunTable(
    "empty_books", "snapshot", "series_id period on_hand", "A period's lowest book stock, where that is 0 or less."
)
CLOSINGS = RunTable(
    "closings",
    "snapshot",
    "series_id period is_empty in_stock on_hand committed",
    "Where sales are dated by shipment: a period that closed with an empty shelf, or with units committed.",
)
MARKS = RunTable(
    "marks",
    "snapshot",
    "series_id precedence start_date end_date kind name",
    "A planner's event, for one series that it holds for. Where two share a period, the higher precedence decides.",
)
CLEANED = RunTable(
    "cleaned",
    "events",
    "series_id period recorded quantity in_stock",
    "A period that is not learnt from as recorded: its sales, and then what `Panel` holds for it instead.",
)
SET_ASIDE = RunTable(
    "set_aside", "events", "series_id start stop kind half_life_days", "A row of `demand_events`, in periods."
)


@artifact("closures", written_by="events")
class Closures(NamedTuple):
    """Closures that do not recur, each from the period `start` to the one before `stop`."""

    locations: np.ndarray
    start: np.ndarray
    stop: np.ndarray


@artifact("peers", written_by="events")
class Peers(NamedTuple):
    """What groups of the sample's series did together."""

    layers: np.ndarray  # of each group: "category", "location" or "all"
    names: np.ndarray
    rise: np.ndarray  # groups by periods: sales as a multiple of the year around them, and at least 1
    runs: np.ndarray  # a row for each past run, with the fields of `Run`
    usual_sale: np.ndarray  # one number: the median series' largest period
