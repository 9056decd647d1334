"""`init` from end to end: shapes that load, a second run after an edit, and questions in a terminal."""

import os
import pty
import subprocess
import sys
import tomllib
from datetime import date

import pytest

from pipeline.errors import InputError
from pipeline.ingest.init import editing
from pipeline.ingest.init.draft import Question
from tests.ingest.init.test_init import asked, init, loaded

AMBIGUOUS = "Date,SKU,Qty\n01/02/2024,A,1\n01/03/2024,A,2\n01/05/2024,A,4\n"


def test_lines_orders_and_a_master_with_stock_load_as_they_come(tmp_path):
    files = {
        "orders.csv": "orderID,orderDate,shippedDate\n1,2024-03-04,2024-03-09\n2,2024-03-05,NULL\n",
        "order_details.csv": "orderID,productID,unitPrice,quantity\n1,11,14,12\n1,42,9.8,10\n2,11,14,5\n",
        "products.csv": "productID,productName,unitsInStock,unitsOnOrder,Status\n11,Tea,22,30,Old\n42,Jam,0,0,New\n",
    }
    facts = init(tmp_path, files)
    queries = "day(date), sku, quantity FROM sales", "sku, on_hand FROM stock", "sku, name FROM items"
    assert loaded(tmp_path, facts, *queries, "order_date, sku, quantity FROM purchase_orders") == [
        [(4, "11", 12), (4, "42", 10), (5, "11", 5)],
        [("11", 22), ("42", 0)],
        [("11", "Tea"), ("42", "Jam")],
        [(date(2024, 3, 5), "11", 30)],
    ]
    assert [facts["sources"][name]["unused_columns"] for name in ("sales", "stock")] == [["shippedDate"], ["Status"]]
    assert facts["sources"]["purchase_orders"]["left_out"][0].endswith("'unitsOnOrder': 1.")


def test_a_monthly_report_is_both_sales_and_stock(tmp_path):
    rows = "".join(f"2024,{month},S1,P1,{50 - month},{month},7,{month + 3}\n" for month in (1, 2, 3))
    header = "year,month,site_code,product_code,stock_initial,stock_distributed,stock_ordered,stock_end\n"
    facts = init(tmp_path, {"train.csv": header + rows})
    assert (facts["period"], facts["as_of"]) == ("month", "2024-04-01")
    assert loaded(tmp_path, facts, "sum(quantity) FROM sales", "on_hand FROM stock") == [[(6,)], [(4,), (5,), (6,)]]


def test_a_second_run_finishes_and_keeps_what_the_user_did(tmp_path):
    stock = "SKU,Warehouse,On hand\nA,North,5\n"
    facts = init(tmp_path, {"sales.csv": AMBIGUOUS, "stock.csv": stock, "items.csv": "SKU,Unit cost\nA,1\n"})
    assert (facts["as_of"], facts["next"].split()[1]) == (None, "init")
    path = tmp_path / "replenish.toml"
    text = path.read_text().replace('path = "sales.csv"', 'path = "sales.csv"  # mine\ndate_format = "%d/%m/%Y"')
    text = text[: text.index("[sources.items]")] + text[text.index("[demand]") :]
    text = "# Ours.\n" + text.replace("[policy]", "[policy]\nlead_time_days = 9 # asked")
    (tmp_path / "po.txt").write_text("Bestelldatum,Artikel-Nr,Bestellmenge\n2024-04-20,A,8\n")
    path.write_bytes((text + '[sources.purchase_orders]\npath = "po.txt"\n').replace("\n", "\r\n").encode("utf-16"))

    facts = init(tmp_path, {})
    after = path.read_bytes().decode("utf-16")
    assert (facts["period"], facts["as_of"]) == ("month", "2024-06-01")
    assert not asked(facts).keys() & {"sources.sales", "policy.lead_time_days"}
    kept = [line for line in text.splitlines() if not line.startswith("#?") and "Warehouse" not in line]
    assert [line for line in after.split("\r\n") if line and line in kept] == [line for line in kept if line]
    settings = tomllib.loads(after)
    assert (settings["period"], list(settings["sources"])) == ("month", ["sales", "stock", "purchase_orders"])
    queries = "location, on_hand FROM stock", "quantity FROM purchase_orders"
    assert loaded(tmp_path, facts, *queries) == [[("default", 5)], [(8,)]]


def test_a_history_of_customer_orders_is_not_taken_for_open_ones(tmp_path):
    lines = "".join(f"2023-01-{day:02},A,5,2023-02-{day:02}\n" for day in range(1, 15))
    files = {"sales.csv": "date,sku,quantity\n2024-03-24,A,1\n"}
    facts = init(tmp_path, files | {"customer_orders.csv": "Order Date,Item,Qty,Delivery Date\n" + lines})
    assert list(facts["sources"]) == ["sales"]
    assert "taken for a history" in asked(facts)["sources"]


@pytest.mark.parametrize(
    ("key", "answer", "expected"),
    [
        ("columns.sku", "2", {"columns": {"sku": "Name"}}),
        ("columns.sku", "2024", {"columns": {"sku": "2024"}}),
        ("sheet", 'It\'s "mine"', {"sheet": 'It\'s "mine"'}),
        ("", 'skip = { Type = ["x"] }', {"skip": {"Type": ["x"]}}),
        ("", "yes", None),
        ("kind", "sometimes", None),
    ],
)
def test_an_answer_is_a_choice_a_value_or_a_line(key, answer, expected):
    question = Question("sources.sales", "?", ("Code", "Name"), key and f"sources.sales.{key}")
    text = '[sources.sales]\npath = "a.csv"\n'
    if expected is None:
        with pytest.raises(InputError):
            editing.answered(text, question, answer)
    else:
        assert (
            tomllib.loads(editing.answered(text, question, answer))["sources"]["sales"] == {"path": "a.csv"} | expected
        )


def test_in_a_terminal_it_asks(tmp_path):
    (tmp_path / "sales.csv").write_text(AMBIGUOUS)
    keyboard, terminal = pty.openpty()
    os.write(keyboard, b"1\nsoon\n9\n2\n\x04")  # day first; a slip, then 9 days; customers wait; no more
    command = [sys.executable, "-m", "pipeline", "init", str(tmp_path), "--project", str(tmp_path)]
    subprocess.run(command, stdin=terminal, stdout=terminal, check=True, timeout=300)
    os.close(terminal)
    os.close(keyboard)
    text = (tmp_path / "replenish.toml").read_text()
    settings = tomllib.loads(text)
    assert (settings["period"], settings["sources"]["sales"]["date_format"]) == ("month", "%d/%m/%Y")
    assert settings["policy"] == {"lead_time_days": 9, "unmet_demand": "waits"}
    assert "ambiguous" not in text
