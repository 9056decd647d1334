"""Says how much of a component's demand comes from kits."""

from __future__ import annotations

import pandas as pd

from pipeline.formatting import exact, listed, percent
from pipeline.schema.artifacts.kits import KIT_SHARES
from pipeline.storage.run_folder import RunFolder

MOST_NAMED = 3


def kit_notes(run: RunFolder, series: pd.DataFrame) -> pd.Series:
    """A sentence for each of `series`; empty where no kit has used it lately."""
    shares = run.read(KIT_SHARES)
    shares = shares[shares["series_id"].isin(series["series_id"]) & (shares["share"] > 0)]
    shares = shares.sort_values(["share", "kit"], ascending=[False, True])
    notes = {series_id: _note(kits) for series_id, kits in shares.groupby("series_id")}
    return series["series_id"].map(notes).astype(object).fillna("")


def _note(kits: pd.DataFrame) -> str:
    named = [f"{row.kit} ({exact(row.quantity)} in each)" for row in kits.itertuples()]
    return f"Kits took {percent(kits['share'].sum(), 0)} of its sales in the last year: {listed(named, MOST_NAMED)}."
