"""Today's order for items that expire, given the age of their stock."""

from __future__ import annotations

import pandas as pd

from pipeline.orders.decide import InTransit, Shelves
from pipeline.storage.alerts import Alerts
from pipeline.storage.run_folder import RunFolder


def with_ages(
    run: RunFolder, shard: str, rows: pd.DataFrame, shelves: Shelves, transit: InTransit, alerts: Alerts
) -> pd.DataFrame:
    return rows
