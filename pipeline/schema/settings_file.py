"""Reads replenish.toml without checking it. Airflow's tasks import this, so it needs only the standard library."""

from __future__ import annotations

import tomllib
from pathlib import Path
from typing import Any

FILE_NAME = "replenish.toml"


def read_toml(path: Path) -> dict[str, Any]:
    is_utf_16 = path.read_bytes().startswith((b"\xff\xfe", b"\xfe\xff"))  # as PowerShell's > writes
    return tomllib.loads(path.read_text(encoding="utf-16" if is_utf_16 else "utf-8-sig"))
