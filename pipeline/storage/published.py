"""Reads `published/`: which runs it holds, and where their rows are.

    published -> publications/<name>         a relative link; a publication never changes once it is complete
      publication.json                       the format, the publication before, and the runs held and withdrawn
      replenishment.duckdb
      report.html
      data_docs/<as_of>.<command>.html       what Great Expectations found in that run
      parquet/<table>.parquet                each command's latest as-of date
      parquet/history/<table>/<as_of>.<command>.parquet
      parquet/history/runs/<as_of>.<run_id>.parquet

The history files are the record. Everything else is built from them.
"""

from __future__ import annotations

import glob
import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

from pipeline.errors import InputError
from pipeline.schema.tables import PUBLISHED, STAMP, Column

FORMAT = 1  # rises only when an older release would misread the folder; new tables and columns leave it alone
LINK = "published"
STORE = "publications"
INDEX = "publication.json"
DATABASE = "replenishment.duckdb"
REPORT = "report.html"
DATA_DOCS = "data_docs.html"  # in a run folder
HISTORY = Path("parquet", "history")


@dataclass(frozen=True, order=True)
class Entry:
    """The run whose rows stand for one command on one date."""

    as_of: date
    command: str
    run_id: str
    tables: tuple[str, ...]
    basis: str | None = field(default=None, compare=False)  # the run that an order list follows; 0.1.0 left it out

    def file(self, table: str) -> Path:
        """Relative to the publication. `runs` is named by run, so that a date published again keeps both rows."""
        return HISTORY / table / f"{self.as_of}.{self.run_id if table == 'runs' else self.command}.parquet"

    @property
    def data_docs(self) -> Path:
        """Relative to the publication. A run that was not judged by Great Expectations has no such file."""
        return Path("data_docs", f"{self.as_of}.{self.command}.html")

    def replaces(self, other: Entry) -> bool:
        return (self.as_of, self.command) == (other.as_of, other.command)

    def is_older_than(self, other: Entry) -> bool:
        """Whether this order list predates those policies. With no basis, by the time that begins each run id."""
        return self.as_of < other.as_of or (self.basis != other.run_id if self.basis else self.run_id < other.run_id)

    def run_folder(self, project: Path) -> Path:
        return project / "runs" / self.as_of.isoformat() / self.run_id


@dataclass(frozen=True)
class Publication:
    folder: Path
    name: str
    previous: str | None  # the name of the publication that this one replaced
    entries: tuple[Entry, ...]  # oldest date first
    withdrawn: dict[str, str] = field(default_factory=dict, compare=False)  # the as-of date of each run taken out

    @classmethod
    def read(cls, folder: Path) -> Publication:
        index = json.loads((folder / INDEX).read_text(encoding="utf-8"))
        if index["format"] > FORMAT:
            raise InputError(f"{folder} was written by a later release of replenish. Upgrade to use this project.")
        entries = (
            Entry(
                date.fromisoformat(run["as_of"]), run["command"], run["run_id"], tuple(run["tables"]), run.get("basis")
            )
            for run in index["runs"]
        )
        return cls(folder, index["name"], index["previous"], tuple(sorted(entries)), index.get("withdrawn", {}))

    def to_json(self) -> str:
        runs = [vars(entry) | {"as_of": entry.as_of.isoformat()} for entry in self.entries]
        index = {"format": FORMAT, "name": self.name, "previous": self.previous, "runs": runs}
        return json.dumps(index | {"withdrawn": self.withdrawn}, indent=1)

    @property
    def latest(self) -> list[Entry]:
        """What `main` holds: each command's latest date."""
        return sorted({entry.command: entry for entry in self.entries}.values())

    @property
    def plans(self) -> list[Entry]:
        """The monthly runs, oldest date first."""
        return [entry for entry in self.entries if entry.command == "run"]

    @property
    def recorded(self) -> dict[str, str]:
        """The as-of date of each run in `history.runs`, replaced ones included."""
        names = (file.stem.partition(".") for file in (self.folder / HISTORY / "runs").glob("*.parquet"))
        return {run_id: as_of for as_of, _, run_id in names}


def current(project: Path) -> Publication | None:
    if (project / LINK / INDEX).is_file():
        return Publication.read(project / LINK)
    # Some ways of copying a folder drop links. The history is still there.
    complete = sorted((project / STORE).glob(f"*/{INDEX}"))
    return Publication.read(complete[-1].parent) if complete else None


def kept(project: Path) -> list[Publication]:
    """The current publication, then those that rollbacks would restore, in turn.

    They are the one before, and the last with other policies: daily orders must not put a bad month beyond recall.
    """
    now = current(project)
    if now is None:
        return []
    older = []
    for index in sorted((project / STORE).glob(f"*/{INDEX}"), reverse=True):
        if index.parent.name.isdigit() and int(index.parent.name) < int(now.name):
            with suppress(FileNotFoundError):  # removed just now, by a run that is publishing
                older.append(Publication.read(index.parent))
    other_plans = [each for each in older if each.plans != now.plans]
    return list(dict.fromkeys([now, *older[:1], *other_plans[:1]]))


def previous(project: Path, table: str, before: date) -> str | None:
    """An SQL table expression for the rows of the latest published date before `before`, if there is one.

    It reads through the link, by a name that later publications keep, so it holds while other runs publish.
    """
    publication = current(project.resolve())
    if publication is None:
        return None
    earlier = [entry for entry in publication.entries if entry.as_of < before and table in entry.tables]
    if not earlier:
        return None
    files = [publication.folder / entry.file(table) for entry in earlier if entry.as_of == earlier[-1].as_of]
    return rows(files, (*STAMP, *PUBLISHED[table].columns))


def rows(files: Sequence[Path], columns: Sequence[Column]) -> str:
    """An SQL table expression with exactly these columns; one that an older file lacks is null."""
    from pipeline.storage import sql  # Airflow's tasks read the index, and may have no DuckDB

    blanks = ", ".join(f"NULL::{column.type} AS {sql.identifier(column.name)}" for column in columns)
    source = f"SELECT {blanks} WHERE false"
    if files:
        paths = ", ".join(sql.literal(glob.escape(str(file))) for file in files)
        source += f" UNION ALL BY NAME FROM read_parquet([{paths}], union_by_name = true, hive_partitioning = false)"
    names = [(sql.identifier(column.name), column.type) for column in columns]
    return f"(SELECT {', '.join(f'{name}::{kind} AS {name}' for name, kind in names)} FROM ({source}))"
