"""The `project` fixture: a project folder in a temporary directory.

    def test_steady(project):
        project.write('period = "week"', sales={"date": dates, "sku": "A", "quantity": 7})
        project.run("2024-06-03")
        assert project.table("policies").daily_demand[0] == pytest.approx(1)

`project.run(as_of, until="classes")` stops after that stage; read its output from the run folder that it returns.
`make_project(toml, **sources)` makes further projects.
"""

import gc
import itertools
import json
import subprocess
import sys
import tomllib
from datetime import date

import pytest

from pipeline.runner.environment import configure_process, reuse_freed_memory

configure_process()  # before NumPy is imported
reuse_freed_memory()
gc.set_threshold(200_000, 20, 100)  # as in the command: the libraries' millions of objects are slow to search

NO_KERNELS = ("ingest", "validate")  # folders of tests
pytest_plugins = ["tests.postgres", "tests.servers", "tests.skips"]


def pytest_collection_modifyitems(items):
    """First those that need no kernels, which CI is still compiling. Then slow files, so that none ends up alone."""
    items.sort(key=lambda item: (item.path.parent.name not in NO_KERNELS, item.get_closest_marker("slow") is None))


class Project:
    def __init__(self, path):
        self.path = path
        self.toml = ""
        self.sources = {}
        path.mkdir(parents=True, exist_ok=True)

    def write(self, toml=None, **sources):
        """Write each source (a frame, a dict of columns or a list of rows) to `<name>.csv`, and the settings.

        Settings and sources from earlier calls stay. A source that `toml` does not declare is declared for you.
        """
        import pandas as pd

        self.toml = self.toml if toml is None else toml
        for name, rows in sources.items():
            self.sources[name] = f"{name}.csv"
            pd.DataFrame(rows).to_csv(self.path / self.sources[name], index=False)
        declared = tomllib.loads(self.toml).get("sources", {})
        sections = [
            f"[sources.{name}]\npath = {json.dumps(file)}"
            for name, file in self.sources.items()
            if name not in declared
        ]
        (self.path / "replenish.toml").write_text("\n\n".join([self.toml, *sections]) + "\n", encoding="utf-8")
        return self

    def run(self, as_of, until=None):
        """Run in this process, through the stage `until` if given, and return the run folder."""
        from pipeline.runner.execute import run_stage, start_run
        from pipeline.runner.stages import RUN

        run = start_run(self.path, date.fromisoformat(str(as_of)[:10]))
        last = [stage.name for stage in RUN].index(until or RUN[-1].name)
        for stage in RUN[: last + 1]:
            run_stage(run, stage)
        return run

    def command(self, *arguments):
        """Run the command line in another process, from the project folder."""
        command = [sys.executable, "-P", "-m", "pipeline", *map(str, arguments)]
        return subprocess.run(command, cwd=self.path, capture_output=True, text=True, check=False)

    def table(self, name, schema="main"):
        """A published table, as a frame."""
        from pipeline.storage import sql

        with sql.connect(self.path / "published" / "replenishment.duckdb", read_only=True) as db:
            return db.execute(f"FROM {schema}.{sql.identifier(name)}").df()


@pytest.fixture(scope="session")
def make_project(tmp_path_factory):
    numbers = itertools.count()

    def make(toml="", **sources):
        return Project(tmp_path_factory.mktemp(f"project{next(numbers)}-")).write(toml, **sources)

    return make


@pytest.fixture(autouse=True)
def _text_output(monkeypatch):
    """A command called in this process with `--json` would leave it on for the next test."""
    monkeypatch.setattr("pipeline.cli.output._is_json", False)


@pytest.fixture
def project(tmp_path):
    return Project(tmp_path / "project")
