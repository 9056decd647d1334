"""Real Airflow, started as `make airflow` starts it, on loopback and in a throw-away home.

It runs from an environment that has Airflow alone. It sees this checkout's package, and none of its libraries.
"""

import json
import os
import shlex
import socket
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import httpx
import pytest

ROOT = Path(__file__).resolve().parents[2]
SCRIPT = ROOT / "scripts" / "start_airflow.py"
AIRFLOW_ALONE = Path(sys.prefix, "airflow-alone", "bin")  # `make test` builds it
PATIENCE_SECONDS = 600
CALLBACK = """
import json, pathlib

def record(context):
    task = context["ti"]
    note = {"run": task.run_id, "task": task.task_id, "error": str(context["exception"])}
    with pathlib.Path(__file__).with_name("failures.jsonl").open("a") as file:
        print(json.dumps(note), file=file)

def tell(context):
    pathlib.Path(__file__).with_name(f"{context['dag'].dag_id}.json").write_text(json.dumps(context["replenish"]))
"""


class Airflow:
    def __init__(self, folder, project):
        self.folder, self.home = folder, folder / "home"
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            self.port = probe.getsockname()[1]
        (folder / "on_failure.py").write_text(CALLBACK)
        (folder / "pipeline").symlink_to(ROOT / "pipeline")
        self.python = AIRFLOW_ALONE / "python"
        self.variables = {name: value for name, value in os.environ.items() if not name.startswith("AIRFLOW")} | {
            "AIRFLOW__SCHEDULER__USE_JOB_SCHEDULE": "False",  # only the runs that a test asks for
            "AIRFLOW__CORE__DAGS_ARE_PAUSED_AT_CREATION": "False",
            "AIRFLOW__DAG_PROCESSOR__MIN_FILE_PROCESS_INTERVAL": "3600",
            "PYTHONPATH": str(folder),
            "REPLENISH_ON_FAILURE": "on_failure.record",
            "REPLENISH_NOTIFIER": "on_failure.tell",
            "REPLENISH_COMMAND": shlex.join(["env", f"PYTHONPATH={ROOT}", sys.executable, "-P", "-m", "pipeline"]),
        }
        command = [sys.executable, SCRIPT, "--project", project, "--home", self.home, "--port", str(self.port)]
        command += ["--airflow", AIRFLOW_ALONE / "airflow"]
        with (folder / "services.log").open("w") as log:
            self.process = subprocess.Popen(command, env=self.variables, cwd=folder, stdout=log, stderr=log)
        self.client = httpx.Client(base_url=f"http://127.0.0.1:{self.port}/api/v2", trust_env=False, timeout=60)

    def log_in(self):
        self.wait(lambda: self.client.get("monitor/health").json()["scheduler"]["status"] == "healthy")
        passwords = json.loads((self.home / "simple_auth_manager_passwords.json.generated").read_text())
        self.password = passwords["admin"]
        login = {"username": "admin", "password": self.password}
        token = self.call(f"http://127.0.0.1:{self.port}/auth/token", login)["access_token"]
        self.client.headers["Authorization"] = f"Bearer {token}"
        self.wait(lambda: self.call("dags")["total_entries"] == 2 or self.call("importErrors")["total_entries"])
        assert self.call("importErrors")["import_errors"] == []

    def call(self, path, body=None):
        response = self.client.get(path) if body is None else self.client.post(path, json=body)
        assert response.is_success, response.text
        return response.json()

    def wait(self, condition, pause_seconds=1):
        deadline = time.monotonic() + PATIENCE_SECONDS
        while self.process.poll() is None and time.monotonic() < deadline:
            with suppress(httpx.TransportError):
                if result := condition():
                    return result
            time.sleep(pause_seconds)
        pytest.fail((self.folder / "services.log").read_text()[-5000:])


@pytest.fixture(scope="module")
def airflow(tmp_path_factory, scheduled):
    """Serves the module's `scheduled` project."""
    if not AIRFLOW_ALONE.exists():
        pytest.fail(f"There is no {AIRFLOW_ALONE}. Run `make test`, which builds it.")
    server = Airflow(tmp_path_factory.mktemp("airflow"), scheduled.path)
    try:
        server.log_in()
        yield server
    finally:
        server.client.close()
        server.process.terminate()
        assert server.process.wait(60) == 0
    with socket.socket() as probe:
        assert probe.connect_ex(("127.0.0.1", server.port)) != 0, "the API server outlived the script"
