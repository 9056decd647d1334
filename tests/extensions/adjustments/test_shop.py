"""One shop with every kind of closure and adjustment. Its items sell 10 a day, and take 14 days to come."""

from types import SimpleNamespace

import pytest

from pipeline.monthly.forecast import stage as forecast
from pipeline.publish.explain.pages import explain
from pipeline.publish.explain.records import find_item
from pipeline.schema.tables.planning import FORECASTS
from pipeline.storage import sql
from tests.end_to_end.shop import Shop

LATER = 21  # days from the first run to the second


@pytest.fixture(scope="module")
def shop(make_project):
    shop = Shop(make_project, "2026-06-22", days=250, settings="[engine]\nshard_size = 25\n")
    shop.as_of = shop.ago(LATER)  # the sales of the three weeks after it are hidden from the first run
    today = shop.as_of

    def event(kind, start, end=None, **more):
        shop.add(
            "events", kind=kind, start_date=shop.ago(-start), end_date=None if end is None else shop.ago(-end), **more
        )

    def during(start, end, rate, otherwise=10):
        return lambda day: rate if start <= (day - today).days <= end else otherwise

    def empty(day):
        return 0 if day == shop.ago(1) else 260

    for i in range(12):
        shop.item(f"BG{i}", during(-30, 999, 0), during(-30, 999, 0, 260), location="Gone")
    event("closed", -30, location="Gone")
    for location, reopens in (("Soon", 17), ("Later", 35)):
        shop.item("BG0", during(-40, reopens - 1, 0), during(-40, reopens - 1, 0, 260), location=location)
        event("closed", -40, reopens - 1, location=location, name="Refit")
    shop.item("BG0", during(20, 999, 0), empty, location="Closing")
    event("closed", 20, location="Closing")
    shop.item("BG0", stock=empty, location="Surprise")
    shop.item("BG0", stock=empty, location="Twin")
    event("closed", 0, location="Nowhere")

    shop.item("DOUBLED", during(0, 120, 20))
    event("adjust", 0, 120, sku="DOUBLED", factor=2, name="Listed")
    shop.item("HUGE", during(7, 13, 300))
    event("adjust", 7, 13, sku="HUGE", factor=30)
    shop.item("FLOP")
    event("adjust", 0, 13, sku="FLOP", factor=3)
    for sku, rate in (("A_SHARED", 10), ("Z_SHARED", 30)):
        shop.item(sku, during(0, 0, rate, rate), category="paint")
    event("adjust", 0, 27, category="paint", quantity=2800)
    shop.item("HALF_GONE")
    event("adjust", -28, 27, sku="HALF_GONE", quantity=1000)
    shop.item("NEW", lambda day: 0, lambda day: 0)
    event("adjust", 0, 55, sku="NEW", quantity=1120)
    shop.item("OWN")
    for month in range(-6, 6):
        event("adjust", 28 * month, 28 * month + 27, sku="OWN", quantity=560)
    for sku, came in (("CAME", 30), ("FAILED", 10), ("TENDER", 30)):
        shop.item(sku, during(-45, -1, came))
        event("adjust", -45, -1, sku=sku, **{"quantity": 1350} if sku == "TENDER" else {"factor": 3})
    shop.item("NARROW", category="glue")
    event("adjust", 0, 27, category="glue", factor=3)
    event("adjust", 0, 27, sku="NARROW", factor=0.5)
    event("adjust", 0, 27, sku="TYPO", factor=2)

    for kit, part, asked in (("KIT1", "PART1", {"factor": 3}), ("KIT2", "PART2", {"quantity": 140})):
        shop.item(part)
        shop.item(kit, lambda day: 2, lambda day: None)
        shop.add("kits", sku=kit, component=part, quantity=5)
        event("adjust", 0, 27, sku=kit, **asked)

    shop.first = shop.run()
    shop.add("events", kind="closed", location="Surprise", start_date=today)
    event("adjust", 0, 27, sku="BG1", factor=2)
    shop.orders()
    tables = ("policies", "forecasts", "orders", "alerts", "demand_events", "lost_sales", "adjustments")
    with sql.connect(shop.project.path / "published" / "replenishment.duckdb", read_only=True) as db:
        shop.then = SimpleNamespace(**{name: db.execute(f"FROM {name}").df() for name in tables})

    shop.tables["events"] = [row for row in shop.tables["events"] if row.get("sku") != "FLOP"]
    shop.as_of = shop.ago(-LATER)
    shop.orders()
    shop.surging = {sku for (sku,) in shop.rows("SELECT sku FROM surges")}
    shop.run()
    return shop


