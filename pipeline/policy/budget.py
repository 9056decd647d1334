"""Shares a cap on stock value, or a pooled target, among series."""

from __future__ import annotations

import pandas as pd

from pipeline.policy.plan import Plan
from pipeline.policy.search import Chosen
from pipeline.storage.alerts import Alerts
from pipeline.storage.run_folder import RunFolder


def offer_rules(run: RunFolder, shard: str, plan: Plan, chosen: Chosen, policies: pd.DataFrame) -> pd.DataFrame:
    return policies


def allocate(run: RunFolder, alerts: Alerts) -> None:
    pass
