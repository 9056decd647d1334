"""One shard's history as dense arrays of series by periods."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from pipeline.periods import Timeline
from pipeline.schema.artifacts.demand import ShareWorth
from pipeline.schema.artifacts.events import CLEANED, SET_ASIDE
from pipeline.schema.artifacts.history import PERIOD_SALES, PROMOTED, SERIES, SHORTAGES, UNCENSORED
from pipeline.schema.artifacts.policies import OWN_DEMAND
from pipeline.storage.run_folder import RunFolder

AHEAD_DAYS = 364  # how far past the as-of date calendars and promotions reach
SOLD_OUT = -1.0  # in `in_stock`: the period closed with nothing, at an unknown moment
# Conventional: the surges that beat a policy are the very ones that a stockout censors, and their estimate runs low.
CENSORED_DEMAND_FACTOR = 1.7


@dataclass(frozen=True)
class Panel:
    timeline: Timeline
    series: pd.DataFrame
    sales: np.ndarray
    in_stock: np.ndarray  # the share of the period's demand that came while the item could be bought, or SOLD_OUT
    promotion: np.ndarray  # how much of each period is promoted, future ones included

    @cached_property
    def first(self) -> np.ndarray:
        """The period in which each series begins; the end of history if it never sold."""
        return self.series["first_period"].fillna(self.timeline.length).to_numpy(np.int64).copy()

    @cached_property
    def observed(self) -> np.ndarray:
        """How much of each period shows what customers wanted: none before launch, or with no stock and no sale."""
        is_alive = np.arange(self.timeline.length) >= self.first[:, None]
        return np.where(self.in_stock > 0, self.in_stock, self.sales > 0).astype(np.float32) * is_alive

    @cached_property
    def quantum(self) -> np.ndarray:
        """The smallest quantity worth telling apart: 1, or a power of ten for goods sold by weight or length."""
        typical = self.sales.sum(axis=1, dtype=float) / np.maximum((self.sales > 0).sum(axis=1), 1)
        fine = 10.0 ** np.floor(np.log10(np.clip(typical / 5, 1e-6, 1)))
        quantum = np.where(self.series["is_fractional"].to_numpy(bool), fine, 1.0)
        if not self.series["is_source"].any():
            return quantum
        # A source with no sales of its own counts as finely as any location that sells the item.
        finest = pd.Series(np.where(typical > 0, quantum, 1.0)).groupby(self.series["sku"].to_numpy()).transform("min")
        return np.where(self.series["is_source"].to_numpy(bool) & (typical == 0), finest, quantum)

    @property
    def seed(self) -> np.ndarray:
        return self.series["seed"].to_numpy(np.int64).copy()

    def groups(self, layer: str) -> pd.Series:
        """Each series' group in a layer of pooling: a column of `series`, or `all` for one group."""
        return pd.Series("", index=self.series.index) if layer == "all" else self.series[layer]

    def with_share_exponent(self, exponent: float) -> Panel:
        """Recorded shares are of time. They stand for shares of demand until this says what they are worth."""
        return replace(self, in_stock=demand_share(self.in_stock, exponent))

    def in_quanta(self, units: np.ndarray) -> np.ndarray:
        return units / self.quantum[:, None].astype(np.float32)


def span(timeline: Timeline) -> int:
    """Periods of history and of the future that calendars reach."""
    return timeline.length + timeline.periods(AHEAD_DAYS)


def spread(series: pd.DataFrame, rows: pd.DataFrame, values: pd.Series, into: np.ndarray) -> np.ndarray:
    """Put rows that have a `series_id` and a `period` into their cells."""
    period = rows["period"].to_numpy(np.int64)
    row = np.searchsorted(series["series_id"].to_numpy(), rows["series_id"].to_numpy())
    keep = (period >= 0) & (period < into.shape[1])
    into[row[keep], period[keep]] = values.to_numpy(float)[keep]
    return into


def demand_share(in_stock: np.ndarray, exponent: float) -> np.ndarray:
    """Shares of time as shares of demand. A period that was whole, partial, empty or SOLD_OUT stays so."""
    if exponent == 1:
        return in_stock
    shares, is_partial, limits = in_stock.copy(), (in_stock > 0) & (in_stock < 1), np.finfo(in_stock.dtype)
    shares[is_partial] = (in_stock[is_partial] ** exponent).clip(limits.eps, 1 - limits.eps)
    return shares


