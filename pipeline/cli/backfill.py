"""Runs a backfill, with a line for each month."""

from __future__ import annotations

from collections import Counter
from datetime import date
from pathlib import Path

import typer

from pipeline.backtest.window import month_starts
from pipeline.errors import BlockedError, InputError
from pipeline.runner.backfill import backfill


def backfill_project(project: Path, first: date, last: date) -> None:
    months, outcomes = month_starts(first, last), []
    for number, outcome in enumerate(backfill(project, months), 1):
        typer.echo(f"  {number:>2}/{len(months)} {outcome.as_of} {outcome.status}", err=True)
        outcomes.append(outcome)
    counts = Counter(outcome.status for outcome in outcomes)
    tally = ", ".join(f"{count} {status}" for status, count in counts.items())
    typer.echo(f"Backfill of {months[0]} to {months[-1]}: {tally}.")
    if counts["skipped"]:
        typer.echo("A skipped month was already published from the same inputs and settings.")
    if stopped := [f"{each.as_of}: {each.message}" for each in outcomes if each.status in ("blocked", "failed")]:
        heading = "These months did not complete. Put them right and repeat the command."
        raise (InputError if counts["failed"] else BlockedError)("\n".join([heading, *stopped]))
