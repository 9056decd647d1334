"""History where customers wait. Every expected value is the planted truth."""

import pytest

from pipeline.schema.artifacts.history import SERIES, SHORTAGES
from pipeline.schema.tables.alerts import ALERTS
from pipeline.schema.tables.events import DEMAND_EVENTS
from pipeline.schema.tables.planning import LOST_SALES
from tests.end_to_end.shop import Shop

WAITS = '[policy]\nunmet_demand = "waits"\n'


def test_an_empty_shelf_hides_nothing_from_sales_dated_by_order(make_project):
    shop = Shop(make_project, days=120, settings=WAITS, controls=2)
    shop.item("OWING", stock=lambda day: -40 if 10 <= day.day < 16 else 260)
    shop.item("LOST", lambda day: 10 * (day.day != 10), lambda day: 260 * (day.day != 10), unmet_demand="lost")
    run = shop.run("demand")
    assert set(run.read(LOST_SALES, run.shards[0])["sku"]) == {"LOST"}
    assert run.read(DEMAND_EVENTS, run.shards[0]).empty
    short = run.read(SHORTAGES, run.shards[0]).merge(run.read(SERIES, run.shards[0]))
    assert (short["sku"] == "OWING").sum() == 4 * 6


@pytest.mark.parametrize(("settings", "is_raised"), [(WAITS, False), ("", True)])
def test_stock_history_is_missed_only_where_sales_are_lost(make_project, settings, is_raised):
    shop = Shop(make_project, days=40, settings=settings, controls=0)
    shop.item("A", stock=lambda day: None)
    assert ("no_stock" in set(shop.run("snapshot").read(ALERTS, "snapshot")["kind"])) == is_raised
