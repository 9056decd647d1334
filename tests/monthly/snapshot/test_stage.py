from datetime import date

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from pipeline.monthly.snapshot import stage
from pipeline.schema.artifacts.history import SERIES
from pipeline.schema.artifacts.run import Snapshot
from pipeline.storage.run_folder import SAMPLE
from tests.monthly.snapshot.reading import alerts, by_period, daily, line, query


def test_series_come_from_every_source(snapshot):
    run = snapshot(
        5,
        sales=[line(0, 1, sku) for sku in ("0870", "870", "12E3", "41_10_1", "NA")] + [line(5, 1, "later")],
        stock=[{"sku": "stocked", "location": "M", "date": 1, "on_hand": 2}],
        purchase_orders=[{"sku": "ordered", "order_date": 1, "quantity": 2}],
        items=[{"sku": "listed"}, {"sku": "placed", "location": "N"}, {"sku": "NA"}],
    )
    assert query(run, "SELECT sku, location FROM series") == [
        *[(sku, "L") for sku in ("0870", "12E3", "41_10_1", "870", "NA")],
        *[("listed", "default"), ("ordered", "L"), ("placed", "N"), ("stocked", "M")],
    ]
    assert [sku for sku, _ in alerts(run, "never_sold")] == ["listed", "ordered", "placed", "stocked"]


def test_defaults_are_filled_in(snapshot):
    run = snapshot(
        5,
        {"policy": {"order_cost": 9, "holding_rate": 0.5}},
        sales=[*daily(0, 4, unit_price=10), line(4, 1, unit_price=999), line(0, 1, "B", unit_price=4)],
        items=[
            {"unit_cost": 1, "review_days": 14, "pack_size": 0},
            {"location": "L", "unit_cost": 6},
            {"sku": "C", "unit_cost": 3, "unit_price": 2, "supplier": "Listed", "order_cost": 0},
            {"sku": "D"},
        ],
        purchase_orders=[
            {"order_date": day, "quantity": 1, "supplier": name}
            for day, name in [(1, "Early"), (2, "Latest"), (3, None), (5, "Future")]
        ],
    )
    columns = "location, supplier, unit_price, unit_value, holding_cost, shortage_cost, review_days, order_cost"
    assert query(run, f"SELECT {columns}, pack_size, min_order FROM series") == [
        ("L", "Latest", 10, 6, 3, 4, 14, 9, None, 0),
        ("L", None, 4, 4, 2, None, 7, 9, None, 0),
        ("L", "Listed", 2, 3, 1.5, 0, 7, 0, None, 0),
        ("L", None, None, None, None, None, 7, 9, None, 0),
    ]


def test_shortages_follow_in_stock_then_closing_stock_within_the_life(snapshot):
    closes = [(0, None), (5, None), (0, None), (-1, None), (0, 1), (9, 0.25), (9, 0), (3, None), (None, 1)]
    stock = [{"date": day, "on_hand": units, "in_stock": share} for day, (units, share) in enumerate(closes)]
    run = snapshot(9, sales=[line(0, 1, "B"), line(4, 1)], stock=stock)
    assert by_period(run, "shortages", "in_stock") == {2: None, 3: None, 5: 0.25, 6: 0}
    assert query(run, "SELECT first_period, on_hand, on_hand_date FROM series")[0] == (1, 3, date(2024, 1, 8))
    assert run.load(Snapshot).has_stock
    assert not alerts(run, "no_stock")


def test_daily_stock_gives_a_share_of_the_week_and_weekly_stock_does_not(snapshot):
    stock = [{"date": day, "on_hand": int(day < 12)} for day in range(14)]
    stock += [{"sku": "B", "date": 6, "on_hand": 3}, {"sku": "B", "date": 13, "on_hand": 0}]
    run = snapshot(14, {"period": "week"}, sales=[*daily(0, 14), line(0, 1, "B")], stock=stock)
    assert by_period(run, "shortages", "in_stock") == {1: pytest.approx(5 / 7)}
    assert by_period(run, "shortages", "in_stock", "B") == {1: None}


