"""The one list of games, in the order in which they are played."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

RETAIL = ("walmart", "pasta", "vn2")
ALL_SETS = (*RETAIL, "carparts", "aircraft")
SETS_OF_KIND = {
    "cost": ALL_SETS,
    "service": ALL_SETS,
    "far": RETAIL,
    "short": ("vn2", "pasta", "online_retail"),
    "untidy": RETAIL,
    "waits": RETAIL,
    "buying": ("pasta", "walmart"),
    "challenge": ("vn2",),
    "partial_days": ("grocer",),
}
UNSEEDED = ("challenge", "partial_days")  # nothing in them is drawn, so they are played once


@dataclass(frozen=True)
class Game:
    kind: str
    set: str
    seed: int = 0

    @property
    def name(self) -> str:
        return f"{self.kind}-{self.set}-{self.seed}"

    @property
    def source(self) -> str:
        """Its file or folder, within the data folder."""
        return f"{self.set}/" if self.set == "online_retail" else f"{self.set}.parquet"

    def files(self, data: Path) -> list[Path]:
        """Empty if the set is absent."""
        path = data / self.source
        return [path] if path.is_file() else sorted(path.glob("*.csv*"))


def all_games(seeds: int) -> list[Game]:
    """A whole seed comes before the next, so that a run that is cut short has every table."""
    return [
        Game(kind, name, seed)
        for seed in range(seeds)
        for kind, names in SETS_OF_KIND.items()
        for name in names
        if seed == 0 or kind not in UNSEEDED
    ]
