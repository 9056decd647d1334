"""Runs shards in local processes. One pool serves every stage of a command."""

from __future__ import annotations

import atexit
import gc
import multiprocessing
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from multiprocessing.connection import Connection

from pipeline.errors import ReplenishError
from pipeline.processes import exit_with_parent
from pipeline.runner.worker import prepare_worker, warm_up
from pipeline.storage.machine import usable_bytes, usable_cores

SERIES_WORTH_A_WORKER = 5000  # fewer are done before a new process has imported its libraries
PARENT_BYTES = 2 * 10**9
WORKER_BYTES = 5 * 10**8
BYTES_PER_SERIES = 2 * 10**5


def default_workers(shards: int, shard_size: int) -> int:
    """A worker for each usable core, as far as there is work and memory for it."""
    worthwhile = min(shards, shards * shard_size // SERIES_WORTH_A_WORKER)
    if worthwhile < 2:
        return 1
    fitting = (usable_bytes() - PARENT_BYTES) // (WORKER_BYTES + BYTES_PER_SERIES * shard_size)
    return max(1, min(worthwhile, fitting, usable_cores()))


class _Pool:
    def __init__(self, workers: int) -> None:
        # Not forked: DuckDB and Arrow have threads, and a child would also inherit our file locks.
        context = multiprocessing.get_context("spawn")
        self.workers = workers
        self.watched, self.lifeline = context.Pipe(duplex=False)
        self.executor = ProcessPoolExecutor(workers, context, _start_worker, (self.watched,))


_pool: _Pool | None = None


def _executor(workers: int) -> ProcessPoolExecutor:
    global _pool
    if _pool is None or _pool.workers != workers:
        stop_pool()
        _pool = _Pool(workers)
    return _pool.executor


def warm_pool(module: str, workers: int) -> None:
    """Have the workers start and import `module`, without waiting. What fails here is reported with the shards."""
    executor = _executor(workers)
    with suppress(BrokenProcessPool):
        for _ in range(workers):
            executor.submit(warm_up, module)


def map_on_pool(
    task: Callable[[str], None], shards: Sequence[str], workers: int, meanwhile: Callable[[], None] | None = None
) -> None:
    """When this returns or raises, no worker is still writing. Of several errors, the first shard's is raised.

    `meanwhile` is called in this process once the workers have their shards.
    """
    executor = _executor(workers)
    try:
        futures = [executor.submit(task, shard) for shard in shards]
        if meanwhile:
            meanwhile()
        for future in _finished(futures):
            future.result()
    except BrokenProcessPool:
        stop_pool()
        raise ReplenishError(
            "A worker process was killed or could not start. The usual cause is too little memory: "
            "lower `workers` or `shard_size` under [engine] in replenish.toml, and run again."
        ) from None
    except BaseException:
        stop_pool()
        raise


def stop_pool() -> None:
    """End the workers now, whatever they are doing."""
    global _pool
    pool, _pool = _pool, None
    if pool:
        pool.lifeline.close()
        pool.executor.shutdown()
        pool.watched.close()


def _finished(futures: list[Future[None]]) -> list[Future[None]]:
    """Wait for all or, after an error, for those that had begun."""
    wait(futures, return_when=FIRST_EXCEPTION)
    begun = [future for future in futures if not future.cancel()]
    wait(begun)
    return begun


def _start_worker(watched: Connection) -> None:
    exit_with_parent(watched)
    atexit.register(gc.freeze)
    prepare_worker()
