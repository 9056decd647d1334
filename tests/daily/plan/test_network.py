"""Two stores that draw on a warehouse, planned by the month from the middle of one."""

import pandas as pd
import pytest

from tests.end_to_end.shop import Shop


@pytest.fixture(scope="module")
def plan(make_project):
    shop = Shop(make_project, as_of="2026-06-16", settings='period = "month"\n[policy]\nreview_days = 30', controls=0)
    shop.item("A", rate=lambda day: 0, stock=lambda day: 900, lead_time_days=30)
    shop.add("network", location="Main")
    for store, rate in (("North", 10), ("South", 20)):
        shop.item("A", rate=lambda day, rate=rate: rate, stock=lambda day, rate=rate: 40 * rate, location=store)
        shop.add("network", location=store, source="Main", lead_time_days=30)
    shop.run()
    shop.orders()
    return shop.project.table("purchase_plan").set_index(["location", "date"]), shop


def test_months_count_from_today(plan):
    north = plan[0].loc["North"]
    assert list(north.index) == list(pd.date_range("2026-06-01", periods=6, freq="MS"))
    assert set(north.order_date.dt.day) == {16}  # once in each month, however long it is
    assert north.demand.tolist() == pytest.approx([150, 304, 304, 304, 304, 304], rel=0.12)


def test_stores_draw_on_their_source_and_only_it_spends(plan):
    rows, shop = plan
    main, stores = rows.loc["Main"], rows.drop("Main")
    assert main.demand.tolist() == stores.groupby("date").planned_order.sum().tolist()
    assert stores.todays_order.sum() == shop.rows("SELECT sum(quantity + unshipped) FROM transfers")[0][0]
    assert set(stores.source) == {"Main"} and stores.supplier.isna().all()
    assert stores.planned_value.sum() == 0
    assert shop.rows("SELECT sum(planned_value) FROM planned_spend") == [(6 * main.planned_order.sum(),)]
    # The chain buys what it sells until its last review, and what lifts it from 2,100 units to its levels.
    [(levels,)] = shop.rows("SELECT sum(order_up_to) FROM policies")
    assert main.planned_order.sum() == pytest.approx(30 * 150 + levels - 2100, rel=0.1)
