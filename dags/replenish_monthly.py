"""### Monthly reorder points

Recomputes every policy of the project in `REPLENISH_PROJECT`, one task a stage.
The as-of date is the `as_of` parameter, or else the run's date in UTC.
Clear the first task to start afresh with the current settings and sources.
"""

from __future__ import annotations

import os
import subprocess
import sys
from datetime import UTC, datetime
from typing import Any

from airflow.sdk import CronTriggerTimetable, Param, dag, get_current_context, task

from pipeline.runner.stages import RUN

# Stages run in a process of their own: worker pools cannot start inside an Airflow task's.
# -P keeps a folder named `pipeline` in the working directory from hiding the package.
REPLENISH = (sys.executable, "-P", "-m", "pipeline")


def start_run() -> str:
    project = os.environ.get("REPLENISH_PROJECT")
    if not project:
        raise ValueError("Set REPLENISH_PROJECT to the folder that holds replenish.toml.")
    context = get_current_context()
    moment = context.get("logical_date") or context["dag_run"].run_after  # a manual run may have no logical date
    as_of = context["params"]["as_of"] or moment.astimezone(UTC).date().isoformat()
    command = [*REPLENISH, "start", "--project", project, "--as-of", as_of]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout.removesuffix("\n")


@task
def run_stage(name: str, run_folder: str | None) -> str:
    run_folder = run_folder or start_run()
    subprocess.run([*REPLENISH, "stage", name, run_folder], check=True)
    return run_folder


@dag(
    schedule=CronTriggerTimetable("0 6 1 * *", timezone="UTC"),  # a run's date is the morning on which it fires
    start_date=datetime(1970, 1, 1, tzinfo=UTC),  # a run dated before this would succeed without doing anything
    catchup=False,
    max_active_runs=1,
    params={"as_of": Param(None, type=["null", "string"], format="date", description="By default, the run's date.")},
    doc_md=__doc__,
    tags=["replenish"],
)
def replenish_monthly() -> None:
    run_folder: Any = None  # a placeholder here; Airflow passes each task the path that the last returned
    for stage in RUN:
        run_folder = run_stage.override(task_id=stage.name)(stage.name, run_folder)


replenish_monthly()
