"""One shard's series, with all that the earlier stages and the settings say of them."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pipeline.extensions.launches.policies import with_launch_classes
from pipeline.extensions.substitution.policies import with_substitutes
from pipeline.extensions.suppliers.intervals import at_intervals, on_order_days
from pipeline.monthly.policies.by_class import with_class_settings
from pipeline.optimize.policy_evaluation import take
from pipeline.optimize.saved_problem import concatenate
from pipeline.schema.artifacts.history import CLASSES, LAST_YEAR, METHODS, SERIES
from pipeline.simulation.scenarios import ScenarioParameters
from pipeline.storage.lead_times import load_timing
from pipeline.storage.run_folder import SAMPLE, RunFolder
from pipeline.storage.scenarios import load_scenario_parameters


def read_rows(run: RunFolder, shard: str) -> pd.DataFrame:
    return _with_class_settings(run, shard, _read(run, shard))


def read_before_intervals(run: RunFolder) -> Iterator[tuple[str, pd.DataFrame]]:
    """Each shard, with the reviews that its series would have if their suppliers set no rhythm."""
    return ((shard, _with_own_reviews(run, shard, _read(run, shard))) for shard in run.shards)


def read_sample(run: RunFolder) -> pd.DataFrame:
    """The rows of the sampled series, in the sample's order."""
    sampled = run.read(SERIES, SAMPLE, ["series_id"])
    shards = (_read(run, shard) for shard in run.shards)
    rows = pd.concat(rows[rows["series_id"].isin(sampled["series_id"])] for rows in shards)
    return _with_class_settings(run, SAMPLE, sampled.merge(rows, how="left"))


def sample_parameters(run: RunFolder) -> tuple[ScenarioParameters, float]:
    """The forecasts of the sampled series, in the sample's order, and how many series that sold each stands for."""
    sampled, ids, parts, selling = run.read(SERIES, SAMPLE, ["series_id"])["series_id"], [], [], 0
    for shard in run.shards:
        own = run.read(SERIES, shard, ["series_id", "first_period"])
        is_sampled = own["series_id"].isin(sampled).to_numpy()
        ids.append(own["series_id"][is_sampled])
        parts.append(take(load_scenario_parameters(run, shard, with_upstream=False), is_sampled))
        selling += own["first_period"].count()
    return take(concatenate(parts), np.argsort(np.concatenate(ids))), selling / len(sampled)


def _read(run: RunFolder, shard: str) -> pd.DataFrame:
    rows = run.read(SERIES, shard).merge(run.read(CLASSES, shard)).merge(run.read(METHODS, shard))
    rows = with_launch_classes(run, shard, rows)
    return with_substitutes(run, shard, rows.merge(run.read(LAST_YEAR, shard, ["series_id", "annual_units"])))


def _with_class_settings(run: RunFolder, part: str, rows: pd.DataFrame) -> pd.DataFrame:
    rows = at_intervals(run, _with_own_reviews(run, part, rows))
    return rows.assign(review_days=load_timing(run, part, rows).review_days)


def _with_own_reviews(run: RunFolder, part: str, rows: pd.DataFrame) -> pd.DataFrame:
    rows = with_class_settings(rows, run.settings.policy)
    return on_order_days(run, rows.assign(review_days=load_timing(run, part, rows).review_days))
