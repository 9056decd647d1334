"""Asks a database for a source's rows. Every answer comes from one transaction."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import Any

import pyarrow as pa
import sqlalchemy as sa

from pipeline.errors import InputError
from pipeline.ingest.parsing.column_mapping import map_columns
from pipeline.ingest.raw import Field, Raw
from pipeline.ingest.readers.spool import write_spool
from pipeline.schema.settings.sources import Source
from pipeline.schema.tables import Table
from pipeline.storage import databases

BATCH_ROWS = 50_000
POSTGRES_CHAR = 1042  # the type id of char(n)
MYSQL_DATES = (7, 10, 12)  # the type ids of timestamp, date and datetime
UNWRAPPED = ("mssql",)  # within FROM (...), SQL Server forbids WITH, and ORDER BY without TOP
NOT_CODE = re.compile(r"""--[^\n]*|/\*.*?\*/|'[^']*'|"[^"]*"|\[(?:[^]]|\]\])*\]""", re.DOTALL)
WRITING = "INSERT|UPDATE|DELETE|MERGE|INTO|EXEC|EXECUTE|CREATE|ALTER|DROP|TRUNCATE|GRANT|REVOKE|DENY|COMMIT"
ISO_DAY = "[0-9][0-9][0-9][0-9]-[0-9][0-9]-[0-9][0-9]*"


@contextmanager
def open_extract(project: Path, table: Table, source: Source) -> Iterator[Extract]:
    with databases.snapshot(source, project) as connection:
        if source.query and connection.dialect.name in UNWRAPPED:
            _require_one_select(source)
            with connection.execute(sa.text(_query(source)).execution_options(yield_per=BATCH_ROWS)) as result:
                yield WholeQuery(connection, table, source, result)
        else:
            nothing = sa.select(sa.text("*")).select_from(_relation(source)).where(sa.text("1 = 0"))
            with connection.execute(nothing) as result:
                extract = Extract(connection, table, source, result)
            yield extract


class Extract:
    """`result` is any open answer with all the source's columns."""

    def __init__(self, connection: sa.Connection, table: Table, source: Source, result: sa.CursorResult[Any]) -> None:
        self.connection, self.source, self.relation, self.result = connection, source, _relation(source), result
        dialect = connection.dialect.name
        self.is_sqlite = dialect == "sqlite"
        type_ids = [(column[0], column[1]) for column in result.cursor.description]
        self.given = [name for name, _ in type_ids]
        fields = [Field(name, name, pa.string()) for name in self.given]
        found = map_columns(Raw(source.origin, "", fields, str, ""), table, source.columns)
        self.names = {ours: field.name for ours, field in found.items()}
        self.used = list(dict.fromkeys(self.names.values()))
        self.padded = {name for name, type_id in type_ids if dialect == "postgresql" and type_id == POSTGRES_CHAR}
        is_mysql = dialect in ("mysql", "mariadb")
        self.may_be_zero = {name for name, type_id in type_ids if is_mysql and type_id in MYSQL_DATES}

    def first_date(self) -> date | None:
        """None if there are no rows, or if the database cannot be trusted to compare their dates."""
        first = self.connection.scalar(self._select(sa.func.min(self._date)))
        if isinstance(first, date):
            return date(first.year, first.month, first.day)
        if not self.is_sqlite or self.source.date_format or not isinstance(first, str):
            return None
        if self._count(self._date.op("NOT GLOB", is_comparison=True)(ISO_DAY)):
            return None
        try:
            return date.fromisoformat(first[:10])
        except ValueError:
            return None

    def count_between(self, first: date, before: date) -> int:
        return self._count(sa.and_(self._date >= self._day(first), self._date < self._day(before)))

    def read(self, path: Path, since: date | None = None) -> Raw:
        """Only the columns that are used leave the database."""
        query = self._select(*map(_column, self.used))
        if since:  # a row with no date must be refused, not passed over
            query = query.where(sa.or_(self._date >= self._day(since), self._date.is_(None)))
        with self.connection.execute(query.execution_options(yield_per=BATCH_ROWS)) as result:
            batches = map(self._without_zero_dates, result.partitions(BATCH_ROWS))
            return write_spool(path, self.source.origin, self.used, self.padded, batches)

    def _without_zero_dates(self, batch: Sequence[Sequence[Any]]) -> Sequence[Sequence[Any]]:
        """MySQL writes 0000-00-00 for no date, and PyMySQL hands that over as text."""
        places = [at for at, name in enumerate(self.used) if name in self.may_be_zero]
        if not any(isinstance(row[at], str) for at in places for row in batch):
            return batch
        return [
            [None if at in places and isinstance(cell, str) else cell for at, cell in enumerate(row)] for row in batch
        ]

    @property
    def _date(self) -> sa.ColumnClause[Any]:
        return _column(self.names["date"])

    def _day(self, day: date) -> sa.BindParameter[Any]:
        return sa.literal(day.isoformat() if self.is_sqlite else day)

    def _select(self, *columns: Any) -> sa.Select[Any]:
        return sa.select(*columns).select_from(self.relation)

    def _count(self, condition: sa.ColumnElement[bool]) -> int:
        return int(self.connection.execute(self._select(sa.func.count()).where(condition)).scalar_one())


class WholeQuery(Extract):
    """A query that was sent as it is written. Nothing can be asked about its rows, so all of them are read."""

    def first_date(self) -> None:
        return None

    def read(self, path: Path, since: date | None = None) -> Raw:
        places = [self.given.index(name) for name in self.used]
        batches = ([[row[at] for at in places] for row in batch] for batch in self.result.partitions(BATCH_ROWS))
        return write_spool(path, self.source.origin, self.used, self.padded, batches)


def _require_one_select(source: Source) -> None:
    """SQL Server has no read-only transaction, and would run a statement that writes."""
    code = NOT_CODE.sub(" ", str(source.query)).strip().strip(";")
    found = re.search(rf"(?<![\w@#$])({WRITING})(?![\w@#$])|;\s*\S", code, re.IGNORECASE)
    if found or not re.match(r"[\s(]*(SELECT|WITH)\b", code, re.IGNORECASE):
        problem = f"has {found[1] or 'a second statement'}" if found else "does not start with SELECT or WITH"
        raise InputError(
            f"The query of {source.label} {problem}, so it was not sent. It must be one SELECT statement, which may "
            "start with WITH. Put anything more in a view, and name that in `table`."
        )


def _query(source: Source) -> str:
    return str(source.query).strip().rstrip(";").replace(":", r"\:")  # or SQLAlchemy takes :name for a parameter


def _column(name: str) -> sa.ColumnClause[Any]:
    return sa.column(sa.quoted_name(name, quote=True))


def _relation(source: Source) -> sa.TableClause | sa.TextClause:
    if source.table:
        schema, _, name = source.table.rpartition(".")
        return sa.table(name, schema=schema or None)
    return sa.text(f"(\n{_query(source)}\n) given")
