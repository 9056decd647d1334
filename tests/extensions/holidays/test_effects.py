"""Planted holiday effects are found in Poisson sales, and none is found where there is only a season or noise."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest
from dateutil.easter import easter
from pydantic import ValidationError

from pipeline.extensions.holidays.closures import close_on_holidays
from pipeline.extensions.holidays.dates import holiday_dates
from pipeline.extensions.holidays.pooling import fit_groups, index_of, series_effects, series_evidence
from pipeline.extensions.holidays.windows import holidays_of
from pipeline.periods import Timeline
from pipeline.schema.settings.calendar import Calendar
from pipeline.storage.panel import span
from tests.monthly.demand.panels import panel_of

EASTER = [easter(year) for year in range(2020, 2028)]
KNOWN = {  # 2021 to 2026
    "CN": ["2021-02-12", "2022-02-01", "2023-01-22", "2024-02-10", "2025-01-29", "2026-02-17"],
    "SG": ["2021-11-04", "2022-10-24", "2023-11-12", "2024-10-31", "2025-10-20", "2026-11-08"],  # Diwali
    "TR": ["2021-05-13", "2022-05-02", "2023-04-21", "2024-04-10", "2025-03-30", "2026-03-20"],  # Eid al-Fitr
    "US": ["2021-11-25", "2022-11-24", "2023-11-23", "2024-11-28", "2025-11-27", "2026-11-26"],  # Thanksgiving
    "GB": EASTER,
}
CHRISTMAS = [date(year, 12, 25) for year in range(2020, 2028)]


class Years:
    """Some years up to January 2026, and the year after."""

    def __init__(self, period="day", years=5, country="GB"):
        length = round(years * {"day": 364, "week": 52, "month": 12}[period])
        start = Timeline(period, date(2026, 1, 1 if period == "month" else 5), 0).date(-length)
        self.timeline = timeline = Timeline(period, start, length)
        self.starts = np.array([(timeline.date(t) - start).days for t in range(span(timeline) + 1)])
        self.days = np.datetime64(start) + np.arange(self.starts[-1])
        self.holidays = holidays_of(holiday_dates(Calendar(country=country), timeline), timeline)

    def around(self, dates, start, stop, factor):
        apart = (self.days[:, None] - np.array(dates, "datetime64[D]")).astype(int)
        return np.where(((start <= apart) & (apart < stop)).any(axis=1), factor, 1.0)

    def totals(self, daily):
        return np.add.reduceat(daily * np.ones(len(self.days)), self.starts[:-1], axis=-1)

    def sales(self, daily_rates, seed=0):
        return np.random.default_rng(seed).poisson(self.totals(np.array(daily_rates))[:, : self.timeline.length])

    def index(self, sales, **columns):
        """That of the coming year."""
        panel = replace(panel_of(sales, self.timeline.period, **columns), timeline=self.timeline)
        evidence = series_evidence(panel, panel.sales, panel.observed)
        effects = series_effects(panel, evidence, self.holidays, fit_groups(panel, evidence, self.holidays))
        return index_of(panel, effects, self.holidays)[:, self.timeline.length :]

    def truth(self, daily):
        return (self.totals(daily) / self.totals(1.0))[self.timeline.length :]


@pytest.mark.parametrize("period", ["day", "week", "month"])
@pytest.mark.parametrize(
    ("country", "start", "stop", "factor"),
    [("GB", -7, 0, 5), ("CN", -14, 0, 3), ("CN", 0, 7, 0.2), ("TR", -30, 0, 2), ("SG", -10, 1, 4), ("US", -4, 0, 6)],
)
def test_a_moving_holiday_is_found_in_the_items_that_have_it(period, country, start, stop, factor):
    years = Years(period, country=country)
    effect = years.around(KNOWN[country], start, stop, factor)
    index = years.index(years.sales([20 * effect] * 6 + [20 + 0 * effect] * 6))
    is_the_seasons = (period, country) == ("month", "US")  # Thanksgiving never leaves its month
    assert index[:6].mean(axis=0) == pytest.approx(1 if is_the_seasons else years.truth(effect), rel=0.12, abs=0.05)
    assert np.abs(index[6:] - 1).max() < 0.1


def test_a_peak_and_the_dip_after_it_and_a_fixed_date_are_told_apart():
    years = Years()
    effect = years.around(EASTER, -5, 0, 4) * years.around(EASTER, 1, 8, 0.4) * years.around(CHRISTMAS, -3, 0, 3)
    weekdays = np.resize([0.6, 0.7, 0.8, 0.9, 1.2, 1.8, 1.0], len(effect))
    assert years.index(years.sales([40 * effect * weekdays]))[0] == pytest.approx(years.truth(effect), rel=0.15)


def test_slow_items_borrow_from_their_category_alone():
    years = Years()
    effect = years.around(EASTER, -7, 0, 4)
    sales = years.sales([0.05 * effect] * 40 + [0.05 + 0 * effect] * 40)
    peak = years.index(sales, category=["eggs"] * 40 + ["nails"] * 40)[:, years.truth(effect) > 1].mean(axis=1)
    assert peak[:40].mean() == pytest.approx(4, rel=0.2)
    assert (peak[40:] == 1).all()


def test_goods_that_sell_only_at_easter_move_with_it():
    years = Years(years=3)
    is_on = years.around(EASTER, -14, 0, 2) - 1
    [index] = years.index(years.sales([50 * is_on]))
    assert index @ years.truth(is_on) > 0.9 * index.sum()


def test_one_year_is_enough_for_a_category_but_not_for_an_item():
    years = Years(years=1.1)
    effect = years.around(EASTER, -7, 0, 5)
    sales = years.sales([10 * effect] * 6)
    assert years.index(sales).mean(axis=0) == pytest.approx(years.truth(effect), rel=0.15)
    assert (years.index(sales[:1]) == 1).all()


@pytest.mark.parametrize(("period", "count"), [("day", 2.2), ("day", 5), ("week", 3), ("month", 5)])
def test_seasons_trends_lumps_and_one_big_order_are_no_holiday(period, count):
    years, random = Years(period, count, "US"), np.random.default_rng(1)
    t = np.arange(len(years.days))
    rates = [20 * (1 + 0.7 * np.cos(2 * np.pi * (t / 365.25 + phase))) for phase in np.arange(10) / 10]
    rates += [20 * np.exp(random.normal(0, 0.03, len(t)).cumsum()) for _ in range(10)]
    rates += [level + 0 * t for level in (0.02, 0.2, 2, 200) * 3] + [
        40.0 * (random.random(len(t)) < 0.03) for _ in t[:10]
    ]
    rates += [
        20 * years.around(["2025-04-20"], -2, 0, 30),
        20 * years.around([f"{y}-04-08" for y in range(2020, 2027)], 0, 10, 4),
    ]
    assert np.flatnonzero((years.index(years.sales(rates), category=None) != 1).any(axis=1)).tolist() == []


def test_a_shop_that_closes_on_good_friday_will_again():
    years = Years(years=3)
    is_open = years.around(EASTER, -2, -1, 0) > 0
    known = np.array([is_open | (years.days >= np.datetime64("2026-01-05")), np.ones_like(is_open)])
    foreseen = close_on_holidays(known, years.holidays.values(), years.timeline)
    assert years.days[~foreseen[0]][-1] == easter(2026) - timedelta(2)
    assert (foreseen[0] == is_open).all() and foreseen[1].all()


def test_a_subdivision_brings_its_own_holidays():
    timeline = Timeline("day", date(2024, 1, 1), 400)
    names = [set(holiday_dates(Calendar(country="de", subdivision=each), timeline).names) for each in (None, "by")]
    assert names[1] - names[0] == {"Epiphany", "Corpus Christi", "All Saints' Day"}


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"country": "Britain"}, "no holidays are known for 'Britain'"),
        ({"country": "NYSE"}, "ISO 3166"),
        ({"country": "GB", "subdivision": "Kent"}, "Write one of ENG, NIR, SCT, WLS"),
        ({"subdivision": "SCT"}, "needs a `country`"),
    ],
)
def test_an_unknown_place_is_refused(given, message):
    with pytest.raises(ValidationError, match=message):
        Calendar(**given)
