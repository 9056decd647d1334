"""Shops whose June is planted, or played under the published policies, and then scored."""

import shutil
from datetime import date, timedelta

import pandas as pd
import pytest

from pipeline.cli.summary import plan_facts, summarize
from pipeline.publish.withdraw import withdraw
from pipeline.runner.execute import run_stage
from pipeline.runner.stages import RUN
from pipeline.schema.artifacts.scorecard import SHELVES, ScoredMonths
from pipeline.schema.tables.alerts import ALERTS
from pipeline.schema.tables.scorecard import SCORECARD
from tests.end_to_end.shop import Shop

JUNE = [date(2026, 6, 1) + timedelta(n) for n in range(30)]


def pass_days(shop, days, is_out=lambda n, i: False):
    for n in range(days):
        for i in range(12):
            shop.add("stock", date=shop.as_of, sku=f"BG{i}", location="Main", on_hand=0 if is_out(n, i) else 200)
            if not is_out(n, i):
                shop.add("sales", date=shop.as_of, sku=f"BG{i}", location="Main", quantity=10, unit_price=10)
        shop.as_of += timedelta(1)


def scores(shop, settings=None, **sources):
    """The scorecard of a run that skips the stages which it does not read, and the run."""
    run = shop.project.write(settings, **shop.tables | sources).run(shop.as_of, "lead_times")
    [stage] = [each for each in RUN if each.name == "scorecard"]
    run_stage(run, stage, [stage])
    return run.read(SCORECARD).sort_values(list(SCORECARD.grain), ignore_index=True), run


@pytest.fixture(scope="module")
def planted(make_project):
    """In June every item is out of stock for 6 days of 30. The first run's folder is gone by then."""
    shop = Shop(make_project, days=120)
    shop.first = shop.run()
    shop.was_idle = shop.first.read(SCORECARD).empty and not shop.first.parts(SHELVES)
    shutil.rmtree(shop.first.path)
    pass_days(shop, 30, lambda n, i: 10 <= (n + i) % 30 < 16)
    shop.second = shop.run()
    shop.june = shop.project.table("scorecard").set_index("abc")
    shop.page = (shop.project.path / "published" / "report.html").read_text()
    return shop


def test_a_first_run_scores_nothing(planted):
    assert planted.was_idle


def test_achieved_beside_promised(planted):
    row = planted.june.loc["A"]
    assert (row["month"], row["days"], row["plan_dates"]) == (pd.Timestamp(JUNE[0]), 30, "2026-06-01")
    assert 0.98 <= row["promised_fill_rate"] <= 1
    assert 0.76 <= row["achieved_fill_rate"] <= 0.84
    assert row["is_missed"]
    assert row["main_cause"] == "unknown"  # there are no purchase orders


def test_stock_turns_and_forecast(planted):
    query = "SELECT count(*), sum(expected_stock_value) FROM history.policies WHERE as_of = ? AND abc = 'A'"
    [(items, planned)], row = planted.rows(query, JUNE[0]), planted.june.loc["A"]
    assert (row["items"], row["planned_stock_value"]) == (items, pytest.approx(planned))
    assert row["actual_stock_value"] == pytest.approx(items * 6 * 200 * 24 / 30)
    assert row["turns"] == pytest.approx(240 / 30 * 365 / 160)
    assert row["forecast"] == pytest.approx(items * 6 * 300, rel=0.05)
    assert abs(row["forecast_bias"] - 1) <= row["forecast_error"] + 1e-4 < 0.08
    assert row[["recommended", "ordered", "ordered_share"]].isna().all()


def test_the_summary_and_the_report_say_that_it_is_an_estimate(planted):
    achieved = plan_facts(planted.second)["last_month"]["achieved_fill_rate"]
    assert achieved == pytest.approx(0.8, abs=0.02)
    assert f"{achieved:.1%} fill rate in June 2026, against 9" in summarize(planted.second)
    assert "lost demand is estimated" in summarize(planted.second)
    assert "Lost demand is estimated" in planted.page
    assert f">{achieved:.1%}<" in planted.page


