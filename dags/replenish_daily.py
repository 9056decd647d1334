"""### Daily purchase list

Publishes what to order for the project in `REPLENISH_PROJECT`, by its latest monthly run.
The as-of date is the `as_of` parameter, or else the run's date in UTC.
"""

from __future__ import annotations

import os
import subprocess
import sys
from datetime import UTC, datetime

from airflow.sdk import CronTriggerTimetable, Param, dag, get_current_context, task


@task
def orders() -> None:
    """One task: the stages take seconds, and trying again should load the sources afresh."""
    project = os.environ.get("REPLENISH_PROJECT")
    if not project:
        raise ValueError("Set REPLENISH_PROJECT to the folder that holds replenish.toml.")
    context = get_current_context()
    moment = context.get("logical_date") or context["dag_run"].run_after  # a manual run may have no logical date
    as_of = context["params"]["as_of"] or moment.astimezone(UTC).date().isoformat()
    # -P keeps a folder named `pipeline` in the working directory from hiding the package.
    command = [sys.executable, "-P", "-m", "pipeline", "orders", "--project", project, "--as-of", as_of]
    subprocess.run(command, check=True)


@dag(
    schedule=CronTriggerTimetable("0 7 * * *", timezone="UTC"),  # an hour after the monthly run, on its day
    start_date=datetime(1970, 1, 1, tzinfo=UTC),  # a run dated before this would succeed without doing anything
    catchup=False,
    max_active_runs=1,
    params={"as_of": Param(None, type=["null", "string"], format="date", description="By default, the run's date.")},
    doc_md=__doc__,
    tags=["replenish"],
)
def replenish_daily() -> None:
    orders()


replenish_daily()
