"""Reads what earlier runs published about one shard's series. No run folder is needed, so retention does not matter."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import date

import numpy as np
import pandas as pd

from pipeline.periods import Timeline, period_of_horizon, period_start
from pipeline.schema.artifacts.scorecard import PREDECESSORS
from pipeline.schema.tables import STAMP, Table
from pipeline.schema.tables.orders import ORDERS
from pipeline.schema.tables.planning import FORECASTS, POLICIES
from pipeline.storage import published, sql
from pipeline.storage.published import Entry, Publication
from pipeline.storage.run_folder import RunFolder

KEY = ["sku", "location"]
PROMISED = (
    *("abc", "is_meant_to_be_stocked", "daily_demand", "unit_value", "expected_fill_rate", "expected_cycle_service"),
    *("expected_stock_units", "reorder_point", "lead_time_days", "review_days"),
)


class Promises:
    """Results have a row for each of the shard's `series`. What a replaced item was promised goes to its successor."""

    def __init__(self, run: RunFolder, db: sql.Connection, publication: Publication, series: pd.DataFrame) -> None:
        self.db, self.publication, self.size, self.week_starts = db, publication, len(series), run.settings.week_starts
        self.own = series[KEY].assign(row=np.arange(len(series)))[series["replaced_by"].isna()]
        heirs = self.own.rename(columns={"sku": "successor"})
        self.names = pd.concat([self.own, run.read(PREDECESSORS).merge(heirs)[[*KEY, "row"]]])
        self.first_sku, self.last_sku = series["sku"].min(), series["sku"].max()
        self._policies: dict[Entry, pd.DataFrame] = {}

    def policies(self, plan: Entry) -> pd.DataFrame:
        """The columns `PROMISED`, which are empty for a series that had no policy."""
        if plan not in self._policies:
            rows = self._read(POLICIES, [plan], PROMISED).merge(self.names)
            rows["is_meant_to_be_stocked"] = rows["is_meant_to_be_stocked"].astype("boolean").fillna(True).astype(float)
            added = rows.groupby("row")[["expected_stock_units", "reorder_point"]].sum()
            leading = rows.sort_values(["is_meant_to_be_stocked", "daily_demand", "sku"]).drop_duplicates(
                "row", keep="last"
            )
            self._policies[plan] = leading.set_index("row").assign(**added).reindex(range(self.size))
        return self._policies[plan]

    def forecast(self, plan: Entry, first: date, end: date) -> np.ndarray:
        """Mean units from `first` to the day before `end`. Demand is even between two horizons, and after the last."""
        rows = self._read(FORECASTS, [plan], ("horizon", "mean")).merge(self.names)
        if rows.empty:
            return np.zeros(self.size)
        totals = rows.groupby(["row", "horizon"])["mean"].sum().unstack().reindex(range(self.size)).fillna(0)
        period = period_of_horizon(int(totals.columns[-1]))
        ahead = Timeline(period, period_start(plan.as_of, period, self.week_starts), 0)
        edges = np.array([ahead.date(horizon).toordinal() for horizon in (0, *totals.columns)])
        rates = np.diff(totals.to_numpy(), prepend=0).clip(0) / np.diff(edges)
        reach = np.concatenate([[-np.inf], edges[1:-1], [np.inf]])
        return rates @ np.diff(reach.clip(first.toordinal(), end.toordinal()))

    def order_lines(self, lists: Sequence[Entry]) -> pd.DataFrame:
        """The `row`, `as_of` and `quantity` of each line on these order lists."""
        return self._read(ORDERS, lists, ("as_of", "quantity")).merge(self.own)[["row", "as_of", "quantity"]]

    def _read(self, table: Table, entries: Sequence[Entry], names: Sequence[str]) -> pd.DataFrame:
        """The files are sorted by sku and a shard is a range of skus, so most of each file is skipped."""
        files = [self.publication.folder / entry.file(table.name) for entry in entries]
        rows = published.rows(files, [each for each in (*STAMP, *table.columns) if each.name in (*KEY, *names)])
        query = f"FROM {rows} WHERE sku BETWEEN $first AND $last"
        skus = self.names["sku"]
        if others := sorted(set(skus[~skus.between(self.first_sku, self.last_sku)])):
            query += f" UNION ALL FROM {rows} WHERE sku IN (SELECT unnest($others))"
        found = sql.arrow(self.db, query, first=self.first_sku, last=self.last_sku, others=others)
        return found.to_pandas(date_as_object=False)
