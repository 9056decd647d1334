"""The CPU time of the network's own steps, on a 50-node tree: a warehouse, 4 hubs and 45 generated stores.

python benchmarks/network_speed.py [--items 100]

100 items are one whole shard. Each step is timed alone, at its quickest of three, and scaled to 10,000 items: the
difference between two whole runs of this size is lost in their noise.
"""

# ruff: noqa: E402
from __future__ import annotations

import argparse
import tempfile
import time
import timeit
from collections.abc import Callable
from pathlib import Path
from unittest.mock import patch

from pipeline.runner.environment import configure_process

configure_process()  # before NumPy is imported

import retailer

from pipeline.policy import stage as policies
from pipeline.replay import stage as replay
from pipeline.runner.execute import run_stage, start_run
from pipeline.runner.stages import RUN

STORES, HUBS, FULL_ITEMS = 45, 4, 10_000
SETTINGS = '\n[engine]\nworkers = 1\n\n[sources.network]\npath = "network.csv"\n'
STEPS = ((policies, "with_network"), (policies, "write_echelons"), (replay, "load_trees"), (replay, "replay_trees"))


def write_project(folder: Path, items: int) -> None:
    retailer.LOCATIONS, retailer.BLOCK_SERIES = STORES, STORES * items
    retailer.generate(folder, STORES * items)
    rows = ["location,source,lead_time_days", "WAREHOUSE,,", *(f"HUB{hub},WAREHOUSE,3" for hub in range(HUBS))]
    rows += [f"STORE{store:03d},HUB{store % HUBS},2" for store in range(STORES)]
    (folder / "network.csv").write_text("\n".join(rows))
    (folder / "replenish.toml").write_text(retailer.SETTINGS + SETTINGS)


def timed(step: Callable, seconds: dict[str, float]) -> Callable:
    def call(*arguments: object) -> object:
        found = []
        times = timeit.repeat(lambda: found.append(step(*arguments)), timer=time.process_time, repeat=3, number=1)
        seconds[step.__name__] = seconds.get(step.__name__, 0) + min(times)
        return found[-1]

    return call


def main(items: int) -> None:
    seconds: dict[str, float] = {}
    for module, name in STEPS:
        patch.object(module, name, timed(getattr(module, name), seconds)).start()
    with tempfile.TemporaryDirectory() as scratch:
        write_project(Path(scratch), items)
        run = start_run(Path(scratch), retailer.AS_OF)
        for stage in RUN[: [stage.name for stage in RUN].index("replay") + 1]:
            run_stage(run, stage)
    print(f"CPU seconds for {items:,} items, and scaled to {FULL_ITEMS:,}")
    for name, spent in (seconds | {"total": sum(seconds.values())}).items():
        print(f"{name:16}{spent:8.3f}{spent * FULL_ITEMS / items:8.0f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--items", type=int, default=100)
    main(**vars(parser.parse_args()))
