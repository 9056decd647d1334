"""The local pool and the engine's settings, on shard functions that only report."""

import os
import subprocess
import sys
from datetime import date
from pathlib import Path

import psutil
import pytest

from pipeline.errors import InputError, ReplenishError
from pipeline.runner import pool
from pipeline.runner.execute import map_shards, run_stage, start_run
from pipeline.runner.stages import Stage
from pipeline.schema.artifacts.run import Snapshot
from tests.runner import engine_steps as steps
from tests.runner import memory_stage

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture(scope="module", autouse=True)
def no_pool_left():
    yield
    pool.stop_pool()


def start(project, toml="engine.workers = 2", shards="01"):
    run = start_run(project.write(f'{toml}\n[sources.sales]\npath = "sales.csv"').path, date(2024, 1, 1))
    run.save(Snapshot(list(shards)))
    return run


def pids(run):
    return {steps.noted(run, f"seen-{shard}")["pid"] for shard in run.shards}


@pytest.mark.parametrize(("toml", "shards"), [("engine.workers = 8", "0"), ("engine.shard_size = 10", "012")])
def test_little_work_starts_no_pool(project, toml, shards):
    map_shards(steps.describe, run := start(project, toml, shards))
    assert pids(run) == {os.getpid()}


@pytest.mark.parametrize(
    ("shards", "shard_size", "cores", "gigabytes", "workers"),
    [(200, 5000, 2, 6, 2), (200, 5000, 64, 8, 4), (3, 5000, 64, 500, 3), (200, 5000, 8, 1, 1), (9, 50_000, 8, 24, 2)],
)
def test_the_default_is_bounded_by_cores_memory_and_work(monkeypatch, shards, shard_size, cores, gigabytes, workers):
    monkeypatch.setattr(pool, "usable_cores", lambda: cores)
    monkeypatch.setattr(pool, "usable_bytes", lambda: gigabytes * 10**9)
    assert pool.default_workers(shards, shard_size) == workers


def test_the_setting_lowers_the_memory_of_a_stage_and_the_workers_share_it(project):
    run = start(project, "engine = { workers = 2, memory_gb = 1 }")
    run_stage(run, stage := Stage("memory", memory_stage.__name__, "Note the memory"), [stage])
    assert [steps.noted(run, f"bytes-{name}") for name in ("parent", "0", "1")] == [10**9, 10**9 / 2, 10**9 / 2]
    assert pool.usable_bytes() > 10**9
    pool.stop_pool()


@pytest.mark.parametrize(
    "toml", ["engine.workers = 0", 'scheduler = "127.0.0.1:8786"', 'engine.scheduler = "tcp://127.0.0.1:8786"']
)
def test_wrong_settings(project, toml):
    with pytest.raises(InputError, match=toml.split()[0]):
        start(project, toml)


def test_two_single_threaded_workers_serve_every_stage_and_compile_once(project, monkeypatch, tmp_path):
    pool.stop_pool()
    monkeypatch.setenv("OMP_NUM_THREADS", "4")
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    first, second = start(project), start(project)
    map_shards(steps.meet, first)
    assert len(pids(first) - {os.getpid()}) == 2
    assert steps.noted(first, "seen-0")["threads"] == [1, 1, 1, 1]

    (second.path / "fresh_kernel.py").write_text("import numba\n@numba.njit(cache=True)\ndef double(x): return 2 * x")
    map_shards(steps.call_kernel, second)
    assert pids(second) == pids(first)
    calls = [steps.noted(second, f"kernel-{shard}") for shard in "01"]
    assert sorted((call["value"], call["compiled"]) for call in calls) == [(42, 0), (42, 1)]


def test_the_parent_works_while_warmed_workers_do(project):
    run = start(project)
    pool.warm_pool("no_such_module", 2)  # a warm-up that fails must cost nothing but time
    map_shards(steps.await_parent, run, lambda: steps.note(run, "parent", {"pid": os.getpid()}))
    assert steps.noted(run, "parent")["pid"] == os.getpid()
    assert os.getpid() not in pids(run)


def test_the_first_shards_error_comes_back_as_itself(project):
    with pytest.raises(InputError) as caught:
        map_shards(steps.refuse, start(project))
    assert (str(caught.value), caught.value.exit_code) == ("row 7 is wrong", 2)


def test_a_killed_worker_fails_the_stage_with_a_remedy(project):
    with pytest.raises(ReplenishError, match="lower `workers`") as caught:
        map_shards(steps.die, start(project))
    assert caught.value.exit_code == 1


@pytest.mark.parametrize("signal", [9, 2], ids=["killed", "interrupted"])
def test_workers_end_with_their_parent(project, signal):
    run = start(project)
    code = (
        "import pathlib, signal, sys; signal.signal(2, signal.default_int_handler);"
        "from pipeline.runner import execute; from tests.runner.engine_steps import hang;"
        "execute.map_shards(hang, execute.open_run(pathlib.Path(sys.argv[1])))"
    )
    with subprocess.Popen([sys.executable, "-c", code, run.path], cwd=ROOT, stderr=subprocess.DEVNULL) as parent:
        try:
            steps.wait_for(lambda: len(list(run.path.glob("seen-*.json"))) == 2)
            workers = [psutil.Process(pid) for pid in pids(run)]
            parent.send_signal(signal)
            parent.wait(30)
        finally:
            parent.kill()
    steps.wait_for(lambda: all(map(has_ended, workers)), 30)


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
