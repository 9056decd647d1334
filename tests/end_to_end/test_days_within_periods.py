"""Policies that are planned by the week or the month, played in a shop that runs day by day."""

import itertools

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from pipeline.cli.commands import app
from pipeline.evaluate.what_if.comparison import compare
from pipeline.evaluate.what_if.items import load_items
from pipeline.evaluate.what_if.policies import PUBLISHED
from pipeline.schema.artifacts.history import SERIES
from pipeline.storage.lead_times import load_timing

AS_OF, TARGET = pd.Timestamp("2026-06-01"), 0.98  # a Monday, and the first of a month
ITEMS = pd.DataFrame(
    itertools.product((3, 10, 17, 45), (1, 3, 7, 10, 14, 30), (1.01, 4.0)),
    columns=["lead_time_days", "review_days", "dispersion"],
).assign(sku=lambda rows: [f"I{k:02}" for k in rows.index], unit_cost=5.0, service_target=TARGET)
RATE = 10


def draw(rng, dispersion, shape):
    return rng.negative_binomial(RATE / (dispersion - 1), 1 / dispersion, shape)


def played_fill_rate(policy, item):
    """Each morning the receipts come in and a review may order. Then demand is served or lost."""
    days, settled, shops = 1000, 160, 60
    demand = draw(np.random.default_rng(1), item.dispersion, (days, shops))
    stock, due, sold = np.full(shops, policy.order_up_to), np.zeros((days + item.lead_time_days, shops)), 0.0
    for day in range(days):
        if day % item.review_days == 0:
            position = stock + due[day : day + item.lead_time_days].sum(axis=0)
            due[day + item.lead_time_days] = (policy.order_up_to - position) * (position <= policy.reorder_point)
        stock += due[day]
        sales = np.minimum(stock, demand[day])
        stock, sold = stock - sales, sold + sales.sum() * (day >= settled)
    return sold / demand[settled:].sum()


@pytest.fixture(scope="module")
def planned(make_project):
    dates, rng = pd.date_range(end=AS_OF - pd.Timedelta(days=1), periods=1096), np.random.default_rng(0)
    sales = pd.concat(
        pd.DataFrame({"date": dates, "sku": item.sku, "quantity": draw(rng, item.dispersion, len(dates))})
        for item in ITEMS.itertuples()
    )
    projects = {}
    for period in ("day", "week", "month"):
        project = make_project(f'period = "{period}"', sales=sales, items=ITEMS.drop(columns="dispersion"))
        project.run(AS_OF)
        projects[period] = project
    return projects


def table(project, name):
    return project.table(name).sort_values("sku", ignore_index=True)


def succeed(project, *words):
    done = CliRunner().invoke(app, [*words, "--project", str(project.path)], catch_exceptions=False)
    assert done.exit_code == 0, done.output


def by_group(values):
    """Means for each lead time, review and dispersion: one item's forecast has its own luck."""
    return pd.concat({name: values.groupby(ITEMS[name]).mean() for name in ITEMS.columns[:3]})


@pytest.mark.parametrize("period", ["week", "month"])
def test_the_shop_gets_what_was_promised(planned, period):
    policies = table(planned[period], "policies")
    played = pd.Series(map(played_fill_rate, policies.itertuples(), ITEMS.itertuples()))
    assert policies["expected_fill_rate"].min() >= TARGET - 0.001
    assert by_group(played - policies["expected_fill_rate"]).abs().max() < 0.012


@pytest.mark.parametrize("period", ["week", "month"])
def test_reorder_points_are_those_of_the_daily_plan(planned, period):
    ratio = table(planned[period], "policies")["reorder_point"] / table(planned["day"], "policies")["reorder_point"]
    assert by_group(ratio).between(0.95, 1.15).all(), by_group(ratio)


@pytest.mark.parametrize("period", ["week", "month"])
def test_published_figures_are_in_true_days(planned, period):
    policies, replay = table(planned[period], "policies"), table(planned[period], "replay")
    lead, review = ITEMS["lead_time_days"], ITEMS["review_days"]
    assert policies["review_days"].tolist() == review.tolist()
    assert (policies["review_demand"] / policies["protection_demand"]).tolist() == pytest.approx(
        (review / (review + lead)).tolist(), abs=1e-3
    )
    assert by_group(policies["protection_demand"] / (lead + review)).tolist() == pytest.approx([RATE] * 12, rel=0.05)
    assert by_group(replay["simulated_fill_rate"]).min() > TARGET - 0.012
    for name, column in (("policies", "expected_stock_units"), ("replay", "simulated_stock_units")):
        stock = table(planned[period], name)[column] / table(planned["day"], name)[column]
        assert stock.mean() == pytest.approx(1, rel=0.1)


