"""`replenish demo`, on a few items, and the commands that it suggests."""

import re
import shlex
from functools import partial

import pandas as pd
import pytest
from typer.testing import CliRunner

from pipeline import demo
from pipeline.cli.commands import app
from pipeline.cli.next_steps import command


def test_it_ends_with_orders_in_its_report_and_a_real_item_to_try(tmp_path, monkeypatch):
    monkeypatch.setattr(demo, "write_project", partial(demo.write_project, items=12))
    monkeypatch.chdir(tmp_path)
    said = CliRunner().invoke(app, ["demo", "my demo"], catch_exceptions=False).stdout
    published = tmp_path / "my demo" / "published"
    assert said.endswith(f"{(published / 'report.html').as_uri()}\n")
    value = pd.read_parquet(published / "parquet" / "orders.parquet")["value"].sum()
    assert value > 0 and f'id="order-value">€{value:,.0f}<' in (published / "report.html").read_text()
    assert "staggered_reviews" not in set(pd.read_parquet(published / "parquet" / "alerts.parquet")["kind"])
    promises = pd.read_parquet(published / "parquet" / "promise_dates.parquet")
    assert list(promises.loc[promises["days_late"] > 0, "order_id"]) == ["SO-7005"]
    assert "worth of late orders" in (published / "report.html").read_text()
    effects = pd.read_parquet(published / "parquet" / "demand_effects.parquet").astype({"start_date": str})
    assert set(effects.loc[effects["start_date"] == "2026-12-25", "name"]) == {"Christmas Day"}

    [line] = re.findall("replenish (explain .*)", said)
    result = CliRunner().invoke(app, shlex.split(line, comments=True), catch_exceptions=False)
    assert result.exit_code == 0 and "Demand over the lead time" in result.stdout


@pytest.mark.parametrize(("path", "program"), [("bin", "replenish"), ("elsewhere", "bin/replenish")])
def test_a_suggestion_names_the_program_as_the_shell_will_find_it(tmp_path, monkeypatch, path, program):
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin" / "replenish").touch(0o755)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(tmp_path / path))
    monkeypatch.setattr("sys.argv", [str(tmp_path / "bin" / "replenish")])
    assert command(tmp_path / "shop", "explain", "A; B") == f"{program} explain 'A; B' --project shop"
