"""Makes PostgreSQL match the current local publication, whatever it held before. So a retry is the same call."""

from __future__ import annotations

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, cast

import duckdb
import pyarrow.parquet as pq

from pipeline.errors import InputError, ReplenishError
from pipeline.publish import postgres_rows, postgres_tables
from pipeline.schema.settings import Settings
from pipeline.schema.settings.publish import Postgres
from pipeline.storage import sql
from pipeline.storage.published import INDEX, Publication, current

if TYPE_CHECKING:
    from pipeline.publish.postgres_tables import Server

log = logging.getLogger(__name__)

ATTEMPTS = 20
ALTER_WAIT_MS = 100  # readers queue behind an ALTER TABLE that is waiting, so it soon gives way
PAUSE_SECONDS = 1.0


class _TryAgain(ReplenishError):
    pass


def sync(project: Path, settings: Settings) -> None:
    """Does nothing without [publish.postgres] or a publication. It takes no local lock, so a caller may hold one."""
    database = settings.publish.postgres
    if database is None or current(project) is None:
        return
    try:
        with _connect(database, project) as server:
            for attempt in range(1, ATTEMPTS + 1):
                try:
                    return _attempt(server, project, database.schema)
                except _TryAgain:
                    if attempt == ATTEMPTS:
                        raise
                    time.sleep(PAUSE_SECONDS)
    except (ReplenishError, OSError, duckdb.Error) as error:
        raise (InputError if isinstance(error, InputError) else ReplenishError)(
            f"The files in {project / 'published'} were published, but PostgreSQL was not brought up to date.\n"
            f"{error}\nTo complete it, run `replenish publish` or retry the task. The next run also completes it."
        ) from None


@contextmanager
def _connect(database: Postgres, project: Path) -> Iterator[Server]:
    from pipeline.storage import databases  # SQLAlchemy is slow to import, and most projects do without

    with databases.engine(database, project) as engine:
        if (engine.name, engine.driver) != ("postgresql", "psycopg"):
            raise InputError(f"[publish.postgres] needs a postgresql:// database, which {database.label} is not.")
        connection = engine.raw_connection()
        try:
            server = cast("Server", connection.dbapi_connection)
            server.autocommit = True
            server.prepare_threshold = None  # a pooler may give each transaction another connection
            yield server
        finally:
            connection.invalidate()  # close() would try a rollback, and log a traceback if the connection dropped


def _attempt(server: Server, project: Path, schema: str) -> None:
    ledger, targets = postgres_tables.ledger(schema), postgres_tables.targets(schema)
    dictionary = postgres_tables.dictionary(schema)
    with _turn(server, schema), _reading(project) as publication, sql.scratch() as db:
        runs = postgres_rows.run_versions(publication)
        postgres_tables.ensure(server, ledger)
        # After a withdrawal or a rollback, the server may hold only runs that the publication has lost.
        started = [folder.name for folder in project.glob("runs/*/*")]
        _require_same_project(server, ledger, [*runs, *publication.withdrawn, *started])
        if not any(postgres_tables.missing_columns(server, target) for target in (*targets, dictionary)):
            for target in targets:
                postgres_tables.ensure(server, target)
                postgres_rows.match(server, db, target, ledger, postgres_rows.parts(publication, runs, target))
            postgres_tables.ensure(server, dictionary)
            postgres_rows.match_dictionary(server, dictionary)
            return
    # ALTER TABLE locks readers out until it commits, so new columns go ahead of the rows, a table at a time.
    for target in (*targets, dictionary):
        with _turn(server, schema), _reading(project) as publication:
            parts = postgres_rows.parts(publication, postgres_rows.run_versions(publication), target)
            _widen(server, target, ledger, parts)
    _attempt(server, project, schema)


@contextmanager
def _turn(server: Server, schema: str) -> Iterator[None]:
    """A transaction that begins when no other publisher is writing to the schema."""
    with server.transaction():
        server.execute("SET TRANSACTION ISOLATION LEVEL READ COMMITTED")  # to see what the one before committed
        server.execute("SET LOCAL idle_in_transaction_session_timeout = '10min'")  # frees a vanished client's turn
        server.execute("SET LOCAL lock_timeout = '1h'")
        key = [f"replenish.{schema}"]
        if server.execute("SELECT pg_try_advisory_xact_lock(hashtextextended(%s, 0))", key).fetchone() != (True,):
            log.warning("Waiting for another run to finish publishing to PostgreSQL.")
            server.execute("SELECT pg_advisory_xact_lock(hashtextextended(%s, 0))", key)
        yield


@contextmanager
def _reading(project: Path) -> Iterator[Publication]:
    """The current publication. Read within the turn, so a publisher that waited never sends an older one."""
    publication = current(project)
    if publication is None:
        raise InputError(f"{project} no longer holds a publication.")
    folder = publication.folder.resolve()  # the link may move on
    mark = _mark(folder)
    try:
        yield Publication.read(folder)
    except (OSError, KeyError, duckdb.Error):
        if mark is not None and _mark(folder) == mark:
            raise
    if mark is None or _mark(folder) != mark:  # the index goes first when a publication is pruned
        raise _TryAgain("Other runs kept replacing the publication while it was being sent.")


def _mark(folder: Path) -> int | None:
    try:
        return (folder / INDEX).stat().st_mtime_ns
    except FileNotFoundError:
        return None


def _require_same_project(server: Server, ledger: postgres_tables.Target, run_ids: list[str]) -> None:
    """Tables that hold none of this project's runs were filled by another project."""
    if server.execute(f"SELECT bool_or(run_id = ANY(%s)) FROM {ledger.name}", [run_ids]).fetchone() == (False,):
        raise InputError(
            "The schema holds another project's runs. Choose another `schema` under [publish.postgres]. "
            f"Or, to replace them with this project's, first run: DELETE FROM {ledger.name}"
        )


def _widen(
    server: Server, target: postgres_tables.Target, ledger: postgres_tables.Target, parts: dict[str, postgres_rows.Part]
) -> None:
    from psycopg.errors import LockNotAvailable

    if not (columns := postgres_tables.missing_columns(server, target)):
        return
    names = {column.name for column in columns}
    resend = [run_id for run_id, part in parts.items() if names & set(pq.read_schema(part.file).names)]
    query = f"UPDATE {ledger.name} SET version = '' WHERE relation = %s AND run_id = ANY(%s)"
    server.execute(query, [target.label, resend])
    server.execute(f"SET LOCAL lock_timeout = {ALTER_WAIT_MS}")
    try:
        postgres_tables.add_columns(server, target, columns)
    except LockNotAvailable:
        raise _TryAgain(f"{target.name} needs a new column, and a reader's open transaction is holding it.") from None
