"""The cores and memory that this process may use: the machine's, within its container's and the user's limits."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

ROOT = Path("/")
_allowed_bytes: int | None = None


@contextmanager
def within(allowed_bytes: int | None) -> Iterator[None]:
    """Lower `usable_bytes` for a while."""
    global _allowed_bytes
    before, _allowed_bytes = _allowed_bytes, allowed_bytes
    try:
        yield
    finally:
        _allowed_bytes = before


def usable_bytes() -> int:
    machine = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    return min(machine, *_memory_limits(ROOT), _allowed_bytes or machine)


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min([cores, *_core_limits(ROOT)])


@cache
def _memory_limits(root: Path) -> list[int]:
    limits = []
    for group in _control_groups(root, "memory"):
        for name in ("memory.max", "memory.high", "memory.limit_in_bytes"):  # the last is version 1's
            with suppress(OSError, ValueError):  # the other version, or "max"
                limits.append(int((group / name).read_text()))
    return limits


@cache
def _core_limits(root: Path) -> list[int]:
    limits = []
    for group in _control_groups(root, "cpu"):
        for names in (("cpu.max",), ("cpu.cfs_quota_us", "cpu.cfs_period_us")):
            with suppress(OSError, ValueError):
                quota, period = map(int, " ".join((group / name).read_text() for name in names).split())
                if quota > 0:  # version 1 writes -1 for no limit
                    limits.append(math.ceil(quota / period))
    return limits


def _control_groups(root: Path, controller: str) -> Iterator[Path]:
    """This process's groups and all above them, since any may hold the limit. A container may see only the top one."""
    try:
        lines = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:  # not Linux
        return
    for line in lines:
        _, controllers, path = line.split(":", 2)
        if not controllers or controller in controllers.split(","):  # version 2 names none
            top, own = root / "sys/fs/cgroup" / (controller if controllers else ""), Path(path.lstrip("/"))
            yield from (top / group for group in (own, *own.parents))
