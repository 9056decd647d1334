"""Runs a tiny project, so that the tests' many processes find the Numba kernels compiled and do not each compile."""

import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from pipeline.runner.environment import configure_process

configure_process()

from pipeline.demo import write_project  # noqa: E402

with TemporaryDirectory() as scratch:
    project = Path(scratch) / "project"
    as_of = write_project(project, items=12)
    for command in ("run", "orders"):
        words = [sys.executable, "-m", "pipeline", command, "--project", project, "--as-of", as_of.isoformat()]
        subprocess.run(words, check=True, stdout=subprocess.DEVNULL)
