"""Keeps each game's figures, and its baselines, under a fingerprint of what could change them."""

from __future__ import annotations

import hashlib
import json
import os
import subprocess
from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from benchmarks.games.catalogue import Game

ROOT = Path(__file__).resolve().parents[2]
NO_BEARING = ("__init__.py", "__main__.py", "command.py", "page.py", "prepare.py", "store.py")  # on any figure


@dataclass(frozen=True)
class Version:
    """Of the source. Baselines depend on the harness alone, and figures on the product as well."""

    harness: str
    whole: str
    commit: str


@dataclass(frozen=True)
class Result:
    figures: dict[str, float]
    fingerprint: str
    data_fingerprint: str
    commit: str
    played_at: float  # seconds since 1970
    cpu_seconds: float


def fingerprint(folder: Path, files: Iterable[Path]) -> str:
    digest = hashlib.sha256()
    for file in sorted(files):
        digest.update(file.relative_to(folder).as_posix().encode() + hashlib.sha256(file.read_bytes()).digest())
    return digest.hexdigest()[:12]


def read_version(root: Path = ROOT) -> Version:
    harness = [file for file in root.glob("benchmarks/games/*.py") if file.name not in NO_BEARING]
    rest = [
        file for each in ("pipeline/**/*.py", "sql/**/*.sql", "benchmarks/partial_days.py") for file in root.glob(each)
    ]
    return Version(fingerprint(root, harness), fingerprint(root, harness + rest), _commit(root))


def _commit(root: Path) -> str:
    def git(*words: str) -> str:
        return subprocess.run(["git", *words], cwd=root, capture_output=True, text=True, check=True).stdout.strip()

    try:
        is_changed = git("status", "--porcelain", "--", "pipeline", "sql", "benchmarks")
        return f"commit {git('rev-parse', '--short', 'HEAD')}" + (" with uncommitted changes" if is_changed else "")
    except (OSError, subprocess.CalledProcessError):
        return "an unknown commit"


@dataclass(frozen=True)
class Store:
    folder: Path
    data: Path
    version: Version
    accepts_older: bool = False

    def data_fingerprint(self, game: Game) -> str | None:
        files = game.files(self.data)
        return fingerprint(self.data, files) if files else None

    def is_current(self, result: Result) -> bool:
        return result.fingerprint == self.version.whole

    def find(self, game: Game) -> Result | None:
        """That of today's source, or else the latest if older ones are accepted. Never one from other data."""
        stored = [Result(**json.loads(file.read_bytes())) for file in self.folder.glob(f"{game.name}.*.json")]
        data = self.data_fingerprint(game)
        usable = [
            result
            for result in stored
            if data in (None, result.data_fingerprint) and (self.accepts_older or self.is_current(result))
        ]
        return max(usable, key=lambda result: (self.is_current(result), result.played_at), default=None)

    def save(self, game: Game, result: Result) -> None:
        _write(self.folder / f"{game.name}.{result.fingerprint}.json", asdict(result))

    def baseline(self, game: Game, compute: Callable[[], Any]) -> Any:
        path = self.folder / "baselines" / f"{game.name}.{self.version.harness}.{self.data_fingerprint(game)}.json"
        if not path.exists():
            _write(path, compute())
        return json.loads(path.read_bytes())


def _write(path: Path, content: Any) -> None:
    """Whole or not at all, even if the process is stopped or another writes the same file."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_suffix(f".{os.getpid()}.draft")
    draft.write_text(json.dumps(content, indent=1), encoding="utf-8")
    draft.replace(path)
