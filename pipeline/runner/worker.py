"""Prepares a process to work on shards beside others. Importing it imports nothing heavy."""

from __future__ import annotations

import gc
import importlib
import os
from functools import cache
from pathlib import Path

from pipeline.runner.environment import THREAD_VARIABLES, configure_process, reuse_freed_memory


@cache
def prepare_worker() -> None:
    """One thread for each library, since every core has a worker of its own."""
    os.environ.update(dict.fromkeys(THREAD_VARIABLES, "1"))
    configure_process()
    reuse_freed_memory()
    gc.set_threshold(200_000, 20, 100)  # as in the command itself

    import pyarrow as pa

    from pipeline.storage import sql

    pa.set_cpu_count(1)
    sql.DEFAULTS["threads"] = 1
    _compile_in_turn()


def warm_up(module: str) -> None:
    """Import a stage, and have Numba load its own parts, which it would otherwise do while holding the others up."""
    from numba.core.registry import cpu_target

    importlib.import_module(module)
    cpu_target.typing_context.refresh()
    cpu_target.target_context.refresh()


def _compile_in_turn() -> None:
    """Numba searches its cache under its compiler lock. Widened to all workers, one compiles and the rest load."""
    from filelock import FileLock
    from numba.core import config, event

    config.reload_config()  # a Dask worker may have imported Numba before the cache was named
    lock = FileLock(Path(os.environ["NUMBA_CACHE_DIR"]) / "compile.lock")
    try:
        with lock:
            pass
    except (OSError, NotImplementedError):  # a cache that cannot be locked costs only time
        return

    class InTurn(event.Listener):
        def on_start(self, _: event.Event) -> None:
            lock.acquire(poll_interval=0.01)

        def on_end(self, _: event.Event) -> None:
            lock.release()

    event.register("numba:compiler_lock", InTurn())
