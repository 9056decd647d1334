"""The command, on publications built by hand."""

import csv
import json
import random
import re
import zipfile
from datetime import date

import pandas as pd
import pytest
from python_calamine import CalamineWorkbook
from typer.testing import CliRunner

from pipeline.cli.commands import app
from pipeline.errors import InputError
from pipeline.publish.export import orders, sheets
from pipeline.publish.export.names import safe_names
from pipeline.publish.export.project import export
from pipeline.storage.published import INDEX, LINK, Entry, Publication

DAY = date(2025, 3, 3)
LEVELS = {"policy": "min_max", "reorder_point": 4, "order_up_to": 10, "order_quantity": 6, "min_order": 0}


def publish(project, keys=(("007", "Main"),), suppliers=None, orders_day=DAY, orders_run="3", **levels):
    tables = {
        Entry(DAY, "run", "2", ("policies",)): pd.DataFrame(keys, columns=["sku", "location"]).assign(**LEVELS | levels)
    }
    if suppliers is not None:
        lines = [(sku, supplier, "Main", 2.5, orders_day) for sku, supplier in suppliers.items()]
        columns = ["sku", "supplier", "location", "quantity", "as_of"]
        tables[Entry(orders_day, "orders", orders_run, ("orders",))] = pd.DataFrame(lines, columns=columns)
    for entry, frame in tables.items():
        path = project / LINK / entry.file(entry.tables[0])
        path.parent.mkdir(parents=True, exist_ok=True)
        frame.to_parquet(path)
    (project / LINK / INDEX).write_text(Publication(project / LINK, "000001", None, tuple(tables)).to_json())


def read_csv(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file))[1:]


def read_xlsx(path):
    book = CalamineWorkbook.from_path(path)
    return {name: book.get_sheet_by_name(name).to_python()[1:] for name in book.sheet_names}


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_the_command_says_that_the_files_are_untried(tmp_path, monkeypatch):
    publish(tmp_path, [("007", "default")])
    result = CliRunner().invoke(app, ["export", "--project", str(tmp_path), "--json", "--warehouse", "WH/Stock"])
    assert "not tried on a live ERP" in json.loads(result.stdout)["warnings"][0]
    assert read_csv(tmp_path / "export/odoo/rules.csv")[0][1:] == ["007", "WH/Stock", "5", "10", "0", "manual"]
    monkeypatch.chdir(tmp_path)
    text = CliRunner().invoke(app, ["export"]).stdout
    assert all(words in text for words in ("not tried on a live ERP", "replenish orders", "--warehouse"))


def test_none_overwrites_the_earlier_rule(tmp_path):
    rows = []
    for policy in ("min_max", "none"):
        publish(tmp_path, [("007", "A"), ("007", "B")], policy=policy, pack_size=6)
        export(tmp_path)
        rows.append(read_csv(tmp_path / "export/odoo/rules.csv"))
    assert [row[0] for row in rows[0]] == [row[0] for row in rows[1]]
    assert rows[1][0][3:6] == ["0", "0", "0"]
    expected = [["007", "A", "0", "0", "Purchase"], ["", "B", "0", "0", "Purchase"]]
    assert read_csv(tmp_path / "export/erpnext/rules.csv") == expected


def test_text_stays_text_and_codes_stay_whole(tmp_path):
    formulas = ["+1", "-20C", "=1+1", "@A"]
    codes = sorted([*formulas, "007", "1E5", "{=1}", "<r>&</r>", 'é,"x"'])
    publish(tmp_path, [(code, "Main") for code in codes], dict.fromkeys(codes, "=Acme"))
    warnings = " ".join(export(tmp_path)["warnings"])
    folder = tmp_path / "export"
    assert "apostrophe" in warnings and "_text_codes.xlsx" in warnings
    for name in ("orders", "suppliers/Acme"):
        assert [row[1] for row in read_xlsx(folder / f"{name}.xlsx")["Acme"]] == codes
        assert [row[1] for row in read_csv(folder / f"{name}.csv")] == ["'" * (c in formulas) + c for c in codes]
        with zipfile.ZipFile(folder / f"{name}.xlsx") as book:
            assert b"<f" not in book.read("xl/worksheets/sheet1.xml")
    for erp, column in (("odoo", 1), ("erpnext", 0)):
        assert [row[column] for row in read_xlsx(folder / erp / "rules_text_codes.xlsx")["Rules"]] == formulas
        assert [row[column] for row in read_csv(folder / erp / "rules.csv")] == [c for c in codes if c not in formulas]


