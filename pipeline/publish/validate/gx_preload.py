"""A process that imports Great Expectations while a core is idle, and then does one run's work with it.

It only saves time. If it is late or fails in any way, the caller does the work itself.
"""

from __future__ import annotations

import gc
import multiprocessing
import os
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from typing import Any, TypeVar, cast

from pipeline.processes import exit_with_parent

Answer = TypeVar("Answer")

NICENESS = 10  # so that it takes little from the stages
ANSWER_SECONDS = 15.0  # Conventional: on a busy machine, its low priority may starve it
IMPORT_SECONDS = 5.0  # Conventional: with a core to itself, it is ready this long after its start

_helper: tuple[BaseProcess, Connection] | None = None
_due = 0.0  # on the monotonic clock


def start() -> None:
    global _helper, _due
    if _helper or "great_expectations" in sys.modules:
        return
    context = multiprocessing.get_context("spawn")
    with suppress(OSError):
        ours, theirs = context.Pipe()
        with theirs:
            process = context.Process(target=_serve, args=(theirs,), daemon=True)
            process.start()
        _helper, _due = (process, ours), time.monotonic() + IMPORT_SECONDS


def is_ready(wait_seconds: float = 0) -> bool:
    """It is waited for until it is due. One that is late is stopped, since the caller will now do the same work."""
    if _helper and _helper[1].poll(max(wait_seconds, _due - time.monotonic())):
        return True
    stop()
    return False


def call(function: Callable[..., Answer], *arguments: Any) -> Answer:
    """What `function` gives, from the helper if it is ready and answers in time, or else from this process."""
    with suppress(EOFError, OSError):
        if _helper and is_ready():
            pipe = _helper[1]
            pipe.recv()
            pipe.send((function, arguments))
            if pipe.poll(ANSWER_SECONDS):
                answer = pipe.recv()
                pipe.poll(ANSWER_SECONDS)  # until it says that it is ready again
                return cast(Answer, answer)
    stop()
    return function(*arguments)


def stop() -> None:
    global _helper
    helper, _helper = _helper, None
    if helper:
        helper[0].kill()
        helper[1].close()


def _serve(pipe: Connection) -> None:
    exit_with_parent()
    gc.disable()
    # Nothing is forked. But a lock made for spawning has a name, which would be left behind when this is killed.
    multiprocessing.set_start_method("fork", force=True)
    with suppress(Exception):  # the parent meets the same error, and reports it
        os.nice(NICENESS)
        from pipeline.publish.validate import gx

        gx.batches()
        gc.freeze()
        gc.enable()
        while True:
            pipe.send("ready")
            function, arguments = pipe.recv()
            pipe.send(function(*arguments))
