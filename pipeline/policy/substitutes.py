"""What substitutes mean for a policy."""

from __future__ import annotations

import pandas as pd

from pipeline.storage.run_folder import RunFolder


def with_substitutes(run: RunFolder, shard: str, rows: pd.DataFrame) -> pd.DataFrame:
    return rows


def write_effective_service(run: RunFolder) -> None:
    pass
