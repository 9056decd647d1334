"""The learned policy against the monthly rule, by `replenish backtest` on the last months of real sales.

python benchmarks/learned.py DATA_FOLDER [--data walmart vn2] [--objective fill_rate cost] [--months 6] [--keep DIR]

The sales are real. Costs and lead times are simulated, and so are the prices of vn2.
"""

from __future__ import annotations

import argparse
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

PERIODS = {"walmart": "day", "vn2": "week"}
PRICE, COST_SHARE, LEAD_DAYS, LEAD_CV, DELIVERIES = 10.0, 0.7, 14, 0.25, 6
# Cheap stock with a cost for each order line; and dear stock with none, where lost sales are common.
TERMS = {"fill_rate": "holding_rate = 0.25\norder_cost = 0.5", "cost": "holding_rate = 2.0\norder_cost = 0"}
KEY = ["sku", "location"]
SHOWN = ["abc", "items", "skus", "saving", "saving_low", "saving_high", "promoted_saving", "promoted_saving_low"]
SHOWN += [
    "promoted_saving_high",
    "standard_fill_rate",
    "learned_fill_rate",
    "standard_stock_value",
    "learned_stock_value",
]


def write_project(folder: Path, rows: pd.DataFrame, period: str, objective: str, first: pd.Timestamp) -> None:
    rng, earlier = np.random.default_rng(0), rows[rows["date"] < first]
    items = earlier.drop_duplicates(KEY)[[*KEY, *rows.columns.intersection(["category"])]].assign(supplier="one")
    items["unit_price"] = items["sku"].map(earlier.groupby("sku")["price"].median()) if "price" in rows else PRICE
    items["unit_cost"] = COST_SHARE * items["unit_price"]
    orders = items.loc[items.index.repeat(DELIVERIES), [*KEY, "supplier"]].assign(quantity=1)
    orders["order_date"] = first - pd.to_timedelta(rng.integers(60, 360, len(orders)), unit="D")
    days = rng.gamma(LEAD_CV**-2, LEAD_DAYS * LEAD_CV**2, len(orders)).round()
    orders["receipt_date"] = orders["order_date"] + pd.to_timedelta(days, unit="D")
    sources = {"sales": rows.loc[rows["quantity"] > 0, ["date", *KEY, "quantity"]], "items": items}
    sources["purchase_orders"] = orders
    if "in_stock" in rows:
        sources["stock"] = rows[["date", *KEY, "in_stock"]]
    folder.mkdir(parents=True, exist_ok=True)
    for name, table in sources.items():
        table.to_parquet(folder / f"{name}.parquet", index=False)
    sections = "".join(f'[sources.{name}]\npath = "{name}.parquet"\n' for name in sources)
    policy = f'[policy]\nobjective = "{objective}"\nreview_days = 7\n{TERMS[objective]}\n'
    settings = f'period = "{period}"\n{policy}[learn]\ncompare = true\n[engine]\nworkers = 1\n{sections}'
    (folder / "replenish.toml").write_text(settings)


def measure(data: Path, name: str, objective: str, months: int, folder: Path) -> None:
    rows = pd.read_parquet(data / f"{name}.parquet")
    rows["date"] = pd.to_datetime(rows["date"])
    starts = pd.date_range(end=rows["date"].max().replace(day=1), periods=months + 1, freq="MS")[:-1]
    write_project(folder, rows, PERIODS[name], objective, starts[0])
    days, before = ["--from", str(starts[0].date()), "--to", str(starts[-1].date())], os.times()
    command = [sys.executable, "-m", "pipeline", "backtest", *days, "--project", str(folder), "--json"]
    found = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)["learned_comparison"]
    seconds = sum(os.times()[2:4]) - sum(before[2:4])
    print(f"{name}, {objective}, {found[0]['from_date']} to {found[0]['to_date']}, {seconds:.0f} CPU-s")
    print(pd.DataFrame(found)[SHOWN].to_string(index=False), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--data", nargs="+", choices=list(PERIODS), default=list(PERIODS))
    parser.add_argument("--objective", nargs="+", choices=list(TERMS), default=list(TERMS))
    parser.add_argument("--months", type=int, default=6)
    parser.add_argument("--keep", type=Path, help="leave the projects here")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        for name in given.data:
            for objective in given.objective:
                folder = (given.keep or Path(scratch)) / f"{name}-{objective}"
                measure(given.folder, name, objective, given.months, folder)


if __name__ == "__main__":
    main()