def at(rows, sku, location="Main"):
    return rows[rows["sku"].str.startswith(sku, na=False) & (rows["location"] == location)]


def daily_demand(shop, sku, location="Main"):
    return at(shop.then.policies, sku, location)["daily_demand"].mean()


def bought(shop, sku, location="Main"):
    return at(shop.then.orders, sku, location)["quantity"].sum()


def total(shop, sku, horizon=28, location="Main"):
    return at(shop.then.forecasts, sku, location).set_index("horizon").loc[horizon]


def alerted(shop, kind):
    rows = shop.then.alerts[shop.then.alerts["kind"] == kind]
    return set(rows["sku"].fillna(rows["location"]).fillna(""))


def test_a_closed_store_is_not_restocked(shop):
    assert bought(shop, "BG", "Gone") == 0
    assert set(at(shop.then.policies, "BG", "Gone")["note"]) == {"The location has closed."}
    assert at(shop.then.forecasts, "BG", "Gone")["p99"].max() == 0


def test_closed_days_teach_nothing_and_raise_no_alarm(shop):
    assert 9.3 < daily_demand(shop, "BG") < 10.7
    assert not {"Gone", "Soon", "Later"} & set(shop.then.lost_sales["location"])
    assert not alerted(shop, "missing_location") | alerted(shop, "stale_stock") | alerted(shop, "stale_sales")


def test_a_store_that_reopens_is_stocked_in_time_and_no_sooner(shop):
    assert total(shop, "BG0", 14, "Soon")["p99"] == 0
    assert total(shop, "BG0", 28, "Soon")["mean"] == pytest.approx(110, rel=0.15)
    assert 40 <= bought(shop, "BG0", "Soon") <= 300  # four days' sales come before the next order can
    assert "closed from 2026-04-22 to 2026-06-17 (Refit)" in at(shop.then.orders, "BG0", "Soon")["reason"].item()
    assert bought(shop, "BG0", "Later") == 0


def test_a_store_that_closes_soon_is_run_down(shop):
    assert 0 < bought(shop, "BG0", "Closing") <= 70  # it has six days to sell a delivery


def test_a_closure_entered_after_the_run_reaches_orders(shop):
    assert bought(shop, "BG0", "Twin") > 70
    assert bought(shop, "BG0", "Surprise") == 0


def test_a_planner_doubles_a_forecast(shop):
    assert 18 <= daily_demand(shop, "DOUBLED") <= 22
    assert bought(shop, "DOUBLED") > 100
    assert "expects 2 times the forecast" in at(shop.then.orders, "DOUBLED")["reason"].item()


def test_no_ceiling_swallows_a_large_factor(shop):
    assert total(shop, "HUGE", 7)["mean"] == pytest.approx(70, rel=0.1)
    assert total(shop, "HUGE", 14)["mean"] == pytest.approx(70 + 30 * 70, rel=0.1)


def test_a_quantity_is_shared_across_shards_by_forecast(shop):
    small, large = (total(shop, sku)["mean"] for sku in ("A_SHARED", "Z_SHARED"))
    assert len(shop.first.shards) > 1
    assert small + large == pytest.approx(2800, rel=0.01)
    assert large / small == pytest.approx(3, rel=0.1)


