"""What the events, demand, substitution and forecast stages keep besides the history and the forecast themselves."""

from typing import NamedTuple

import numpy as np

from pipeline.schema.artifacts.declaration import RunTable, artifact

GROUP_MEMBERS = RunTable(
    "group_members", "substitution", "series_id is_back candidates items", "A series examined for substitutes."
)
SWITCH_EVIDENCE = RunTable(
    "switch_evidence",
    "substitution",
    "series_id substitute_id items estimate standard_error periods size_ratio",
    "One pair's probability of substitution, as estimated at one location.",
)
RECAPTURE = RunTable(
    "recapture", "substitution", "series_id substitutes recaptured_margin", "The money that one lost unit earns back."
)


@artifact("open", written_by="events")
class OpenPeriods(NamedTuple):
    locations: np.ndarray  # the last stands for every location that has no sale yet
    is_open: np.ndarray  # locations by periods, past and future


@artifact("calendar", written_by="demand")
class Calendar(NamedTuple):
    """What is fitted across the sample and applied to every shard. Indices are multiples of a series' level."""

    weekdays: np.ndarray  # the pooled index of periods 0 to 6
    uplift: float  # the pooled index of a promotion
    shocks: np.ndarray  # what all items did together in each past period, beyond the calendar
    chain: np.ndarray  # the fields of `Chain`
    level_model: np.ndarray  # the other fields of `LevelModel`
    season_layers: np.ndarray  # this and the rest are the fields of `Seasons`
    season_names: np.ndarray
    season_indices: np.ndarray
    own_season: np.ndarray


@artifact("share_worth", written_by="demand", format="json")
class ShareWorth(NamedTuple):
    """What an `in_stock` share is worth, as fitted across the sample."""

    exponent: float  # a share of the day to this power is a share of the day's demand


@artifact("sampled", written_by="demand", stored_as={"factor": "index"})
class SampledDemand(NamedTuple):
    """A shard's part of the sample: the `SeasonalIndex` of the series `ids`, and their rows of `UNCENSORED`."""

    ids: np.ndarray
    factor: np.ndarray
    uplift: np.ndarray
    series_id: np.ndarray
    period: np.ndarray
    demand: np.ndarray
    draw: np.ndarray


@artifact("surges", written_by="events", format="json")
class SurgeDecay(NamedTuple):
    half_life_days: float  # learned from the sample's past surges


@artifact("watch", written_by="forecast")
class SurgeBaseline(NamedTuple):
    """What the daily job judges sales against: a row for each series, in quanta, and periods from `start`."""

    start: np.ndarray  # one number
    half_life_days: np.ndarray  # one number: how fast a surge fades
    sold: np.ndarray  # demand in the periods from `start` to the run
    usual: np.ndarray  # demand per unit of calendar while it was selling; 0 if it is too new to judge
    forecast: np.ndarray  # the same, as forecast
    dispersion: np.ndarray  # variance over mean, in one period
    uplift: np.ndarray  # of a promotion; NaN if it has never had one
    calendar: np.ndarray  # the seasonal index
    promotion: np.ndarray  # those that `calendar` allows for
