"""What an `in_stock` share is worth, against planted truths."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from pipeline.monthly.demand import stage
from pipeline.monthly.demand.model import apply_calendar, fit_calendar, fit_share_worth
from pipeline.monthly.demand.partial_days import whole_day_cover
from pipeline.schema.artifacts.demand import OpenPeriods, ShareWorth
from pipeline.schema.artifacts.history import PERIOD_SALES, PROMOTED, SERIES, SHORTAGES, UNCENSORED
from pipeline.schema.artifacts.run import Snapshot
from pipeline.schema.settings import Settings
from pipeline.storage.panel import SOLD_OUT, demand_share, load_panel, span
from pipeline.storage.run_folder import SAMPLE, RunFolder
from tests.monthly.demand.panels import panel_of


def plant(causes, exponent=1.0, shape=(200, 120), mean=20, seed=0):
    """Demand, sales and shares of time. Customers come at random, and a sell-out is at the sale of the last unit."""
    rng = np.random.default_rng(seed)
    level = mean * rng.lognormal(0, 0.4, (shape[0], 1))
    demand = rng.poisson(level * rng.gamma(10, 0.1, shape))
    sales, met = demand, np.ones(shape)
    if "sell-outs" in causes:
        stock = np.ceil(1.2 * level * rng.lognormal(0, 0.2, shape)).astype(int)
        sales = np.minimum(demand, stock)
        met = np.where(demand >= stock, rng.beta(stock, np.maximum(demand - stock + 1, 1)), 1)
    if "outages" in causes:
        is_out = (met == 1) & (rng.random(shape) < 0.3)
        met = np.where(is_out, rng.uniform(0.05, 1, shape), met)
        sales = np.where(is_out, rng.binomial(demand, met), sales)
    return demand, sales, met ** (1 / exponent)


def learnt(sales, in_stock, period="day"):
    panel = panel_of(sales, period, in_stock)
    return fit_share_worth(panel, np.ones_like(panel.promotion)).exponent


@pytest.mark.parametrize("causes", ["outages", "sell-outs", "sell-outs and outages"])
@pytest.mark.parametrize("mean", [1, 8, 40])
def test_a_proportional_share_stays_proportional(causes, mean):
    assert learnt(*plant(causes, mean=mean)[1:]) == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize(("causes", "exponent"), [("outages", 0.6), ("outages", 1.5), ("sell-outs", 0.7)])
def test_a_planted_exponent_is_found(causes, exponent):
    assert learnt(*plant(causes, exponent)[1:]) == pytest.approx(exponent, abs=0.07)


@pytest.mark.parametrize("seed", range(5))
def test_a_few_partial_days_teach_little(seed):
    assert learnt(*plant("outages", 0.6, (1, 14), seed=seed)[1:]) == pytest.approx(1, abs=0.1)


def test_sell_outs_that_are_all_recorded_as_half_a_day_teach_nothing():
    _, sales, in_stock = plant("sell-outs")
    assert learnt(sales, np.where(in_stock < 1, 0.5, 1)) == pytest.approx(1, abs=0.1)


def test_a_giant_does_not_decide():
    (_, sales, in_stock), (_, giant, its_stock) = plant("outages", 0.7), plant("outages", 2, (1, 120), mean=1e6)
    assert learnt(np.vstack([sales, giant]), np.vstack([in_stock, its_stock])) == pytest.approx(0.7, abs=0.05)


def test_only_partial_days_are_learnt_from():
    _, sales, in_stock = plant("outages", 0.6)
    assert learnt(sales, in_stock, "week") == learnt(sales, in_stock, "month") == 1
    assert learnt(sales, np.where(in_stock < 1, SOLD_OUT, 1)) == learnt(sales, in_stock * 0.9) == 1


def test_the_cover_of_whole_days_is_the_mean_of_what_was_censored():
    covers = np.random.default_rng(0).normal(0.3, 0.5, 100_000)
    assert whole_day_cover(covers[covers < 0], (covers >= 0).sum()) == pytest.approx(covers[covers >= 0].mean(), 0.02)


@pytest.mark.parametrize("exponent", [0.4, 2.5])
def test_a_period_keeps_its_kind(exponent):
    shares = demand_share(np.array([SOLD_OUT, 0, 1, 0.25, 1e-30, 1 - 6e-8], np.float32), exponent)
    assert shares[:4] == pytest.approx([SOLD_OUT, 0, 1, 0.25**exponent])
    assert ((shares[4:] > 0) & (shares[4:] < 1)).all()


def restored(demand, sales, in_stock, period):
    panel = panel_of(sales, period, in_stock)
    given = np.ones_like(panel.promotion)
    return (apply_calendar(fit_calendar(panel, given), panel, given).demand - sales).sum() / (demand - sales).sum()


def test_a_day_that_sold_out_is_taken_to_have_been_busy():
    """The level alone, which is all that a week gets, restores three quarters."""
    assert 0.8 < restored(*plant("sell-outs", shape=(100, 90)), "day") < 1.1


@pytest.mark.parametrize("period", ["day", "week"])
def test_outages_are_restored_in_full(period):
    assert restored(*plant("outages", shape=(100, 90)), period) == pytest.approx(1, abs=0.04)


def uncensored_run(folder, sales, in_stock, shards):
    count, days = sales.shape
    run = RunFolder.create(folder, date(2024, 3, 1), Settings.model_validate({"sources": {"sales": {"path": "s"}}}))
    parts = {str(k): ids for k, ids in enumerate(np.array_split(np.arange(count), shards))}
    run.save(Snapshot(list(parts), start="2024-01-01", periods=days))
    run.save(OpenPeriods(np.array(["L", ""]), np.ones((2, span(run.timeline)), bool)))
    series = panel_of(sales, series_id=range(count), location="L", customers_wait=False).series
    cells = pd.DataFrame({"series_id": np.arange(count).repeat(days), "period": np.tile(np.arange(days), count)})
    tables = [
        (SERIES, series.reindex(columns=SERIES.names)),
        (PERIOD_SALES, cells.assign(quantity=sales.ravel().astype(float))),
        (SHORTAGES, cells.assign(in_stock=in_stock.ravel()).query("in_stock < 1")),
        (PROMOTED, cells.assign(share=1.0, discount=0.2)[:0]),
    ]
    for part, ids in (parts | {SAMPLE: range(0, count, 2)}).items():
        for table, rows in tables:
            run.write(table, rows[rows["series_id"].isin(ids)], part)
    for _ in range(2):  # a stage that is tried again must not build on its own result
        stage.prepare(run)
    for shard in run.shards:
        stage.process(run, shard)
    return run, pd.concat([run.read(UNCENSORED, shard) for shard in run.shards], ignore_index=True)


def test_the_stage_restores_what_was_lost_in_shards_of_any_size(tmp_path):
    demand, sales, in_stock = plant("outages", 0.6, (160, 60))
    (run, whole), (_, split) = (uncensored_run(tmp_path, sales, in_stock, shards) for shards in (1, 3))
    pd.testing.assert_frame_equal(whole, split)
    assert whole["demand"].sum() - sales[in_stock < 1].sum() == pytest.approx((demand - sales).sum(), rel=0.07)

    assert load_panel(run, "0").observed == pytest.approx(in_stock**0.6, abs=0.03)
    run.path_of(ShareWorth).unlink()  # as in the run of an earlier release
    assert load_panel(run, "0").observed == pytest.approx(in_stock, abs=1e-6)
