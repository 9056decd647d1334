"""What the order stage asks of a limit on several lines together."""

from __future__ import annotations

from typing import Protocol

import numpy as np
import pandas as pd

from pipeline.errors import InputError
from pipeline.schema.artifacts.orders import OrderCandidates
from pipeline.storage.alerts import Alerts
from pipeline.storage.run_folder import RunFolder


class CannotFitError(InputError):
    """Even the least that each line may get is too much for a cap."""


class JointConstraint(Protocol):
    """A limit on several lines together, which no line can meet by itself."""

    def covers(self, lines: pd.DataFrame) -> np.ndarray:
        """Whether it may change each of a shard's lines. Only those have their candidates costed."""

    def apply(
        self, run: RunFolder, lines: pd.DataFrame, candidates: OrderCandidates, alerts: Alerts
    ) -> tuple[pd.DataFrame, OrderCandidates]:
        """Choose for every shard's `WANTED_LINES` at once, and write any tables of its own.

        Returns the same lines with their new `quantity`, `value` and `reason`, and the candidates that the next
        constraint may still choose among.
        """