@pytest.mark.parametrize(("sku", "units"), [("HALF_GONE", 500), ("NEW", 560), ("OWN", 560)])
def test_a_quantity_is_the_mean_and_keeps_a_spread(shop, sku, units):
    found = total(shop, sku)
    assert found["mean"] == pytest.approx(units, rel=0.02)
    assert found["p10"] < 0.97 * units < 1.03 * units < found["p90"]


def test_an_adjustment_on_a_kit_reaches_its_components(shop):
    """Each part sells 10 a day alone, and five go into a kit that sells 2 a day."""
    assert total(shop, "PART1")["mean"] == pytest.approx(280 + 3 * 280, rel=0.1)
    assert total(shop, "PART2")["mean"] == pytest.approx(280 + 5 * 140, rel=0.05)
    assert bought(shop, "KIT") == 0


def test_an_item_that_never_sold_is_bought_for_its_quantity(shop):
    assert at(shop.then.policies, "NEW")["forecast_method"].item() == "planner"
    assert bought(shop, "NEW") >= 140


@pytest.mark.parametrize("sku", ["CAME", "FAILED", "TENDER"])
def test_a_past_rise_leaves_the_level_whether_it_came_or_not(shop, sku):
    assert 9 < daily_demand(shop, sku) < 11


def test_an_own_forecast_leaves_history_alone(shop):
    assert not {"OWN", "HALF_GONE"} & set(shop.then.demand_events["sku"])


def test_the_narrower_adjustment_decides_and_idle_rows_are_named(shop):
    assert total(shop, "NARROW")["mean"] == pytest.approx(140, rel=0.1)
    assert "category glue" in shop.then.alerts.query("kind == 'event_overruled'")["message"].item()
    assert alerted(shop, "event_unmatched") == {"TYPO", "Nowhere"}
    assert alerted(shop, "changed_events") == {"BG1"}


def test_an_announced_rise_is_no_surge(shop):
    assert not {"DOUBLED", "HUGE"} & shop.surging
    assert 9 < shop.policy("daily_demand", "HUGE") < 11
    assert 18 <= shop.policy("daily_demand", "DOUBLED") <= 22


def test_value_added_rests_on_what_was_published_before(shop):
    for sku, sign in (("HUGE", 1), ("FLOP", -1)):  # the second has since left the source
        before = shop.then.adjustments.set_index("sku").loc[sku]
        days = before["start_date"].date(), before["end_date"].date()
        sold = sum(
            row["quantity"] for row in shop.tables["sales"] if row["sku"] == sku and days[0] <= row["date"] <= days[1]
        )
        [row] = shop.rows(
            "SELECT baseline_forecast, adjusted_forecast, demand, value_added FROM adjustments WHERE sku = ?", sku
        )
        assert row[:3] == (before["baseline_forecast"], before["adjusted_forecast"], sold)
        assert row[3] == pytest.approx(abs(row[0] - sold) - abs(row[1] - sold), abs=1e-3)
        assert sign * row[3] > 0
    assert shop.rows("SELECT demand FROM adjustments WHERE sku IN ('CAME', 'DOUBLED')") == [(None,), (None,)]


def test_the_report_and_explain_say_whether_it_helped(shop):
    assert "<b>1 helped</b>" in (shop.project.path / "published" / "report.html").read_text(encoding="utf-8")
    with sql.connect() as db:
        said = explain(find_item(db, shop.project.path, "FLOP", "Main")).facts["text"]["Closures and adjustments"]
        closed = explain(find_item(db, shop.project.path, "BG0", "Later")).facts["text"]["Closures and adjustments"]
    assert "closed from 2026-04-22 to 2026-07-05" in closed[0]
    assert "so it did harm" in " ".join(" ".join(said).split())


def test_a_second_try_adjusts_nothing_twice(shop):
    before = [shop.first.read(FORECASTS, shard) for shard in shop.first.shards]
    forecast.finish(shop.first)
    assert all(
        shop.first.read(FORECASTS, shard).equals(rows) for shard, rows in zip(shop.first.shards, before, strict=True)
    )
