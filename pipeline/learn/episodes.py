"""Draws episodes for series of a finished run, from its scenarios or from its uncensored history."""

from __future__ import annotations

from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from pipeline.errors import InputError
from pipeline.learn.items import KEY, Items, items_of, read_rows
from pipeline.periods import MONTH_DAYS
from pipeline.schema.artifacts.history import SeasonalIndex
from pipeline.simulation.scenarios import sample_demand
from pipeline.storage.lead_times import lead_periods
from pipeline.storage.panel import load_demand, load_panel
from pipeline.storage.run_folder import RunFolder
from pipeline.storage.scenarios import load_library, load_scenario_parameters

Source = Literal["scenarios", "history"]
MOST_SERIES, PATHS = 600, 256  # Conventional: they bound the memory that training takes.
UNUSUAL_OPENINGS = 0.25  # Conventional: this share of episodes opens anywhere from an empty shelf to an overfull one.


class SamplePaths(NamedTuple):
    """Some series, each with equally likely sample paths of demand. An episode joins paths end to end."""

    names: pd.DataFrame  # sku, location and abc
    items: Items
    leads: np.ndarray  # series by equally likely lead times
    length: np.ndarray  # of each series' paths
    demand: np.ndarray  # periods by paths: each series' periods follow those of the one before
    forecast: np.ndarray  # for the same periods


class Drawn(NamedTuple):
    """A batch of episodes. Quantities are in quanta."""

    items: Items  # a row for each episode; its `forecast` begins with the episode and goes on past its end
    demand: np.ndarray  # periods by episodes, float32
    lead: np.ndarray  # of an order placed in that period and episode, int32
    opening: np.ndarray  # stock, with nothing on order


def choose_series(
    run: RunFolder, sku: str | None = None, location: str | None = None, most: int = MOST_SERIES
) -> pd.DataFrame:
    """The `shard` and `place` of at most `most` learnable series, chosen by a hash of their names. May be empty."""
    found = []
    for shard in run.shards:
        rows = read_rows(run, shard)
        is_named = (sku is None or rows["sku"] == sku) & (location is None or rows["location"] == location)
        found.append(rows.loc[rows["is_learnable"] & is_named, ["seed", *KEY, "abc"]].assign(shard=shard))
    return pd.concat(found).reset_index(names="place").sort_values(["seed", *KEY], ignore_index=True)[:most]


def load_items(run: RunFolder, chosen: pd.DataFrame) -> tuple[Items, np.ndarray]:
    """With their equally likely lead times. `chosen` comes from `choose_series`, and the result keeps its order."""
    if chosen.empty:
        raise InputError(
            f"The run as of {run.as_of} has no such item that a policy could be learned for. That needs one that is "
            "stocked by min-max or base stock, and is not overridden, critical, perishable or in a network. Its "
            '`unmet_demand` must be "lost": the learned policy does not apply where customers wait.'
        )
    parts, leads = [], []
    for shard, some in chosen.groupby("shard"):
        place = some["place"].to_numpy()
        parts.append(items_of(run, str(shard), read_rows(run, str(shard)).loc[place]))
        leads.append(lead_periods(run, str(shard))[place])
    back = order_chosen(chosen)
    return Items._make(map(np.concatenate, zip(*parts, strict=True))).take(back), np.concatenate(leads)[back]


def order_chosen(chosen: pd.DataFrame) -> np.ndarray:
    """What puts rows that were read shard by shard in the order of `chosen`."""
    return np.argsort(np.argsort(chosen["shard"].to_numpy(), kind="stable"))


def load_paths(run: RunFolder, chosen: pd.DataFrame, source: Source = "scenarios") -> SamplePaths:
    """`chosen` comes from `choose_series`, and the result keeps its order."""
    (items, leads), sampled = load_items(run, chosen), []
    for shard, rows in sorted(chosen.groupby("shard").indices.items()):
        place = chosen["place"].to_numpy()[rows]
        sampled += (_scenarios if source == "scenarios" else _history)(run, str(shard), place, items.take(rows))
    demand, forecast = zip(*(sampled[at] for at in order_chosen(chosen)), strict=True)
    length, names = np.array([len(each) for each in forecast]), chosen[[*KEY, "abc"]].reset_index(drop=True)
    return SamplePaths(names, items, leads, length, np.concatenate(demand), np.concatenate(forecast))


def draw(paths: SamplePaths, rows: np.ndarray, periods: int, rng: np.random.Generator) -> Drawn:
    """An episode for each of `rows`, which number the series of `paths` and may repeat."""
    items, length, episode = paths.items.take(rows), paths.length[rows], np.arange(len(rows))
    seen = periods + int((items.usual_lead + 3 * items.review).max())
    # A path of scenarios may be joined anywhere too, or reviews would always fall on the same weekday.
    lap, offset = np.divmod(np.arange(seen)[:, None] + rng.integers(length), length)
    at = (np.cumsum(paths.length) - paths.length)[rows] + offset
    path = rng.integers(paths.demand.shape[1], size=(lap.max() + 1, len(rows)))[lap[:periods], episode]
    lead = paths.leads[rows, rng.integers(paths.leads.shape[1], size=(periods, len(rows)))]

    reorder_point, share = items.policies["reorder_point"], rng.random(len(rows))
    anywhere = 1.25 * (reorder_point + items.usual_order) * share
    in_cycle = reorder_point + 1 + items.usual_order * share
    opening = np.where(rng.random(len(rows)) < UNUSUAL_OPENINGS, anywhere, in_cycle)
    items = items._replace(forecast=np.ascontiguousarray(paths.forecast[at].T))
    return Drawn(items, paths.demand[at[:periods], path], lead, np.floor(opening).astype(np.float32))


def _scenarios(run: RunFolder, shard: str, place: np.ndarray, items: Items) -> list[tuple[np.ndarray, np.ndarray]]:
    """Each sample path lasts as long as the policy was chosen for: beyond that, a later run would know better."""
    library, parameters, timeline = load_library(run), load_scenario_parameters(run, shard), run.timeline
    week = 7 if timeline.period == "day" else 1  # so that weekdays line up when paths are joined
    lengths = -(-(items.usual_lead + np.maximum(timeline.periods(MONTH_DAYS), items.review)) // week) * week
    return [
        (sample_demand(library, parameters, row, length, PATHS), np.resize(forecast, length))
        for row, length, forecast in zip(place.tolist(), lengths.tolist(), items.forecast, strict=True)
    ]


def _history(run: RunFolder, shard: str, place: np.ndarray, items: Items) -> list[tuple[np.ndarray, np.ndarray]]:
    """One sample path, from the series' launch. Its forecast is today's level, on the calendar of those days."""
    panel, end = load_panel(run, shard), run.timeline.length
    demand = (load_demand(run, shard, panel)[1][place] / items.quantum[:, None]).astype(np.float32)
    index = run.load(SeasonalIndex, shard).factor[place].astype(np.float32)
    month = run.timeline.periods(MONTH_DAYS)
    level = items.forecast[:, :month].mean(axis=1) / np.maximum(index[:, end : end + month].mean(axis=1), 0.05)
    first = np.minimum(panel.first[place], end - 1)
    return [(demand[k, start:, None], level[k] * index[k, start:end]) for k, start in enumerate(first)]
