"""Holidays and signals, from the sources to what a planner reads."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from dateutil.easter import easter
from scipy.signal import lfilter

from pipeline.publish.explain.pages import explain
from pipeline.publish.explain.records import find_item
from pipeline.schema.artifacts.effects import SIGNAL_VALUES
from pipeline.schema.tables.alerts import ALERTS
from pipeline.schema.tables.events import DEMAND_EVENTS
from pipeline.schema.tables.planning import FORECAST_ACCURACY, FORECASTS
from pipeline.storage import sql
from tests.end_to_end.shop import Shop

NEW_YEARS = [date(2023, 1, 22), date(2024, 2, 10), date(2025, 1, 29), date(2026, 2, 17)]


def explained(shop, sku):
    with sql.connect() as db:
        return " ".join(explain(find_item(db, shop.project.path, sku, None)).sections.get("Holidays and signals", []))


def means(run, prefix, horizon):
    rows = pd.concat(run.read(FORECASTS, shard) for shard in run.shards)
    return rows.loc[rows["sku"].str.startswith(prefix) & (rows["horizon"] == horizon), "mean"].mean()


def test_easter_moves(make_project):
    """Five times the rate in the week before Easter, which was 20 April last year and is 5 April now."""
    shop = Shop(make_project, "2026-03-09", 1826, '[calendar]\ncountry = "GB"', controls=3)
    for i in range(3):
        shop.item(f"E{i}", lambda day: 50 if 0 < (easter(day.year) - day).days <= 7 else 10, category="eggs")
    run = shop.run()
    assert means(run, "E", 28) == pytest.approx(560, rel=0.08)
    assert means(run, "E", 56) - means(run, "E", 28) == pytest.approx(280, rel=0.1)  # last year's date brings nothing
    assert means(run, "BG", 28) == pytest.approx(280, rel=0.05)
    assert shop.rows("SELECT DISTINCT sku[1], name FROM demand_effects") == [("E", "Easter")]
    assert shop.rows("FROM demand_events") == []
    assert "Easter multiplies the forecast for 2026-03-29 to 2026-04-04" in explained(shop, "E0")
    assert "Holidays ahead" in (shop.project.path / "published" / "report.html").read_text()


def test_the_lunar_new_year_moves_in_weeks(make_project):
    shop = Shop(make_project, "2026-01-26", 1148, 'period = "week"\n[calendar]\ncountry = "CN"', controls=3)
    for i in range(3):
        shop.item(f"L{i}", lambda day: 40 if any(0 < (each - day).days <= 10 for each in NEW_YEARS) else 10)
    run = shop.run("forecast")
    assert means(run, "L", 1) == pytest.approx(70, rel=0.15)  # last year, this was the peak
    assert means(run, "L", 4) == pytest.approx(280 + 300, rel=0.1)
    assert means(run, "BG", 4) == pytest.approx(280, rel=0.07)


@pytest.mark.parametrize(("settings", "is_set_aside"), [("", True), ('[calendar]\ncountry = "GB"', False)])
def test_a_categorys_first_easter_is_no_event(make_project, settings, is_set_aside):
    shop = Shop(make_project, "2025-07-01", 300, settings, controls=0)
    for i in range(3):
        shop.item(f"E{i}", lambda day: 80 if 0 < (easter(day.year) - day).days <= 10 else 10)
    run = shop.run("events")
    assert len(run.read(DEMAND_EVENTS, run.shards[0])) == 3 * is_set_aside


def weather_shop(make_project, settings=""):
    """Ice follows the heat, which has just risen far above its norm and stays there. The rest follow nothing."""
    shop = Shop(make_project, days=600, settings=settings, controls=6)
    days = [shop.ago(n) for n in range(600, -60, -1)]
    random = np.random.default_rng(3)
    heat = lfilter([0.3], [1, -0.95], random.normal(size=len(days)))
    heat[600:], heat[540:600] = 1.5, -1.5
    by_day = dict(zip(days, heat, strict=True))
    for i in range(6):
        shop.item(f"ICE{i}", lambda day: 10 * np.exp(0.4 * by_day[day]), category="ice")
    for day, walk in zip(days, random.normal(size=len(days)).cumsum(), strict=True):
        shop.add("signals", date=day, name="heat", value=5 * by_day[day], location="Main")
        shop.add("signals", date=day, name="walk", value=walk)
    shop.add("signals", date=days[0], name="heat", value=1, location="Mian")
    return shop


def test_a_planted_signal_is_used_and_noise_is_not(make_project):
    shop = weather_shop(make_project)
    run = shop.run()
    assert means(run, "ICE", 28) == pytest.approx(280 * np.exp(0.6), rel=0.1)
    assert means(run, "BG", 28) == pytest.approx(280, rel=0.05)
    assert shop.rows("SELECT name, is_used, known_days FROM signal_accuracy ORDER BY name") == [
        ("heat", True, 60),
        ("walk", False, 60),
    ]
    [(signals, pinball)] = shop.rows("SELECT signals, pinball FROM forecast_accuracy WHERE is_chosen")
    assert signals == "heat"
    alerts = dict(shop.rows("SELECT kind, message FROM alerts WHERE kind LIKE 'signal%'"))
    assert "'walk'" in alerts.pop("signal_left_out") and "'Mian'" in alerts.pop("signal_unmatched") and not alerts
    assert "The signal heat multiplies" in explained(shop, "ICE0") and not explained(shop, "BG0")
    assert 'id="signals"' in (shop.project.path / "published" / "report.html").read_text()

    plain = weather_shop(make_project)
    del plain.tables["signals"]
    without = plain.run("forecast").read(FORECAST_ACCURACY).query("is_chosen")["pinball"].item()
    assert pinball < 0.5 * without


def test_an_earlier_run_sees_the_future_only_of_what_is_planned(make_project):
    shop = weather_shop(make_project, settings='[signals]\nplanned = ["walk", "prize"]')
    run = shop.project.write(**shop.tables).run(shop.ago(30), "snapshot")
    last = run.read(SIGNAL_VALUES).groupby("name")["date"].max().dt.date
    assert last.to_dict() == {"heat": shop.ago(31), "walk": shop.ago(-59)}
    alerts = run.read(ALERTS, "snapshot-signals").set_index("kind")["message"]
    assert "'heat'" in alerts["signal_future_hidden"] and "'prize'" in alerts["signal_unmatched"]
