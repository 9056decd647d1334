"""Streams a file's rows into the warehouse, typed and checked. Those that cannot be read are quarantined."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from functools import cached_property
from typing import Any

import duckdb
from pyarrow import types

from pipeline.errors import InputError
from pipeline.ingest.loading import rejects, unchanged
from pipeline.ingest.loading.load_log import on_days
from pipeline.ingest.loading.replacing import Day
from pipeline.ingest.parsing import locale_inference, numbers, row_constraints, row_filters
from pipeline.ingest.parsing.casts import Cast, Style, cast
from pipeline.ingest.parsing.column_mapping import map_columns
from pipeline.ingest.parsing.row_constraints import RowConstraint
from pipeline.ingest.raw import Note, Raw
from pipeline.schema.settings.sources import Source
from pipeline.schema.tables import Table
from pipeline.schema.tables.inputs import DEFAULT_LOCATION
from pipeline.storage import sql

SAMPLE_ROWS = 2048  # these choose only the quicker way to read a file, never what it says
UNREAD = -1  # the delivery id of rows that break a constraint, until they are counted
STAND_INS = {"DATE": "DATE '2000-01-01'", "DOUBLE": "0", "VARCHAR": "''"}  # for their required cells
ORDERLESS = ("sales", "purchase_orders")  # the order of their rows means nothing
ORDER = "order"  # stands for the key of `join_on` where one of our columns is expected

Casts = dict[str, Cast]


class Rows:
    """A file seen as one of the input tables. A plain file is read once; any other is surveyed first."""

    def __init__(self, raw: Raw, table: Table, source: Source) -> None:
        self.raw, self.table, self.source = raw, table, source
        self.fields = row_filters.with_codes(map_columns(raw, table, source.columns), source)
        self.is_wanted = row_filters.is_wanted(raw, source)
        self.unjoined_key = row_filters.unjoined_key(raw)
        self.decimal = source.decimal or ("." if source.is_database else None)
        self.stray_constraints: list[RowConstraint] = []
        self.casts_used: Casts = {}
        self.is_plain = False  # the quick casts read every row, so no date or number is a word
        self.unchanged: list[Day] = []
        for field in self.fields.values():
            if types.is_nested(field.type):
                raise InputError(f"{raw.origin}, column {field.name!r} holds {field.type}. Export one value a cell.")

    def insert(self, db: sql.Connection, delivery_id: int, earlier_ids: list[int] | None = None) -> int:
        """Append the readable rows to the held table, and count them. A failure ends the transaction.

        Purchase orders that the deliveries `earlier_ids` hold may be taken over: counted, and listed in `unchanged`.
        """
        db.execute("DELETE FROM held.rejects WHERE source = ? AND delivery_id = ?", [self.table.name, delivery_id])
        with self._blaming_the_file():
            plain = self._plain(db)
            self.is_plain = bool(plain)
            if plain and earlier_ids and self.table.name == "purchase_orders":
                self.unchanged, changed = unchanged.hand_over(db, self._checked(plain), earlier_ids, delivery_id)
                if self.unchanged:
                    count, _ = self._append(db, delivery_id, plain, on_days("order_date", changed))
                    return count + sum(day.rows for day in self.unchanged)
            count, unread = self._append(db, delivery_id, plain or self._surveyed)
            if plain and unread:
                count, unread = self._append_again(db, delivery_id)
            if strays := rejects.strays(db, self.table.name, delivery_id):
                self.stray_constraints = strays
                count, unread = self._append_again(db, delivery_id)
            if unread:
                self._reject(db, delivery_id, count, unread)
        return count

    def query(self, *, numbered: bool = False) -> str:
        """The typed rows that can be read."""
        return f"FROM ({self._checked(self._surveyed, numbered=numbered)}) WHERE violation IS NULL"

    def days_left_out(self, db: sql.Connection, column: str) -> set[date]:
        """After `insert`: the dates of the rows that `keep` and `skip` left out."""
        if not (self.source.keep or self.source.skip):
            return set()
        cells = self._cells(self.casts_used, wanted=False)
        days = db.execute(f"SELECT DISTINCT {self.casts_used[column].value} FROM ({cells})").fetchall()
        return {day for (day,) in days if day}

    def notes(self, db: sql.Connection) -> list[Note]:
        """After `insert`: a look-up that found no receipt leaves its order open, but so would a broken look-up."""
        if "receipt_date" not in self.fields or self.is_plain:
            return []
        field = self.fields["receipt_date"]
        cells = f"SELECT row_number() OVER () AS record, {field.expression} AS cell, {self.is_wanted} AS is_wanted"
        [(count, first)] = db.execute(
            f"SELECT count(*), min(record) FROM ({cells} FROM {self.raw.relation}) "
            "WHERE is_wanted AND contains(upper(CAST(cell AS VARCHAR)), '#N/A')"
        ).fetchall()
        if not count:
            return []
        message = (
            f"{self.place(first, 'receipt_date')}: #N/A was read as not received, in {count:,} row(s) in all. If those "
            "orders have arrived, they are wrongly on order and too little will be bought: mend the look-up."
        )
        return [Note("receipt_not_found", "warning", message)]

    def note_places(self, db: sql.Connection, delivery_id: int) -> None:
        """After `insert`, of a small table with a `place` column: say where each row first stands in the file."""
        names = self.table.names
        firsts = f"SELECT min(record) AS record, {', '.join(names)} FROM ({self.query(numbered=True)}) GROUP BY ALL"
        found = db.sql(f"{firsts} ORDER BY record").to_arrow_table()
        if not found.num_rows:
            return
        row_numbers = rejects.row_numbers(self.raw, found["record"].to_numpy())
        db.register("placed", found.append_column("row_number", row_numbers))
        same = " AND ".join(f"given.{name} IS NOT DISTINCT FROM placed.{name}" for name in names)
        db.execute(
            f"UPDATE held.{self.table.name} AS given SET place = ? || coalesce(', row ' || placed.row_number, '') "
            f"FROM placed WHERE delivery_id = ? AND {same}",
            [self.raw.origin, delivery_id],
        )
        db.unregister("placed")

    def place(self, record: int, column: str) -> str:
        theirs = self._theirs(column)
        ours = "" if theirs == column else f" ({column})"
        return f"{self.raw.origin}, row {self.raw.row_number(record)}, column {theirs!r}{ours}"

    def _theirs(self, column: str) -> str:
        if column == ORDER:
            return next(iter(self.source.join_on))
        return self.fields[column].name if column in self.fields else column

    def _casts(self, style: Style, styles: dict[str, Style] | None = None) -> Casts:
        return {
            name: cast(field, self.table.column(name), (styles or {}).get(name, style))
            for name, field in self.fields.items()
        }

    def _plain(self, db: sql.Connection) -> Casts | None:
        """The quick casts, if the first rows need no others. They break a constraint where others could differ."""
        if self.decimal == ",":
            return None
        casts = self._casts(Style(is_plain=True, decimal=".", date_format=self.source.date_format))
        texts = [f"CAST(given_{name} AS VARCHAR)" for name in casts if self._is_number_text(name)]
        proofs = [f"contains({text}, '.') AND NOT regexp_full_match({text}, '{numbers.TWO_WAYS}')" for text in texts]
        [(violations, has_point)] = db.execute(
            f"SELECT count(violation), bool_or({' OR '.join(proofs) or 'true'}) "
            f"FROM ({self._checked(casts, limit=SAMPLE_ROWS)})"
        ).fetchall()
        decimal = "." if has_point else self.decimal
        return None if violations else self._casts(Style(True, decimal, date_format=self.source.date_format))

    def _is_number_text(self, name: str) -> bool:
        column = self.table.column(name)
        return column.type == "DOUBLE" and cast(self.fields[name], column, Style()).evidence is not None

    @cached_property
    def _surveyed(self) -> Casts:
        """The casts for the way in which the whole file is written."""
        style = Style(decimal=self.decimal, date_format=self.source.date_format)
        casts = self._casts(style)
        asked = {name: each.evidence for name, each in casts.items() if each.evidence}
        if not asked:
            return casts
        # Few of a column's cells differ, so each spelling is parsed once.
        given = ", ".join(f"given_{name}" for name in asked)
        bare = ", ".join(f"{casts[name].bare} AS bare_{name}" for name in asked)
        spellings = f"SELECT {bare}, count(*) AS cells FROM ({self._cells(casts)}) GROUP BY GROUPING SETS ({given})"
        query, styles = f"SELECT {', '.join(asked.values())} FROM ({spellings})", {}
        with sql.scratch() as db:
            found: list[Any] = list(db.execute(query).fetchall()[0])
            for name, evidence in zip(asked, found, strict=True):
                answer = locale_inference.infer_style(evidence, found, self.decimal)
                if isinstance(answer, locale_inference.Question):
                    [(record, cell)] = db.execute(
                        f"SELECT record, given_{name} FROM ({self._cells(casts, numbered=True)}) "
                        f"WHERE bare_{name} = ? ORDER BY record LIMIT 1",
                        [answer.example],
                    ).fetchall()
                    where = f"under [sources.{self.table.name}]"
                    raise InputError(f"{self.place(record, name)}: {cell!r} {answer.message} {where}.")
                styles[name] = answer
        return self._casts(style, styles)

    def _constraints(self, casts: Casts) -> list[RowConstraint]:
        unjoined = f"has no row in {self.source.join_path}. Export that file again with this order, or correct the key."
        first = [RowConstraint(ORDER, f"given_{ORDER} IS NOT NULL", unjoined)] if self.unjoined_key else []
        return first + row_constraints.of_table(self.table, casts) + self.stray_constraints

    def _cells(self, casts: Casts, *, numbered: bool = False, limit: int | None = None, wanted: bool = True) -> str:
        given = [f"{casts[name].given if name in casts else 'NULL'} AS given_{name}" for name in self.table.names]
        given += [f"{self.unjoined_key} AS given_{ORDER}"] * bool(self.unjoined_key)
        given += ["row_number() OVER () AS record"] * numbered  # numbering reads on one thread
        given += [f"{self.is_wanted} AS is_wanted"]  # applied after numbering, so that rows keep their numbers
        bare = ", ".join(f"{each.bare} AS bare_{name}" for name, each in casts.items())
        first = f" LIMIT {limit}" if limit else ""
        where = "is_wanted" if wanted else "NOT is_wanted"
        return f"SELECT *, {bare} FROM (SELECT {', '.join(given)} FROM {self.raw.relation}{first}) WHERE {where}"

    def _checked(self, casts: Casts, *, numbered: bool = False, limit: int | None = None) -> str:
        """The typed rows, each with `violation`: the index of the first constraint that it breaks, or null."""
        values = []
        for column in self.table.columns:
            name = column.name
            value = casts[name].value if name in casts else f"CAST(NULL AS {column.type})"
            if name == "location" and column.is_required:
                value = f"CASE WHEN given_location IS NULL THEN {sql.literal(DEFAULT_LOCATION)} ELSE {value} END"
            if name == "quantity" and self.source.negate:
                value = f"0 - ({value})"
            values.append(f"{row_filters.renamed(value, name, self.source)} AS {sql.identifier(name)}")
        cases = " ".join(f"WHEN {each.is_broken} THEN {i}" for i, each in enumerate(self._constraints(casts)))
        cells = self._cells(casts, numbered=numbered, limit=limit)
        return f"SELECT *, CASE {cases} END AS violation FROM (SELECT *, {', '.join(values)} FROM ({cells}))"

    def _append(self, db: sql.Connection, delivery_id: int, casts: Casts, only: str = "true") -> tuple[int, int]:
        """How many rows were read, and how many were not. Filtering would take a second pass to count the latter."""
        held, self.casts_used = f"held.{self.table.name}", casts
        values = ", ".join(
            f"coalesce({each.name}, {STAND_INS[each.type]})" if each.is_required else sql.identifier(each.name)
            for each in self.table.columns
        )
        # Keeping the file's order leaves part-filled row groups, which DuckDB then writes a second time.
        db.execute(f"SET preserve_insertion_order = {self.table.name not in ORDERLESS}")
        [(count,)] = db.execute(
            f"INSERT INTO {held} (delivery_id, {sql.identifiers(self.table.names)}) "
            f"SELECT CASE WHEN violation IS NULL THEN {delivery_id} ELSE {UNREAD} END, {values} "
            f"FROM ({self._checked(casts)}) WHERE {only}"
        ).fetchall()
        db.execute("SET preserve_insertion_order = true")
        [(unread,)] = db.execute(f"DELETE FROM {held} WHERE delivery_id = {UNREAD}").fetchall()
        return count - unread, unread

    def _append_again(self, db: sql.Connection, delivery_id: int) -> tuple[int, int]:
        db.execute(f"DELETE FROM held.{self.table.name} WHERE delivery_id = ?", [delivery_id])
        self.is_plain = False
        return self._append(db, delivery_id, self._surveyed)

    def _reject(self, db: sql.Connection, delivery_id: int, count: int, unread: int) -> None:
        constraints = self._constraints(self._surveyed)
        cells = " ".join(f"WHEN {i} THEN CAST(given_{each.column} AS VARCHAR)" for i, each in enumerate(constraints))
        is_allowed = count > 0 and unread / (count + unread) <= rejects.allowed_share(self.table.name, self.source)
        found = db.sql(
            f"SELECT record, violation, left(CASE violation {cells} END, {rejects.VALUE_LENGTH}) "
            f"FROM ({self._checked(self._surveyed, numbered=True)}) WHERE violation IS NOT NULL "
            f"ORDER BY record {'' if is_allowed else 'LIMIT 1'}"
        ).to_arrow_table()
        if not is_allowed:
            record, index, cell = (column[0].as_py() for column in found.columns)
            what = "the cell" if cell is None else repr(cell[:80])
            first = f"{self.place(record, constraints[index].column)}: {what} {constraints[index].message}"
            raise InputError(first + rejects.too_many(self.table.name, self.source, count, unread))
        reasons = [(self._theirs(each.column), f"The cell {each.message}") for each in constraints]
        rejects.keep(db, self.table.name, delivery_id, self.raw, found, reasons)

    @contextmanager
    def _blaming_the_file(self) -> Iterator[None]:
        """Turns DuckDB's error into an InputError, if reading the file alone fails too."""
        try:
            yield
        except duckdb.Error:
            casts = self._casts(Style(is_plain=True, date_format=self.source.date_format))
            with sql.scratch() as db:
                try:
                    db.execute(f"SELECT max(hash(COLUMNS(*))) FROM ({self._checked(casts)})").fetchall()
                except duckdb.OutOfMemoryException:
                    raise
                except duckdb.Error as error:
                    remedy = "Correct date_format." if "format specifier" in str(error) else self.raw.remedy
                    raise InputError(f"{self.raw.origin} cannot be read. {_gist(error)} {remedy}") from None
            raise  # the file is sound, so the fault is the warehouse's: a full disk, say


def _gist(error: duckdb.Error) -> str:
    """DuckDB's diagnosis, without its advice on options that a user cannot set, or the line's other columns."""
    lines = str(error).partition("Possible ")[0].partition("Error: ")[2].splitlines()
    kept = lines[:1] + [line for line in lines[1:] if line.startswith(("Expected Number", "Invalid unicode", "Value "))]
    return " ".join(line.strip().rstrip(".") + "." for line in kept).replace(
        "CSV Error on Line:", "The fault is in row"
    )
