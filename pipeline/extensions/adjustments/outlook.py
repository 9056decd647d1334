"""One shard's closed and adjusted series: their mean demand on each coming day, before and after.

One adjustment decides each day of a series, and a closure outranks them all. A quantity is shared among the open days
of its series in proportion to their forecasts. Of a range that is partly gone, the days to come get their share.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline.extensions.adjustments.days import Days, for_good, length_days
from pipeline.extensions.adjustments.rescaling import MeanCurves, mean_curves
from pipeline.optimize.policy_evaluation import take
from pipeline.schema.artifacts.adjustments import ADJUSTED, CLOSED_DATES
from pipeline.schema.artifacts.history import METHODS, SERIES
from pipeline.simulation.scenarios import REPLICATIONS, PathLibrary, ScenarioParameters
from pipeline.storage.panel import span
from pipeline.storage.run_folder import RunFolder
from pipeline.storage.scenarios import load_scenario_parameters

# Conventional: where none of an adjustment's series has a forecast, these weights share its quantity evenly: among
# those that face customers, or else among the rest. Beside any real forecast they are nothing.
EVEN_WEIGHT, LAST_WEIGHT = 1e-9, 1e-15
LEAST_KIT_SHARE = 1e-6  # likewise for a kit that has not sold
LEAST_UNITS = 1e-5  # a day; less is what those weights leave, and is dropped


def unadjusted(shard: str) -> str:
    """The part under which a shard's forecast is kept as the model made it."""
    return f"unadjusted-{shard}"


def coming_days(run: RunFolder) -> Days:
    return Days.of(run.timeline, run.timeline.length, span(run.timeline))


def coming_plans(run: RunFolder, shard: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A shard's rows of `ADJUSTED`, and the `CLOSED_DATES`, that bear on the forecast."""
    days, adjusted, closures = coming_days(run), run.read(ADJUSTED, shard), run.read(CLOSED_DATES)
    if run.command == "backtest":  # it plays the cleaned history, from which all that passed has been taken out
        adjusted, closures = adjusted[:0], for_good(closures)
    return days.within(adjusted), days.within(closures)


class Outlook(NamedTuple):
    """Arrays are the series by `days`, in units."""

    days: Days
    series: pd.DataFrame  # indexed by their row in the shard
    adjusted: pd.DataFrame  # their rows of `ADJUSTED`
    parameters: ScenarioParameters
    curves: MeanCurves
    forecast: np.ndarray
    is_open: np.ndarray

    @property
    def baseline(self) -> np.ndarray:
        return self.forecast * self.is_open

    @property
    def weights(self) -> np.ndarray:
        is_aside = self.series["is_source"] | self.series["is_discontinued"] | self.series["replaced_by"].notna()
        return self.baseline + np.where(is_aside, LAST_WEIGHT, EVEN_WEIGHT)[:, None] * self.is_open

    @property
    def rows(self) -> np.ndarray:
        """The row of each of `adjusted`."""
        return np.searchsorted(self.series["series_id"], self.adjusted["series_id"])

    @property
    def holders(self) -> pd.MultiIndex:
        """For each of `adjusted`, the event and the series that it matched: a kit's, or its own."""
        kit = self.adjusted["kit_id"]
        return pd.MultiIndex.from_arrays([self.adjusted["event_id"], kit.where(kit >= 0, self.adjusted["series_id"])])

    def sums(self, daily: np.ndarray, start: np.ndarray, stop: np.ndarray) -> np.ndarray:
        """For each of `adjusted`, between two days. Differences of running sums would lose the small weights."""
        cells = np.column_stack([self.rows, start, stop]).tolist()
        return np.array([daily[row, first:last].sum() for row, first, last in cells])

    def claims(self) -> pd.Series:
        """By `holders`, the weights by which quantities are shared. Each component tells a part of its kit's."""
        adjusted = self.adjusted
        in_kits = adjusted["kit_share"].clip(lower=LEAST_KIT_SHARE) / (adjusted["units"] * adjusted["parts"])
        return pd.Series(self.sums(self.weights, *self.days.spans(adjusted)) * in_kits.to_numpy(), self.holders)

    def planned(self, portions: pd.Series) -> tuple[np.ndarray, np.ndarray]:
        """Demand as adjusted, and the events that decide any of it. `portions` are by `holders`."""
        adjusted, (start, stop), baseline, weights = (
            self.adjusted,
            self.days.spans(self.adjusted),
            self.baseline,
            self.weights,
        )
        to_come = (adjusted["quantity"] * adjusted["units"]).to_numpy(float) * (stop - start) / length_days(adjusted)
        whole, portion = self.sums(weights, start, stop), portions.reindex(self.holders, fill_value=1.0).to_numpy()
        per_weight = np.append(np.nan_to_num(to_come * portion / np.where(whole > 0, whole, np.inf)), 0)
        factor = np.append((adjusted["factor"] * adjusted["kit_share"]).fillna(0), 0)
        kit_share = np.append(adjusted["kit_share"], 0)

        # A stream is all of a series' demand, or the part that comes from one kit.
        streams, stream = np.unique(np.column_stack([self.rows, adjusted["kit_id"]]), axis=0, return_inverse=True)
        row, is_own = streams[:, 0], streams[:, 1] < 0
        deciding = self.days.deciding(adjusted, stream, len(streams))
        given = baseline[row] * factor[deciding] + weights[row] * per_weight[deciding]
        planned = baseline.copy()
        for some in (is_own, ~is_own):  # a kit's adjustment takes the place of the kit's share of the rest
            np.add.at(planned, row[some], given[some] - planned[row[some]] * kit_share[deciding[some]])
        is_deciding = np.bincount(deciding[self.is_open[row]] + 1, minlength=len(adjusted) + 1)[1:] > 0
        return planned * (planned >= LEAST_UNITS), adjusted["event_id"].to_numpy()[is_deciding]


def outlook_of(
    run: RunFolder, shard: str, library: PathLibrary, adjusted: pd.DataFrame, closures: pd.DataFrame, ids: pd.Series
) -> Outlook:
    """For the series `ids`, which include all those of `adjusted`."""
    series = run.read(SERIES, shard, ["series_id", "location", "is_source", "is_discontinued", "replaced_by"])
    series = series.assign(quantum=run.read(METHODS, shard)["quantum"])[series["series_id"].isin(ids)]
    parameters = take(load_scenario_parameters(run, unadjusted(shard)), series.index.to_numpy())
    days, curves = coming_days(run), mean_curves(library, parameters, REPLICATIONS[run.timeline.period])
    forecast = days.evenly(curves.demand(parameters.seasonal_index) * series[["quantum"]].to_numpy())
    return Outlook(days, series, adjusted, parameters, curves, forecast, days.is_open(closures, series["location"]))
