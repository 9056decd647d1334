"""Runs every stage, with a line for each. Progress goes to standard error, the summary to standard output."""

from __future__ import annotations

from datetime import date
from pathlib import Path

import typer
from rich.console import Console
from rich.text import Text

from pipeline.cli.summary import summarize
from pipeline.runner.execute import run_stage, start_run
from pipeline.runner.stages import RUN


def run_project(project: Path, as_of: date) -> None:
    console = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)
    run = start_run(project, as_of)
    console.print(f"Run {run.run_id}, as of {as_of}")
    for number, stage in enumerate(RUN, 1):
        label = f"{number:>2}/{len(RUN)} {stage.title}"
        with console.status(Text(label)):
            seconds = run_stage(run, stage)
        console.print(f"  {label:<34}{seconds:6.1f} s")
    typer.echo("\n" + summarize(run))
