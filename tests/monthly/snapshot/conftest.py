import itertools
from contextlib import nullcontext
from datetime import date

import pyarrow as pa
import pytest

from pipeline.monthly.snapshot import stage
from pipeline.schema.artifacts.run import Snapshot
from pipeline.schema.settings import Settings
from pipeline.schema.tables.inputs import INPUTS
from pipeline.storage import sql
from pipeline.storage.run_folder import RunFolder, arrow_schema
from tests.monthly.snapshot.reading import take_snapshot


@pytest.fixture
def snapshot(tmp_path, monkeypatch):
    """Take a snapshot of rows given as dicts. A whole number in a date's place counts days from Monday 2024-01-01."""
    projects = itertools.count()

    def day(value):
        return date.fromordinal(date(2024, 1, 1).toordinal() + value) if isinstance(value, int) else value

    def take(as_of, settings=None, **sources):
        with sql.connect(threads=1) as db:
            for name, table in INPUTS.items():
                is_placed = "location" in table.names and table.column("location").is_required
                defaults = {"sku": "A"} | ({"location": "L"} if is_placed else {})
                rows = [
                    defaults | {key: day(value) if key.endswith("date") else value for key, value in row.items()}
                    for row in sources.get(name, [])
                ]
                db.from_arrow(pa.Table.from_pylist(rows, arrow_schema(table))).create(name)
            db.execute("CREATE SCHEMA held;" + sql.read_sql("migrations/0001/16_settled"))
            db.execute("ALTER TABLE held.settled_stock ADD COLUMN committed DOUBLE")
            monkeypatch.setattr(stage.warehouse, "reading", lambda project: nullcontext(db))
            monkeypatch.setattr(stage.warehouse, "fingerprint", lambda db: None)
            chosen = Settings.model_validate({"sources": {"sales": {"path": "sales.csv"}}} | (settings or {}))
            run = RunFolder.create(tmp_path / f"it's [{next(projects)}]", day(as_of), chosen)
            take_snapshot(run)
        totals = run.load(Snapshot).totals
        assert totals.pop("source_units") == pytest.approx(sum(totals.values()))
        return run

    return take
