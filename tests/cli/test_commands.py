import subprocess
import sys

import pandas as pd
import pytest

from pipeline import __version__

SALES = {"date": pd.date_range("2024-01-01", "2024-05-31"), "sku": "0870", "quantity": 5}


def test_version(project):
    assert project.command("--version").stdout == f"replenish {__version__}\n"


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "pipeline", "--help"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numpy", "pandas", "duckdb", "pydantic", "pyarrow"}
    assert "demo" in result.stdout


@pytest.mark.parametrize(
    ("toml", "arguments", "said"),
    [
        (None, ["run"], "replenish.toml"),
        (None, ["run", "--as-of", "01/02/2024"], "YYYY-MM-DD"),
        ('"[/bold]\\u001b" = 1\n[sources.sales]\npath = "sales.csv"', ["run"], "[/bold]\\x1b"),
        ('[sources.sales]\npath = "absent.csv"', ["run"], "absent.csv"),
        ('[sources.sales]\npath = "sales.csv"', ["run", "--project", "replenish.toml"], "not a folder"),
        (None, ["stage", "publish", "nowhere"], "not a run folder"),
    ],
)
def test_bad_input_exits_2_with_a_message(project, toml, arguments, said):
    if toml:
        project.write(toml)
    result = project.command(*arguments)
    assert result.returncode == 2
    assert said in result.stderr
    assert "Traceback" not in result.stderr


def test_a_run_publishes_and_stale_sales_then_exit_3(project):
    result = project.write(sales=SALES).command("run", "--as-of", "2024-06-01")
    assert result.returncode == 0, result.stderr
    assert " Publish " in result.stderr
    assert "Published as of 2024-06-01." in result.stdout
    assert "replenish explain 0870  " in result.stdout
    assert "[sources.stock]" in result.stdout and result.stdout.endswith("replenish orders --as-of 2024-06-01\n")
    policies = project.table("policies")
    assert policies.daily_demand.tolist() == pytest.approx([5], rel=0.05)

    result = project.command("run", "--as-of", "2024-12-01")
    assert result.returncode == 3, result.stderr
    assert "Traceback" not in result.stderr
    pd.testing.assert_frame_equal(project.table("policies"), policies)
