"""Both DAGs under a real scheduler, in an environment without our libraries. The monthly one sends shards to Dask."""

import importlib
import json
import re
import subprocess
import sys
import tomllib
from contextlib import suppress
from datetime import timedelta
from pathlib import Path
from urllib.parse import urlsplit

import pandas as pd
import psutil
import psycopg
import pytest

from pipeline.runner.backfill import backfill
from pipeline.runner.stages import RUN
from pipeline.schema.settings import load_settings
from pipeline.storage import published
from tests.runner.dask_cluster import dask_cluster, tasks_done

pytestmark = pytest.mark.slow

# The last two firings, so that one month is current and one is past.
LATEST = (pd.Timestamp.now("UTC") - pd.Timedelta(hours=6)).date().replace(day=1)
MONTHS = list(pd.date_range(end=LATEST, periods=2, freq="MS").date)
DAYS = pd.date_range(end=LATEST - timedelta(days=1), periods=200)
# B sells more each month, so a run that saw its future would differ.
GROWING = [20 + 4 * sum(day.date() >= month for month in MONTHS) for day in DAYS]
SOURCES = {
    "sales": pd.concat(
        pd.DataFrame({"date": DAYS, "sku": sku, "quantity": units}) for sku, units in [("A", 5), ("B", GROWING)]
    ),
    "stock": {"date": DAYS[-1], "sku": ["A", "B"], "on_hand": [3, 5000]},
}
RUNS = "dags/replenish_monthly/dagRuns"
TO_POSTGRES = '[publish.postgres]\nconnection = "bi"'
IMPORTABLE = """
import contextlib, importlib, sys
for name in sys.argv[1:]:
    with contextlib.suppress(ModuleNotFoundError):
        print(importlib.import_module(name).__name__)
"""


@pytest.fixture(scope="module")
def dask(tmp_path_factory):
    with dask_cluster(tmp_path_factory.mktemp("dask"), workers=1) as (address, _):
        yield address


@pytest.fixture(scope="module")
def scheduled(make_project, dask):
    return make_project(f'scheduler = "{dask}"\n{TO_POSTGRES}', **SOURCES)


@pytest.fixture(scope="module")
def bi(airflow, postgres_server):
    """A database whose address and password only Airflow knows."""
    url = postgres_server.new_database()
    parts = urlsplit(url)
    address = {"host": parts.hostname, "port": parts.port, "schema": parts.path[1:]}
    login = {"login": parts.username, "password": parts.password}
    airflow.call("connections", {"connection_id": "bi", "conn_type": "postgres"} | address | login)
    return url


@pytest.fixture(scope="module")
def direct(make_project):
    project = make_project(**SOURCES)
    assert {outcome.status for outcome in backfill(project.path, MONTHS)} == {"published"}
    return project


@pytest.fixture(scope="module")
def backfilled(airflow, bi, dask, request):
    """Both months at once, the newest first. Returns how many tasks the Dask worker did for them."""
    dates = {"from_date": f"{MONTHS[0]}T00:00:00Z", "to_date": f"{LATEST}T06:00:00Z"}
    airflow.call("backfills", {"dag_id": "replenish_monthly", "run_backwards": True, "max_active_runs": 2} | dates)
    request.getfixturevalue("direct")  # meanwhile

    def states():
        assert airflow.call(f"{RUNS}/~/taskInstances?state=up_for_retry")["task_instances"] == []
        return [run["state"] for run in airflow.call(f"{RUNS}?run_type=backfill")["dag_runs"]]

    airflow.wait(lambda: set(states()) <= {"success", "failed"}, pause_seconds=4)  # each look costs the server work
    assert states() == ["success"] * len(MONTHS)
    return tasks_done(dask)


def tasks(airflow, run_id):
    return {task["task_id"]: task for task in airflow.call(f"{RUNS}/{run_id}/taskInstances")["task_instances"]}


def rows(project, table, schema):
    frame = project.table(table, schema).drop(columns="run_id")
    if table == "alerts":  # moves are measured from whichever earlier month was published by then
        frame = frame[~frame["kind"].str.endswith("_moved")]
    if table == "checks":  # and so are jumps
        frame = frame[~(frame["is_passed"] & frame["detail"].str.startswith("No sign of it since the run of"))]
    return frame.sort_values(list(frame.columns), ignore_index=True)


def test_airflow_has_none_of_our_libraries_but_its_own(airflow):
    needed = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]["dependencies"]
    names = {re.match(r"[\w-]+", each)[0].replace("scikit-learn", "sklearn").replace("-", "_") for each in needed}
    names |= {"pipeline.runner.execute", "pipeline.storage.sql", "pipeline.schema.settings", "pipeline.runner.stages"}
    command = [airflow.python, "-P", "-c", IMPORTABLE, *names]
    result = subprocess.run(command, env=airflow.variables, capture_output=True, text=True, check=True)
    assert set(result.stdout.split()) == {"jinja2", "pydantic", "rich", "sqlalchemy", "typer", "pipeline.runner.stages"}


def test_a_backfill_publishes_what_the_command_line_does(backfilled, scheduled, direct):
    history = scheduled.table("policies", "history").query("sku == 'B'").sort_values("as_of")
    assert history.as_of.dt.date.tolist() == MONTHS
    assert history.daily_demand.iloc[0] == pytest.approx(20, rel=0.05)
    assert history.daily_demand.iloc[-1] > 21
    assert set(scheduled.table("policies").as_of.dt.date) == {LATEST}
    # A scorecard judges the months that were published before it, and these two ran at once.
    for table in set(published.current(direct.path).latest[0].tables) - {"runs", "scorecard"}:
        for schema in ("main", "history"):
            pd.testing.assert_frame_equal(rows(scheduled, table, schema), rows(direct, table, schema), obj=table)
    for entry in published.current(scheduled.path).entries:
        status = json.loads((entry.run_folder(scheduled.path) / "status.json").read_text())
        assert (status["status"], list(status["seconds"])) == ("published", [stage.name for stage in RUN])