def test_a_draft_has_its_suppliers_lines_below_it(tmp_path):
    publish(tmp_path, suppliers={"1": "Acme", "2": "Bolt Co", "3": "Acme", "4": None, "5": "Cog", "=6": "Cog"})
    facts = export(tmp_path)
    rows = read_csv(tmp_path / "export/odoo/purchase_orders.csv")
    assert [(bool(row[0]), row[1], *row[5:7]) for row in rows] == [
        (True, "Acme", "1", "2.5"),
        (False, "", "3", "2.5"),
        (True, "Bolt Co", "2", "2.5"),
    ]
    apart = read_xlsx(tmp_path / "export/odoo/purchase_orders_text_codes.xlsx")["Purchase orders"]
    assert [row[5] for row in apart] == ["5", "=6"]
    assert any("no supplier or no stock location: 1." in warning for warning in facts["warnings"])


def test_a_cross_dock_orders_only_what_it_owes(tmp_path):
    publish(tmp_path, policy="base_stock", reorder_point=0, order_up_to=0, order_quantity=70)
    export(tmp_path)
    assert read_csv(tmp_path / "export/odoo/rules.csv")[0][3:5] == ["0", "0"]
    assert read_csv(tmp_path / "export/erpnext/rules.csv")[0][2:4] == ["-1", "1"]


def test_each_supplier_gets_only_its_own_lines(tmp_path):
    names = ["A/B", "A:B", "a b", "../up", "CON", "History", "No supplier", "All orders", "***", "x" * 40, None]
    suppliers = {f"{number:03d}": name for number, name in enumerate(names)}
    publish(tmp_path, suppliers=suppliers)
    files = {each["supplier"]: each["file_name"] for each in export(tmp_path)["suppliers"]}
    book = read_xlsx(tmp_path / "export/orders.xlsx")
    for sku, supplier in suppliers.items():
        assert [row[1] for row in read_csv(tmp_path / f"export/suppliers/{files[supplier]}.csv")] == [sku]
        assert [(row[1], row[4]) for row in book[files[supplier]]] == [(sku, 2.5)]


def test_random_names_are_safe_and_distinct():
    chance = random.Random(1)
    suppliers = {"".join(chance.choices("aAéß𠀀 ./\\:'[~-\n", k=chance.randrange(60))) for _ in range(2000)}
    names = safe_names(suppliers).values()
    assert len({name.casefold() for name in names}) == len(suppliers) + 1
    assert all(re.fullmatch(r"\w[\w ~-]*(?<! )", name) and len(name.encode("utf-16-le")) <= 62 for name in names)


def test_long_lists_run_on_to_another_sheet(tmp_path, monkeypatch):
    monkeypatch.setattr(sheets, "SHEET_ROWS", 2)
    sheets.write_xlsx(tmp_path / "a.xlsx", ["n"], {"A": [[1], [2], [3]]})
    assert read_xlsx(tmp_path / "a.xlsx") == {"A": [[1], [2]], "A(2)": [[3]]}


def test_an_export_replaces_the_last_whole_or_not_at_all(tmp_path, monkeypatch):
    publish(tmp_path, suppliers={"1": "Old"})
    export(tmp_path)
    before = contents(tmp_path / "export")
    publish(tmp_path, suppliers={}, orders_day=date(2025, 2, 1))

    def full_disk(*_):
        raise OSError("No space left")

    with monkeypatch.context() as patch, pytest.raises(OSError, match="No space"):
        patch.setattr(orders, "write_xlsx", full_disk)
        export(tmp_path)
    assert contents(tmp_path / "export") == before
    assert "was made before these policies" in export(tmp_path)["warnings"][-1]
    assert not list(tmp_path.rglob("Old.*"))
    assert read_csv(tmp_path / "export/orders.csv") == []


@pytest.mark.parametrize(("orders_run", "is_stale"), [("1", True), ("3", False)])
def test_policies_run_again_on_the_same_day_outdate_the_list(tmp_path, orders_run, is_stale):
    publish(tmp_path, suppliers={"1": "Acme"}, orders_run=orders_run)
    assert any("was made before" in warning for warning in export(tmp_path)["warnings"]) == is_stale


def test_refusals_change_nothing(tmp_path):
    with pytest.raises(InputError, match="replenish run"):
        export(tmp_path)
    publish(tmp_path, [("1", "default"), ("1", "Main")])
    with pytest.raises(InputError, match="two rules"):
        export(tmp_path, "Main")
    export(tmp_path)
    (tmp_path / "export/mine.csv").write_text("kept")
    before = contents(tmp_path / "export")
    with pytest.raises(InputError, match=r"mine\.csv"):
        export(tmp_path)
    assert contents(tmp_path / "export") == before
