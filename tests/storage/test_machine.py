"""The limits of a container, read from copies of the kernel's files, and what DuckDB makes of them."""

import os

import pytest

from pipeline.storage import machine, sql

NO_LIMIT = 9223372036854771712


@pytest.mark.parametrize(
    ("groups", "files"),
    [
        ("0::/", {"memory.max": 1000, "cpu.max": "250000 100000"}),
        ("0::/a/b", {"a/memory.max": 1000, "a/b/memory.max": "max", "a/cpu.max": "max 1", "a/b/cpu.max": "3 1"}),
        (
            "4:memory:/a\n2:cpu,cpuacct:/seen/only/by/the/host\n0::/",
            {"memory/memory.limit_in_bytes": NO_LIMIT, "memory/a/memory.limit_in_bytes": 1000}
            | {"cpu/cpu.cfs_quota_us": 300, "cpu/cpu.cfs_period_us": 100},
        ),
    ],
    ids=["version 2", "a parent's limit", "version 1"],
)
def test_a_container_limits_memory_and_cores(monkeypatch, tmp_path, groups, files):
    files = {f"sys/fs/cgroup/{name}": value for name, value in files.items()} | {"proc/self/cgroup": groups}
    for name, value in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{value}\n")
    monkeypatch.setattr(machine, "ROOT", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    assert (machine.usable_bytes(), machine.usable_cores()) == (1000, 3)
    with machine.within(2000):
        assert machine.usable_bytes() == 1000


@pytest.mark.parametrize(
    ("gigabytes", "cores", "threads", "limit_mb"),
    [(500, 64, 64, 32_000), (8, 64, 8, 4000), (24, 2, 2, 2000), (1, 2, 1, 500)],
)
def test_duckdb_keeps_to_half_the_memory_and_to_the_cores(monkeypatch, gigabytes, cores, threads, limit_mb):
    monkeypatch.setattr(machine, "usable_bytes", lambda: gigabytes * 10**9)
    monkeypatch.setattr(machine, "usable_cores", lambda: cores)
    query = "SELECT current_setting('threads'), current_setting('memory_limit')"
    with sql.connect(threads=64) as db, sql.connect(threads=threads, memory_limit=f"{limit_mb}MB") as expected:
        assert db.execute(query).fetchall() == expected.execute(query).fetchall()