def test_a_rerun_repeats_from_a_ledger_in_other_shards(planted):
    stock = pd.DataFrame(planted.tables["stock"])
    is_needed = (stock["date"] < date(2026, 5, 10)) | (stock["date"] == JUNE[-1])
    changes = stock[is_needed | (stock.groupby("sku")["on_hand"].diff() != 0)]
    settings = '[engine]\nshard_size = 5\nworkers = 1\n[sources.stock]\npath = "stock.csv"\nkind = "ledger"'
    rows, _ = scores(planted, settings, stock=changes)
    planted.project.write("")
    pd.testing.assert_frame_equal(rows, planted.second.read(SCORECARD))


def test_weeks_are_scored_against_a_plan_made_in_days(planted):
    rows, _ = scores(planted, 'period = "week"')
    planted.project.write("")
    assert set(rows["days"]) == {28}  # the week of 29 June ends in July
    assert rows["lost_demand"].sum() / rows["demand"].sum() == pytest.approx(6 / 28, abs=0.02)
    assert rows["forecast"].sum() == pytest.approx(12 * 6 * 280, rel=0.05)


def test_old_months_are_copied_until_their_plans_change(planted):
    """No run is made in August."""
    pass_days(planted, 62)
    rows, run = scores(planted)
    assert run.load(ScoredMonths).months == ["2026-07-01", "2026-08-01"]
    pd.testing.assert_frame_equal(rows[rows["month"] == "2026-06-01"], planted.second.read(SCORECARD))
    later = rows[rows["month"] > "2026-06-01"]
    assert (set(later["plan_dates"]), set(later["achieved_fill_rate"])) == ({"2026-07-01"}, {1})
    assert run.read(ALERTS, "scorecard").empty

    withdraw(planted.project.path, JUNE[0], run.settings)
    assert set(scores(planted)[0]["month"].dt.month) == {7, 8}


def play(shop, sku, location, policy, truth):
    """June under the policy: receipts, a weekly review, and then demand. It adds what was wanted and not served."""
    rate, lead = 25 if location == "Rush" else 10, 30 if location == "Late" else 7
    net, orders = policy["reorder_point"] + 1, []
    for n, day in enumerate(JUNE):
        net += sum(quantity for due, quantity in orders if due == day)
        position = net + sum(quantity for due, quantity in orders if due > day)
        if n % 7 == 0 and (position <= policy["reorder_point"] or n == 0) and location not in ("Idle", "Owed", "Shut"):
            orders.append((day + timedelta(lead), max(policy["order_up_to"] - position, 1)))
            order(shop, sku, location, day, orders[-1][1], lead)
        wanted = 0 if location == "Shut" and n >= 10 else shop.random.poisson(rate)
        served = min(wanted, max(net, 0))
        sold = wanted if location == "Owed" else served
        net = 0 if location == "Shut" and n >= 10 else net - sold
        truth.append((location, wanted, wanted - served))
        if sold:
            shop.add("sales", date=day, sku=sku, location=location, quantity=sold, unit_price=10)
        if location != "Blind" or day == JUNE[-1]:
            shop.add("stock", date=day, sku=sku, location=location, on_hand=max(net, 0), committed=max(-net, 0))


def order(shop, sku, location, day, quantity, lead):
    line = {"sku": sku, "location": location, "quantity": quantity, "receipt_date": day + timedelta(lead)}
    shop.add("purchase_orders", order_date=day, **line)


@pytest.fixture(scope="module")
def played(make_project):
    shop, truth = Shop(make_project, days=120, controls=0), []
    for location in ("Calm", "Rush", "Late", "Idle", "Owed", "Shut", "Blind"):
        for sku in "PQRS":
            shop.item(sku, location=location, stock=lambda day, location=location: None if location == "Blind" else 99)
            unmet = "waits" if location == "Owed" else "lost"
            shop.add("items", sku=sku, location=location, unit_cost=6, lead_time_days=7, unmet_demand=unmet)
            for days in range(14, 120, 7):
                order(shop, sku, location, shop.ago(days), 70, 7)
    shop.run()
    shop.orders()
    for policy in shop.project.table("policies").to_dict("records"):
        play(shop, policy["sku"], policy["location"], policy, truth)
    shop.add("events", kind="closed", location="Shut", start_date=JUNE[10])
    shop.as_of = date(2026, 7, 1)
    shop.scores, run = scores(shop)
    shop.alerts = run.read(ALERTS, "scorecard")
    shop.truth = pd.DataFrame(truth, columns=["location", "wanted", "unserved"]).groupby("location").sum()
    shop.totals = shop.scores.groupby("location").sum(numeric_only=True, min_count=1)
    return shop


