"""`runs/<as_of>/<run_id>/`: one run's settings, snapshot and results.

A table is a folder of Parquet parts. A part is named for its shard, or for the step that wrote it,
so a step that is tried again replaces its own work and nothing else.
"""

from __future__ import annotations

import json
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, date, datetime
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from pipeline import __version__
from pipeline.periods import Timeline
from pipeline.schema.artifacts.declaration import ARTIFACTS, Record, RunTable
from pipeline.schema.artifacts.run import Manifest, Snapshot
from pipeline.schema.settings import Settings
from pipeline.schema.tables import Table
from pipeline.storage import sql
from pipeline.storage.files import replacing

WHOLE = "all"  # the part of a table that is not sharded
SAMPLE = "sample"  # a bounded copy of some series, on which models are fitted; never part of a result

ARROW_TYPES = {
    "VARCHAR": pa.string(),
    "DATE": pa.date32(),
    "TIMESTAMP": pa.timestamp("us"),
    "DOUBLE": pa.float64(),
    "INTEGER": pa.int32(),
    "BIGINT": pa.int64(),
    "BOOLEAN": pa.bool_(),
}


def arrow_schema(table: Table) -> pa.Schema:
    return pa.schema([(column.name, ARROW_TYPES[column.type]) for column in table.columns])


@dataclass(frozen=True)
class RunFolder:
    path: Path

    @classmethod
    def create(cls, project: Path, as_of: date, settings: Settings, command: str = "run") -> RunFolder:
        now = datetime.now(UTC)
        run = cls(project.resolve() / "runs" / as_of.isoformat() / f"{now:%Y%m%dT%H%M%S%f}-{uuid.uuid4().hex[:4]}")
        run.save(Manifest(command, __version__, now.isoformat(), settings.model_dump(mode="json")))
        return run

    @property
    def project(self) -> Path:
        return self.path.parents[2]

    @property
    def as_of(self) -> date:
        return date.fromisoformat(self.path.parent.name)

    @property
    def run_id(self) -> str:
        return self.path.name

    @cached_property
    def command(self) -> str:
        return self.load(Manifest).command

    @cached_property
    def settings(self) -> Settings:
        """The settings as they were when the run began."""
        return Settings.model_validate(self.load(Manifest).settings)

    @cached_property
    def timeline(self) -> Timeline:
        snapshot = self.load(Snapshot)
        return Timeline(self.settings.period, date.fromisoformat(snapshot.start), snapshot.periods)

    @property
    def shards(self) -> list[str]:
        return self.load(Snapshot).shards

    def path_of(self, record: type, part: str = WHOLE) -> Path:
        declared = ARTIFACTS[record]
        if declared.format == "json":
            return self.path / f"{declared.name}.json"
        return self.path / "arrays" / declared.name / f"{part}.npz"

    def has(self, kind: type | Table | RunTable, part: str = WHOLE) -> bool:
        return (self.path_of(kind, part) if isinstance(kind, type) else self.part(kind, part)).exists()

    def save(self, value: Any, part: str = WHOLE) -> None:
        """Write a record that was declared with `@artifact`."""
        declared = ARTIFACTS[type(value)]
        fields = {declared.stored_as.get(name, name): getattr(value, name) for name in value.__match_args__}
        with replacing(self.path_of(type(value), part)) as scratch, scratch.open("wb") as file:
            if declared.format == "json":
                file.write(json.dumps(fields, indent=1).encode())
            else:
                np.savez(file, **fields)

    def load(self, record: type[Record], part: str = WHOLE) -> Record:
        declared, path = ARTIFACTS[record], self.path_of(record, part)
        if declared.format == "json":
            stored = json.loads(path.read_bytes())
        else:
            with np.load(path, allow_pickle=False) as file:
                stored = dict(file)
        field_of = {key: name for name, key in declared.stored_as.items()}
        return record(**{field_of.get(key, key): value for key, value in stored.items()})

    def part(self, table: Table | RunTable, part: str = WHOLE) -> Path:
        return self.path / ("sample" if part == SAMPLE else "tables") / table.name / f"{part}.parquet"

    def parts(self, table: Table | RunTable) -> list[Path]:
        return sorted(self.part(table).parent.glob("*.parquet"))

    def write(self, table: Table | RunTable, rows: pd.DataFrame | pa.Table, part: str = WHOLE) -> None:
        """Write one part, with the declared columns. Those of a published table get their declared types."""
        if isinstance(rows, pd.DataFrame):
            rows = pa.Table.from_pandas(rows, preserve_index=False).replace_schema_metadata()
        if isinstance(table, Table):
            schema = arrow_schema(table)
            rows = rows.select(table.names).cast(schema) if rows.num_rows else schema.empty_table()
        else:
            rows = rows.select(table.names).rename_columns(dict(table.stored_as))
        with replacing(self.part(table, part)) as scratch:
            pq.write_table(rows, scratch)

    def read(self, table: Table | RunTable, part: str = WHOLE, columns: list[str] | None = None) -> pd.DataFrame:
        """A column that an earlier release did not store has its default, or is empty in a published table."""
        stored_as = table.stored_as if isinstance(table, RunTable) else {}
        with pq.ParquetFile(self.part(table, part)) as file:
            rows = file.read(columns and [stored_as.get(name, name) for name in columns], use_threads=False)
        name_of = {key: name for name, key in stored_as.items()}
        rows = rows.rename_columns([name_of.get(key, key) for key in rows.schema.names])
        missing = set(columns or table.names).difference(rows.schema.names)
        if not missing:
            return rows.to_pandas(date_as_object=False)
        if isinstance(table, RunTable):
            defaults = {name: value for name, value in table.defaults.items() if name in missing}
            return rows.to_pandas(date_as_object=False).assign(**defaults)
        for field in arrow_schema(table):
            if field.name in missing:
                rows = rows.append_column(field, pa.nulls(rows.num_rows, field.type))
        return rows.to_pandas(date_as_object=False)

    def discard(self, *tables: Table | RunTable, where: Callable[[str], bool] = lambda part: True) -> None:
        """Remove parts, chosen by name: those of an earlier try, which may have had other shards, or spent ones."""
        for table in tables:
            for part in self.parts(table):
                if where(part.stem):
                    part.unlink()

    @contextmanager
    def connect(self) -> Iterator[sql.Connection]:
        """An in-memory database with a view of each table written so far."""
        with sql.scratch(spill_in=self.path) as db:
            for folder in sorted((self.path / "tables").glob("*")):
                if any(folder.glob("*.parquet")):
                    db.execute(f"CREATE VIEW {sql.identifier(folder.name)} AS FROM {sql.read_folder(folder)}")
            yield db