def test_promotions_overlap_once_and_reach_two_years_on(snapshot):
    promotions = [
        {"start_date": -50, "end_date": 1, "discount": 0.1},
        {"start_date": 1, "end_date": 1, "discount": 0.3, "location": "L"},
        {"start_date": 21, "end_date": date(9999, 12, 31), "location": "M"},
        {"start_date": -9, "end_date": -5},
    ]
    run = snapshot(14, {"period": "week"}, sales=[*daily(0, 14), line(0, 1, location="M")], promotions=promotions)
    assert by_period(run, "promoted", "share") == {0: 2 / 7}
    assert by_period(run, "promoted", "discount") == {0: pytest.approx(0.2)}
    assert by_period(run, "promoted", "share", location="M") == {0: 2 / 7} | dict.fromkeys(range(3, 107), 1)


@pytest.mark.parametrize(("items", "days", "is_thin"), [(1, 200, True), (20, 21, True), (20, 200, False)])
def test_thin_evidence_and_missing_stock_are_said(snapshot, items, days, is_thin):
    run = snapshot(days, sales=[line(0, 1, f"S{i}") for i in range(items)])
    assert bool(alerts(run, "thin_evidence")) == is_thin
    assert "nothing is imputed" in alerts(run, "no_stock")[0][1]


@pytest.mark.parametrize(("counted", "is_said"), [(199, True), (172, True), (171, False)])
def test_a_recent_count_does_not_pass_for_stock_history(snapshot, counted, is_said):
    run = snapshot(200, sales=[line(0, 1)], stock=[{"date": counted, "on_hand": 3}])
    assert bool(alerts(run, "short_stock_history")) == is_said


def test_results_ignore_shard_size_row_order_and_later_rows(snapshot, monkeypatch):
    monkeypatch.setattr(stage, "SAMPLE_SERIES", 5)
    random = np.random.default_rng(0)

    def rows(count, make):
        places = [{"sku": f"S{random.integers(8)}", "location": f"L{random.integers(3)}"} for _ in range(count)]
        return [place | make(int(random.integers(60)), float(random.uniform(-1, 5))) for place in places]

    later = {
        "sales": rows(900, lambda day, x: {"date": day, "quantity": x, "unit_price": abs(x)}),
        "stock": rows(400, lambda day, x: {"date": day, "on_hand": x}),
        "purchase_orders": rows(
            12, lambda day, x: {"order_date": day, "quantity": 9, "receipt_date": day + 20, "received_quantity": 9}
        ),
    }
    earlier = {
        name: [row for row in later[name][::-1] if row.get("date", row.get("order_date")) < 40] for name in later
    }
    earlier["purchase_orders"] = [
        row | {"receipt_date": None, "received_quantity": None} if row["receipt_date"] >= 40 else row
        for row in earlier["purchase_orders"]
    ]
    plans = {
        "items": [{"sku": "S7", "replaces": "S0"}],
        "promotions": rows(5, lambda day, x: {"start_date": day, "end_date": day + 9, "discount": abs(x) / 5}),
        "events": [
            {"kind": kind, "start_date": 3, "sku": sku, "factor": factor}
            for sku in ("S0", None)
            for kind, factor in (("ignore", None), ("adjust", 2))
        ],
    }
    settings = {"period": "week", "policy": {"unmet_demand": "waits"}, "demand": {"sales_dated": "shipment"}}
    whole = snapshot(40, settings, **earlier, **plans)
    cut = snapshot(40, settings | {"engine": {"shard_size": 4}}, **later, **plans)

    assert cut.shards == [f"0000{i}" for i in range(6)]
    assert query(cut, "SELECT series_id FROM series") == [(i,) for i in range(24)]
    assert sum(cut.read(SERIES, shard)["sku"].nunique() for shard in cut.shards) == 8
    assert cut.load(Snapshot).totals == whole.load(Snapshot).totals
    assert query(cut, "FROM activity") == query(whole, "FROM activity")
    assert len(cut.read(SERIES, SAMPLE)) == 5
    for table in stage.SHARDED:
        joined = pa.concat_tables(pq.ParquetFile(cut.part(table, shard)).read() for shard in cut.shards)
        assert joined.num_rows, table
        assert joined.equals(pq.ParquetFile(whole.part(table, "00000")).read()), table
        assert cut.read(table, SAMPLE).equals(whole.read(table, SAMPLE)), table
