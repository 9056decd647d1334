"""Runs the command line for an Airflow task, in a process of its own: worker pools cannot start inside a task's."""

from __future__ import annotations

import importlib.util
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

from pipeline.errors import InputError

# They describe Airflow's environment, and would put its libraries in front of the command's own.
AIRFLOWS_OWN = ("PYTHONPATH", "PYTHONHOME", "PYTHONUSERBASE", "VIRTUAL_ENV")
LINES_KEPT = 200


class Outcome(NamedTuple):
    exit_code: int
    output: str
    log_end: str


def run_command(arguments: Sequence[str], connections: dict[str, str]) -> Outcome:
    """Its log is printed line by line, so a stage that times out leaves what it had said."""
    command, variables = _command()
    variables |= connections | {"PYTHONUNBUFFERED": "1"}
    lines: deque[str] = deque(maxlen=LINES_KEPT)
    with tempfile.TemporaryFile("w+", errors="replace") as output:  # a second pipe could fill while the first is read
        with subprocess.Popen(
            [*command, *arguments], env=variables, stdout=output, stderr=subprocess.PIPE, text=True, errors="replace"
        ) as process:
            try:
                for line in process.stderr or ():
                    print(line, end="", flush=True)
                    lines.append(line)
                process.wait()
            finally:
                process.kill()  # after a time-out; otherwise it has ended
        output.seek(0)
        text = output.read()
    print(text, end="", flush=True)
    return Outcome(process.returncode, text.removesuffix("\n"), "".join(lines).strip())


def _command() -> tuple[list[str], dict[str, str]]:
    """The words that start replenish, and the variables that it inherits."""
    remedy = "Set REPLENISH_COMMAND to the program in replenish's own environment, as /opt/replenish/bin/replenish."
    if words := shlex.split(os.environ.get("REPLENISH_COMMAND", "")):
        if not shutil.which(words[0]):
            raise InputError(f"There is no program {words[0]} where this task runs. {remedy}")
        return words, {name: value for name, value in os.environ.items() if name not in AIRFLOWS_OWN}
    if not all(map(importlib.util.find_spec, ("duckdb", "numba"))):
        raise InputError(f"Airflow's environment does not have replenish's libraries. {remedy}")
    # -P keeps a folder named `pipeline` in the working directory from hiding the package.
    return [sys.executable, "-P", "-m", "pipeline"], dict(os.environ)
