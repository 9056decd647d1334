"""What a task assumes of Airflow, held to its Task SDK with no scheduler."""

import os
import runpy
import shlex
import sys
from datetime import UTC, date, datetime
from pathlib import Path
from types import SimpleNamespace

import pytest

RELEASED = Path(__file__).resolve().parents[1] / "dags" / "release_0_1_0"


@pytest.fixture
def tasks(tmp_path, monkeypatch):
    monkeypatch.setenv("AIRFLOW_HOME", str(tmp_path / "airflow"))
    monkeypatch.setenv("REPLENISH_PROJECT", str(tmp_path))
    return pytest.importorskip("pipeline.runner.airflow_tasks")


@pytest.mark.parametrize(("conf", "day"), [({"as_of": "2024-06-15"}, date(2024, 6, 15)), (None, date(2026, 1, 2))])
def test_the_date_of_a_trigger_counts_even_where_it_does_not_reach_params(tasks, monkeypatch, conf, day):
    run = SimpleNamespace(conf=conf, run_type="manual", run_after=datetime(2026, 1, 2, tzinfo=UTC))
    monkeypatch.setattr(tasks, "get_current_context", lambda: {"params": {"as_of": None}, "dag_run": run})
    assert tasks.as_of() == day


@pytest.mark.parametrize(("given", "flags"), [(True, ["--confirm-date"]), (False, []), ("false", [])])
def test_a_trigger_can_confirm_its_date(tasks, monkeypatch, given, flags):
    run = SimpleNamespace(conf={"as_of": "2062-06-15", "confirm_date": given}, run_type="manual")
    monkeypatch.setattr(tasks, "get_current_context", lambda: {"params": {"confirm_date": False}, "dag_run": run})
    assert tasks.date_arguments() == ["--as-of", date(2062, 6, 15), *flags]


def test_a_secrets_backend_that_is_down_is_tried_again(tasks, tmp_path, monkeypatch):
    def get_connection(conn_id):
        raise TimeoutError

    backends = [SimpleNamespace(get_connection=get_connection)]
    monkeypatch.setattr("airflow.sdk.execution_time.supervisor.ensure_secrets_backend_loaded", lambda: backends)
    (tmp_path / "replenish.toml").write_text('[sources.sales]\nconnection = "erp"')
    with pytest.raises(RuntimeError, match="connection 'erp'"):  # AirflowFailException would end the tries
        tasks.replenish("status")


def test_the_daily_dag_announces_all_that_it_publishes(tasks):
    names = {asset.name.removeprefix("replenish.") for asset in tasks.assets("orders")}
    assert {"orders", "transfers", "surges", "alerts", "rejects", "checks", "runs"} <= names
    assert "policies" not in names


@pytest.fixture
def command(tasks, tmp_path, monkeypatch):
    """Puts a script in the place of replenish, within a run as of 2024-06-15."""
    run = SimpleNamespace(conf={"as_of": "2024-06-15"}, run_type="manual")
    monkeypatch.setattr(tasks, "get_current_context", lambda: {"params": {}, "dag_run": run})

    def write(code):
        (tmp_path / "a script.py").write_text(f"import os, sys, time\n{code}")
        monkeypatch.setenv("REPLENISH_COMMAND", shlex.join([sys.executable, str(tmp_path / "a script.py")]))

    return write


def test_the_command_has_its_own_environment(tasks, command, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", "/airflows/libraries")
    command("print(sys.argv[1:], os.environ.get('PYTHONPATH'))")
    assert tasks.replenish("stage", "a b") == "['stage', 'a b'] None"
    monkeypatch.setenv("REPLENISH_COMMAND", "/nonesuch/replenish")
    with pytest.raises(tasks.AirflowFailException, match="no program /nonesuch/replenish"):
        tasks.replenish("status")


def test_a_line_is_logged_while_the_stage_runs_and_a_time_out_ends_the_stage(tasks, command, monkeypatch):
    def time_out(line, **_):
        os.kill(int(line), 0)  # it is still running
        raise TimeoutError(int(line))

    command("print(os.getpid(), file=sys.stderr); time.sleep(60)")
    monkeypatch.setattr("pipeline.runner.airflow_command.print", time_out, raising=False)
    with pytest.raises(TimeoutError) as caught:
        tasks.replenish("stage")
    with pytest.raises(ProcessLookupError):
        os.kill(caught.value.args[0], 0)


@pytest.mark.parametrize("is_down", [False, True])
def test_a_notifier_hears_of_a_block_and_cannot_hide_it(tasks, command, monkeypatch, is_down):
    from airflow.sdk import BaseNotifier

    heard = []

    class Chat(BaseNotifier):
        template_fields = ("text",)
        text = "{{ replenish.event }}. {{ replenish.subject }}: {{ replenish.message }}"

        def notify(self, context):
            heard.append(self.text)
            if is_down:
                raise ConnectionError

    monkeypatch.setitem(sys.modules, "our_alerts", SimpleNamespace(chat=Chat()))
    monkeypatch.setenv("REPLENISH_NOTIFIER", "our_alerts:chat")
    command("print('Validate ...\\nError: {{ 6 * 7 }} sold nothing.', file=sys.stderr); sys.exit(3)")
    with pytest.raises(tasks.AirflowFailException, match="exited with 3"):
        tasks.replenish("stage")
    assert heard == ["blocked. The run as of 2024-06-15 was blocked: {{ 6 * 7 }} sold nothing."]


def test_dag_files_copied_from_the_first_release_still_work(tasks, command, tmp_path):
    command("print(*sys.argv[1:], file=open(os.environ['REPLENISH_PROJECT'] + '/calls', 'a')); print('folder')")
    daily, monthly = (runpy.run_path(file) for file in sorted(RELEASED.glob("*.py")))
    daily["orders"].function()
    assert monthly["run_stage"].function("ingest", None) == "folder"
    given = f"--project {tmp_path} --as-of 2024-06-15"
    assert (tmp_path / "calls").read_text() == f"orders {given}\nstart {given}\nstage ingest folder\n"
    for copy in (daily, monthly):
        with pytest.raises(tasks.AirflowSkipException):  # nothing was published
            copy["announce"].function()
