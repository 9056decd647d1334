"""Keeps a small project, as this release writes it, in releases/<version>.tar.xz.

    python tests/operations/write_release.py

Run it for each release. The archive of a version that has been released is never written again.
"""

import tarfile
from datetime import date, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

from pipeline import __version__
from pipeline.runner.environment import configure_process

FIRST = date(2024, 1, 1)
WEEKLY_UNITS = {"0870": 70, "B": 14}


def write_sources(project):
    weeks = [FIRST + timedelta(weeks=week) for week in range(26)]
    sources = {
        "sales": ["date,sku,quantity"] + [f"{day},{sku},{n}" for day in weeks for sku, n in WEEKLY_UNITS.items()],
        "stock": ["date,sku,on_hand"] + [f"{day},{row}" for day in weeks for row in ("0870,5", "B,900")],
        "items": ["sku,unit_cost,unit_price,lead_time_days", "0870,2,3,14", "B,5,8,14"],
        "purchase_orders": ["order_date,sku,quantity,receipt_date", "2024-03-04,0870,100,2024-03-18"],
    }
    for name, lines in sources.items():
        (project / f"{name}.csv").write_text("\n".join(lines) + "\n")
    sections = [f'[sources.{name}]\npath = "{name}*.csv"\n' for name in sources]
    (project / "replenish.toml").write_text("\n".join(['period = "week"\n[learn]\nsteps = 2\n', *sections]))


def without_owner(member):
    return member.replace(uid=0, gid=0, uname="", gname="", deep=False)


if __name__ == "__main__":
    configure_process()
    from scipy.stats import poisson

    from pipeline.cli.learn import learn_project
    from pipeline.cli.progress import order_project, run_project
    from pipeline.learn import train

    with TemporaryDirectory() as scratch:
        project = Path(scratch)
        write_sources(project)
        run_project(project, date(2024, 5, 6))
        run_project(project, date(2024, 6, 3))
        learn_project(project)
        order_project(project, date(2024, 6, 4))
        train(poisson(5), 1, 9, 2).save(project / "single.npz")
        with tarfile.open(Path(__file__).with_name("releases") / f"{__version__}.tar.xz", "w:xz") as archive:
            archive.add(project, ".", filter=without_owner)
