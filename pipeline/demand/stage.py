"""Stage: learn the calendar of demand, and restore what stockouts hid."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pipeline.demand.closures import open_periods
from pipeline.demand.model import Calendar, apply_calendar, fit_calendar
from pipeline.storage.panel import Panel, load_panel
from pipeline.storage.run_folder import SAMPLE, RunFolder


def prepare(run: RunFolder) -> None:
    activity = run.read("activity", columns=["date", "location", "items"])
    # The last name stands for every location that has no sale yet.
    locations = np.array([*sorted(activity["location"].unique()), ""], str)
    run.write_arrays("open", locations=locations, is_open=open_periods(activity, locations, run.timeline))
    panel = load_panel(run, SAMPLE)
    run.write_arrays("calendar", **fit_calendar(panel, _is_open(run, panel)).to_arrays())
    process(run, SAMPLE)


def process(run: RunFolder, shard: str) -> None:
    panel = load_panel(run, shard)
    restored = apply_calendar(Calendar.from_arrays(run.read_arrays("calendar")), panel, _is_open(run, panel))
    run.write_arrays("index", shard, index=restored.index.astype(np.float16), uplift=restored.uplift)

    short = run.read("shortages", shard, ["series_id", "period"]).sort_values(["series_id", "period"])
    row, period = np.searchsorted(panel.series["series_id"], short["series_id"]), short["period"].to_numpy()
    # The arrays are single precision; the published sales must be the exact ones.
    sales = short.merge(run.read("sales", shard), how="left")["quantity"].fillna(0).to_numpy()
    lost = np.round((restored.demand[row, period] - panel.sales[row, period]).astype(float), 4)
    run.write("restored", short.assign(demand=sales + lost, draw=restored.draw[row, period]), shard)
    dates = np.array([run.timeline.date(t) for t in range(run.timeline.length)], "datetime64[D]")
    keys = panel.series[["sku", "location"]].iloc[row].reset_index(drop=True)
    run.write("lost_sales", keys.assign(date=dates[period], sales=sales, demand=sales + lost), shard)


def _is_open(run: RunFolder, panel: Panel) -> np.ndarray:
    known = run.read_arrays("open")
    return known["is_open"][pd.Index(known["locations"][:-1]).get_indexer(panel.series["location"])]
