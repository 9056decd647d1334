"""All that is known of one shard's series when their rules are chosen."""

from __future__ import annotations

from typing import NamedTuple

import pandas as pd

from pipeline.policy.trial import Terms
from pipeline.simulate.scenarios import Library, Recipes


class Plan(NamedTuple):
    rows: pd.DataFrame  # in the user's units: the series, its class, objective and lead time
    terms: Terms  # the same rows, in steps and periods
    library: Library
    recipes: Recipes
    life: int  # periods until the next run
    lanes: int
    period_days: float
