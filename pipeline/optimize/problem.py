"""One shard's problem of choosing policies, and what solving it gives."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline.optimize.policy_evaluation import ItemParameters, PolicySolution, SimulationModel
from pipeline.schema.artifacts.policies import AppliedOverrides, NetworkSolution, ReorderPointParts, ShelfLifeEffects


class PolicyProblem(NamedTuple):
    rows: pd.DataFrame  # in the user's units: the series, its class, objective and lead time
    simulation: SimulationModel  # the same series, in quanta and steps
    period_days: float
    network: NetworkSolution | None = None  # the sources are solved first, since the others' lead times rest on them

    @property
    def items(self) -> ItemParameters:
        return self.simulation.items

    def take(self, rows: np.ndarray) -> PolicyProblem:
        """Some of the series, apart from any network."""
        return PolicyProblem(self.rows.iloc[rows].reset_index(drop=True), self.simulation.take(rows), self.period_days)

    @property
    def step_days(self) -> np.ndarray:
        """The days in one step of each series. The simulation's rates and costs are per step."""
        return self.period_days / self.items.steps

    @property
    def quantum(self) -> np.ndarray:
        """The units in one quantum of each series."""
        return self.rows["quantum"].to_numpy(float)


class SolvedProblem(NamedTuple):
    problem: PolicyProblem
    solution: PolicySolution  # the policies in force
    parts: ReorderPointParts
    shelf_life: ShelfLifeEffects
    overrides: AppliedOverrides