def test_orders_count_days_as_the_daily_plan_does(planned):
    """Every item was last ordered five days ago, and its shelf will be empty before that order comes."""
    day, lines = pd.Timedelta(days=1), {}
    today, is_due, is_low = AS_OF + 3 * day, ITEMS["review_days"] <= 5, ITEMS["lead_time_days"] >= 17
    for period, project in planned.items():
        project.write(
            stock=ITEMS[["sku"]].assign(date=today - day, on_hand=RATE),
            purchase_orders=ITEMS[["sku"]].assign(
                order_date=today - 5 * day, expected_date=today + 3 * day, quantity=100
            ),
        )
        succeed(project, "orders", "--as-of", f"{today:%F}")
        lines[period] = ITEMS.merge(project.table("orders")[["sku", "quantity"]], how="left")["quantity"].fillna(0)
        assert (lines[period][is_low] > 0).tolist() == is_due[is_low].tolist()
        assert (project.table("alerts")["kind"] == "expedite").sum() == len(ITEMS)
    for period in ("week", "month"):
        assert (lines[period] / lines["day"])[is_due & is_low].mean() == pytest.approx(1, abs=0.15)


def test_a_supplier_that_takes_whole_weeks_is_planned_in_whole_weeks(project):
    mondays, rng = pd.date_range(end=AS_OF - pd.Timedelta(weeks=1), periods=60, freq="7D"), np.random.default_rng(0)
    taken = {"weekly": rng.choice([7, 14, 21], 12), "any day": rng.integers(8, 13, 12)}
    project.write(
        'period = "week"',
        sales=[{"date": day, "sku": sku, "quantity": 70} for day in mondays for sku in taken],
        purchase_orders=[
            {"order_date": day, "receipt_date": day + pd.Timedelta(days=days), "sku": sku, "supplier": sku}
            | {"quantity": 280}
            for sku in taken
            for day, days in zip(mondays[:48:4], taken[sku], strict=True)
        ],
    )
    run = project.run(AS_OF, until="lead_times")
    rows = run.read(SERIES, run.shards[0])
    steps = dict(zip(rows["sku"], load_timing(run, run.shards[0], rows).steps, strict=True))
    assert steps == {"weekly": 1, "any day": 7}


def test_backtest_simulate_and_perishables_keep_to_days(project):
    """By the month, with weekly reviews. Played a month at a time, these policies would serve about half."""
    months, rng = pd.date_range(end=AS_OF - pd.offsets.MonthBegin(), periods=36, freq="MS"), np.random.default_rng(0)
    items = pd.DataFrame({"sku": list("ABCDEF"), "shelf_life_days": [12, 0, 0, 0, 0, 0], "lead_time_days": 10})
    project.write(
        'period = "month"\n[budget.stock_value]\ntotal = 1000000',
        sales=[{"date": day, "sku": sku, "quantity": rng.poisson(304)} for day in months for sku in items["sku"]],
        items=items.assign(unit_cost=5, service_target=0.95),
        stock=items[["sku"]].assign(date=AS_OF - pd.Timedelta(days=1), on_hand=100),
    )
    run = project.run(AS_OF)
    policies = table(project, "policies")
    assert policies["order_up_to"].tolist() == pytest.approx([17 * RATE] * 6, rel=0.2)
    assert policies["expected_waste_units"][0] < 15
    result = compare(load_items(run, policies[["sku", "location"]].assign(shard=run.shards[0])), 12, 20)
    assert result.demand.mean() == pytest.approx(6 * 365 * RATE, rel=0.05)
    assert result.figures[PUBLISHED]["fill_rate"].mean() == pytest.approx(0.95, abs=0.025)

    succeed(project, "orders", "--as-of", "2026-06-01")
    succeed(project, "backtest", "--from", "2026-03-01", "--to", "2026-05-01")
    assert project.table("orders")["quantity"].tolist() == pytest.approx([7 * RATE] * 6, rel=0.4)
    assert project.table("backtest")["fill_rate"].min() > 0.9
