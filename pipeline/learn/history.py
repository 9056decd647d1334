"""A run's restored history, as the learned policy trains on it and remembers it."""

from __future__ import annotations

from collections import deque
from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline.learn.episodes import load_items, order_chosen
from pipeline.learn.items import Items
from pipeline.learn.memory import Memory, block_of, memories
from pipeline.schema.artifacts.history import SeasonalIndex
from pipeline.storage.panel import load_demand, load_panel
from pipeline.storage.run_folder import RunFolder


class History(NamedTuple):
    """One row for each series, in quanta and periods."""

    items: Items
    leads: np.ndarray  # equally likely
    estimate: np.ndarray  # demand with the expected lost sales: what a policy would have been told
    demand: np.ndarray  # with a draw of them, as rough as real demand: what it must serve
    seasonal_index: np.ndarray  # it is 0 before the launch, and goes on past the history
    block: int


def load_history(run: RunFolder, chosen: pd.DataFrame) -> History:
    """`chosen` comes from `choose_series`, and the result keeps its order."""
    items, leads = load_items(run, chosen)
    parts = [_restored(run, str(shard), some["place"].to_numpy()) for shard, some in chosen.groupby("shard")]
    estimate, demand, index = (np.concatenate(each)[order_chosen(chosen)] for each in zip(*parts, strict=True))
    return History(items, leads, estimate, demand, index, block_of(run.timeline.period))


def load_memory(run: RunFolder, shard: str, place: np.ndarray) -> Memory:
    """That of a shard's series at `place`, at the end of the run's history."""
    estimate, _, index = _restored(run, shard, place)
    return last_memory(estimate, index, block_of(run.timeline.period))


def last_memory(estimate: np.ndarray, index: np.ndarray, block: int) -> Memory:
    return deque(memories(estimate, index, block), maxlen=1)[0]


def _restored(run: RunFolder, shard: str, place: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    panel, index = load_panel(run, shard), run.load(SeasonalIndex, shard).factor[place].astype(np.float32)
    estimate, draw = (panel.in_quanta(each)[place] for each in load_demand(run, shard, panel))
    return estimate, draw, index * (np.arange(index.shape[1]) >= panel.first[place, None])
