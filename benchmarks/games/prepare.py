"""Make the walmart, pasta, carparts and vn2 sets from their published files. Nothing is downloaded.

    python -m benchmarks.games.prepare ORIGINALS DATA

docs/results.md says where each file is published.
"""

from __future__ import annotations

import argparse
from collections.abc import Callable
from pathlib import Path

import pandas as pd

CARPARTS_START = "1998-01-01"  # an attribute of the R time series, which pyreadr does not return


def walmart(rows: pd.DataFrame) -> pd.DataFrame:
    names = {"item_id": "sku", "store_id": "location", "dept_id": "category", "value": "quantity"}
    return rows.rename(columns=names | {"sell_price": "price"})[["date", *names.values(), "price"]]


def pasta(rows: pd.DataFrame) -> pd.DataFrame:
    """The dates are days. Their column is `week` in one version of the file, and `index` in another."""
    columns = {
        "date": rows["week" if "week" in rows else "index"],
        "sku": rows["brand"] + "-" + rows["product"],
        "location": "store",
        "category": rows["brand"],
        "quantity": rows["value"],
        "promotion": rows["promotion"] > 0,
    }
    return pd.DataFrame(columns)


def carparts(months: pd.DataFrame) -> pd.DataFrame:
    """From months by parts. Parts with a missing month are left out."""
    whole = months.astype(float).dropna(axis="columns")
    whole.index = pd.date_range(CARPARTS_START, periods=len(whole), freq="MS", name="date")
    return whole.melt(ignore_index=False, var_name="sku", value_name="quantity").reset_index().assign(location="depot")


def vn2(sales: pd.DataFrame, in_stock: pd.DataFrame, master: pd.DataFrame) -> pd.DataFrame:
    """From series by weeks. The in-stock flags run on past the sales, and those weeks are left out."""
    key = ["Store", "Product"]
    rows = sales.melt(key, var_name="date", value_name="quantity")
    rows = rows.merge(in_stock.melt(key, var_name="date", value_name="in_stock"), how="left", validate="one_to_one")
    rows = rows.merge(master[[*key, "Department"]], how="left", validate="many_to_one")
    names = {"Store": "location", "Product": "sku", "Department": "category"}
    return rows.astype(dict.fromkeys(names, str)).rename(columns=names)


SETS: dict[str, tuple[Callable[..., pd.DataFrame], tuple[str, ...]]] = {
    "walmart": (walmart, ("tiny_m5.rda",)),
    "pasta": (pasta, ("pasta.rda",)),
    "carparts": (carparts, ("carparts.rda",)),
    "vn2": (vn2, ("Week 0 - 2024-04-08 - Sales.csv", "Week 0 - In Stock.csv", "Week 0 - Master.csv")),
}


def read_original(path: Path) -> pd.DataFrame:
    if path.suffix == ".csv":
        return pd.read_csv(path)
    import pyreadr  # from the `bench` extra

    return pyreadr.read_r(path)[path.stem]


def prepare(originals: Path, data: Path) -> list[str]:
    """Write each set whose files are there, and return the names of the files that are not."""
    absent = []
    for name, (convert, files) in SETS.items():
        if missing := [file for file in files if not (originals / file).is_file()]:
            absent += missing
            continue
        rows = convert(*(read_original(originals / file) for file in files))
        # The order of the series decides which costs and suppliers a seed gives to each.
        rows = rows.assign(date=pd.to_datetime(rows["date"]).dt.date).sort_values(["sku", "location", "date"])
        data.mkdir(parents=True, exist_ok=True)
        rows.to_parquet(data / f"{name}.parquet", index=False)
        print(f"Wrote {len(rows):,} rows to {data / name}.parquet")
    return absent


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("originals", type=Path, help="the folder that holds the published files")
    parser.add_argument("data", type=Path, help="the folder to write the sets to")
    arguments = parser.parse_args()
    if absent := prepare(arguments.originals, arguments.data):
        raise SystemExit(f"{arguments.originals} lacks {', '.join(absent)}. docs/results.md says where to get them.")


if __name__ == "__main__":
    main()
