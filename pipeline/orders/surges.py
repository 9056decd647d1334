"""Sudden demand in the daily job."""

from __future__ import annotations

import pandas as pd

from pipeline.simulate.scenarios import Library, Recipes
from pipeline.storage.alerts import Alerts
from pipeline.storage.run_folder import RunFolder


def watch_sales(
    run: RunFolder, shard: str, rows: pd.DataFrame, library: Library, recipes: Recipes, alerts: Alerts
) -> tuple[pd.DataFrame, Recipes]:
    return rows, recipes


def respond(run: RunFolder, shard: str, rows: pd.DataFrame, library: Library, recipes: Recipes) -> pd.DataFrame:
    return rows
