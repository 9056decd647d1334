"""`warehouse.duckdb`: typed history, behind a lock that waits.

Schema `main` has a view for each source, with the columns in `pipeline.schema.tables.inputs`.
Schema `held` has the rows as they were loaded, and schema `kept` those that loads replaced. Both belong to ingest.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb
from filelock import FileLock

from pipeline.errors import InputError, ReplenishError
from pipeline.storage import migrations, sql
from pipeline.storage.files import replacing

FILE_NAME = "warehouse.duckdb"
LOCK_NAME = "warehouse.lock"
MERGES = 8  # of part-filled row groups, a table and load; unbounded, a small load may rewrite most of history
# DuckDB has no class of error for a damaged file, so it is told by the words.
DAMAGE = re.compile(
    r"corrupt|not a valid DuckDB|Could not read (enough|all) bytes|replaying WAL|Serialization Error", re.I
)


@contextmanager
def reading(project: Path) -> Iterator[sql.Connection]:
    """A read-only connection, which may make temporary tables. Others wait while it is open, so do not nest it."""
    path = project / FILE_NAME
    _require(path)
    with FileLock(project / LOCK_NAME):
        with _open(path, read_only=True) as db:
            if not migrations.pending(db, path):
                yield db
                return
        with _transaction(path):
            pass
        with _open(path, read_only=True) as db:
            yield db


@contextmanager
def writing(project: Path, *, may_create: bool = True) -> Iterator[sql.Connection]:
    """One transaction on an up-to-date warehouse. If the block fails, nothing changes."""
    path = project / FILE_NAME
    if not may_create:
        _require(path)
    with FileLock(project / LOCK_NAME):
        if not path.exists():
            # Staged: a crash while DuckDB writes its header would leave a file that never opens.
            with replacing(path) as new, sql.scratch() as db:
                db.execute(f"ATTACH {sql.literal(new)} AS warehouse; DETACH warehouse")
        with _transaction(path) as db:
            yield db


@contextmanager
def _transaction(path: Path) -> Iterator[sql.Connection]:
    with _open(path, read_only=False) as db:  # closing rolls back what was not committed
        db.execute(f"SET max_vacuum_tasks = {MERGES}")
        db.begin()
        migrations.migrate(db, path)
        yield db
        db.commit()


def _require(path: Path) -> None:
    if not path.exists():
        raise InputError(f"There is no {path}: nothing has been loaded. Start with `replenish run`.")


@contextmanager
def _open(path: Path, *, read_only: bool) -> Iterator[sql.Connection]:
    """Damage may show at once, or only when a query reaches the block that has it."""
    try:
        db = sql.connect(path, read_only=read_only)
    except duckdb.Error as error:
        if DAMAGE.search(str(error).replace(str(path), "")):
            raise _damaged(path, error) from None
        if not isinstance(error, duckdb.IOException | duckdb.ConnectionException):
            raise
        raise ReplenishError(
            f"Cannot open {path}. If another program has it open, close that and run again; "
            f"dashboards should read published/ instead. DuckDB said: {error}"
        ) from None
    try:
        with db:
            yield db
    except (duckdb.IOException, duckdb.FatalException, duckdb.SerializationException) as error:
        said = str(error)
        is_elsewhere = '"' in said and path.name not in said  # it names some other file
        if DAMAGE.search(said.replace(str(path), "")) and not is_elsewhere:
            raise _damaged(path, error) from None
        raise


def _damaged(path: Path, error: duckdb.Error) -> InputError:
    return InputError(
        f"{path} is damaged. What is published is not affected. Move it away, with {path.name}.wal if there is one, "
        "and put a backup in its place. With no backup, the next run starts a new warehouse from what the sources "
        f"hold now, so first put back any older exports that you have. DuckDB said: {str(error).splitlines()[0]}"
    )


def set_fingerprint(db: sql.Connection, fingerprint: str) -> None:
    db.execute("DELETE FROM held.loaded")
    db.execute("INSERT INTO held.loaded VALUES (?)", [fingerprint])


def fingerprint(db: sql.Connection) -> str | None:
    """Of what this connection sees. Another run may have loaded more since the caller's own ingest."""
    return db.execute("SELECT max(input_fingerprint) FROM held.loaded").fetchall()[0][0]
