"""History where customers wait. Every expected value is the planted truth."""

import numpy as np
import pandas as pd
import pytest

from pipeline.monthly.events.cleaning import clean, survey
from pipeline.schema.artifacts.events import CLEANED
from pipeline.schema.artifacts.history import SERIES, SHORTAGES
from pipeline.schema.tables.alerts import ALERTS
from pipeline.schema.tables.events import DEMAND_EVENTS
from pipeline.schema.tables.planning import LOST_SALES
from tests.end_to_end.shop import Shop
from tests.monthly.events.books import DAYS, SIZES, T, books_of, during, in_periods, kinds, sold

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


def shipping(wanted, is_out, most=np.inf):
    """Each day's shipments and closing backlog, where at most `most` can leave in a day."""
    shipped, backlog, waiting = np.zeros(DAYS), np.zeros(DAYS), 0.0
    for t in range(DAYS):
        shipped[t] = 0 if is_out[t] else min(waiting + wanted[0, t], most)
        backlog[t] = waiting = waiting + wanted[0, t] - shipped[t]
    return shipped[None], backlog


def redated(shipped, is_out, period="day", on_hand=0.0, committed=np.nan, marks=()):
    books = books_of(shipped, period, marks=marks)
    books.panel.series["seed"] = 5
    figures = {"is_empty": is_out, "on_hand": on_hand + 0 * T, "committed": committed + 0 * T}
    closings = pd.DataFrame({name: in_periods(each, period)[0, :, -1] for name, each in figures.items()})
    closings = closings.assign(row=0, period=closings.index, in_stock=np.nan)
    books = books._replace(closings=closings[closings["is_empty"] | (closings["committed"] > 0)])
    return clean(books, survey(books))


OUT = (T % 90 >= 50) & (T % 90 < 62)


@pytest.mark.parametrize("period", SIZES)
@pytest.mark.parametrize("most", [np.inf, 30])
@pytest.mark.parametrize("lump", [1, 5])
def test_a_catch_up_is_dealt_out_as_roughly_as_demand_came(period, most, lump):
    wanted = lump * sold(10 / lump)
    shipped, _ = shipping(wanted, OUT, most * lump)
    record, events = redated(shipped, OUT, period)
    truth = in_periods(wanted, period).sum(axis=2)
    assert set(kinds(events)) == {"back_order"}
    assert record.sales.sum() == truth.sum()
    assert (record.sales.cumsum() >= in_periods(shipped, period).sum(axis=2).cumsum()).all()
    assert record.sales.std() == pytest.approx(truth.std(), rel=0.1 if period == "day" else 0.3)
    assert (record.in_stock == 1).all()
    if period == "day":
        assert record.sales[0, OUT].mean() == pytest.approx(10, rel=0.1)
        assert record.sales[0, OUT].std() == pytest.approx(wanted.std(), rel=0.25)


@pytest.mark.parametrize("period", SIZES)
@pytest.mark.parametrize("column", ["committed", "on_hand"])
def test_books_that_show_the_backlog_give_back_each_period_exactly(period, column):
    wanted, is_out = sold(10), OUT | (T >= DAYS - 9)
    shipped, backlog = shipping(wanted, is_out, 30 if column == "committed" else np.inf)
    record, _ = redated(shipped, is_out, period, **{column: backlog + 40 if column == "committed" else -backlog})
    truth, is_empty = in_periods(wanted, period).sum(axis=2), in_periods(is_out, period)[0, :, -1]
    assert record.sales.sum() == truth.sum()
    np.testing.assert_array_equal(record.sales[0, is_empty], truth[0, is_empty])
    assert (record.in_stock == 1).all()


def test_an_open_backlog_of_unknown_size_is_censored_and_a_last_figure_gives_its_size():
    wanted, is_out = sold(10), T >= DAYS - 20
    shipped, backlog = shipping(wanted, is_out)
    record, events = redated(shipped, is_out)
    assert events == []
    np.testing.assert_array_equal(record.in_stock[0] < 1, is_out)
    record, _ = redated(shipped, is_out, committed=np.where(T == DAYS - 1, backlog, np.nan))
    assert record.sales.sum() == wanted.sum()
    assert record.sales.max() < 25
    assert (record.in_stock == 1).all()


def test_a_one_off_order_in_a_catch_up_is_still_set_aside():
    wanted = sold(10)
    record, events = redated(shipping(wanted + 3000 * (T == 775), OUT)[0], OUT)
    assert len([kind for kind in kinds(events) if kind != "back_order"]) == 1
    assert record.sales.sum() == pytest.approx(wanted.sum(), rel=0.01)


@pytest.mark.parametrize("is_falling", [False, True])
def test_an_item_that_ships_daily_from_empty_books_keeps_its_history(is_falling):
    wanted = sold(20 + 10 * np.sin(T / 58))
    record, _ = redated(wanted, T >= 0, on_hand=-wanted.cumsum() * is_falling)
    assert record.sales.sum() == wanted.sum()
    assert np.corrcoef(*(in_periods(each, "month").sum(axis=2)[0] for each in (record.sales, wanted)))[0, 1] > 0.99
    assert (record.in_stock == 1).all()


def test_dates_that_a_planner_keeps_are_not_redated():
    is_out = during(500, 10)
    shipped, _ = shipping(sold(10), is_out)
    assert redated(shipped, is_out, marks=[(0, 500, 515, "keep")])[1] == []


@pytest.mark.parametrize("kind", ["snapshot", "ledger"])
def test_committed_stock_reaches_the_redating(make_project, kind):
    shop = Shop(make_project, days=60, settings=WAITS + '[demand]\nsales_dated = "shipment"\n', controls=0)
    for day, shipped, on_hand, committed in zip(
        shop.days, [10] * 50 + [4, 0, 0, 40] + [10] * 6, [90] * 50 + [0] * 3 + [90] * 7,
        [2] * 50 + [9, 12, 30] + [2] * 7, strict=True,
    ):  # fmt: skip
        shop.add("sales", date=day, sku="A", location="Main", quantity=shipped)
        shop.add("stock", date=day, sku="A", location="Main", on_hand=on_hand, committed=committed)
    project = shop.project.write(**shop.tables)
    settings = project.path / "replenish.toml"
    settings.write_text(settings.read_text().replace("[sources.stock]", f'[sources.stock]\nkind = "{kind}"'))
    run = project.run(shop.as_of, "events")
    assert run.read(CLEANED, run.shards[0])["quantity"].tolist() == [11, 3, 18, 12]
