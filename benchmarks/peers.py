"""Times one peer on a generated project's sales, and prints JSON. Runs in the environment of peers.txt.

python benchmarks/peers.py {mlforecast,autoets,scan} FOLDER --series N

A forecaster's clock starts once its frame is in memory: reading the files and filling in zeros are not counted.
"""

from __future__ import annotations

import argparse
import json
import time
from importlib.metadata import version
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd

CORES = 2
HORIZON_DAYS = 28


def open_sales(folder: Path) -> duckdb.DuckDBPyConnection:
    connection = duckdb.connect(config={"threads": CORES})
    connection.execute("SET enable_progress_bar = false")
    connection.execute("SET VARIABLE files = ?", [str(folder / "data" / "sales_*.parquet")])
    connection.execute("CREATE VIEW sales AS FROM read_parquet(getvariable('files'))")
    return connection


def daily_frame(folder: Path, series: int) -> pd.DataFrame:
    """A fixed, scattered sample of series, each with every day from its first sale."""
    with open_sales(folder) as connection:
        connection.execute(
            """CREATE TABLE chosen AS
            SELECT *, (row_number() OVER (ORDER BY sku, location) - 1)::INTEGER AS id
            FROM (FROM (SELECT DISTINCT sku, location FROM sales) ORDER BY md5(sku || location) LIMIT ?)""",
            [series],
        )
        rows = connection.execute(
            """SELECT id, (date - DATE '1970-01-01')::INTEGER AS day, quantity
            FROM sales JOIN chosen USING (sku, location)"""
        ).fetchnumpy()
    first_day = rows["day"].min()
    sold = np.zeros((rows["id"].max() + 1, rows["day"].max() - first_day + 1), np.float32)
    sold[rows["id"], rows["day"] - first_day] = rows["quantity"]
    ids, days = np.nonzero(np.maximum.accumulate(sold > 0, axis=1))
    dates = (days + first_day).astype("datetime64[D]").astype("datetime64[ns]")
    return pd.DataFrame({"unique_id": ids.astype(np.int32), "ds": dates, "y": sold[ids, days]})


def time_mlforecast(folder: Path, series: int) -> dict[str, object]:
    from lightgbm import LGBMRegressor
    from mlforecast import MLForecast
    from mlforecast.lag_transforms import RollingMean

    frame = daily_frame(folder, series)
    model = MLForecast(
        LGBMRegressor(n_estimators=100, n_jobs=CORES, random_state=0, verbosity=-1),
        freq="D",
        lags=[1, 7, 14, 28],
        lag_transforms={1: [RollingMean(7), RollingMean(28)]},
        date_features=["dayofweek", "month"],
        num_threads=CORES,
    )
    started = time.perf_counter()
    forecasts = model.fit(frame).predict(HORIZON_DAYS)
    seconds = time.perf_counter() - started
    versions = f"mlforecast {version('mlforecast')}, lightgbm {version('lightgbm')}"
    return {"seconds": seconds, "series": len(forecasts) // HORIZON_DAYS, "versions": versions}


def time_autoets(folder: Path, series: int) -> dict[str, object]:
    """CPU time in one process, shared perfectly among the cores: starting a pool would swamp a small sample."""
    from statsforecast import StatsForecast
    from statsforecast.models import AutoETS

    frame = daily_frame(folder, series)
    model = StatsForecast([AutoETS(season_length=7)], freq="D", n_jobs=1)
    model.forecast(df=frame[frame["unique_id"] == 0], h=HORIZON_DAYS)  # warms it
    started = time.process_time()
    forecasts = model.forecast(df=frame, h=HORIZON_DAYS)
    seconds = (time.process_time() - started) / CORES
    versions = f"statsforecast {version('statsforecast')}"
    return {"seconds": seconds, "series": len(forecasts) // HORIZON_DAYS, "versions": versions}


def time_scan(folder: Path, series: int) -> dict[str, object]:
    """Every row, whatever `series` is. Only the largest weekly sum is kept."""
    with open_sales(folder) as connection:
        connection.execute("SET temp_directory = ?", [str(folder / "work" / "spill")])
        started = time.perf_counter()
        connection.execute(
            """SELECT count(*), max(units)
            FROM (SELECT sku, location, date_trunc('week', date), sum(quantity) AS units FROM sales GROUP BY ALL)"""
        ).fetchall()
        return {"seconds": time.perf_counter() - started, "series": series, "versions": f"duckdb {version('duckdb')}"}


PEERS = {"mlforecast": time_mlforecast, "autoets": time_autoets, "scan": time_scan}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("peer", choices=PEERS)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--series", type=int, required=True)
    arguments = parser.parse_args()
    print(json.dumps(PEERS[arguments.peer](arguments.folder, arguments.series)))
