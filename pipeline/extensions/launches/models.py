"""Finds the series from which each new one borrows: its model."""

from __future__ import annotations

from datetime import date
from typing import Any, NamedTuple

import pandas as pd

from pipeline.errors import InputError
from pipeline.periods import Timeline
from pipeline.storage import sql
from pipeline.storage.alerts import Alerts
from pipeline.storage.location_names import suggestion

NEW_DAYS = 56  # Conventional: eight weeks, before which an item's sales are too few to lend.
OVERDUE_DAYS = 91  # Conventional: with no model, an item that has not sold so long after its date is no launch.
MOST_SUGGESTIONS = 20  # each one searches all codes


class Link(NamedTuple):
    series_id: int
    model_id: int
    factor: float
    lender: str
    is_same_item: bool


class _NoModel(Exception):
    """Why a series cannot borrow, and the code that was not found, if that is the reason."""


def place_launches(db: sql.Connection, as_of: date) -> None:
    """Add a new item to `item_locations` wherever its model sells."""
    query = sql.read_sql("extensions/launches/launch_locations")
    db.execute(f"INSERT INTO item_locations {query}", {"as_of": as_of, "new_days": NEW_DAYS})


def names_a_model(series: pd.DataFrame) -> pd.Series:
    return series["like_sku"].notna() | series["like_location"].notna()


def is_announced(series: pd.DataFrame, as_of: date) -> pd.Series:
    """Whether a series that has never sold is a launch, rather than a leftover of the item master."""
    overdue = pd.Timestamp(as_of) - pd.Timedelta(days=OVERDUE_DAYS)
    return names_a_model(series) | (pd.to_datetime(series["launch_date"]) > overdue)


def find_models(series: pd.DataFrame, timeline: Timeline, alerts: Alerts) -> pd.DataFrame:
    """A `Link` for each of all `series` whose model has sold. `is_young` says which would still borrow."""
    catalogue, links, suggested = _Catalogue(series, timeline), [], 0
    for row in series[names_a_model(series)].itertuples():
        try:
            if link := catalogue.link(row):
                links.append(link)
        except _NoModel as fault:
            if row.is_source and row.sku in catalogue.supplied:
                continue  # a warehouse takes its demand from the locations below, which have their own alerts
            reason, *unknown = fault.args
            if unknown and (suggested := suggested + 1) <= MOST_SUGGESTIONS:
                reason += suggestion(unknown[0], catalogue.codes())
            remedy = " Correct `like` or `like_location` in items." if row.is_young else " It needs no model now."
            alerts.add("like_unmatched", "warning" if row.is_young else "info", reason + remedy, row.sku, row.location)
    return pd.DataFrame(links, columns=list(Link._fields)).astype({"series_id": int, "model_id": int, "factor": float})


class _Catalogue:
    def __init__(self, series: pd.DataFrame, timeline: Timeline) -> None:
        self.series, self.settled_from = series, timeline.length - timeline.periods(NEW_DAYS)
        self.supplied = set(series.loc[series["fed_by"].notna(), "sku"])
        named = pd.concat([series.loc[names_a_model(series), "sku"], series["like_sku"], series["replaced_by"]])
        self.rows: dict[str, dict[str, Any]] = {}
        for row in series[series["sku"].isin(named) | series["replaced_by"].notna()].itertuples():
            self.rows.setdefault(str(row.sku), {})[str(row.location)] = row

    def codes(self) -> set[str]:
        return set(self.series["sku"])

    def link(self, row: Any) -> Link | None:
        """A model that is new itself hands on to its own. None where the row is the model of the item's others."""
        path, factor = [row], 1.0
        while len(path) == 1 or not path[-1].first_period <= self.settled_from:
            last = path[-1]
            if pd.isna(last.like_sku) and last.like_location == last.location:
                if last is row and len(self.rows[row.sku]) > 1:
                    return None
                if last is not row:
                    break
            if pd.isna(last.like_sku) and pd.isna(last.like_location):
                break
            model = self._named(last)
            if any(model.series_id == each.series_id for each in path):
                ring = " is like ".join(_name(each, row) for each in [*path, model])
                raise _NoModel(f"It cannot borrow from itself or in a circle: {ring}.")
            factor *= 1 if pd.isna(last.like_factor) else last.like_factor
            path.append(model)
        model = path[-1]
        if pd.isna(model.first_period):
            raise _NoModel(f"Its model, {_name(model, row)}, has never sold, so there is nothing to borrow.")
        lender = _name(model, row) + f", times {factor:g}" * (factor != 1)
        return Link(row.series_id, model.series_id, factor, lender, model.sku == row.sku)

    def _named(self, row: Any) -> Any:
        """The series that holds the history of what `row` names."""
        sku = row.sku if pd.isna(row.like_sku) else row.like_sku
        if not (places := self.rows.get(sku)):
            raise _NoModel(f"{row.sku} is like {sku!r}, which is not a planned item.", sku)
        if row.is_kit or next(iter(places.values())).is_kit:
            raise InputError(
                f"In items, column `like`: {row.sku!r} is like {sku!r}, but a kit can neither borrow demand nor lend "
                "it. Clear `like` and `like_location`, and give its components an `adjust` event instead."
            )
        location = row.location if pd.isna(row.like_location) else row.like_location
        if location not in places and pd.isna(row.like_location):
            selling = [name for name, each in places.items() if pd.notna(each.first_period)]
            location = selling[0] if len(selling) == 1 else location
        if location not in places:
            raise _NoModel(f"Its model, {sku}, is not planned at {location}.{suggestion(location, places)}")
        model = places[location]
        while pd.notna(model.replaced_by):
            model = self.rows[model.replaced_by][location]
        return model


def _name(model: Any, seen_from: Any) -> str:
    return str(model.sku) + f" at {model.location}" * (model.location != seen_from.location)