def share_exponent(run: RunFolder) -> float:
    """Shares are proportional before the demand stage has fitted them, and in the runs of earlier releases."""
    return run.load(ShareWorth).exponent if run.has(ShareWorth) else 1.0


def load_panel(run: RunFolder, shard: str) -> Panel:
    """History as it is learnt from: cleaned, and with each `in_stock` share at its worth."""
    return cleaned_panel(run, shard).with_share_exponent(share_exponent(run))


def cleaned_panel(run: RunFolder, shard: str) -> Panel:
    """The record, in which what the events stage set aside has been replaced."""
    panel = recorded_panel(run, shard)
    if run.has(CLEANED, shard):  # a run of release 0.1.0 has none
        cleaned = run.read(CLEANED, shard)
        spread(panel.series, cleaned, cleaned["quantity"], panel.sales)
        spread(panel.series, cleaned, cleaned["in_stock"], panel.in_stock)
    return panel


def recorded_panel(run: RunFolder, shard: str) -> Panel:
    series, timeline = run.read(SERIES, shard), run.timeline
    sales, short, promoted = (run.read(table, shard) for table in (PERIOD_SALES, SHORTAGES, PROMOTED))
    shape = (len(series), timeline.length)
    # Customers who wait can buy from an empty shelf, so it censors nothing. Events redate any late shipments.
    short = short[~short["series_id"].isin(series["series_id"][series["customers_wait"].to_numpy(bool)])]
    return Panel(
        timeline,
        series,
        spread(series, sales, sales["quantity"], np.zeros(shape, np.float32)),
        spread(series, short, short["in_stock"].fillna(SOLD_OUT), np.ones(shape, np.float32)),
        spread(series, promoted, promotion_strength(promoted), np.zeros((len(series), span(timeline)), np.float32)),
    )


def promotion_strength(promoted: pd.DataFrame) -> pd.Series:
    """1 for a whole period at 20% off or at no stated discount; deeper cuts count for more."""
    return promoted["share"] * np.sqrt(promoted["discount"].astype(float).fillna(0.2).clip(0.05, 0.8) / 0.2)


def corrections(run: RunFolder, shard: str) -> pd.DataFrame:
    """The periods whose `demand` and `draw` are not their recorded sales.

    Events are set aside, then lost demand is put in, and then what was borrowed is taken out.
    """
    layers = [run.read(table, shard) for table in (UNCENSORED, OWN_DEMAND) if run.has(table, shard)]
    if run.has(CLEANED, shard) and len(cleaned := run.read(CLEANED, shard)):
        layers.insert(0, cleaned.assign(demand=cleaned["quantity"], draw=cleaned["quantity"])[UNCENSORED.names])
    if len(layers) == 1:
        return layers[0]
    return pd.concat(layers, ignore_index=True).drop_duplicates(["series_id", "period"], keep="last")


def with_unconfirmed(run: RunFolder, shard: str, panel: Panel, demand: np.ndarray) -> np.ndarray:
    """`demand`, in quanta, with the bursts put back that may yet prove to be surges."""
    bursts = run.read(SET_ASIDE, shard).query("kind == 'unconfirmed'")
    if bursts.empty:
        return demand
    cells = run.read(CLEANED, shard).merge(bursts).query("start <= period < stop")
    return demand + panel.in_quanta(spread(panel.series, cells, cells["recorded"] - cells["quantity"], 0 * demand))


def load_demand(run: RunFolder, shard: str, panel: Panel) -> tuple[np.ndarray, np.ndarray]:
    """Each item's own demand: the estimate, and one plausible draw that is as rough as real demand.

    Both are below sales where those were borrowed from an item that was out.
    """
    return corrected_sales(panel, corrections(run, shard))


def corrected_sales(panel: Panel, rows: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Sales with the `demand` of `rows` put in their place, and sales with their `draw`."""
    estimate, draw = (spread(panel.series, rows, rows[name], panel.sales.copy()) for name in ("demand", "draw"))
    return estimate, draw
