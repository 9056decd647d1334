"""Costs that go missing and open orders that swell block when most items have them, and not when a few do."""

from datetime import date
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from pipeline.publish.validate import groups, jumps, stock_jumps
from pipeline.schema.artifacts.history import SERIES
from pipeline.schema.tables.alerts import ALERTS
from pipeline.schema.tables.planning import POLICIES
from pipeline.storage import sql
from pipeline.storage.alerts import Alerts
from tests.publish.validate.folders import build, shop

ITEMS = "i::VARCHAR AS sku, 'Main' AS location, NULL::VARCHAR AS category, NULL::VARCHAR AS supplier"


def make(db, **tables):
    """Thirty items, numbered `i`, in each table."""
    for name, columns in tables.items():
        db.execute(f"CREATE TABLE {name} AS SELECT {ITEMS}, {columns} FROM range(30) AS t (i)")


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    rows = shop(np.random.default_rng(0), start="2024-06-01", items=30)
    return [build(tmp_path_factory.mktemp("costs"), rows, day) for day in ("2024-06-30", "2024-07-01")]


@pytest.mark.parametrize("price", [None, 10.0])
@pytest.mark.parametrize(("before", "now", "failed", "warned"), [(30, 10, 20, 0), (30, 28, 0, 2), (0, 0, 0, 0)])
def test_most_costs_going_missing_blocks(runs, monkeypatch, price, before, now, failed, warned):
    """`before` and `now` are how many of the thirty items have a cost."""
    for run, costed in zip(runs, (before, now), strict=True):
        for table, column, otherwise in ((SERIES, "unit_cost", None), (POLICIES, "unit_value", price)):
            rows = pd.read_parquet(run.part(table, "0")).sort_values("sku")
            rows[column] = np.array([6.0] * costed + [otherwise] * (30 - costed), dtype=float)
            rows.to_parquet(run.part(table, "0"), index=False)
    entry = SimpleNamespace(as_of=runs[0].as_of, run_folder=lambda _: runs[0].path)
    last = SimpleNamespace(entry=entry, rows=lambda table: sql.read_folder(runs[0].part(table).parent))
    monkeypatch.setattr(jumps, "last_run", lambda *_: last)
    alerts = Alerts()
    with runs[1].connect() as db:
        check = jumps.check_policies(runs[1], db, alerts)[0]
    alerts.write(runs[1], "validate")
    messages = runs[1].read(ALERTS, "validate")["message"]
    assert (check.failed_rows, "(6 to no figure)" in check.detail) == (failed, bool(failed))
    assert sum("from 6 to no figure" in message for message in messages) == warned


@pytest.mark.parametrize(
    ("before", "now", "failed"),
    [
        ("70", "7000", 30),
        ("0", "if(i < 12, 10000, 0)", 12),  # new orders, at 25 times `order_up_to`
        ("70", "if(i < 14, 1e6, 70)", 0),  # under half of the items on order
        ("0", "if(i < 9, 1e6, 0)", 0),  # a few items, with nothing else on order
        ("2", "400", 0),  # an ordinary order, after the remnant of the last
        ("0", "4000", 0),  # a season's buy
        ("9000", "9000", 0),  # the last list saw them too
    ],
)
def test_most_open_orders_swelling_blocks(before, now, failed):
    count = "100.0 AS on_hand, DATE '2026-05-31' AS counted_date"
    with sql.connect(threads=1) as db:
        db.execute(
            "CREATE TABLE changes AS SELECT i::VARCHAR AS sku, 'Main' AS location, true AS is_last_run, "
            f"{count}, 0 AS sold, 0 AS committed, 0 AS received FROM range(30) AS t (i);"
            "CREATE TABLE known_gaps (location VARCHAR, start_date DATE, end_date DATE)"
        )
        make(
            db,
            stock_before=f"{count}, {before}::DOUBLE AS on_order, 0 AS promised",
            stock_now=f"{count}, {now}::DOUBLE AS on_order, 0 AS promised",
            policies="400 AS order_up_to, 0 AS min_order, 1 AS pack_size",
            series="6 AS unit_value, false AS is_source, false AS is_discontinued, NULL AS replaced_by, "
            "NULL::INTEGER AS shelf_life_days",
        )
        given = {"as_of": date(2026, 6, 2), "counted_from": None, "max_jump": 20}
        sql.materialize(db, "publish/validate/stock/compared", **given, **stock_jumps.THRESHOLDS)
        assert groups.judge(db, "order stock", stock_jumps.OVERORDERED, "May", Alerts()).failed_rows == failed
