"""What the DAGs' tasks do. Airflow's environment may have none of our libraries, so this and all that it imports
need only Airflow and the standard library. Users keep copies of the DAG files, so the names that those use must stay.
"""

from __future__ import annotations

import json
import logging
import os
import pkgutil
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from typing import Any

import pendulum
from airflow.sdk import Asset, Connection, Param, get_current_context
from airflow.sdk.configuration import conf
from airflow.sdk.exceptions import AirflowFailException, AirflowNotFoundException, AirflowSkipException

from pipeline.errors import BlockedError, InputError
from pipeline.runner.airflow_command import run_command
from pipeline.runner.airflow_connections import connection_ids, described
from pipeline.schema.tables import PUBLISHED
from pipeline.schema.tables.dictionary import writers
from pipeline.storage import published

log = logging.getLogger(__name__)

URGENT_KINDS = "stockout, expedite, late_customer_order, surge"  # warnings on which someone should act today


def dag_options(timeout: timedelta) -> dict[str, Any]:
    """What both DAGs share. `timeout` is for one try of one task."""
    return {
        "start_date": datetime(1970, 1, 1, tzinfo=UTC),  # a run dated before this would succeed without doing anything
        "catchup": False,
        "max_active_runs": 1,
        "tags": ["replenish"],
        "params": {
            "as_of": Param(None, type=["null", "string"], format="date", description="By default, the run's date."),
            "confirm_date": Param(False, type="boolean", description="Use the date even if it looks mistyped."),
        },
        "default_args": {
            "retries": 2,
            "retry_delay": timedelta(minutes=5),
            "execution_timeout": timeout,
            "on_failure_callback": report_failure,
        },
    }


def assets(command: str) -> list[Asset]:
    return [Asset(f"replenish.{name}") for name, table in PUBLISHED.items() if command in writers(table)]


def report_failure(context: Any) -> None:
    """Imported only now, so that a mistake in the user's callback cannot keep the DAGs from loading."""
    if name := os.environ.get("REPLENISH_ON_FAILURE"):
        pkgutil.resolve_name(name)(context)


def project() -> Path:
    folder = Path(os.environ.get("REPLENISH_PROJECT", ""))
    if not folder.is_absolute():
        raise AirflowFailException("Set REPLENISH_PROJECT to the absolute path of the folder with replenish.toml.")
    return folder


def as_of() -> date:
    context = get_current_context()
    # `params` ignores what a run was triggered with, where core.dag_run_conf_overrides_params is off.
    given = (context["dag_run"].conf or {}).get("as_of") or context["params"]["as_of"]
    if given and _is_backfill():
        raise AirflowFailException("A backfill's runs each have their own date. Start it again without `as_of`.")
    return date.fromisoformat(given or _moment().to_date_string())


def date_arguments() -> list[object]:
    context = get_current_context()
    is_confirmed = (context["dag_run"].conf or {}).get("confirm_date", context["params"].get("confirm_date")) is True
    return ["--as-of", as_of(), *["--confirm-date"] * is_confirmed]


def replenish(*arguments: object) -> str:
    """Run the command line and return its standard output. Only a fault that may pass is tried again."""
    try:
        outcome = run_command([str(each) for each in arguments], _connections())
    except InputError as error:
        raise AirflowFailException(str(error)) from None
    if not outcome.exit_code:
        return outcome.output
    if outcome.exit_code == BlockedError.exit_code:
        try:
            _notify("blocked", f"The run as of {as_of()} was blocked", outcome.log_end.split("Error: ", 1)[-1], [])
        except Exception:  # the block is what the task must fail with
            log.exception("REPLENISH_NOTIFIER failed.")
    message = f"replenish exited with {outcome.exit_code}. {outcome.log_end[-2000:]}"
    is_lasting = outcome.exit_code in (InputError.exit_code, BlockedError.exit_code)
    raise AirflowFailException(message) if is_lasting else RuntimeError(message)


def notify_of_urgent_alerts(command: str) -> None:
    if os.environ.get("REPLENISH_NOTIFIER"):
        kinds = os.environ.get("REPLENISH_URGENT_KINDS", URGENT_KINDS)
        urgent = json.loads(replenish("urgent", command, kinds, "--project", project()))
        if urgent["count"]:
            _notify("alerts", f"{urgent['count']:,} urgent alert(s) as of {as_of()}", urgent["text"], urgent["alerts"])


def _notify(event: str, subject: str, message: str, alerts: list[dict[str, Any]]) -> None:
    """The notifier's templates find these under `replenish`."""
    if name := os.environ.get("REPLENISH_NOTIFIER"):
        news = {"event": event, "subject": subject, "message": message, "alerts": alerts}
        pkgutil.resolve_name(name)({**get_current_context(), "replenish": news})


def skip_unless_current(command: str, *, months: int = 0, days: int = 0) -> None:
    """A skipped task fires no asset. `months` and `days` give the time between scheduled runs."""
    if _is_backfill() and _moment().add(months=months, days=days) <= pendulum.now("UTC"):
        raise AirflowSkipException(f"{as_of()} is a past date of a backfill.")
    publication = published.current(project())
    if not publication or (command, as_of()) not in [(entry.command, entry.as_of) for entry in publication.latest]:
        raise AirflowSkipException(f"The current tables are not those of {as_of()}.")


def _moment() -> pendulum.DateTime:
    context = get_current_context()
    moment = context.get("logical_date") or context["dag_run"].run_after  # a manual run may have no logical date
    return pendulum.from_timestamp(moment.timestamp(), "UTC")  # after astimezone, `add` would lose the zone


def _is_backfill() -> bool:
    return get_current_context()["dag_run"].run_type == "backfill"


def _connections() -> dict[str, str]:
    """They travel in the command's environment alone: arguments show in process lists, and XCom is stored."""
    variables = {}
    for name in connection_ids(project()):
        variable = f"REPLENISH_CONNECTION_{name.upper()}"
        if not os.environ.get(variable):
            try:
                connection = Connection.get(name)
            except AirflowNotFoundException:  # also raised when a secrets backend is down, so it is tried again
                message = f"Airflow did not find the connection {name!r} of replenish.toml. Add it, or set {variable}."
                raise RuntimeError(message) from None
            is_allowed = conf.getboolean("providers.odbc", "allow_driver_in_extra", fallback=False)
            variables[variable] = described(connection, allow_odbc_driver=is_allowed)
    return variables