def test_the_tasks_send_every_shard_to_dask(backfilled):
    sharded = [stage for stage in RUN if hasattr(importlib.import_module(stage.module), "process")]
    assert backfilled == len(MONTHS) * len(sharded) > 0  # the project has one shard


def test_a_connection_reaches_postgresql_and_its_password_nothing_else(backfilled, airflow, scheduled, bi):
    with psycopg.connect(bi) as db:
        schema = load_settings(scheduled.path).publish.postgres.schema
        served = db.execute(f"SELECT as_of, reorder_point FROM {schema}.policies ORDER BY sku").fetchall()
    assert served == [(LATEST, point) for point in scheduled.table("policies").reorder_point]
    # Airflow's folder has the task logs, and the database with XCom, in which the connection is encrypted.
    files = [file for folder in (airflow.folder, scheduled.path) for file in folder.rglob("*") if file.is_file()]
    assert any("task_id=postgres" in file.parts for file in files)
    assert [file for file in files if urlsplit(bi).password.encode() in file.read_bytes()] == []


def test_only_the_current_month_fires_the_assets_of_its_tables(backfilled, airflow, direct):
    events = airflow.call("assets/events?source_dag_id=replenish_monthly")["asset_events"]
    tables = published.current(direct.path).latest[0].tables
    assert sorted(event["name"] for event in events) == sorted(f"replenish.{table}" for table in tables)
    assert all(f"{LATEST}T06" in event["source_run_id"] for event in events)


def test_bad_input_fails_at_once_and_calls_back(backfilled, airflow, scheduled):
    airflow.call(RUNS, {"dag_run_id": "early", "logical_date": None, "conf": {"as_of": "2001-02-03"}})
    airflow.wait(lambda: {"failed", "up_for_retry"} & {task["state"] for task in tasks(airflow, "early").values()})
    snapshot = tasks(airflow, "early")["snapshot"]
    assert (snapshot["state"], snapshot["try_number"], snapshot["max_tries"]) == ("failed", 1, 2)
    failures = airflow.folder / "failures.jsonl"
    failure = json.loads(airflow.wait(lambda: failures.exists() and failures.read_text()))
    assert (failure["run"], failure["task"]) == ("early", "snapshot")
    assert "exited with 2" in failure["error"]
    assert "2001-02-03" in failure["error"]
    airflow.wait(lambda: airflow.call(f"{RUNS}/early")["state"] == "failed")


def test_a_fault_that_may_pass_is_tried_again(backfilled, airflow, scheduled):
    (scheduled.path / "runs" / "2002-01-01").touch()  # a file where the run's folder must go
    airflow.call(RUNS, {"dag_run_id": "fault", "logical_date": None, "conf": {"as_of": "2002-01-01"}})
    airflow.wait(lambda: tasks(airflow, "fault")["ingest"]["state"] in ("failed", "up_for_retry"))
    assert tasks(airflow, "fault")["ingest"]["state"] == "up_for_retry"
    (scheduled.path / "runs" / "2002-01-01").unlink()


def test_the_daily_dag_publishes_the_purchase_list_and_tells_of_a_stockout(backfilled, airflow, scheduled):
    scheduled.write(TO_POSTGRES)  # a task must work without Dask too
    daily = "dags/replenish_daily/dagRuns"
    airflow.call(daily, {"dag_run_id": "today", "logical_date": f"{LATEST}T07:00:00Z"})

    def states():
        return {task["state"] for task in airflow.call(f"{daily}/today/taskInstances")["task_instances"]}

    airflow.wait(lambda: (now := states()) == {"success"} or now & {"failed", "up_for_retry", "skipped"}, 2)
    assert states() == {"success"}
    orders = scheduled.table("orders")
    assert orders[["as_of", "sku", "position"]].to_numpy().tolist() == [[pd.Timestamp(LATEST), "A", 3]]
    events = airflow.call("assets/events?source_dag_id=replenish_daily")["asset_events"]
    assert "replenish.orders" in {event["name"] for event in events}
    news = json.loads((airflow.folder / "replenish_daily.json").read_text())  # A has stock for less than a day
    assert (news["event"], [(each["kind"], each["sku"]) for each in news["alerts"]]) == ("alerts", [("stockout", "A")])


def test_the_health_check_passes(airflow):
    command = [sys.executable, Path(__file__).parents[2] / "scripts" / "airflow_health.py", str(airflow.port)]
    airflow.wait(lambda: subprocess.run(command, check=False).returncode == 0)


def test_airflow_listens_on_loopback_alone_and_asks_for_a_password(airflow):
    listening = set()
    for process in psutil.Process(airflow.process.pid).children(recursive=True):
        with suppress(psutil.NoSuchProcess):
            listening |= {tuple(each.laddr) for each in process.net_connections() if each.status == "LISTEN"}
    assert listening == {("127.0.0.1", airflow.port)}
    assert airflow.client.get("dags", headers={"Authorization": ""}).status_code == 401
    assert airflow.password not in (airflow.folder / "services.log").read_text()
