"""Real Airflow, in a throw-away AIRFLOW_HOME."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

DAGS = Path(__file__).resolve().parents[2] / "dags"


@pytest.fixture(scope="session")
def airflow(tmp_path_factory):
    home = tmp_path_factory.mktemp("airflow")
    environment = {name: value for name, value in os.environ.items() if not name.startswith("AIRFLOW")} | {
        "AIRFLOW_HOME": str(home),
        "AIRFLOW__CORE__DAGS_FOLDER": str(DAGS),
        "AIRFLOW__CORE__LOAD_EXAMPLES": "False",
    }

    def call(*arguments, project=""):
        command = [sys.executable, "-m", "airflow", *arguments]
        variables = environment | {"REPLENISH_PROJECT": str(project)}
        return subprocess.run(
            command, env=variables, cwd=home, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, check=False
        )

    result = call("db", "migrate")
    assert result.returncode == 0, result.stdout
    return call
