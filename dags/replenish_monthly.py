"""### Monthly reorder points

Recomputes every policy of the project in `REPLENISH_PROJECT`, one task a stage.

- The as-of date is the `as_of` parameter, or else the run's date in UTC.
- A date far after today or long after the last sales is refused, unless `confirm_date` is set.
- Bad input and a blocked publication fail at once. Other faults are tried again twice.
- Clear `ingest` and the tasks after it to start afresh, with the current settings and sources.
- `announce` fires the tables' assets. It is skipped for an old month.
- `notify` then sends any urgent alerts to `REPLENISH_NOTIFIER`, if that is set.
"""

from __future__ import annotations

from datetime import timedelta
from typing import Any

from airflow.sdk import CronTriggerTimetable, dag, task

from pipeline.runner import airflow_tasks as tasks
from pipeline.runner.stages import RUN


@task
def run_stage(name: str, run_folder: str | None) -> str:
    run_folder = run_folder or tasks.replenish("start", "--project", tasks.project(), *tasks.date_arguments())
    tasks.replenish("stage", name, run_folder)
    return run_folder


@task(outlets=tasks.assets("run"))
def announce() -> None:
    tasks.skip_unless_current("run", months=1)


@task
def notify() -> None:
    tasks.notify_of_urgent_alerts("run")


@dag(
    schedule=CronTriggerTimetable("0 6 1 * *", timezone="UTC"),  # a run's date is the morning on which it fires
    description="Recompute and publish every reorder point",
    doc_md=__doc__,
    **tasks.dag_options(timeout=timedelta(hours=6)),
)
def replenish_monthly() -> None:
    run_folder: Any = None  # a placeholder here; Airflow passes each task the path that the last returned
    for stage in RUN:
        run_folder = run_stage.override(task_id=stage.name, doc_md=stage.title)(stage.name, run_folder)
    run_folder >> announce() >> notify()


replenish_monthly()
