"""Sources at s3://, and publications copied there."""

import io
import json
import socket
import traceback
from datetime import date

import pandas as pd
import pytest
from pydantic import ValidationError

from pipeline.cli.publication import complete_targets, roll_back
from pipeline.cli.withdraw import withdraw_date
from pipeline.errors import InputError, ReplenishError
from pipeline.runner.execute import run_stage, start_run
from pipeline.runner.stages import PUBLISH
from pipeline.schema.settings import Settings
from pipeline.schema.tables.alerts import ALERTS
from pipeline.storage import object_store
from tests.servers import S3_SECRET

HEADER = "date,sku,quantity\n"


def fetched(s3):
    keys = sorted({key for method, key in s3.requests if method == "GET" and key})
    s3.requests.clear()
    return keys


def holding_the_secret(folder):
    return [path for path in folder.rglob("*") if path.is_file() and S3_SECRET.encode() in path.read_bytes()]


def test_a_glob_is_loaded_and_only_what_has_changed_is_fetched_again(shop, s3):
    s3.put("in/2026/a b#1.csv", f"{HEADER}2026-01-01,A,1\n")
    s3.put("in/b.csv", f"{HEADER}2026-01-02,A,2\n")
    for clutter in ("in/notes.txt", "in/.b.csv", "in/objects/0123456789abcdef/policies.csv", "other/c.csv"):
        s3.put(clutter, "not sales")
    s3.put("items [1].csv", "sku,pack_size\nA,6\n")
    sources = {"sales": {"path": f"{s3.address}/in/**/*.csv"}, "items": f"{s3.address}/items [1].csv"}
    fetched(s3)
    first = shop.load(**sources)
    assert (shop.sold(), shop.query("SELECT pack_size FROM items")) == ({1: 1, 2: 2}, [(6,)])
    assert fetched(s3) == ["in/2026/a b#1.csv", "in/b.csv", "items [1].csv"]
    assert (shop.load(**sources), fetched(s3)) == (first, [])

    s3.put("in/b.csv", f"{HEADER}2026-01-02,A,3\n")  # of the same size, and perhaps in the same second
    s3.delete("in/2026/a b#1.csv")
    shop.load(**sources)
    assert (shop.sold(), fetched(s3)) == ({1: 1, 2: 3}, ["in/b.csv"])
    assert len(list((shop.path / ".fetched" / "sales").iterdir())) == 1
    assert holding_the_secret(shop.path) == []


def test_bad_objects_and_addresses_are_named_and_a_refusal_is_no_empty_inbox(shop, s3):
    sales = {"path": f"{s3.address}/in/*.csv"}
    assert f"No file matches {s3.address}/in/*.csv" in shop.refusal(sales)
    assert "NO_SUCH_BUCKET" in shop.refusal({"path": "s3://misspelt/in/*.csv"})
    s3.put("in/a.csv", f"{HEADER}2026-01-01,A,many\n")
    assert f"{s3.address}/in/a.csv" in shop.refusal(sales)
    s3.put("in/a.csv", f"{HEADER}2026-01-01,A,1\n")
    shop.load(sales)
    s3.requests.refuses = lambda method, key: method == "GET"
    with pytest.raises(InputError, match="ACCESS_DENIED") as caught:
        shop.load(sales)
    assert S3_SECRET not in "".join(traceback.format_exception(caught.value))


def test_a_server_that_is_down_is_a_passing_fault(shop, s3, monkeypatch):
    monkeypatch.setattr(object_store, "ATTEMPTS", 1)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        monkeypatch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{deaf.getsockname()[1]}")
        with pytest.raises(ReplenishError, match="Run again") as caught:
            shop.load({"path": f"{s3.address}/in/*.csv"})
    assert caught.value.exit_code == 1


@pytest.mark.parametrize("path", ["s3://id:hush@bucket/a.csv", "s3://bucket/a.csv?X-Amz-Signature=hush", "s3://*/hush"])
def test_an_address_cannot_hold_a_secret(path):
    local = {"sales": {"path": "a"}}
    for settings in ({"sources": {"sales": {"path": path}}}, {"sources": local, "publish": {"s3": {"path": path}}}):
        with pytest.raises(ValidationError, match="AWS_ variables") as caught:
            Settings.model_validate(settings)
        assert "hush" not in str(caught.value)


def publish(project, s3, month):
    project.write(f'[sources.sales]\npath = "sales.csv"\n[publish.s3]\npath = "{s3.address}/shop/"')
    run = start_run(project.path, date(2024, month, 1))
    alert = {"kind": ["month"], "severity": "info", "sku": None, "location": None, "message": str(month)}
    run.write(ALERTS, pd.DataFrame(alert))
    for stage in PUBLISH:
        run_stage(run, stage, PUBLISH)


def manifest_of(s3):
    return json.loads(s3.get("shop/manifest.json"))


def months(s3, manifest=None):
    """The latest month and all of them, as a reader finds them."""
    manifest = manifest or manifest_of(s3)
    files = [manifest["tables"]["alerts"]], manifest["history"].get("alerts", [])
    read = [[pd.read_parquet(io.BytesIO(s3.get(file))).message.tolist() for file in each] for each in files]
    return tuple("".join(month for messages in each for month in messages) for each in read)


def named(manifest):
    return {manifest["report"], *manifest["tables"].values(), *(f for fs in manifest["history"].values() for f in fs)}


def written(s3):
    keys = [key for method, key in s3.requests if method in ("PUT", "POST") and not key.endswith("objects")]
    s3.requests.clear()
    return keys


def test_a_reader_sees_one_publication_through_failures_rollbacks_and_withdrawals(project, s3):
    publish(project, s3, 1)
    january = manifest_of(s3)
    assert (months(s3), written(s3)[-1]) == (("1", "1"), "shop/manifest.json")
    assert s3.get(january["report"]) == (project.path / "published" / "report.html").read_bytes()
    assert set(january["tables"]) == {file.stem for file in project.path.glob("published/parquet/*.parquet")}

    s3.requests.refuses = lambda method, key: method in ("PUT", "POST") and key.endswith("report.html")
    with pytest.raises(InputError, match=r"were published, but s3://.* was not brought up to date"):
        publish(project, s3, 2)
    assert (manifest_of(s3), months(s3)) == (january, ("1", "1"))
    s3.requests.refuses = None
    assert not [key for key in written(s3) if "2024-01-01" in key]  # history is sent once
    complete_targets(project.path)
    assert {key.rpartition("/")[2] for key in written(s3)} >= {"report.html", "manifest.json"}
    complete_targets(project.path)
    assert written(s3) == []
    february = manifest_of(s3)
    assert (months(s3), months(s3, january)) == (("2", "12"), ("1", "1"))  # a slow reader can finish

    withdraw_date(project.path, date(2024, 2, 1))
    assert months(s3) == ("1", "1")
    assert s3.addresses() == named(manifest_of(s3)) | named(february) | {f"{s3.address}/shop/manifest.json"}
    roll_back(project.path)
    assert months(s3) == ("2", "12")
    assert holding_the_secret(project.path) == []


@pytest.mark.parametrize("theirs", ["a list", '{"format": 1, "runs": [{"run_id": "other"}], "withdrawn": {}}'])
def test_another_manifest_is_never_replaced(project, s3, theirs):
    s3.put("shop/manifest.json", theirs)
    with pytest.raises(InputError, match="another project"):
        publish(project, s3, 1)
    assert [s3.get(each).decode() for each in s3.addresses()] == [theirs]
