"""Launches and new locations borrow their demand. One shop has every case, with models in other shards."""

import pytest

from pipeline.schema.artifacts.history import SERIES
from tests.end_to_end.shop import Shop

OPENING_RATES = (2, 4, 6, 8)


def launch(shop, sku, days, **master):
    shop.add("items", sku=sku, launch_date=shop.ago(-days), **{"unit_cost": 6, "lead_time_days": 14} | master)


def launched(shop, sku, ago, rate, **master):
    since = shop.ago(ago)
    shop.item(sku, lambda day: rate * (day >= since), lambda day: 260 if day >= since else None, **master)


@pytest.fixture(scope="module")
def shop(make_project):
    shop = Shop(make_project, days=730, controls=3, settings="[engine]\nshard_size = 16\nworkers = 1")
    launch(shop, "NEW", 14, like="BG0", like_factor=2)
    shop.add("stock", date=shop.ago(1), sku="NEW", location="Main", on_hand=0)
    shop.add("items", sku="BG1", location="Mall", like_location="Main", like_factor=0.5)
    shop.add("stock", date=shop.ago(1), sku="BG1", location="Mall", on_hand=0)
    for sku, days in (("IN_20", 20), ("IN_21", 21), ("IN_45", 45), ("IN_200", 200)):
        launch(shop, sku, days, like="BG0")
    shop.add("items", sku="CHAIN", location="Main", like="NEW", like_factor=3)

    launched(shop, "FLOP", 90, 2, like="BG0")
    launched(shop, "YOUNG", 2, 30, like="BG0")
    shop.item("LUMPY", lambda day: 70 * (shop.random.random() < 1 / 7))
    shop.add("items", sku="Z_LUMPY", like="LUMPY")

    shop.item("XMAS", lambda day: 20 * (day.month >= 11), category="winter")
    launch(shop, "Z_XMAS", 153, like="XMAS", lead_time_days=150, review_days=365)

    for k, rate in enumerate(OPENING_RATES):
        launched(shop, f"TOY{k}", 200 + 100 * k, rate, category="toys")
    shop.item("TOY_CLASSIC", lambda day: 50, category="toys")
    launch(shop, "Z_TOY", 0, category="toys", location="Main")
    launch(shop, "OLD_ROW", -900, category="toys", location="Main")
    shop.add("items", sku="BARE_ROW", category="toys", location="Main")
    launch(shop, "ALONE", 0, category="nothing", location="Main")
    launch(shop, "NOWHERE", 0, category="toys", like="BG9")
    for sku, like in (("TYPO", "BG00"), ("SELF", "SELF"), ("PING", "PONG"), ("PONG", "PING")):
        shop.add("items", sku=sku, like=like, location="Main")
    shop.monthly = shop.run()
    shop.orders()
    return shop


def cell(shop, column, sku, location="Main"):
    [(value,)] = shop.rows(f"SELECT {column} FROM policies WHERE sku = ? AND location = ?", sku, location)
    return value


def forecast(shop, column, sku, horizon=28):
    query = f"SELECT {column} FROM forecasts WHERE sku = ? AND location = 'Main' AND horizon = ?"
    return shop.rows(query, sku, horizon)[0][0]


def test_a_launch_and_a_new_store(shop):
    assert len(shop.monthly.shards) > 1
    assert 140 <= shop.bought("NEW") <= 600
    assert 4 <= shop.policy("daily_demand", "BG1", "Mall") <= 6.5
    assert 9 <= shop.policy("daily_demand", "BG0") <= 11


def test_it_says_what_was_borrowed(shop):
    [(reason,)] = shop.rows("SELECT reason FROM orders WHERE sku = 'NEW'")
    assert "from BG0, times 2" in reason
    assert "from BG1 at Main, times 0.5" in cell(shop, "demand_note", "BG1", "Mall")
    assert [cell(shop, "forecast_method", sku) for sku in ("NEW", "Z_TOY")] == ["like", "category"]


def test_there_is_no_demand_before_the_launch(shop):
    assert forecast(shop, "p99", "NEW", 14) == cell(shop, "daily_demand", "IN_45") == 0
    assert forecast(shop, "mean", "NEW") == pytest.approx(14 * 20, rel=0.1)


def test_the_first_order_comes_in_time_and_no_earlier(shop):
    """A delivery takes 14 days, and the next review is in 7."""
    assert shop.bought("IN_20") >= 0.9 * 7 * 10
    assert [shop.bought(sku) for sku in ("IN_21", "IN_45", "IN_200")] == [0, 0, 0]
    assert cell(shop, "first_order_date", "IN_45") == shop.ago(-25)
    assert cell(shop, "order_up_to", "IN_45") > 21 * 10
    assert cell(shop, "policy", "IN_200") == "none"


def test_a_launch_has_a_wide_spread_and_its_models_lumps_price_and_class(shop):
    assert forecast(shop, "p90 / mean", "CHAIN") > 1.5 > 1.3 > forecast(shop, "p90 / mean", "BG0")
    assert forecast(shop, "mean", "CHAIN") == pytest.approx(28 * 60, rel=0.1)
    assert forecast(shop, "p50", "Z_LUMPY", 1) <= 1 < 60 < forecast(shop, "p99", "Z_LUMPY", 1)
    prices = [shop.monthly.read(SERIES, shard).query("sku == 'NEW'")["unit_price"] for shard in shop.monthly.shards]
    assert [price for each in prices for price in each] == [10]
    assert cell(shop, "abc", "NEW") == "A"


def test_its_own_sales_take_over(shop):
    assert cell(shop, "daily_demand", "FLOP") == pytest.approx(2, abs=0.5)
    assert 13 < cell(shop, "daily_demand", "YOUNG") < 28


def test_one_buy_covers_a_season(shop):
    """The model sells 20 a day in November and December."""
    assert forecast(shop, "mean", "Z_XMAS", 91) == 0
    assert 0.9 * 61 * 20 <= shop.bought("Z_XMAS") <= 2.5 * 61 * 20


def test_with_no_model_it_is_like_its_categorys_past_launches(shop):
    assert cell(shop, "daily_demand", "Z_TOY") == pytest.approx(sum(OPENING_RATES) / 4, rel=0.2)
    assert "4 past launches in toys" in cell(shop, "demand_note", "Z_TOY")
    assert [cell(shop, "policy", sku) for sku in ("OLD_ROW", "BARE_ROW")] == ["none", "none"]


def test_what_cannot_borrow_gets_an_alert(shop):
    query = "SELECT DISTINCT sku FROM history.alerts WHERE kind = ? AND severity = 'warning' ORDER BY sku"
    assert [sku for (sku,) in shop.rows(query, "like_unmatched")] == ["NOWHERE", "PING", "PONG", "SELF", "TYPO"]
    assert [sku for (sku,) in shop.rows(query, "launch_unplanned")] == ["ALONE", "NOWHERE"]
    assert shop.bought("P_NG") == 0
