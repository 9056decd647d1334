"""Preparing the games' data, on made-up files in the published layouts."""

from datetime import date

import numpy as np
import pandas as pd

from benchmarks.games import prepare
from benchmarks.games.online_retail import COLUMNS, weekly_demand


def test_vn2_is_made_long_and_absent_files_are_named(tmp_path):
    keys = {"Store": [0, 0], "Product": [9, 10]}
    files = [
        {"2024-04-01": [1.0, 2.0], "2024-04-08": [3.0, 0.0]},
        {"2024-04-01": [True, True], "2024-04-08": [True, False], "2024-04-15": [True, True]},
        {"Department": [30, 44]},
    ]
    for name, columns in zip(prepare.SETS["vn2"][1], files, strict=True):
        pd.DataFrame(keys | columns).to_csv(tmp_path / name, index=False)
    assert prepare.prepare(tmp_path, tmp_path / "data") == ["tiny_m5.rda", "pasta.rda", "carparts.rda"]
    assert pd.read_parquet(tmp_path / "data" / "vn2.parquet").to_numpy().tolist() == [
        ["0", "10", date(2024, 4, 1), 2, True, "44"],
        ["0", "10", date(2024, 4, 8), 0, False, "44"],
        ["0", "9", date(2024, 4, 1), 1, True, "30"],
        ["0", "9", date(2024, 4, 8), 3, True, "30"],
    ]


def test_car_parts_with_a_missing_month_are_left_out():
    rows = prepare.carparts(pd.DataFrame({"1": [0, 4], "2": [1, np.nan]}))
    assert rows.to_numpy().tolist() == [
        [pd.Timestamp("1998-01-01"), "1", 0, "depot"],
        [pd.Timestamp("1998-02-01"), "1", 4, "depot"],
    ]


def test_invoice_lines_become_whole_weeks_of_goods_that_sell():
    tuesdays = pd.date_range("2011-01-04", periods=5, freq="7D").strftime("%F 10:00:00")
    lines = [("1", code, 2, day, 1.5) for day in tuesdays for code in ("12345A", "POST")] + [
        ("2", "12345A", 7, "2010-12-30 09:00:00", 1.5),  # in a week that is not whole
        ("3", "12345a", 1, "2011-01-09 09:00:00", 1.5),
        ("4", "12345A", 900, "2011-01-11 09:00:00", 1.5),
        ("C5", "12345A", -900, "2011-01-19 09:00:00", 1.5),
        ("6", "12345A", 50, "2011-01-19 09:00:00", 0.0),  # a correction of stock
        ("7", "22222", 5, "2011-01-19 09:00:00", 1.0),  # sold once
    ]
    rows = weekly_demand(pd.DataFrame(lines, columns=COLUMNS))
    assert rows.date.tolist() == pd.date_range("2011-01-03", periods=4, freq="7D").tolist()
    assert rows[["sku", "quantity", "price"]].to_numpy().tolist() == [["12345A", units, 1.5] for units in (3, 2, 2, 2)]
