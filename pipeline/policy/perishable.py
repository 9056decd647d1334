"""Chooses again for items that expire."""

from __future__ import annotations

import pandas as pd

from pipeline.policy.plan import Plan
from pipeline.policy.search import Chosen
from pipeline.storage.alerts import Alerts
from pipeline.storage.run_folder import RunFolder


def apply_shelf_life(run: RunFolder, plan: Plan, chosen: Chosen, alerts: Alerts) -> tuple[Plan, Chosen]:
    return plan, chosen


def with_waste(policies: pd.DataFrame, plan: Plan, chosen: Chosen) -> pd.DataFrame:
    return policies
