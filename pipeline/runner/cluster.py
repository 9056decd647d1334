"""Sends shards to the workers of a Dask cluster, which read and write the run folder over shared storage."""

from __future__ import annotations

import hashlib
import pickle
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import cache, partial
from importlib import metadata
from pathlib import Path
from typing import Any

from distributed import Client, Future, KilledWorker, get_worker, wait

from pipeline import __version__
from pipeline.errors import InputError, ReplenishError
from pipeline.runner.environment import PACKAGE
from pipeline.runner.worker import prepare_worker

CONNECT_SECONDS = 30
WORKER_WAIT_SECONDS = 300  # long enough for a cluster to replace its workers
LIBRARIES = ("duckdb", "great-expectations", "numba", "numpy", "pandas", "pyarrow", "scikit-learn", "scipy")
SAME_INSTALLATION = "Install the same replenish and libraries on the scheduler and every worker, and restart them."


def map_on_cluster(task: Callable[[str], None], shards: Sequence[str], scheduler: str, folder: Path) -> None:
    """Dask repeats the shards of a worker that dies. That is safe, since a shard replaces only its own files."""
    try:
        client = Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except OSError as error:
        raise ReplenishError(
            f"The Dask scheduler at {scheduler} does not answer. Start it, or remove `scheduler` from replenish.toml."
        ) from error
    with client, _token(folder) as token:
        _require_installed(client)
        # The task travels as bytes, so that a worker imports no stage before it is prepared.
        work = partial(_work, pickle.dumps(task), installation(), token)
        try:
            _submit(client, work, shards)
        except KilledWorker as error:
            raise ReplenishError(
                f"Dask workers died repeatedly on {error.task}. The usual cause is too little memory: "
                "give them more, or lower `shard_size` under [engine] in replenish.toml, and run again."
            ) from None


def _submit(client: Client, work: Callable[[str], None], shards: Sequence[str]) -> None:
    """Dask cannot stop a task that has begun. So few are sent ahead, and after an error those are waited for."""
    waiting, batch = list(reversed(shards)), uuid.uuid4().hex
    sent: dict[str, Future] = {}
    failed: dict[str, Future] = {}
    while sent or (waiting and not failed):
        room = 2 * _count_workers(client)
        while waiting and not failed and len(sent) < room:
            shard = waiting.pop()
            sent[shard] = client.submit(work, shard, key=f"shard-{shard}-{batch}")
        with suppress(TimeoutError, CancelledError), client.as_current():
            wait(list(sent.values()), timeout=5, return_when="FIRST_COMPLETED")
        for shard in [shard for shard, future in sent.items() if future.done()]:
            if (future := sent.pop(shard)).status not in ("finished", "lost"):  # lost: its worker died afterwards
                failed[shard] = future
    if failed:
        first = failed[min(failed, key=shards.index)]
        if first.cancelled():
            raise ReplenishError("The Dask scheduler went away or cancelled the work. Check it, and run again.")
        first.result()
        raise ReplenishError(f"Dask could not finish {first.key}. Run again.")


def _count_workers(client: Client) -> int:
    deadline = time.monotonic() + WORKER_WAIT_SECONDS
    while not (workers := len(_ask(client))):
        if time.monotonic() > deadline:
            raise ReplenishError(
                f"The Dask scheduler has had no workers for {WORKER_WAIT_SECONDS} seconds. Start some, and run again."
            )
        time.sleep(0.2)
    return workers


def _ask(client: Client) -> dict[str, Any]:
    if client.status != "running":
        raise ReplenishError("The Dask scheduler went away. Check it, and run again.")
    return client.nthreads()


def _require_installed(client: Client) -> None:
    """Asked with a standard function, because one of ours could not be loaded where replenish is missing."""
    answers = client.run(metadata.version, "replenish", on_error="return")
    try:
        client.run_on_scheduler(metadata.version, "replenish")
    except metadata.PackageNotFoundError as error:
        answers["the scheduler"] = error
    for place, answer in answers.items():
        if isinstance(answer, metadata.PackageNotFoundError):
            raise InputError(f"Dask: replenish is not installed on {place}. {SAME_INSTALLATION}")


@contextmanager
def _token(folder: Path) -> Iterator[Path]:
    """A new file, which a worker with only a copy of the project cannot see."""
    token = folder / f".shared-{uuid.uuid4().hex}"
    token.touch()
    try:
        yield token
    finally:
        token.unlink(missing_ok=True)


@cache
def installation() -> dict[str, str]:
    """What must match for a shard to give the same numbers everywhere."""
    from pipeline.storage.sql import SQL_DIR

    digest = hashlib.sha256()
    for path in [*sorted(PACKAGE.rglob("*.py")), *sorted(SQL_DIR.rglob("*.sql"))]:
        if path.parent != PACKAGE / "dags":  # only a wheel has them here
            digest.update(path.read_bytes())
    ours = {"replenish": __version__, "replenish source": digest.hexdigest()[:12]}
    return ours | {name: metadata.version(name) for name in LIBRARIES}


def _work(task: bytes, expected: dict[str, str], token: Path, shard: str) -> None:
    """Checked for each shard, because a worker may join at any time."""
    worker = get_worker()
    name = f"The Dask worker {worker.address}"
    if worker.state.nthreads != 1:
        raise InputError(f"{name} has {worker.state.nthreads} threads. Start one for each core, with --nthreads 1.")
    prepare_worker()
    for part, version in expected.items():
        if (found := installation().get(part)) != version:
            raise InputError(f"{name} has {part} {found}, and this command has {version}. {SAME_INSTALLATION}")
    if not token.exists():
        raise InputError(f"{name} cannot see {token.parent}. Mount the project at the same path on every worker.")
    pickle.loads(task)(shard)
