"""One untidy project, beside its tidy twin, through the whole run."""

import numpy as np
import pandas as pd
import pytest

from pipeline.errors import InputError
from pipeline.schema.artifacts.demand import SurgeBaseline
from pipeline.schema.artifacts.events import CLEANED
from pipeline.schema.artifacts.history import SERIES

AS_OF = "2024-07-01"
DAYS = pd.date_range(end="2024-06-30", periods=800)
PLAIN = [f"plain{k}" for k in range(8)]
ODD = ["bulk", "slip", "burst", "negative", "kept", "ignored", "pantry0", "pantry1", "pantry2"]
SKUS = PLAIN + ODD
CLOSED = (DAYS >= "2023-07-01") & (DAYS < "2023-08-15")
BARCODE = 5012345678901


def long(frames, name):
    rows = pd.concat(frames, names=["location", "date"]).rename_axis(columns="sku").stack().rename(name).reset_index()
    return rows[rows[name] > 0] if name == "quantity" else rows


def sources(is_untidy):
    rng = np.random.default_rng(0)
    main, shop = (pd.DataFrame(rng.poisson(10, (len(DAYS), len(skus))), DAYS, skus) for skus in (SKUS, PLAIN))
    stock = 0 * main + 200
    if is_untidy:
        shop[CLOSED] = 0
        main.loc["2024-06-10", ["bulk", "kept"]] += 900
        main.loc["2024-06-18", "slip"] = BARCODE
        main.loc["2024-06-30", "burst"] = 300
        main.loc["2024-05-01":"2024-06-30", "ignored"] *= 2
        main.loc["2023-07-05":"2023-07-25", "pantry0":] *= 6
        stock.loc["2024-04-01":, "negative"] = -main.loc["2024-04-01":, "negative"].cumsum()
        stock.loc["2024-06-10", "bulk"] = 0
    items = {
        "sku": SKUS,
        "category": [sku.rstrip("012") if "pantry" in sku else "other" for sku in SKUS],
        "unit_cost": 1,
    }
    return {
        "sales": long({"main": main, "shop": shop}, "quantity"),
        "stock": long({"main": stock}, "on_hand"),
        "items": items,
    }


EVENTS = [
    {"kind": "Keep", "start_date": "2024-06-10", "sku": "kept"},
    {"kind": "ignore", "start_date": "2024-05-01", "end_date": "9999-12-31", "sku": "ignored", "name": "<b>trial</b>"},
    {"kind": "ignore", "start_date": "2023-01-09", "end_date": "2023-01-15", "category": "pantry", "location": "main"},
    {"kind": "keep", "start_date": "2023-01-01", "end_date": "2023-01-31", "sku": "pantry0"},
    {"kind": "ignore", "start_date": "2023-01-09", "category": "pantri"},
]


@pytest.fixture(scope="module")
def untidy(make_project):
    project = make_project("[engine]\nshard_size = 15\nworkers = 1", events=EVENTS, **sources(True))
    project.folder = project.run(AS_OF)
    return project


def test_each_event_is_published_and_nothing_else(untidy):
    events = untidy.table("demand_events")
    found = {
        (row.sku, row.location, row.kind, f"{row.start_date:%F}", f"{row.end_date:%F}") for row in events.itertuples()
    }
    assert found == {
        ("bulk", "main", "one_off", "2024-06-10", "2024-06-10"),
        ("slip", "main", "keying_slip", "2024-06-18", "2024-06-18"),
        ("burst", "main", "unconfirmed", "2024-06-30", "2024-06-30"),
        ("negative", "main", "negative_stock", "2024-04-01", "2024-06-30"),
        ("ignored", "main", "ignored", "2024-05-01", "2024-06-30"),
        *((f"pantry{k}", "main", "ignored", "2023-01-09", "2023-01-15") for k in (1, 2)),
        *((f"pantry{k}", "main", "run", "2023-07-05", "2023-07-25") for k in range(3)),
        *((sku, "shop", "closure", "2023-07-01", "2023-08-14") for sku in PLAIN),
    }
    assert events.set_index("sku").loc["slip", ["recorded", "used"]].tolist() == [BARCODE, 10]
    assert events.query("kind == 'closure'")["used"].mean() == pytest.approx(450, rel=0.05)


