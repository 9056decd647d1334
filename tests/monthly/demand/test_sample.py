"""The sample's uncensored demand is gathered from the shards."""

from datetime import date

import numpy as np
import pandas as pd

from pipeline.monthly.demand import stage
from pipeline.schema.artifacts.demand import OpenPeriods
from pipeline.schema.artifacts.history import (
    PERIOD_SALES,
    PROMOTED,
    SERIES,
    SHORTAGES,
    UNCENSORED,
    SeasonalIndex,
)
from pipeline.schema.artifacts.run import Snapshot
from pipeline.schema.settings import Settings
from pipeline.storage.panel import span
from pipeline.storage.run_folder import SAMPLE, RunFolder

DAYS = 60


def test_the_gathered_sample_is_what_uncensoring_it_alone_gives(tmp_path):
    rng = np.random.default_rng(0)
    run = RunFolder.create(tmp_path, date(2024, 3, 1), Settings.model_validate({"sources": {"sales": {"path": "s"}}}))
    parts = {"0": [0, 1, 2], "1": [3], "2": [4, 5], SAMPLE: [0, 2, 5]}
    run.save(Snapshot(["0", "1", "2"], start="2024-01-01", periods=DAYS))
    series = pd.DataFrame({"series_id": range(6), "sku": list("ABCDEF"), "seed": range(6), "first_period": 0})
    cells = pd.DataFrame({"series_id": np.arange(6).repeat(DAYS), "period": np.tile(np.arange(DAYS), 6)})
    is_short = rng.random(len(cells)) < 0.1
    series = series.assign(location="L", category="", is_fractional=False, is_source=False, customers_wait=False)
    tables = [
        (SERIES, series.reindex(columns=SERIES.names)),
        (PERIOD_SALES, cells.assign(quantity=rng.poisson(2.0 + cells["series_id"]).astype(float))[~is_short]),
        (SHORTAGES, cells.assign(in_stock=0.0)[is_short]),
        (PROMOTED, cells.assign(share=1.0, discount=0.2)[:0]),
    ]
    for part, ids in parts.items():
        for table, rows in tables:
            run.write(table, rows[rows["series_id"].isin(ids)], part)
    run.save(OpenPeriods(np.array(["L", ""]), np.ones((2, span(run.timeline)), bool)))

    stage.prepare(run)
    for shard in run.shards:
        stage.process(run, shard)
    stage.finish(run)
    gathered, index = run.read(UNCENSORED, SAMPLE), run.load(SeasonalIndex, SAMPLE)
    assert set(gathered["series_id"]) == set(parts[SAMPLE])

    stage.process(run, SAMPLE)
    pd.testing.assert_frame_equal(gathered, run.read(UNCENSORED, SAMPLE))
    np.testing.assert_equal(tuple(index), tuple(run.load(SeasonalIndex, SAMPLE)))
