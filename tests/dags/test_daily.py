"""The daily DAG under real Airflow."""

import json

import pandas as pd

from tests.end_to_end.planted import AS_OF, ago, history


def test_the_dag_publishes_the_list_and_fails_when_there_can_be_none(airflow, project):
    stock = history({"low": [3], "full": [500]}, "on_hand")
    project.write(sales=history({"low": [5] * 120, "full": [5] * 120}), stock=stock).run(ago(3))

    result = airflow("dags", "test", "replenish_daily", f"{AS_OF:%F}", project=project.path)
    assert result.returncode == 0, result.stdout[-5000:]
    orders = project.table("orders")
    assert orders[["as_of", "sku", "position"]].to_numpy().tolist() == [[AS_OF, "low", 3]]

    conf = json.dumps({"as_of": "2024-05-01"})  # before any run
    result = airflow("dags", "test", "replenish_daily", "2024-07-02", "--conf", conf, project=project.path)
    assert result.returncode == 1
    assert "No run is published on or before 2024-05-01" in result.stdout
    pd.testing.assert_frame_equal(project.table("orders"), orders)
