"""Every project folder that a release wrote must still open. `write_release.py` says what is in them."""

import tarfile
from pathlib import Path

import pandas as pd
import pytest

from pipeline import __version__
from pipeline.learn import Policy
from pipeline.storage import sql

FOLDER = Path(__file__).with_name("releases")


def test_this_release_has_its_archive():
    assert (FOLDER / f"{__version__}.tar.xz").is_file(), "Run tests/operations/write_release.py"


@pytest.mark.parametrize("archive", sorted(FOLDER.glob("*.tar.xz")), ids=lambda path: path.name)
def test_a_project_from_a_release_carries_on(archive, project, replenish):
    with tarfile.open(archive) as opened:
        opened.extractall(project.path, filter="data")
    with sql.connect(project.path / "published" / "replenishment.duckdb", read_only=True) as db:
        names = db.execute("SELECT table_name FROM duckdb_tables() WHERE schema_name = 'history'").fetchall()
    before = {name: project.table(name, "history") for (name,) in names}
    assert len(before["policies"]) == 4
    (project.path / "sales.csv").unlink()  # so that the new run can only learn from the old warehouse

    assert [run["status"] for run in replenish(project, "status")["runs"]] == ["published"] * 3
    exported = replenish(project, "export")
    assert exported.get("policies") == 2 and any("daily check" in each for each in exported["warnings"]), exported
    orders = replenish(project, "orders", "--as-of", "2024-06-05")
    assert orders.get("policies_as_of") == "2024-06-03", orders
    assert project.table("orders").sku.tolist() == ["0870"]  # 5 on hand and sells 70 a week; the other has 900
    assert project.table("orders").learned_quantity.item() > 0
    empty, full = Policy.load(project.path / "single.npz").order([0, 40], [[0], [5]])  # for 5 a period
    assert 5 <= empty <= 20 and full == 0
    result = replenish(project, "run", "--as-of", "2024-07-01")
    assert result["exit_code"] == 0, result
    assert project.table("policies").daily_demand.tolist() == pytest.approx([10, 2], rel=0.05)

    for name, old in before.items():
        now = project.table(name, "history")
        now = now.loc[now.run_id.isin(before["runs"].run_id), old.columns].reset_index(drop=True)
        assert len(now) == len(old), name
        if len(old):
            pd.testing.assert_frame_equal(now, old, check_dtype=False, obj=name)
    assert replenish(project, "rollback")["undone"][0]["run_id"] == result["run_id"]
