"""What the comparison with the learned policy needs of each month's run: its weights, and what it is told."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.lib.recfunctions import structured_to_unstructured, unstructured_to_structured

from pipeline.learn import saved
from pipeline.learn.episodes import choose_series
from pipeline.learn.history import load_history, load_memory
from pipeline.learn.items import KEY, Items, items_of, read_rows
from pipeline.learn.memory import Memory
from pipeline.learn.shared import horizons_of
from pipeline.learn.training import train_shared
from pipeline.schema.artifacts.evaluation import LEARNED_PLANS
from pipeline.simulation.policy import POLICY
from pipeline.storage import sql
from pipeline.storage.run_folder import RunFolder

LISTS, COSTS = ("policies", "forecast", "means"), ["holding_cost", "shortage_cost", "order_cost"]
LONGEST_MONTH_DAYS = 31


class Month(NamedTuple):
    start: int
    items: Items
    memory: Memory
    is_learnable: np.ndarray  # elsewhere, every policy follows the month's standard one


def is_wanted(backtest: RunFolder) -> bool:
    settings = backtest.settings.learn
    return (backtest.project / saved.FILE).exists() if settings.compare is None else settings.compare


def is_trained(backtest: RunFolder) -> bool:
    return (backtest.path / saved.FILE).exists()


def train(backtest: RunFolder, first_month: RunFolder) -> None:
    """Afresh: the project's own weights may have seen the months that will be simulated."""
    if len(chosen := choose_series(first_month)):
        weights = train_shared(load_history(first_month, chosen), backtest.settings.learn.steps)
        saved.save(backtest.path, saved.Saved(weights, backtest.settings.period, first_month.as_of))


def keep(backtest: RunFolder, month: RunFolder, shard: str) -> None:
    rows = read_rows(month, shard)
    items, memory = items_of(month, shard, rows), load_memory(month, shard, rows.index.to_numpy())
    seen = month.timeline.periods(LONGEST_MONTH_DAYS) + 1 + horizons_of(items).max(initial=0)
    items = items._replace(forecast=items.forecast.take(np.arange(seen), axis=1, mode="wrap"))
    columns = {name: pa.array(rows[name]) for name in (*KEY, "abc", "is_learnable")}
    fields = items._replace(policies=structured_to_unstructured(items.policies))._asdict()
    for name, values in (fields | {"means": memory.means.T, "age": memory.age}).items():
        ends = np.arange(len(rows) + 1, dtype=np.int32) * values.shape[-1]
        columns[name] = pa.ListArray.from_arrays(ends, values.ravel()) if name in LISTS else pa.array(values)
    columns["period"] = pa.array(np.full(len(rows), backtest.timeline.index(month.as_of)))
    backtest.write(LEARNED_PLANS, pa.table(columns), f"{month.as_of}-{shard}")


def read_plans(run: RunFolder, series: pd.DataFrame) -> pd.DataFrame:
    """Each series' plans from its first learnable month on. Other months keep the last learnable one's costs."""
    with run.connect() as db:
        db.register("shard_series", series[["series_id", *KEY]])
        plans = sql.arrow(db, sql.read_sql("extensions/learned/learned_plans")).to_pandas()
    plans[COSTS] = plans[COSTS].where(plans["is_learnable"], axis=0).groupby(plans["series_id"]).ffill()
    return plans.dropna(subset=COSTS)


def months_of(plans: pd.DataFrame, changes: np.ndarray, block: int) -> list[Month]:
    """Each has a row for every series of `plans`, in order; one that has not begun shows its first plan."""
    months, first = [], plans.drop_duplicates("series_id")
    for start in changes.tolist():
        rows = pd.concat([first, plans[plans["period"] == start]]).drop_duplicates("series_id", keep="last")
        rows = rows.sort_values("series_id")
        items = Items._make(_padded(rows[name]) if name in LISTS else rows[name].to_numpy() for name in Items._fields)
        items = items._replace(policies=unstructured_to_structured(items.policies, POLICY))
        memory = Memory(_padded(rows["means"]).T, rows["age"].to_numpy(), block)
        months.append(Month(start, items, memory, (rows["is_learnable"] & (rows["period"] == start)).to_numpy(bool)))
    return months


def _padded(lists: pd.Series) -> np.ndarray:
    lengths = lists.map(len).to_numpy()
    out = np.zeros((len(lists), lengths.max()))
    out[np.arange(lengths.max()) < lengths[:, None]] = np.concatenate(lists.tolist())
    return out
