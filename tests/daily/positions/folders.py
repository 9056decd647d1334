"""Runs the positions stage on files and a hand-built monthly run. In a file, `@3` is three days ago."""

from datetime import date, timedelta

import pandas as pd
import pytest

from pipeline.daily.positions import stage as positions
from pipeline.ingest import stage as ingest
from pipeline.schema.artifacts import history
from pipeline.schema.artifacts.run import Snapshot
from pipeline.schema.settings import Settings
from pipeline.schema.tables import LEAD_TIMES, POLICIES
from pipeline.schema.tables.surges import SURGES
from pipeline.storage.run_folder import RunFolder

AS_OF = date(2026, 3, 1)


def ago(days):
    return AS_OF - timedelta(days=days)


def positions_of(project, files, series):
    for name, text in files.items():
        rows = [[str(ago(int(c[1:]))) if c[:1] == "@" else c for c in line.split(",")] for line in text.split()]
        (project / f"{name}.csv").write_text("".join(",".join(row) + "\n" for row in rows))
    sources = {name: {"path": f"{name}.csv"} for name in files}
    settings = Settings.model_validate({"sources": sources, "demand": {"exclude": ["POSTAGE"]}})
    basis = RunFolder.create(project, ago(10), settings)
    basis.save(Snapshot(list(series), start=str(ago(40)), periods=30))
    for shard, keys in series.items():
        rows = pd.DataFrame(keys, columns=["sku", "location"]).assign(supplier="", pack_size=1.0, min_order=0.0)
        rows["series_id"] = rows.index + 2 * int(shard)
        rows["replaced_by"] = rows["sku"].map({"old": "new"}).astype("string")
        rows = rows.assign(p90_days=9.0, policy="min_max", forecast_method="own")
        rows = rows.assign(review_days=7.0, order_up_to=50.0, order_quantity=20.0, daily_demand=3.0)
        for table in (history.SERIES, POLICIES, LEAD_TIMES):
            basis.part(table).parent.mkdir(parents=True, exist_ok=True)
            own = rows[["sku", "location", "p90_days"]] if table is LEAD_TIMES else rows
            own.to_parquet(basis.part(table, shard))
    run = RunFolder.create(project, AS_OF, settings, "orders")
    ingest.prepare(run)
    run.write(SURGES, pd.DataFrame(), "00002")  # of an earlier try, on a monthly run with more shards
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(positions, "choose_basis", lambda run: basis)
        positions.prepare(run)
    return run


def rows(run, table, columns):
    with run.connect() as db:
        named = table if table == "positions" else f"{table} JOIN positions USING (series_id)"
        return db.execute(f"SELECT sku, location, {columns} FROM {named} ORDER BY ALL").fetchall()
