"""What can be checked of the containers with no engine, and the start-up script's preparations."""

import json
import re
import subprocess
import sys
from functools import partial
from pathlib import Path

import pytest
import yaml

from pipeline.schema.settings import load_settings
from scripts import start_airflow

ROOT = Path(__file__).resolve().parents[2]
COMPOSE = (ROOT / "docker-compose.yml").read_text()
DOCKERFILE = (ROOT / "Dockerfile").read_text()


@pytest.mark.parametrize(
    ("text", "exit_code"), [(COMPOSE, 0), (COMPOSE.replace("depends_on", "depend_on"), 1)], ids=["ours", "misspelt"]
)
def test_the_compose_schema(tmp_path, text, exit_code):
    (tmp_path / "compose.yml").write_text(text)
    command = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec", "compose.yml"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert result.returncode == exit_code, result.stdout + result.stderr


def test_ports_are_on_loopback_and_no_password_is_fixed():
    for service in yaml.safe_load(COMPOSE)["services"].values():
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", []))
        if "profiles" in service:  # Dask has no password, so it must have no port
            assert "ports" not in service
            continue
        values = service["environment"]
        passwords = [value for name, value in values.items() if "PASSWORD" in name]
        passwords += re.findall(r"://\w+:(.*)@", "\n".join(values.values()))
        assert passwords
        assert all(re.fullmatch(r"\$\{\w+:\?[^}]+\}", password) for password in passwords)


def test_the_image_copies_only_what_the_builder_is_sent_and_is_not_root():
    sent = re.findall(r"^!(.+)", (ROOT / ".dockerignore").read_text(), re.MULTILINE)
    sources = " ".join(re.findall(r"^COPY (?!--from)(.+) \S+$", DOCKERFILE, re.MULTILINE)).split()
    assert "pipeline" in sources
    assert all((ROOT / source).exists() and Path(source).parts[0] in sent for source in sources)
    assert int(re.findall(r"^USER (.+)", DOCKERFILE, re.MULTILINE)[-1]) > 0


def test_the_demo_is_written_once_with_the_bi_database_and_has_no_schedule(tmp_path, monkeypatch):
    monkeypatch.setenv("BI_DATABASE_URL", "postgresql://replenish:hunter2@127.0.0.1/replenish")
    monkeypatch.setattr(start_airflow, "write_project", partial(start_airflow.write_project, items=60))
    start_airflow.prepare_project(tmp_path)
    assert load_settings(tmp_path).publish.postgres.url == "${BI_DATABASE_URL}"

    edited = (tmp_path / "replenish.toml").read_text() + "# mine\n"
    (tmp_path / "replenish.toml").write_text(edited)
    start_airflow.prepare_project(tmp_path)
    assert (tmp_path / "replenish.toml").read_text() == edited

    setting = "AIRFLOW__SCHEDULER__USE_JOB_SCHEDULE"
    assert start_airflow.environment(tmp_path, tmp_path, "127.0.0.1", 1)[setting] == "False"
    assert setting not in start_airflow.environment(tmp_path / "own", tmp_path, "127.0.0.1", 1)


def test_the_password_is_private_and_kept_unless_one_is_given(tmp_path, monkeypatch):
    def password(home):
        start_airflow.prepare_home(home)
        assert (home / start_airflow.PASSWORDS).stat().st_mode & 0o077 == 0
        return json.loads((home / start_airflow.PASSWORDS).read_text())["admin"]

    monkeypatch.delenv("AIRFLOW_ADMIN_PASSWORD", raising=False)
    assert password(tmp_path / "a") == password(tmp_path / "a") != password(tmp_path / "b")
    monkeypatch.setenv("AIRFLOW_ADMIN_PASSWORD", "given")
    assert password(tmp_path / "a") == "given"


def test_the_dag_files_import_nothing_heavy(tmp_path):
    code = "import runpy, sys; [runpy.run_path(file) for file in sys.argv[1:]]; print(*sys.modules)"
    command = [sys.executable, "-c", code, *ROOT.glob("dags/*.py")]
    result = subprocess.run(
        command, env={"AIRFLOW_HOME": str(tmp_path)}, cwd=ROOT, capture_output=True, text=True, check=True
    )
    modules = set(result.stdout.split())
    assert "pipeline.runner.stages" in modules
    assert not modules & {"duckdb", "great_expectations", "numba", "pandas", "pyarrow", "scipy", "sklearn"}


def test_what_the_tasks_import_of_ours_needs_only_the_standard_library():
    code = (
        "import sys; from unittest.mock import MagicMock; "
        "sys.modules.update(dict.fromkeys(sys.argv[1:], MagicMock())); import pipeline.runner.airflow_tasks"
    )
    airflows = ["pendulum", "airflow", "airflow.sdk", "airflow.sdk.configuration", "airflow.sdk.exceptions"]
    result = subprocess.run([sys.executable, "-S", "-E", "-c", code, *airflows], cwd=ROOT, capture_output=True)
    assert result.returncode == 0, result.stderr.decode()
