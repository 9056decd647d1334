"""What the forecast stage must allow for: history's index holds a signal's outcomes, which no forecast would know."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline.extensions.signals.selection import Signal
from pipeline.extensions.signals.slopes import effect_of
from pipeline.extensions.signals.store import used_names, used_signals
from pipeline.extensions.signals.values import foreseen
from pipeline.schema.artifacts.effects import SIGNAL_SLOPES
from pipeline.simulation.scenarios import ScenarioParameters
from pipeline.storage.history import History
from pipeline.storage.panel import Panel
from pipeline.storage.run_folder import SAMPLE, RunFolder


class Foresight(NamedTuple):
    """With no signal in use, each method returns what it is given."""

    signals: list[tuple[Signal, np.ndarray]]  # each with its slope for every series
    length: int
    month: int  # in periods

    def take(self, rows: np.ndarray) -> Foresight:
        return self._replace(
            signals=[(it._replace(streams=it.streams.take(rows)), by[rows]) for it, by in self.signals]
        )

    def as_known(self, history: History, origin: int) -> History:
        """`history` with the index that a forecast made at `origin` would have had."""
        return history._replace(index=history.index / self._surprise(origin, history)) if self.signals else history

    def for_training(self, history: History) -> History:
        """`history` with the signals' surprises put back into its sample paths, which the index would smooth away."""
        return history._replace(draw=history.draw * self._monthly_surprise(history)) if self.signals else history

    def widened(self, parameters: ScenarioParameters, history: History) -> ScenarioParameters:
        """The same for series that are forecast with no sample paths: the surprises add to the level's variance."""
        if not self.signals:
            return parameters
        months = self._monthly_surprise(history)[:, self.length % self.month :]
        cv = months.reshape(len(months), self.length // self.month, self.month).mean(axis=2).std(axis=1)
        return parameters._replace(level_cv=np.hypot(parameters.level_cv, cv * (parameters.leaves[:, 0] < 0)))

    def _monthly_surprise(self, history: History) -> np.ndarray:
        periods = np.arange(history.index.shape[1])
        return self._surprise(periods - (periods - self.length) % self.month, history)[:, : self.length]

    def _surprise(self, origin: int | np.ndarray, history: History) -> np.ndarray:
        """The signals' effect as it is known today, over the one that was foreseen at `origin`."""
        surprise = np.ones(history.index.shape, np.float32)
        for (_, streams, shape), slopes in self.signals:
            now, then = (foreseen(streams, shape, at, self.length) for at in (self.length, origin))
            surprise *= effect_of(slopes, now) / effect_of(slopes, then)
        return surprise


def load_foresight(run: RunFolder, shard: str, panel: Panel) -> Foresight:
    signals = []
    if used_names(run):
        rows = pd.concat(run.read(SIGNAL_SLOPES, each) for each in (run.shards if shard == SAMPLE else [shard]))
        for signal in used_signals(run, panel):
            slopes = rows[rows["name"] == signal.name].set_index("series_id")["slope"]
            signals.append((signal, slopes.reindex(panel.series["series_id"], fill_value=0.0).to_numpy()))
    return Foresight(signals, run.timeline.length, run.timeline.periods(28))
