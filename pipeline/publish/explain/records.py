"""One item's rows in the published tables. DuckDB alone reads them, so that the command starts quickly."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date
from pathlib import Path
from types import SimpleNamespace

from pipeline.errors import InputError
from pipeline.periods import HORIZONS, PERIOD_DAYS
from pipeline.schema.tables import PUBLISHED
from pipeline.storage import published, sql
from pipeline.storage.names import as_text, why_unknown

Row = SimpleNamespace


@dataclass(frozen=True)
class Records:
    """What one command published of one SKU on one date."""

    db: sql.Connection
    folder: Path
    entry: published.Entry
    sku: str

    @property
    def as_of(self) -> date:
        return self.entry.as_of

    def table(self, name: str) -> str:
        files = [self.folder / self.entry.file(name)] if name in self.entry.tables else []
        return published.rows(files, PUBLISHED[name].columns)

    def where(self, name: str, condition: str) -> list[Row]:
        """Values are written into the SQL: to bind a parameter, DuckDB would import pandas."""
        rows = self.db.execute(f"FROM {self.table(name)} WHERE {condition} ORDER BY ALL").fetchall()
        return [Row(**dict(zip(PUBLISHED[name].names, row, strict=True))) for row in rows]

    def rows(self, name: str, location: str | None = None) -> list[Row]:
        """A row with no location holds for all of them."""
        here = "" if location is None else f" AND coalesce(location = {as_text(location)}, true)"
        return self.where(name, f"sku = {as_text(self.sku)}{here}")

    def row(self, name: str, location: str) -> Row | None:
        return next(iter(self.rows(name, location)), None)

    def of_supplier(self, name: str, supplier: str | None, location: str) -> Row | None:
        """The row of a table that has one for each supplier and location."""
        if supplier is None:
            return None
        return next(iter(self.where(name, f"supplier = {as_text(supplier)} AND location = {as_text(location)}")), None)


@dataclass(frozen=True)
class Planned:
    """One item-location in one run."""

    records: Records
    policy: Row
    forecasts: list[Row]

    @property
    def period(self) -> str:
        """No table names the period, but each has its own horizons."""
        horizons = {row.horizon for row in self.forecasts}
        return max(HORIZONS, key=lambda name: -len(horizons ^ set(HORIZONS[name])))

    def forecast_near(self, days: float) -> Row:
        return min(self.forecasts, key=lambda row: abs(row.horizon * PERIOD_DAYS[self.period] - days))

    def rows(self, name: str) -> list[Row]:
        return self.records.rows(name, self.policy.location)

    def row(self, name: str) -> Row | None:
        return self.records.row(name, self.policy.location)


@dataclass(frozen=True)
class Item:
    latest: Records
    previous: Records | None  # the run of the date before
    orders: Records | None  # the latest order list
    policies: list[Row]  # at the locations asked for


def find_item(db: sql.Connection, project: Path, sku: str, location: str | None) -> Item:
    # The database file is left alone: a dashboard may hold it, and the Parquet history has every run.
    publication = published.current(project.resolve())
    if publication is None or not publication.plans:
        raise InputError(f"No run is published in {project.resolve()}. Start with `replenish run`.")
    folder = publication.folder.resolve()  # the link may move while we read
    runs = [Records(db, folder, entry, sku) for entry in publication.plans]
    lists = [Records(db, folder, entry, sku) for entry in publication.entries if entry.command == "orders"]
    if not (policies := runs[-1].rows("policies", location)):
        raise InputError(why_unknown(db, runs[-1].table("policies"), sku, location))
    return Item(runs[-1], runs[-2] if len(runs) > 1 else None, lists[-1] if lists else None, policies)


def planned(records: Records | None, location: str) -> Planned | None:
    if records is None or (policy := records.row("policies", location)) is None:
        return None
    return Planned(records, policy, records.rows("forecasts", location))


def is_source(policy: Row) -> bool:
    return bool(policy.forecast_method == "pooled")


def customers_wait(policy: Row) -> bool:
    return bool(policy.unmet_demand == "waits")


def is_stocked(policy: Row) -> bool:
    return bool(policy.policy != "none")
