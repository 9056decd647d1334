"""The record of what was loaded. What a source holds is what its loads give when they are applied in order."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, field, fields
from datetime import date, datetime
from typing import Any, Literal

import pyarrow as pa

from pipeline.schema.settings.sources import Source
from pipeline.schema.tables import INPUTS, Table
from pipeline.storage import sql

# The sources that build up a history, with the column that dates a row. Any other is replaced whole.
DATED_BY = {
    "sales": "date",
    "stock": "date",
    "lots": "date",
    "purchase_orders": "order_date",
    "promotions": "start_date",
}
LATER_COLUMNS = {"stock": ["committed"]}  # those that a dated source has gained since release 0.1.0

# Which of the held rows a load replaces.
Scope = Literal[
    "dates",  # its file's, on the dates that it covers
    "span",  # its file's, from its first date to its last: a list of open orders, which is thin by nature
    "onward",  # its file's, from the first date that it covers: a plan calls off what it no longer lists
    "mirror",  # all, from the first date that was read from a database
    "whole",  # all
]


@dataclass
class Load:
    """A row of `held.loads`, whose migration explains the columns."""

    load_id: int
    source: str
    scope: Scope
    as_of: date  # None in a load of release 0.1.0, which is never applied again
    loaded_at: datetime
    status: Literal["loaded", "unloaded", "released"] = "loaded"
    is_kept: bool = True
    since: date | None = None
    days_left_out: list[date] = field(default_factory=list)
    count_date: date | None = None
    sales_end: date | None = None
    rows_added: int = 0
    rows_changed: int = 0
    rows_removed: int = 0
    checksum_change: str = "0"


@dataclass
class Delivery:
    """A row of `held.deliveries`: one file's part in a load. Each held row bears the id of its delivery."""

    delivery_id: int
    source: str
    origin: str
    digest: str
    reading: str
    load_id: int
    first_load_id: int
    rows_given: int = 0
    rows_held: int = 0
    first_date: date | None = None
    last_date: date | None = None
    dates_emptied: int = 0
    rows_after: int = 0
    rows_outside: int = 0


class LoadLog:
    """One source's loads and deliveries, oldest first. Changes to them reach the warehouse with `save`."""

    def __init__(self, db: sql.Connection, table: Table, *, is_blank: bool = False) -> None:
        self.db, self.table, self.held = db, table, f"held.{table.name}"
        self.loads: list[Load] = [] if is_blank else self._read("loads", Load)
        self.deliveries: list[Delivery] = [] if is_blank else self._read("deliveries", Delivery)
        self.new_loads: list[Load] = []
        self._saved: dict[str, list[Any]] = {}
        self._note_saved()

    @property
    def day(self) -> str:
        return DATED_BY[self.table.name]

    def begin(self, scope: Scope, as_of: date) -> Load:
        self.save()
        # In DuckDB, now() is the start of the transaction.
        query = "SELECT coalesce(max(load_id), 0) + 1, make_timestamp(epoch_us(now())) FROM held.loads"
        [(load_id, now)] = self.db.execute(query).fetchall()
        load = Load(load_id, self.table.name, scope, as_of, now)
        self.loads.append(load)
        self.new_loads.append(load)
        return load

    def deliver(self, load: Load, origin: str, digest: str, reading: str, same: Delivery | None = None) -> Delivery:
        """`same` is the delivery whose bytes are being read again."""
        number = self.deliveries[-1].delivery_id + 1 if self.deliveries else 1
        first_load_id = same.first_load_id if same else load.load_id
        self.deliveries.append(Delivery(number, load.source, origin, digest, reading, load.load_id, first_load_id))
        return self.deliveries[-1]

    def parts(self, load: Load) -> list[Delivery]:
        return [each for each in self.deliveries if each.load_id == load.load_id]

    def current(self) -> list[Delivery]:
        """Those that count. A file that a database or a whole load has emptied is forgotten, so it can come back."""
        loaded = {load.load_id: load for load in self.loads if load.status == "loaded"}
        cleared_by = max((load.load_id for load in loaded.values() if load.scope in ("whole", "mirror")), default=0)
        return [
            each
            for each in self.deliveries
            if each.load_id in loaded and (each.rows_held or each.load_id >= cleared_by)
        ]

    def unloaded(self, digests: set[str], reading: str, held: set[str] | None = None) -> Load | None:
        """The unloaded load, if any, that these files would repeat. `held` are those of them that are loaded now."""
        for load in reversed(self.loads):
            if load.status == "unloaded":
                parts = self.parts(load)
                if brought := {each.digest for each in parts if each.first_load_id == load.load_id}:
                    if brought <= digests - (held or set()):
                        return load
                elif {(each.digest, each.reading) for each in parts} == {(digest, reading) for digest in digests}:
                    return load  # it brought no new bytes, only new settings or fewer files
        return None

    def release_empty(self, digests: set[str]) -> None:
        """All empty exports look alike, so an unloaded one is known again only until another export takes its place.

        `digests` are those of what the source gives now.
        """
        for load in self.loads:
            if load.status == "unloaded":
                parts = self.parts(load)
                brought = [each for each in parts if each.first_load_id == load.load_id] or parts
                if not any(each.rows_given or each.digest in digests for each in brought):
                    load.status = "released"
                    self.save()

    def save(self) -> None:
        """Writes only the rows that differ, since a source gains a load every day."""
        for name, records in (("loads", self.loads), ("deliveries", self.deliveries)):
            saved = self._saved[name]
            changed = [vars(each) for i, each in enumerate(records) if i >= len(saved) or each != saved[i]]
            if changed:
                key = next(iter(changed[0]))
                self.db.register("changed", pa.Table.from_pylist(changed))
                self.db.execute(
                    f"DELETE FROM held.{name} WHERE source = ? AND {key} IN (SELECT {key} FROM changed)",
                    [self.table.name],
                )
                self.db.execute(f"INSERT INTO held.{name} BY NAME FROM changed")
                self.db.unregister("changed")
        self._note_saved()

    def _note_saved(self) -> None:
        for name, records in (("loads", self.loads), ("deliveries", self.deliveries)):
            saved = self._saved.get(name, [])
            self._saved[name] = [
                saved[i] if i < len(saved) and each == saved[i] else copy(each) for i, each in enumerate(records)
            ]

    def _read(self, name: str, record: type) -> list[Any]:
        query = f"SELECT {', '.join(each.name for each in fields(record))} FROM held.{name} WHERE source = ? ORDER BY 1"
        return [record(*row) for row in self.db.execute(query, [self.table.name]).fetchall()]


