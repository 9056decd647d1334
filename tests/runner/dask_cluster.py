"""A real Dask scheduler and its workers, on loopback."""

import json
import os
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

from distributed import Client

from tests.runner.engine_steps import wait_for

ROOT = Path(__file__).resolve().parents[2]
ON_LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@contextmanager
def dask_cluster(folder, workers):
    """The scheduler's address, and its worker processes. They have no nanny, so a killed one stays dead."""
    file, processes = folder / "scheduler.json", []
    environment = os.environ | {
        "PYTHONPATH": str(ROOT),
        "NUMBA_CACHE_DIR": str(Path(os.environ["NUMBA_CACHE_DIR"]).parent),
    }

    def launch(*arguments):
        command = [sys.executable, "-m", "dask", *arguments, *ON_LOOPBACK, "--scheduler-file", file]
        processes.append(subprocess.Popen(command, cwd=folder, env=environment))

    try:
        launch("scheduler", "--port", "0")
        for _ in range(workers):
            launch("worker", "--nthreads", "1", "--no-nanny", "--memory-limit", "0", "--local-directory", folder)
        wait_for(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        address = json.loads(file.read_text())["address"]
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(workers, timeout=60)
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def tasks_done(address):
    with Client(address, set_as_default=False) as client:
        return sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())
