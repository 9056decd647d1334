"""Kills, a full disk and runs at once. `worker.py` does them, on sales of 7 a week that change to 14, then 28."""

import json
import os
import shutil
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

from pipeline.storage import sql

pytestmark = pytest.mark.slow

PRIVATE_MOUNTS = ["unshare", "--map-root-user", "--mount"]


def can_mount(folder):
    command = [*PRIVATE_MOUNTS, "mount", "-t", "tmpfs", "small", folder]
    return bool(shutil.which("unshare")) and subprocess.run(command, capture_output=True, check=False).returncode == 0


@pytest.fixture(scope="module")
def observed(tmp_path_factory):
    scratch = tmp_path_factory.mktemp("survival")
    command, environment = [sys.executable, Path(__file__).with_name("worker.py"), scratch], dict(os.environ)
    if can_mount(scratch):
        command, environment["OWN_MOUNTS"] = [*PRIVATE_MOUNTS, *command], "1"
    result = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=600, check=False)
    assert result.returncode == 0, result.stderr[-4000:]
    return json.loads(result.stdout) | {"scratch": scratch, "log": result.stderr}


def test_50_kills_each_leave_one_whole_publication_and_the_next_run_succeeds(observed):
    seen = observed["kills"]["seen"]
    assert Counter(phase for phase, is_killed, _ in seen if is_killed) == {"ingest": 20, "between": 8, "publish": 22}
    assert [each for each in seen if not each[2]] == []
    assert observed["kills"]["next"] == [0, 28]


def test_a_full_disk_exits_1_with_a_message_and_changes_nothing(observed):
    disk = observed["full_disk"]
    assert disk["seen"] == [[1, True]] * 9
    assert disk["next"] == [0, 14]
    assert ("No space left" if disk["is_real"] else "File too large") in observed["log"]
    assert "Traceback" not in observed["log"]


def test_two_runs_at_once_both_publish_under_an_open_reader(observed):
    assert observed["at_once"] == {"codes": [0, 0], "reader": 7, "main": 14}
    with sql.connect(observed["scratch"] / "at_once/published/replenishment.duckdb", read_only=True) as db:
        query = "SELECT as_of::VARCHAR, count(*), round(7 * avg(daily_demand)) FROM history.policies GROUP BY 1"
        assert sorted(db.execute(query).fetchall()) == [("2024-05-13", 2, 14), ("2024-05-20", 2, 14)]
        assert db.execute("SELECT count(*) FROM history.runs").fetchall() == [(3,)]
