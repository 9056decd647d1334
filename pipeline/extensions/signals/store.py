"""The signals' part of the demand stage: they are chosen on the sample, and each series then gets its slopes."""

from __future__ import annotations

from datetime import timedelta

import numpy as np
import pandas as pd
import pyarrow.compute as pc
import pyarrow.parquet as pq

from pipeline.extensions.signals import wording
from pipeline.extensions.signals.selection import Sales, Signal, fit_signal, select, with_effect
from pipeline.extensions.signals.slopes import EVERY, Priors
from pipeline.extensions.signals.values import Shape, Streams, streams_of
from pipeline.schema.artifacts.effects import SIGNAL_SLOPES, SIGNAL_VALUES, UsedSignals
from pipeline.schema.tables.effects import SIGNAL_ACCURACY
from pipeline.storage.panel import Panel
from pipeline.storage.run_folder import RunFolder


def is_given(run: RunFolder) -> bool:
    return run.has(SIGNAL_VALUES)


def used_names(run: RunFolder) -> list[str]:
    return list(run.load(UsedSignals).shapes) if run.has(UsedSignals) else []


def choose(run: RunFolder, panel: Panel, demand: np.ndarray, index: np.ndarray) -> np.ndarray:
    """Try each signal on the sample, given its `index` without them. Returns the effect of those that are used."""
    sales, used = _sales(panel, demand, index), UsedSignals({}, {})
    names = pq.read_table(run.part(SIGNAL_VALUES), columns=["name"])["name"].unique().to_pylist()
    results, whole = select(sales, _streams(run, panel, names)), np.ones(index.shape, np.float32)
    for signal in (signal for signal, trial in results if trial.verdict == "used"):
        _, effect, priors = fit_signal(sales, signal, run.timeline.length)
        used.shapes[signal.name], used.priors[signal.name] = signal.shape, priors
        sales, whole = with_effect(sales, effect), whole * effect
    run.save(used)
    rows = wording.accuracy_rows(results, run.timeline)
    run.write(SIGNAL_ACCURACY, rows)
    wording.alerts_on(run, rows).write(run, "signals")
    return whole


def apply(run: RunFolder, shard: str, panel: Panel, demand: np.ndarray, index: np.ndarray) -> tuple[np.ndarray, list]:
    """The used signals' effect on each series in every period, and their rows of `demand_effects`."""
    sales, timeline, whole = _sales(panel, demand, index), run.timeline, np.ones(index.shape, np.float32)
    ahead, kept, published = slice(timeline.length, timeline.length + timeline.periods(28)), [], []
    dates = timeline.date(ahead.start), timeline.date(ahead.stop) - timedelta(1)
    for signal in used_signals(run, panel):
        priors: Priors = run.load(UsedSignals).priors[signal.name]
        slopes, effect, _ = fit_signal(sales, signal, timeline.length, priors)
        sales, whole, rows = with_effect(sales, effect), whole * effect, np.flatnonzero(slopes)
        kept.append(panel.series[["series_id"]].iloc[rows].assign(name=signal.name, slope=slopes[rows]))
        for row, factor in zip(rows.tolist(), effect[rows, ahead].mean(axis=1), strict=True):
            reason = wording.effect_reason(signal, row, slopes[row], timeline)
            published.append((row, "signal", signal.name, *dates, factor, reason))
    run.write(SIGNAL_SLOPES, pd.concat(kept), shard)
    return whole, published


def used_signals(run: RunFolder, panel: Panel) -> list[Signal]:
    shapes = run.load(UsedSignals).shapes
    streams = _streams(run, panel, list(shapes))
    return [Signal(name, streams[name], Shape(*shape)) for name, shape in shapes.items()]


def _streams(run: RunFolder, panel: Panel, names: list[str]) -> dict[str, Streams]:
    """Only the rows that can match the panel are read, since prices may have as many rows as sales."""
    is_near = pc.field("sku").is_null()
    if len(panel.series):
        is_near |= pc.field("sku").isin(panel.series["sku"].unique().tolist())
    found = {}
    for name in names:
        rows = pq.read_table(run.part(SIGNAL_VALUES), filters=is_near & (pc.field("name") == name))
        found[name] = streams_of(rows.to_pandas(date_as_object=False), panel.series, run.timeline, run.as_of)
    return found


def _sales(panel: Panel, demand: np.ndarray, index: np.ndarray) -> Sales:
    """A period whose demand is wholly imputed would only echo the index."""
    is_seen, categories = panel.observed > 0, panel.series["category"].fillna(EVERY).to_numpy(str)
    exposure = index[:, : panel.timeline.length] * is_seen
    return Sales(panel.in_quanta(demand) * (exposure > 0), exposure, categories, panel.timeline)