def every_log(db: sql.Connection) -> dict[str, LoadLog]:
    """By source. Most projects use few of the sources, so the others' logs are not asked for."""
    query = "SELECT source FROM held.loads UNION SELECT source FROM held.deliveries"
    logged = {source for (source,) in db.execute(query).fetchall()}
    return {name: LoadLog(db, table, is_blank=name not in logged) for name, table in INPUTS.items()}


def delivered_by(deliveries: list[Delivery]) -> str:
    """An SQL condition. The range lets DuckDB skip other files' rows."""
    ids = [each.delivery_id for each in deliveries]
    if not ids:
        return "false"
    return f"delivery_id BETWEEN {min(ids)} AND {max(ids)} AND delivery_id IN (SELECT unnest('{ids}'::INTEGER[]))"


def date_list(days: Any) -> str:
    """As one text, since DuckDB takes a list of dates from Python slowly."""
    return f"[{','.join(map(str, days))}]"


def on_days(column: str, days: list[date]) -> str:
    """An SQL condition. The range lets DuckDB skip other dates' rows."""
    if not days:
        return "false"
    listed = f"(SELECT unnest('{date_list(days)}'::DATE[]))"
    return f"{column} BETWEEN '{min(days)}' AND '{max(days)}' AND {column} IN {listed}"


def row_hash(table: Table) -> str:
    """Hashed twice, since DuckDB joins the columns' hashes too simply for a sum of them to be safe.

    The log stores sums of these, so a row that leaves a later column empty keeps the hash that it had without it.
    """
    later = LATER_COLUMNS.get(table.name, [])
    whole, first = (sql.identifiers(each) for each in (table.names, [n for n in table.names if n not in later]))
    cells = (
        f"if(coalesce({sql.identifiers(later)}) IS NULL, hash({first}), hash({whole}))" if later else f"hash({whole})"
    )
    return f"hash({cells})"


def digest_of(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


def content_digest(db: sql.Connection, relation: str, columns: list[str]) -> str:
    """The same for the same rows in any order, since a database promises none."""
    row = f"CAST(row({', '.join(columns)}) AS VARCHAR)"
    return digest_of(db.execute(f"SELECT count(*), sum(hash({row})) FROM {relation}").fetchall())


def reading_of(source: Source, joined_digests: Sequence[str] = ()) -> str:
    """A digest of the settings that decide how bytes become rows. A new setting left unset does not change it.

    The files that the rows are joined to decide that too, so lines are read again when their orders change.
    """
    others = {"path", "join_path", "overlap", "lookback_days", "accept", "max_replaced"}
    settings = digest_of(source.model_dump(exclude=others, exclude_defaults=True))
    return f"{settings}+{digest_of([source.overlap, *joined_digests])}" if joined_digests else settings


def has_same_settings(one_reading: str, other_reading: str) -> bool:
    return one_reading.partition("+")[0] == other_reading.partition("+")[0]


def latest_by_origin(deliveries: list[Delivery]) -> dict[str, Delivery]:
    return {each.origin: each for each in deliveries}
