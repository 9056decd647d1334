"""Runs replenish in this process, on a project folder, as far as the stage that makes a game's decision.

The stages after it check, report and publish that decision without changing it, and take twice as long.
"""

from __future__ import annotations

import shutil
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd

from benchmarks.games.world import KEY
from pipeline.runner.execute import run_stage, start_run
from pipeline.runner.stages import ORDERS, RUN, Stage
from pipeline.schema.artifacts.run import Basis
from pipeline.schema.tables import PUBLISHED
from pipeline.storage.run_folder import RunFolder


@dataclass
class Project:
    folder: Path
    runs: dict[str, RunFolder] = field(default_factory=dict)  # each command's latest, the newest last

    def write(self, period: str, policy: str, tables: dict[str, pd.DataFrame]) -> None:
        """Replace each source file with a full export, as a nightly dump would. `policy` is TOML for that section."""
        (self.folder / "data").mkdir(parents=True, exist_ok=True)
        settings = f'period = "{period}"\n\n[engine]\nworkers = 1\n\n[policy]\n{policy}\n'
        for name, rows in tables.items():
            if len(rows):
                rows.to_parquet(self.folder / "data" / f"{name}.parquet", index=False)
                settings += f'\n[sources.{name}]\npath = "data/{name}.parquet"\n'
        (self.folder / "replenish.toml").write_text(settings, encoding="utf-8")

    def forget(self) -> None:
        """Start afresh: the warehouse would otherwise keep the rows that have left the exports."""
        if self.runs:
            shutil.rmtree(self.folder)
            self.runs.clear()

    def set_policies(self, as_of: pd.Timestamp) -> None:
        self._execute("run", RUN, as_of, "policies")

    def make_orders(self, as_of: pd.Timestamp, until: str = "orders") -> None:
        """`orders` would look for the latest published policies. Nothing is published, so it is handed them."""
        policies = self.runs["run"]

        def choose_basis(run: RunFolder) -> RunFolder:
            run.save(Basis(policies.as_of.isoformat(), policies.run_id))
            return policies

        with mock.patch("pipeline.daily.positions.stage.choose_basis", choose_basis):
            self._execute("orders", ORDERS, as_of, until)

    def read(self, table: str) -> pd.DataFrame:
        """A table of the command that ran last."""
        *_, run = self.runs.values()
        return pd.concat([pd.read_parquet(part) for part in run.parts(PUBLISHED[table])], ignore_index=True)

    def _execute(self, command: str, stages: Sequence[Stage], as_of: pd.Timestamp, until: str) -> None:
        if spent := self.runs.pop(command, None):
            shutil.rmtree(spent.path)
        run = self.runs[command] = start_run(self.folder, as_of.date(), command)
        for stage in stages[: [each.name for each in stages].index(until) + 1]:
            run_stage(run, stage, stages)


def by_item(table: pd.DataFrame, items: pd.DataFrame) -> pd.DataFrame:
    """One row for each series, in the order of `items`. It is empty where the table has none."""
    return items[KEY].merge(table, on=KEY, how="left", validate="one_to_one")


def order_quantities(orders: pd.DataFrame, items: pd.DataFrame) -> np.ndarray:
    return by_item(orders, items).quantity.astype(float).fillna(0).to_numpy()
