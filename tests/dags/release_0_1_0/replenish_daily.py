"""### Daily purchase list

Publishes what to order for the project in `REPLENISH_PROJECT`, by its latest monthly run.

- The as-of date is the `as_of` parameter, or else the run's date in UTC.
- Bad input and a blocked publication fail at once. Other faults are tried again twice.
- `announce` fires the tables' assets. It is skipped for an old date.
"""

from __future__ import annotations

from datetime import timedelta

from airflow.sdk import CronTriggerTimetable, dag, task

from pipeline.runner import airflow_tasks as tasks


@task
def orders() -> None:
    """One task: the stages take seconds, and trying again should load the sources afresh."""
    tasks.replenish("orders", "--project", tasks.project(), "--as-of", tasks.as_of())


@task(outlets=tasks.assets("orders"))
def announce() -> None:
    tasks.skip_unless_current("orders", days=1)


@dag(
    schedule=CronTriggerTimetable("0 7 * * *", timezone="UTC"),  # an hour after the monthly run, on its day
    description="Publish what to order today",
    doc_md=__doc__,
    **tasks.dag_options(timeout=timedelta(hours=2)),
)
def replenish_daily() -> None:
    orders() >> announce()


replenish_daily()
