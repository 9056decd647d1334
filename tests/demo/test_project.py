import re

import duckdb
import pytest

from pipeline.demo import write_project
from pipeline.errors import InputError
from pipeline.schema.settings import load_settings
from pipeline.schema.tables import INPUTS


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("demo")


@pytest.fixture(scope="module")
def ask(folder):
    """One row from the full demo, read as a user would, through its settings."""
    db = duckdb.connect()
    db.execute("SET VARIABLE as_of = ?", [write_project(folder)])
    for name, source in load_settings(folder).sources:
        if source:
            db.read_csv(str(folder / source.path)).create(name)
    return lambda query: db.execute(query.replace("$as_of", "getvariable('as_of')")).fetchone()


def test_it_is_labelled_and_has_the_declared_columns(ask, folder):
    assert "invented" in (folder / "GENERATED.md").read_text()
    for name in INPUTS.keys() - {"overrides", "lots"}:
        (columns,) = ask(f"SELECT list(column_name) FROM (DESCRIBE {name})")
        assert set(columns) <= set(INPUTS[name].names)
    assert ask("SELECT count(DISTINCT sku), count(DISTINCT name) FROM items") == (500, 500)
    assert ask("SELECT min(lead_time_days), max(lead_time_days) FROM items") == (14, 28)
    assert ask("SELECT count(DISTINCT location), $as_of - min(date), $as_of - max(date) FROM sales") == (3, 730, 1)


def test_stock_moves_by_receipts_less_sales_and_transfers(ask):
    compared, wrong = ask("""
        WITH moves AS (
            SELECT sku, location, date, -quantity AS units FROM sales WHERE quantity > 0
            UNION ALL SELECT component, location, date, -sales.quantity * kits.quantity
                FROM sales JOIN kits USING (sku) WHERE sales.quantity > 0
            UNION ALL SELECT sku, location, receipt_date, quantity FROM purchase_orders
            UNION ALL SELECT sku, supplier, order_date, -quantity FROM purchase_orders WHERE supplier = 'Warehouse'),
        net AS (SELECT sku, location, date, sum(units) AS units FROM moves GROUP BY ALL),
        changes AS (
            SELECT *, on_hand - committed - lag(on_hand - committed) OVER own AS change
            FROM stock WINDOW own AS (PARTITION BY sku, location ORDER BY date))
        SELECT count(change), count_if(change <> coalesce(units, 0))
        FROM changes LEFT JOIN net USING (sku, location, date)""")
    assert compared > 500_000
    assert wrong == 0


def test_the_buyer_sometimes_runs_out_and_keeps_to_the_terms(ask):
    assert 0.01 < ask("SELECT avg((on_hand = 0)::INT) FROM stock")[0] < 0.12
    off_terms, at_weekends, still_open, last_receipt_days_ago = ask("""
        SELECT count_if(quantity % pack_size > 0 OR quantity < min_order), count_if(isodow(order_date) > 5),
            count_if(receipt_date IS NULL), $as_of - max(receipt_date)
        FROM purchase_orders JOIN items USING (sku)""")
    assert (off_terms, at_weekends, last_receipt_days_ago) == (0, 0, 1)
    assert still_open > 100


def test_only_the_warehouse_buys_and_it_is_never_overdrawn(ask):
    assert ask("""
        SELECT list(DISTINCT location) FILTER (source IS NULL), count_if(supplier <> source),
            count_if(source IS NOT NULL AND receipt_date - order_date <> lead_time_days)
        FROM purchase_orders JOIN network USING (location)""") == (["Warehouse"], 0, 0)
    assert ask("SELECT min(on_hand) FROM stock WHERE location = 'Warehouse'") == (0,)
    assert min(ask("SELECT count_if(is_critical), count(shelf_life_days) FROM items")) > 0


def test_one_supplier_is_slipping(ask):
    assert ask("""
        SELECT list(supplier) FROM (
            SELECT supplier FROM purchase_orders GROUP BY supplier
            HAVING avg(receipt_date - order_date) FILTER (order_date > $as_of - 120)
                > avg(receipt_date - order_date) FILTER (order_date < $as_of - 365) + 2)""") == (
        ["Fictional Formulations"],
    )


@pytest.mark.parametrize(("category", "least", "most"), [("Cough and cold", 2, 9), ("Allergy", 0.1, 0.5)])
def test_seasons_differ_by_category(ask, category, least, most):
    (winter_to_summer,) = ask(f"""
        SELECT sum(quantity) FILTER (month(date) = 1) / sum(quantity) FILTER (month(date) = 7)
        FROM sales JOIN items USING (sku) WHERE category = '{category}'""")
    assert least < winter_to_summer < most


