"""`status.json`: how far a run has got. A run whose process was killed stays `running`."""

from __future__ import annotations

from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:  # `replenish status` must not wait for pandas
    from pipeline.storage.run_folder import RunFolder


@dataclass
class Status:
    status: Literal["running", "blocked", "failed", "published"] = "running"
    stage: str | None = None  # the stage that is running, or that stopped the run
    seconds: dict[str, float] = field(default_factory=dict)  # for each completed stage
    message: str | None = None

    @classmethod
    def read(cls, run: RunFolder) -> Status:
        return cls(**run.read_json("status"))

    def write(self, run: RunFolder) -> None:
        run.write_json("status", asdict(self))
