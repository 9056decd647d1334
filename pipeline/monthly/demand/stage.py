"""Stage: fit the seasonal index, and uncensor demand."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pipeline.extensions.holidays import store as holidays
from pipeline.extensions.signals import store as signals
from pipeline.monthly.demand.model import apply_calendar, fit_calendar, fit_share_worth
from pipeline.schema.artifacts.demand import Calendar, OpenPeriods, SampledDemand
from pipeline.schema.artifacts.history import PERIOD_SALES, SERIES, SHORTAGES, UNCENSORED, SeasonalIndex
from pipeline.schema.tables.effects import DEMAND_EFFECTS, SIGNAL_ACCURACY
from pipeline.schema.tables.planning import LOST_SALES
from pipeline.storage.panel import Panel, cleaned_panel, load_panel
from pipeline.storage.run_folder import SAMPLE, RunFolder


def prepare(run: RunFolder) -> None:
    panel = cleaned_panel(run, SAMPLE)
    given = _given_index(run, SAMPLE, panel)
    worth = fit_share_worth(panel, given)
    run.save(worth)
    panel = panel.with_share_exponent(worth.exponent)
    calendar = fit_calendar(panel, given)
    run.write(SIGNAL_ACCURACY, pd.DataFrame())
    if signals.is_given(run):
        plain = apply_calendar(calendar, panel, given)
        effect = signals.choose(run, panel, plain.demand, plain.index)
        if signals.used_names(run):
            calendar = fit_calendar(panel, given * effect)
    run.save(calendar)


def process(run: RunFolder, shard: str) -> None:
    panel = load_panel(run, shard)
    calendar, given = run.load(Calendar), _given_index(run, shard, panel)
    uncensored = apply_calendar(calendar, panel, given)
    effects = holidays.published_rows(run, shard, panel) if holidays.is_set(run) else []
    if signals.used_names(run):
        effect, rows = signals.apply(run, shard, panel, uncensored.demand, uncensored.index)
        uncensored, effects = apply_calendar(calendar, panel, given * effect), effects + rows
    _write_effects(run, shard, panel, effects)
    index = uncensored.index.astype(np.float16)
    run.save(SeasonalIndex(index, uncensored.uplift), shard)

    short = run.read(SHORTAGES, shard, ["series_id", "period"]).sort_values(["series_id", "period"])
    row, period = np.searchsorted(panel.series["series_id"], short["series_id"]), short["period"].to_numpy()
    is_short = panel.in_stock[row, period] < 1  # sales may have contradicted the books
    short, row, period = short[is_short], row[is_short], period[is_short]
    # The arrays are single precision; the published sales must be the exact ones.
    sales = short.merge(run.read(PERIOD_SALES, shard), how="left")["quantity"].fillna(0).to_numpy()
    lost = np.round((uncensored.demand[row, period] - panel.sales[row, period]).astype(float), 4)
    used = np.where(panel.sales[row, period] == sales.astype(np.float32), sales, panel.sales[row, period])
    short = short.assign(demand=used + lost, draw=uncensored.draw[row, period])
    run.write(UNCENSORED, short, shard)
    is_sampled = np.isin(panel.series["series_id"], run.read(SERIES, SAMPLE, ["series_id"])["series_id"])
    columns = {name: short[name].to_numpy()[is_sampled[row]] for name in UNCENSORED.names}
    ids = panel.series["series_id"].to_numpy()[is_sampled]
    run.save(SampledDemand(ids, index[is_sampled], uncensored.uplift[is_sampled], **columns), shard)
    dates = np.array([run.timeline.date(t) for t in range(run.timeline.length)], "datetime64[D]")
    keys = panel.series[["sku", "location"]].iloc[row].reset_index(drop=True)
    run.write(LOST_SALES, keys.assign(date=dates[period], sales=sales, demand=sales + lost), shard)


def finish(run: RunFolder) -> None:
    """A series is uncensored alike in any company, so the sample's results are gathered from the shards."""
    parts = [run.load(SampledDemand, shard) for shard in run.shards]
    if not parts:
        process(run, SAMPLE)
        return
    whole = SampledDemand._make(np.concatenate(field) for field in zip(*parts, strict=True))
    order = np.argsort(whole.ids)
    run.save(SeasonalIndex(whole.factor[order], whole.uplift[order]), SAMPLE)
    rows = pd.DataFrame({name: getattr(whole, name) for name in UNCENSORED.names})
    run.write(UNCENSORED, rows.sort_values(["series_id", "period"]), SAMPLE)


def _given_index(run: RunFolder, shard: str, panel: Panel) -> np.ndarray:
    known = run.load(OpenPeriods)
    is_open = known.is_open[pd.Index(known.locations[:-1]).get_indexer(panel.series["location"])]
    if not holidays.is_set(run):
        return is_open
    index = holidays.holiday_index(run, shard, panel)
    # With a mean of 1, as a season has, goods that sell only at a holiday are out of season for the rest of the year.
    return is_open * index / index.mean(axis=1, keepdims=True)


def _write_effects(run: RunFolder, shard: str, panel: Panel, effects: list[tuple]) -> None:
    """Each of `effects` has its row of the panel in place of the sku and the location."""
    rows = pd.DataFrame(effects, columns=["row", *DEMAND_EFFECTS.names[2:]]).astype({"row": int, "factor": float})
    keys = panel.series[["sku", "location"]].iloc[rows["row"]].reset_index(drop=True)
    run.write(DEMAND_EFFECTS, keys.join(rows).round({"factor": 3}), shard)