def test_the_plan_is_that_of_the_tidy_twin(untidy, make_project):
    tidy = make_project(**sources(False))
    tidy.run(AS_OF)
    ours, theirs = (each.table("policies").set_index(["sku", "location"]).sort_index() for each in (untidy, tidy))
    assert ours["daily_demand"].drop("kept").to_numpy() == pytest.approx(10, rel=0.12)
    assert ours.loc[PLAIN, "daily_demand"].mean() == pytest.approx(theirs.loc[PLAIN, "daily_demand"].mean(), rel=0.02)
    assert ours.loc[["slip", "bulk"], "annual_value"].to_numpy() == pytest.approx(3640, rel=0.05)
    assert ours.loc["kept", "annual_value"].item() == pytest.approx(3640 + 900, rel=0.05)


def test_alerts_name_the_items(untidy):
    alerts = untidy.table("alerts")
    warned = set(alerts.query("severity == 'warning'")[["kind", "sku"]].itertuples(index=False, name=None))
    assert {("keying_slip", "slip"), ("negative_stock", "negative"), ("unconfirmed_demand", "burst")} <= warned
    assert sorted(alerts.query("kind == 'past_surge'")["sku"]) == ["pantry0", "pantry1", "pantry2"]
    assert "category pantri" in alerts.query("kind == 'event_unmatched'")["message"].item()


def test_lost_sales_and_the_chart_keep_what_was_recorded(untidy):
    lost = untidy.table("lost_sales")
    assert lost["sku"].tolist() == ["bulk"]
    assert 900 < lost["sales"].item() <= lost["demand"].item() < 950
    chart = untidy.table("item_history").query("sku == 'slip'").set_index("date")
    assert chart.loc["2024-06-18", ["sales", "used", "demand"]].tolist() == [BARCODE, 10, 10]
    assert chart["used"].count() == 1


def test_the_daily_job_still_sees_an_unconfirmed_burst(untidy):
    run, watched = untidy.folder, {}
    for shard in run.shards:
        watched |= zip(run.read(SERIES, shard)["sku"], run.load(SurgeBaseline, shard).sold.max(axis=1), strict=True)
    assert watched["burst"] == 300
    assert watched["slip"] < 30


def test_shards_change_nothing(untidy, make_project):
    whole = make_project(events=EVENTS, **sources(True)).run(AS_OF, until="events")
    assert len(untidy.folder.shards) > len(whole.shards)
    one, other = (
        pd.concat(run.read(CLEANED, shard) for shard in run.shards).sort_values(
            ["series_id", "period"], ignore_index=True
        )
        for run in (whole, untidy.folder)
    )
    pd.testing.assert_frame_equal(one, other)


def test_explain_says_what_was_set_aside(untidy):
    said = " ".join(untidy.command("explain", "slip").stdout.split())
    assert "2024-06-18: 5,012,345,678,901 sold, counted as 10. A keying slip" in said


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ({"kind": "ignore", "supplier": "Acme"}, "Acme.*means nothing"),
        ({"kind": "closed", "sku": "A"}, "sku.*only a location or supplier"),
        ({"kind": "adjust"}, "is empty, as is quantity"),
        ({"kind": "adjust", "factor": 2, "quantity": 5}, "Give only one"),
        ({"kind": "skip"}, "skip.*Write ignore, keep, closed or adjust"),
        ({"kind": "keep", "end_date": "2023-01-01"}, "before start_date"),
        ({"kind": "ignore", "factor": 2}, "factor.*Leave it empty"),
    ],
)
def test_an_event_that_cannot_be_followed_is_refused(project, row, message):
    project.write(sales={"date": DAYS[-9:], "sku": "A", "quantity": 1}, events=[{"start_date": "2024-01-01"} | row])
    with pytest.raises(InputError, match=f"(?s)events.csv.*{message}"):
        project.run(AS_OF, until="ingest")