@pytest.mark.parametrize(
    ("location", "cause", "words"),
    [
        ("Rush", "demand", "demand beyond"),
        ("Late", "suppliers", "suppliers"),
        ("Idle", "unplaced_orders", "orders not placed"),
        ("Owed", "unplaced_orders", "orders not placed"),
    ],
)
def test_a_planted_cause_is_named(played, location, cause, words):
    totals, messages = played.totals.loc[location], played.alerts.query("location == @location")["message"]
    assert totals[f"lost_to_{cause}"] > 0.8 * totals["lost_demand"]
    assert totals.filter(like="lost_to").sum() == pytest.approx(totals["lost_demand"], abs=0.01)
    assert len(messages)
    assert messages.str.contains(words).all()


def test_no_alert_where_the_promise_was_kept_or_nobody_came(played):
    assert set(played.alerts["location"].dropna()) == {"Rush", "Late", "Idle", "Owed"}
    assert played.totals.loc["Shut", "lost_demand"] == 0


def test_lost_demand_is_near_the_truth_and_waiting_is_exact(played):
    found, truth = 1 - played.totals.eval("lost_demand / demand"), 1 - played.truth.eval("unserved / wanted")
    assert found["Owed"] == pytest.approx(truth["Owed"])
    for location in ("Calm", "Late", "Idle"):
        assert found[location] == pytest.approx(truth[location], abs=0.04)


def test_one_count_is_no_stock_history(played):
    rows = played.scores.query("location == 'Blind'")
    assert len(rows)
    assert rows[["achieved_fill_rate", "is_missed", "lost_demand"]].isna().all(axis=None)
    assert rows[["promised_fill_rate", "forecast_error"]].notna().all(axis=None)


def test_what_was_ordered_of_the_list(played):
    [(listed,)] = played.rows("SELECT sum(value) FROM orders WHERE location = 'Idle'")
    assert played.totals.loc["Idle", ["recommended", "ordered"]].tolist() == [listed, 0]
    assert played.totals.loc["Calm", "ordered"] == played.totals.loc["Calm", "recommended"] > 0


def test_months_with_no_stock_or_prices_and_items_that_came_since(project):
    """ZZ replaces A in July, in another shard, and takes its history. N has a shard of its own, and had no policy."""
    months = pd.date_range("2026-01-01", "2026-06-01", freq="MS")
    sales = [{"date": day, "sku": sku, "quantity": 100} for day in months for sku in "AB"]
    project.write('period = "month"\n[engine]\nshard_size = 1\nworkers = 1', sales=sales[:-2]).run("2026-06-01")
    forecasts = project.table("forecasts").query("horizon == 1")["mean"]
    sales[-1]["quantity"] = 40
    sales.append({"date": months[-1], "sku": "N", "quantity": 999})
    run = project.write(sales=sales, items=[{"sku": "ZZ", "replaces": "A"}]).run("2026-07-01", "scorecard")
    rows = run.read(SCORECARD)
    assert (set(rows["measure"]), rows["items"].sum(), rows["demand"].sum()) == ({"units"}, 2, 140)
    assert rows["forecast"].sum() == pytest.approx(forecasts.sum(), abs=0.001)
    assert rows.eval("forecast_error * demand").sum() == pytest.approx((forecasts - [100, 40]).abs().sum(), abs=0.05)
    assert rows[["achieved_fill_rate", "planned_stock_value", "actual_stock_value", "turns"]].isna().all(axis=None)
    assert "unknown for June 2026" in summarize(run)
