"""Times `replenish orders` on a generated retailer, with and without suppliers' terms.

python benchmarks/supplier_terms.py [--series 100000] [--suppliers 500] [--folder DIR]

Every supplier gets, at each of the 20 locations, an order cost that makes three weeks economic and a minimum of two
weeks' demand. Each list follows its own monthly run. CPU seconds are those of the command and its workers.
"""

from __future__ import annotations

import argparse
import json
import resource
import shutil
import sys
from datetime import timedelta
from pathlib import Path

import duckdb
from retailer import AS_OF, generate
from scale import HERE, deliver, watch

TERMS = """
    SELECT
        supplier,
        location,
        sum(daily_demand * holding_cost / 365) * 21 ** 2 / 2 AS order_cost,
        sum(daily_demand * unit_value) * 14 AS min_order_value
    FROM read_parquet($policies) GROUP BY ALL
"""


def call(command: str, project: Path) -> tuple[float, float, dict]:
    """Returns wall seconds, CPU seconds and what the command printed."""
    before, as_of = resource.getrusage(resource.RUSAGE_CHILDREN), AS_OF + timedelta(command == "orders")
    seconds, _, facts = watch(
        [sys.executable, "-m", "pipeline", command, "--as-of", as_of, "--project", project, "--json"]
    )
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return seconds, after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime, facts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--series", type=int, default=100_000, help="item-locations")
    parser.add_argument("--suppliers", type=int, default=500)
    parser.add_argument("--folder", type=Path, help="default: build/bench/terms-SERIES-SUPPLIERS")
    given = parser.parse_args()
    folder = (given.folder or HERE.parent / "build" / "bench" / f"terms-{given.series}-{given.suppliers}").resolve()
    generate(folder, given.series, suppliers=given.suppliers)

    print(
        "| Terms | Seconds | CPU seconds | Seconds in the stage `orders` | Lines |\n| --- | ---: | ---: | ---: | ---: |"
    )
    for name in ("without", "with"):
        shutil.rmtree(project := folder / name, ignore_errors=True)
        (project / "data").mkdir(parents=True)
        settings = (folder / "replenish.toml").read_text()
        if name == "with":
            policies = str(folder / "without" / "published" / "parquet" / "policies.parquet")
            duckdb.sql(TERMS, params={"policies": policies}).write_csv(str(project / "suppliers.csv"))
            settings += '\n[sources.suppliers]\npath = "suppliers.csv"\n'
        (project / "replenish.toml").write_text(settings)
        deliver(folder / "data", project)
        call("run", project)
        deliver(folder / "next_day", project)
        call("orders", project)  # it loads the day, and compiles any kernel that is new
        seconds, cpu_seconds, facts = call("orders", project)
        stages = json.loads(max(project.glob("runs/*/*/status.json")).read_text())["seconds"]
        print(
            f"| {name} | {seconds:.1f} | {cpu_seconds:.1f} | {stages['orders']:.1f} | {facts['lines']:,} |", flush=True
        )


if __name__ == "__main__":
    main()
