"""How much of the sales lost in part of a day are restored, on a grocer's real stockouts.

    python benchmarks/partial_days.py DATA_FOLDER

The folder holds grocer.parquet, a cut of FreshRetailNet-50K (Wang and others 2025, CC BY 4.0). Some fully stocked days
were given another day's hours out of stock, and `true_quantity` is what they really sold. Only those days are scored,
and the project never sees that column. They did not sell out, so they are quieter than the days that did.
"""

from __future__ import annotations

import argparse
import tempfile
from datetime import timedelta
from pathlib import Path

from pipeline.runner.environment import configure_process

configure_process()

import pandas as pd  # noqa: E402

from pipeline.runner.execute import run_stage, start_run  # noqa: E402
from pipeline.runner.stages import RUN  # noqa: E402
from pipeline.schema.tables.planning import LOST_SALES  # noqa: E402

KEY = ["sku", "location"]


def estimate_demand(rows: pd.DataFrame, folder: Path) -> pd.DataFrame:
    """The `lost_sales` of a project that is made in `folder`."""
    sources = {
        "sales": rows.loc[rows["quantity"] > 0, ["date", *KEY, "quantity"]],
        "stock": rows[["date", *KEY, "in_stock"]],
        "items": rows[[*KEY, "category"]].drop_duplicates(KEY),
    }
    settings = 'period = "day"\n\n[engine]\nworkers = 1\n'
    for name, table in sources.items():
        table.to_parquet(folder / f"{name}.parquet", index=False)
        settings += f'\n[sources.{name}]\npath = "{name}.parquet"\n'
    (folder / "replenish.toml").write_text(settings)
    run = start_run(folder, rows["date"].max() + timedelta(days=1))
    for stage in RUN[: [each.name for each in RUN].index("demand") + 1]:
        run_stage(run, stage)
    return pd.concat(pd.read_parquet(part) for part in run.parts(LOST_SALES))


def score(rows: pd.DataFrame, lost_sales: pd.DataFrame) -> dict[str, float]:
    """Estimated over true lost sales, and the absolute error over true demand."""
    known = rows.dropna(subset="true_quantity").merge(lost_sales, on=["date", *KEY], how="left", validate="one_to_one")
    sold, truth = known["quantity"], known["true_quantity"]
    demand = known["demand"].fillna(sold)
    return {
        "restored": float((demand - sold).sum() / (truth - sold).sum()),
        "error": float((demand - truth).abs().sum() / truth.sum()),
    }


def measure(data_folder: Path) -> dict[str, float]:
    rows = pd.read_parquet(data_folder / "grocer.parquet")
    with tempfile.TemporaryDirectory() as scratch:
        return score(rows, estimate_demand(rows, Path(scratch)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data_folder", type=Path)
    found = measure(parser.parse_args().data_folder)
    print(f"Restored {found['restored']:.3f} of lost sales, with an error of {found['error']:.1%} of true demand.")


if __name__ == "__main__":
    main()
