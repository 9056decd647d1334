"""The monthly DAG under real Airflow, in a throw-away AIRFLOW_HOME."""

import json

import pandas as pd
import pytest

from pipeline.runner.stages import RUN

DAYS = pd.date_range("2024-01-01", "2024-05-31")
SALES = pd.concat(pd.DataFrame({"date": DAYS, "sku": sku, "quantity": units}) for sku, units in [("A", 5), ("B", 20)])


def test_the_dag_publishes_what_a_direct_run_does(airflow, project, make_project):
    project.write(sales=SALES)
    result = airflow("dags", "test", "replenish_monthly", "2024-06-01", project=project.path)
    assert result.returncode == 0, result.stdout[-5000:]

    policies = project.table("policies")
    assert policies.sku.tolist() == ["A", "B"]
    assert set(policies.as_of) == {pd.Timestamp("2024-06-01")}
    assert policies.daily_demand.tolist() == pytest.approx([5, 20], rel=0.05)
    (status,) = (json.loads(file.read_text()) for file in project.path.glob("runs/*/*/status.json"))
    assert (status["status"], list(status["seconds"])) == ("published", [stage.name for stage in RUN])

    direct = make_project(sales=SALES)
    direct.run("2024-06-01")
    pd.testing.assert_frame_equal(policies.drop(columns="run_id"), direct.table("policies").drop(columns="run_id"))


def test_the_parameter_sets_the_date_and_a_failed_stage_fails_the_dag(airflow, project):
    project.write('[sources.sales]\npath = "absent.csv"')
    conf = json.dumps({"as_of": "2024-03-15"})
    result = airflow("dags", "test", "replenish_monthly", "2024-07-01", "--conf", conf, project=project.path)
    assert result.returncode == 1
    (file,) = project.path.glob("runs/2024-03-15/*/status.json")
    status = json.loads(file.read_text())
    assert (status["status"], status["stage"]) == ("failed", "ingest")
    assert "absent.csv" in status["message"]
    assert not (project.path / "published").exists()
