"""`runs/<as_of>/<run_id>/`: one run's settings, snapshot and results.

A table is a folder of Parquet parts. A part is named for its shard, or for the step that wrote it,
so a step that is tried again replaces its own work and nothing else.
"""

from __future__ import annotations

import json
import uuid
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
from pipeline.settings import Settings
from pipeline.storage import sql
from pipeline.storage.files import replacing
from pipeline.tables import PUBLISHED, Table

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
        manifest = {"command": command, "version": __version__, "started_at": now.isoformat()}
        run.write_json("manifest", manifest | {"settings": settings.model_dump(mode="json")})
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
    def settings(self) -> Settings:
        """The settings as they were when the run began."""
        return Settings.model_validate(self.read_json("manifest")["settings"])

    @cached_property
    def timeline(self) -> Timeline:
        snapshot = self.read_json("snapshot")
        return Timeline(self.settings.period, date.fromisoformat(snapshot["start"]), snapshot["periods"])

    @property
    def shards(self) -> list[str]:
        return list(self.read_json("snapshot")["shards"])

    def write_json(self, name: str, value: dict[str, Any]) -> None:
        with replacing(self.path / f"{name}.json") as scratch:
            scratch.write_text(json.dumps(value, indent=1), encoding="utf-8")

    def read_json(self, name: str) -> dict[str, Any]:
        return json.loads((self.path / f"{name}.json").read_text(encoding="utf-8"))

    def part(self, table: str, part: str = WHOLE) -> Path:
        return self.path / ("sample" if part == SAMPLE else "tables") / table / f"{part}.parquet"

    def parts(self, table: str) -> list[Path]:
        return sorted((self.path / "tables" / table).glob("*.parquet"))

    def write(self, table: str, rows: pd.DataFrame | pa.Table, part: str = WHOLE) -> None:
        """Write one part. A published table keeps its declared columns, in their declared types."""
        if isinstance(rows, pd.DataFrame):
            rows = pa.Table.from_pandas(rows, preserve_index=False).replace_schema_metadata()
        if table in PUBLISHED:
            schema = arrow_schema(PUBLISHED[table])
            rows = rows.select(schema.names).cast(schema) if rows.num_rows else schema.empty_table()
        with replacing(self.part(table, part)) as scratch:
            pq.write_table(rows, scratch)

    def read(self, table: str, part: str = WHOLE, columns: list[str] | None = None) -> pd.DataFrame:
        with pq.ParquetFile(self.part(table, part)) as file:
            return file.read(columns, use_threads=False).to_pandas(date_as_object=False)

    def arrays_part(self, name: str, part: str = WHOLE) -> Path:
        return self.path / "arrays" / name / f"{part}.npz"

    def write_arrays(self, name: str, part: str = WHOLE, /, **arrays: Any) -> None:
        with replacing(self.arrays_part(name, part)) as scratch, scratch.open("wb") as file:
            np.savez(file, **arrays)

    def read_arrays(self, name: str, part: str = WHOLE) -> dict[str, np.ndarray]:
        with np.load(self.arrays_part(name, part), allow_pickle=False) as file:
            return dict(file)

    def connect(self) -> sql.Connection:
        """An in-memory database with a view of each table written so far."""
        db = sql.connect(spill_in=self.path)
        for folder in sorted((self.path / "tables").glob("*")):
            if self.parts(folder.name):
                db.execute(f"CREATE VIEW {sql.identifier(folder.name)} AS FROM {sql.read_folder(folder)}")
        return db
