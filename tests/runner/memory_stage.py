"""A stage that only notes how much memory each of its steps may use."""

from pipeline.storage.machine import usable_bytes
from tests.runner.engine_steps import note


def process(run, shard):
    note(run, f"bytes-{shard}", usable_bytes())


def finish(run):
    note(run, "bytes-parent", usable_bytes())
