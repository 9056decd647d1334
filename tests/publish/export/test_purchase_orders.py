"""The purchase orders, from a publication built by hand."""

import zipfile

import pandas as pd
import pytest

from pipeline.publish.export.project import export
from pipeline.storage.published import INDEX, LINK, Entry, Publication
from tests.publish.export.test_files import DAY, LEVELS, read_csv, read_xlsx

LINES = pd.DataFrame(
    [
        ("007", "=Acme", "Main", 240, 5, 1200, 12, "case", 60),
        ("=1+1", "=Acme", "Main", 30, 2, 60, 20, None, 0),
        ("bare", "=Acme", "Main", 7, None, 70, None, None, 0),  # valued at its selling price
        ("007", "=Acme", "main", 24, 6, 144, 12, "@case", 24),
        ("a", "A (B)", "default", 1, 1, 1, None, "box", 0),
        ("b", "A", "B", 1, 1, 1, None, None, 0),
        ("c", None, "../B", 1, 1, 1, None, None, 0),
    ],
    columns=[
        *("sku", "supplier", "location", "quantity", "purchase_price", "value"),
        *("purchase_factor", "purchase_unit", "top_up_quantity"),
    ],
).assign(as_of=DAY)
ORDERS = pd.DataFrame(
    [("=Acme", "Main", 1330, 300, 1250, None, None), ("=Acme", "main", 144, 144, None, 9.5, 2)],
    columns=["supplier", "location", "value", "top_up_value", "min_order_value", "load", "loads"],
).astype({"loads": "Int64"})


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    project = tmp_path_factory.mktemp("export")
    plan, orders = Entry(DAY, "run", "2", ("policies",)), Entry(DAY, "orders", "3", ("orders", "supplier_orders"))
    policies = LINES[["sku", "location"]].assign(**LEVELS, pack_size=6)
    for name, frame in {
        plan.file("policies"): policies,
        orders.file("orders"): LINES,
        orders.file("supplier_orders"): ORDERS,
    }.items():
        (project / LINK / name).parent.mkdir(parents=True, exist_ok=True)
        frame.to_parquet(project / LINK / name)
    (project / LINK / INDEX).write_text(Publication(project / LINK, "000001", None, (plan, orders)).to_json())
    facts = export(project)
    folder = facts["folder"] / "purchase_orders"
    return facts, {
        (each["supplier"], each["location"]): folder / each["file_name"] for each in facts["purchase_orders"]
    }


def test_an_order_has_purchase_units_prices_a_total_and_the_reason_for_a_top_up(exported):
    _, files = exported
    assert [row[4:] for row in read_csv(files["=Acme", "Main"].with_suffix(".csv"))] == [
        [
            "007",
            "",
            "20",
            "case",
            "12",
            "240",
            "60",
            "1200",
            "5 of these are added to reach the minimum order of 1,250.",
        ],
        ["'=1+1", "", "1.5", "pack of 20", "20", "30", "40", "60", ""],
        ["bare", "", "7", "unit", "1", "7", "", "", ""],
        ["", "Total", "", "", "", "", "", "1260", "3 line(s). The total leaves out 1 with no price."],
    ]
    line, total = read_csv(files["=Acme", "main"].with_suffix(".csv"))
    assert line[-1] == "All of these are added to fill the loads." and "9.5, in 2 shipment(s)" in total[-1]


def test_text_stays_text(exported):
    path = exported[1]["=Acme", "main"]
    line, _ = read_xlsx(path.with_suffix(".xlsx"))["Purchase order"]
    assert [line[0], line[4], line[7]] == ["=Acme", "007", "@case"]
    assert read_csv(path.with_suffix(".csv"))[0][7] == "'@case"
    with zipfile.ZipFile(path.with_suffix(".xlsx")) as book:
        assert b"<f" not in book.read("xl/worksheets/sheet1.xml")


def test_each_supplier_and_location_has_its_own_file_on_any_system(exported):
    facts, files = exported
    written = [name for name in facts["files"] if name.startswith("purchase_orders/")]
    assert len(files) == 5 and len({name.casefold() for name in written}) == 10
    assert all(name.count("/") == 1 for name in written)


def test_what_a_supplier_could_not_act_on_is_told(exported):
    warnings = " ".join(exported[0]["warnings"])
    for told in ("'bare', have no price", "'=1+1', are not in whole purchase units", "'a', have a `purchase_unit`"):
        assert told in warnings
