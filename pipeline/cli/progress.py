"""Runs every stage, with a line for each. Progress goes to standard error, the summary to standard output."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import date
from pathlib import Path

import typer
from rich.console import Console
from rich.text import Text

from pipeline.cli.orders import summarize_orders
from pipeline.cli.summary import summarize
from pipeline.runner.execute import run_stage, start_run
from pipeline.runner.stages import ORDERS, RUN, Stage
from pipeline.storage.run_folder import RunFolder


def run_project(project: Path, as_of: date) -> None:
    typer.echo("\n" + summarize(_run_stages(start_run(project, as_of), RUN)))


def order_project(project: Path, as_of: date) -> None:
    typer.echo("\n" + summarize_orders(_run_stages(start_run(project, as_of, "orders"), ORDERS)))


def _run_stages(run: RunFolder, stages: Sequence[Stage]) -> RunFolder:
    console = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)
    console.print(f"Run {run.run_id}, as of {run.as_of}")
    for number, stage in enumerate(stages, 1):
        label = f"{number:>2}/{len(stages)} {stage.title}"
        with console.status(Text(label)):
            seconds = run_stage(run, stage, stages)
        console.print(f"  {label:<34}{seconds:6.1f} s")
    return run