def test_it_has_the_awkward_cases(ask):
    launched, slow, returned = ask("""
        SELECT count_if(first > $as_of - 60), count_if(lines < 73), count_if(least < 0) FROM (
            SELECT min(date) AS first, count(*) AS lines, min(quantity) AS least FROM sales GROUP BY sku, location)""")
    assert min(launched, slow, returned) > 0
    assert ask("SELECT max(date) < $as_of - 30 FROM sales JOIN items USING (sku) WHERE is_discontinued") == (True,)
    assert ask("SELECT list(b.is_discontinued) FROM items a JOIN items b ON a.replaces = b.sku") == ([True],)
    assert ask("SELECT min(start_date) < $as_of, max(start_date) > $as_of FROM promotions") == (True, True)


def test_only_customers_who_wait_are_owed_and_some_are_today(ask):
    assert ask("""
        SELECT list(DISTINCT unmet_demand), max(on_hand), $as_of - max(date)
        FROM stock JOIN items USING (sku) WHERE committed > 0""") == (["waits"], 0, 1)


def test_the_kit_is_sold_but_not_stocked_and_the_launch_has_no_past(ask):
    def rows(table, skus):
        return ask(f"SELECT count(*) FROM {table} WHERE sku IN (SELECT sku FROM {skus})")[0]

    launch = 'items WHERE launch_date > $as_of AND "like" IN (SELECT sku FROM sales)'
    assert rows("sales", "kits") > 500 and rows("stock", "kits") == rows("purchase_orders", "kits") == 0
    assert (rows("items", launch), rows("sales", launch), rows("stock", launch)) == (1, 0, 0)


def test_allergy_tablets_alone_follow_pollen_and_holidays_are_quiet(ask):
    (following,) = ask("""
        WITH weeks AS (
            SELECT items.category, date_trunc('week', date) AS week, ln(sum(quantity)) AS sold, avg(value) AS pollen
            FROM sales JOIN items USING (sku) JOIN signals USING (date) GROUP BY ALL),
        changes AS (
            SELECT category, sold - lag(sold) OVER own AS sold, pollen - lag(pollen) OVER own AS pollen
            FROM weeks WHERE week >= '2024-06-03' WINDOW own AS (PARTITION BY category ORDER BY week))
        SELECT list(category) FROM (SELECT category FROM changes GROUP BY ALL HAVING corr(sold, pollen) > 0.4)""")
    assert following == ["Allergy"]
    (easter_monday,) = ask("""
        SELECT sum(quantity) FILTER (date = '2026-04-06') / sum(quantity) FILTER (date = '2026-04-13') FROM sales""")
    assert easter_monday < 0.2


def test_the_note_names_items_that_exist(ask, folder):
    named = set(re.findall(r"MED-\d+", (folder / "GENERATED.md").read_text()))
    assert len(named) == 11 and named <= set(ask("SELECT list(sku) FROM items")[0])


def test_it_writes_the_same_bytes_over_an_earlier_demo_that_was_run(tmp_path):
    write_project(tmp_path / "a", items=12)
    write_project(tmp_path / "b", items=10)
    for name in "ab":
        (tmp_path / name / "warehouse.duckdb").write_text("kept")
        (tmp_path / name / "published").mkdir()
    write_project(tmp_path / "b", items=12)
    assert contents(tmp_path / "a") == contents(tmp_path / "b")


@pytest.mark.parametrize("was_demo", [False, True])
@pytest.mark.parametrize("name", ["replenish.toml", "data/sales.csv", "data/mine.csv", "notes.txt", "GENERATED.md"])
def test_it_leaves_a_users_files_alone(tmp_path, name, was_demo):
    if was_demo:
        write_project(tmp_path, items=10)
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("mine")
    before = contents(tmp_path)
    with pytest.raises(InputError, match="new or empty folder"):
        write_project(tmp_path, items=10)
    assert contents(tmp_path) == before


def test_a_file_for_a_folder_or_an_impossible_size_is_bad_input(tmp_path):
    (tmp_path / "file").touch()
    for target, items in [("file", 10), ("file/below", 10), ("new", 0), ("new", 10_000)]:
        with pytest.raises(InputError):
            write_project(tmp_path / target, items)
