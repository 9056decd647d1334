"""Starts a run and executes its stages."""

from __future__ import annotations

import importlib.util
import logging
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import date
from functools import partial
from pathlib import Path

from pipeline.errors import BlockedError, InputError, ReplenishError, WrongDateError
from pipeline.runner.folders import at_work, remove
from pipeline.runner.pool import default_workers, map_on_pool, warm_pool
from pipeline.runner.retention import remove_old_runs
from pipeline.runner.stages import RUN, Stage
from pipeline.schema.artifacts.run import DateCheck, Status
from pipeline.schema.settings import Settings, load_settings
from pipeline.storage import machine
from pipeline.storage.published import REPORT
from pipeline.storage.run_folder import RunFolder

log = logging.getLogger(__name__)

# Their workers have libraries to import, which takes seconds, and can do so while this process prepares.
WARMED = ("events", "demand", "forecast", "policies", "orders")


def start_run(
    project: Path, as_of: date, command: str = "run", settings: Settings | None = None, today: date | None = None
) -> RunFolder:
    """The settings are read from the project, unless they are given. With `today`, ingest refuses a mistyped date."""
    if project.is_file():
        raise InputError(f"{project} is not a folder. Give the folder that holds replenish.toml.")
    run = RunFolder.create(project, as_of, settings or load_settings(project), command)
    if today:
        run.save(DateCheck(today.isoformat(), as_of.isoformat()))
    run.save(Status())
    return run


def open_run(path: Path) -> RunFolder:
    if not RunFolder(path).has(Status):
        raise InputError(f"{path} is not a run folder. Start the run again from its first stage.")
    return RunFolder(path.resolve())


def map_shards(
    process: Callable[[RunFolder, str], None], run: RunFolder, meanwhile: Callable[[], None] | None = None
) -> None:
    """Call `process` once for each shard. Only this function knows where shards run."""
    shards = run.shards
    task = partial(process, run)
    if scheduler := run.settings.scheduler:
        if not importlib.util.find_spec("distributed"):
            raise InputError("`scheduler` in replenish.toml needs Dask. Install replenish with its `cluster` extra.")
        from pipeline.runner.cluster import map_on_cluster

        map_on_cluster(task, shards, scheduler, run.path)
    elif (workers := _local_workers(run)) > 1:
        map_on_pool(partial(_within, machine.usable_bytes() // workers, task), shards, workers, meanwhile)
    else:
        for shard in shards:
            task(shard)


def _within(allowed_bytes: int, task: Callable[[str], None], shard: str) -> None:
    """A worker has its share of the memory, not all of it."""
    with machine.within(allowed_bytes):
        task(shard)


def _local_workers(run: RunFolder) -> int:
    shards, engine = len(run.shards), run.settings.engine
    if run.settings.scheduler or shards < 2:
        return 1
    return engine.workers or default_workers(shards, engine.shard_size)


def run_stage(run: RunFolder, stage: Stage, stages: Sequence[Stage] = RUN) -> float:
    """Execute one stage, record how it ended, and return its seconds."""
    try:
        with at_work(run.path), machine.within(run.settings.engine.memory_bytes):
            seconds = _run_recorded(run, stage, stages)
    except WrongDateError:
        remove(run.path)
        raise
    if stage.name == "publish":
        remove_old_runs(run.project, run.settings.retention.run_days)
    return seconds


def _run_recorded(run: RunFolder, stage: Stage, stages: Sequence[Stage]) -> float:
    done = run.load(Status).seconds
    earlier = [each.name for each in stages[: stages.index(stage)]]
    if missing := [name for name in earlier if name not in done]:
        raise InputError(f"Stage `{stage.name}` needs `{missing[0]}`, which has not completed in {run.path}.")
    # Trying a stage again outdates the later ones, so that nothing is published on an old validation.
    status = Status("running", stage.name, {name: done[name] for name in earlier})
    run.save(status)
    (run.path / REPORT).unlink(missing_ok=True)  # an earlier try's block no longer stands

    started = time.perf_counter()
    try:
        _run_steps(run, stage)
    except BaseException as error:
        status.status = "blocked" if isinstance(error, BlockedError) else "failed"
        if isinstance(error, BlockedError):
            error.run_id = run.run_id
            _report_block(run, error)
        status.message = str(error) if isinstance(error, ReplenishError) else f"{type(error).__name__}: {error}"
        with suppress(OSError):  # on a full disk, the first error is the one to show
            run.save(status)
        raise
    status.seconds[stage.name] = round(time.perf_counter() - started, 3)
    run.save(Status("published" if stage == stages[-1] else "running", None, status.seconds))
    return status.seconds[stage.name]


def _report_block(run: RunFolder, error: BlockedError) -> None:
    """Write the page that says why, and name it in the message."""
    from pipeline.publish.report.build import write_blocked_report

    try:
        error.args = (f"{error}\nReport: {write_blocked_report(run, str(error))}",)
    except Exception as fault:  # the block is what the user must hear of
        log.warning("The blocked run's report could not be written: %s", fault)


def _run_steps(run: RunFolder, stage: Stage) -> None:
    if stage.name in WARMED and (workers := _local_workers(run)) > 1:
        warm_pool(stage.module, workers)
    module = importlib.import_module(stage.module)
    if hasattr(module, "prepare"):
        module.prepare(run)
    if hasattr(module, "process"):
        map_shards(module.process, run, getattr(module, "meanwhile", None))
    if hasattr(module, "finish"):
        module.finish(run)
