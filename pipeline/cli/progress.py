"""Runs every stage, with a line for each. Progress goes to standard error, the summary to standard output."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from datetime import date
from pathlib import Path

from rich.console import Console
from rich.text import Text

from pipeline.cli.next_steps import after_orders, after_run
from pipeline.cli.orders import order_facts, summarize_orders
from pipeline.cli.output import report, say
from pipeline.cli.summary import plan_facts, summarize
from pipeline.formatting import listed
from pipeline.publish.validate import gx_preload
from pipeline.runner.dry_run import other_settings
from pipeline.runner.execute import run_stage, start_run
from pipeline.runner.held_runs import release
from pipeline.runner.stages import ORDERS, RUN, Stage
from pipeline.schema.artifacts.run import DryRun, Status
from pipeline.storage.machine import usable_cores
from pipeline.storage.run_folder import RunFolder

PRELOADING = ("demand", "positions")  # from these stages on, `run` and `orders` leave a core idle


def run_project(project: Path, as_of: date, today: date | None = None) -> None:
    _complete(start_run(project, as_of, today=today), RUN)


def order_project(project: Path, as_of: date, today: date | None = None) -> None:
    _complete(start_run(project, as_of, "orders", today=today), ORDERS)


def publish_held_run(project: Path, run_id: str, reason: str) -> None:
    run, stages = release(project, run_id, reason)
    if run.has(DryRun) and (keys := other_settings(run)):
        say(f"Warning: replenish.toml differs from this run in {listed(keys)}. The next run will follow the file.")
    _complete(run, stages)


def _complete(run: RunFolder, stages: Sequence[Stage]) -> None:
    run_stages(run, stages)
    if stages == ORDERS:
        report(f"\n{summarize_orders(run)}\n\n{after_orders(run)}", order_facts(run))
    else:
        report(f"\n{summarize(run)}\n\n{after_run(run)}", plan_facts(run))


def run_stages(run: RunFolder, stages: Sequence[Stage], among: Sequence[Stage] | None = None) -> None:
    """`among` is the run's whole list, where `stages` are only its first."""
    say(f"Run {run.run_id}, as of {run.as_of}")
    done = run.load(Status).seconds
    for number, stage in enumerate(stages, 1):
        if stage.name not in done:
            if stage.name in PRELOADING and run.settings.engine.workers != 1 and usable_cores() > 1:
                gx_preload.start()
            label = f"{number:>2}/{len(stages)} {stage.title}"
            say(f"  {label:<34}{_shown(label, run, stage, among or stages):6.1f} s")


def _shown(label: str, run: RunFolder, stage: Stage, stages: Sequence[Stage]) -> float:
    if not sys.stderr.isatty():
        say(f"{label} ...")  # so that the log of a killed run ends with where it was
        return run_stage(run, stage, stages)
    with Console(stderr=True).status(Text(label)):
        return run_stage(run, stage, stages)
