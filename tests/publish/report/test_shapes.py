"""The report of made-up publications: very large, with every section, with every figure missing, and broken."""

from datetime import UTC, date, datetime, timedelta

import pytest

from pipeline.publish.report import formats
from pipeline.publish.report.build import write_report
from pipeline.schema.tables import PUBLISHED, STAMP
from pipeline.storage import sql
from pipeline.storage.published import DATABASE, Entry, Publication

LONG = "repeat('<\"🍵', 400)"  # characters that take most bytes, in JSON or in HTML
NOW = sql.literal(datetime.now(UTC).replace(tzinfo=None))
TYPICAL = {"DOUBLE": "0.5", "BIGINT": "1", "INTEGER": "1", "BOOLEAN": "true", "DATE": "'2024-06-01'", "TIMESTAMP": NOW}
# For a table: its rows, and SQL for columns in terms of the row's number `i`.
SHAPES = {
    "runs": (3, {"command": "['run', 'orders', 'backtest'][i + 1]", "checks_failed": "0", "release_reason": "NULL"}),
    "backtest": (2, {"abc": "'total'", "rule": "['replenish', 'textbook'][i + 1]"}),
    "class_summary": (1, {}),
    "checks": (2, {"sample_rows": "to_json([{'sku': detail}])"}),
    "service_calibration": (1, {"classes": "'ABC'"}),
    "forecast_accuracy": (1, {}),
    "learned_comparison": (1, {"saving": "0.04", "saving_low": "-0.01", "saving_high": "0.09"}),
    "lost_sales": (2, {"date": "'2024-05-01'", "demand": "3"}),
    "alerts": (2, {"severity": "'warning'", "kind": "'stockout'"}),
}


def publish(folder, *, text="'text'", is_sparse=False, rows=2, **shapes):
    """Fill every declared table, and write its report. If sparse, whatever may be empty is."""
    with sql.connect(folder / DATABASE) as db:
        for name, table in PUBLISHED.items():
            count, given = shapes.get(name, SHAPES.get(name, (rows, {})))
            columns = []
            for column in (*STAMP, *table.columns):
                value = sql.literal(column.choices[0]) if column.choices else TYPICAL.get(column.type, text)
                value = "NULL" if is_sparse and not column.is_required else value
                value = ({"sku": "'S' || i", "location": "'shop'"} | given).get(column.name, value)
                columns.append(f"({value})::{column.type} AS {sql.identifier(column.name)}")
            db.execute(f"CREATE TABLE {name} AS SELECT {', '.join(columns)} FROM range({count}) AS numbers(i)")
    write_report(Publication(folder, "000001", None, (Entry(date(2024, 6, 1), "run", "id", ()),)), "")
    return folder / "report.html"


def test_a_large_catalogue_with_long_text_stays_under_15_mb(tmp_path, visit):
    report = publish(
        tmp_path,
        text=LONG,
        rows=30,
        policies=(12_000, {"annual_value": "i", "expected_stock_value": "2", "note": "NULL", "override_reason": "''"}),
        alerts=(200, {"severity": "'warning'", "kind": "'stockout'", "sku": "if(i < 100, 'S' || i, NULL)"}),
        item_history=(40_000, {"sku": "'S' || i // 4000", "date": "DATE '2013-01-01' + (i % 4000)::INT"}),
    )
    assert 5_000_000 < report.stat().st_size < 15_000_000
    page = visit(report, width=360)
    listed = int(page.inner_text("#found").split()[-1].replace(",", ""))
    notice = " ".join(page.inner_text("#left-out").split())
    assert f"holds {listed:,} of 12,000" in notice and f"other {12_000 - listed:,}" in notice
    assert page.inner_text("#stock-value") == "24,000"
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    # S99 is worth little, but has a warning. S11999 is worth most. S200 is neither.
    codes = set(page.evaluate("ITEMS.map(item => item.sku)"))
    assert {"S99", "S11999"} <= codes and "S200" not in codes


def test_charts_give_way_before_the_size_does(tmp_path, monkeypatch):
    monkeypatch.setattr("pipeline.publish.report.items.ROW_BYTES", 50_000)
    monkeypatch.setattr("pipeline.publish.report.items.DATA_BYTES", 100_000)
    history = (40_000, {"sku": "'S' || i // 1000", "date": "DATE '2021-01-01' + (i % 1000)::INT"})
    text = publish(tmp_path, policies=(40, {}), item_history=history).read_text()
    data = text.partition('id="data">')[2].partition("</script>")[0]
    assert 85_000 < len(data) < 102_000 and 'id="left-out"' not in text


@pytest.mark.parametrize("is_sparse", [False, True])
def test_every_section_reads_well_with_and_without_its_optional_figures(tmp_path, visit, is_sparse):
    page = visit(publish(tmp_path, is_sparse=is_sparse))
    for name in ("budgets", "space", "spend", "network", "lanes", "transfers", "surges", "substitution", "backtest"):
        assert page.locator(f"#{name} tbody tr").count() > 0, name
    assert page.locator("#waste").count() == (not is_sparse)
    assert "Unproven" in page.inner_text("#learned") and "1.0% to 9.0%" in page.inner_text("#learned")
    assert ("Learned" in page.inner_text("#lines")) == (not is_sparse)
    assert page.inner_text("#stock-value") == ("1 unit" if is_sparse else "1")
    page.locator("#item-table .open").first.click()
    page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
    page.wait_for_selector("dialog details table")
    words = set(page.inner_text("body").replace("None named", "").replace(".", " ").split())
    assert not words & {"None", "False", "null", "undefined", "NaN", "false"}
    assert not page.is_visible("#age")


def test_what_is_not_used_is_left_out_and_an_old_page_says_so(tmp_path, visit):
    empty = dict.fromkeys(PUBLISHED.keys() - {"policies"}, (0, {}))
    then = sql.literal(datetime.now(UTC).replace(tzinfo=None) - timedelta(days=50, hours=1))
    page = visit(publish(tmp_path, is_sparse=True, **empty | {"runs": (1, {"command": "'run'", "finished_at": then})}))
    assert page.locator("#limits, #network, #substitution, #transfers, #surges, #learned").count() == 0
    assert "replenish orders" in page.inner_text("#orders") and "replenish backtest" in page.inner_text("#backtest")
    assert "published 50 days ago" in page.inner_text("#age")

    # The page's own code asks for nothing, so see that the policy would refuse it too.
    policy = page.get_attribute("meta[http-equiv=Content-Security-Policy]", "content")
    assert policy.startswith("default-src 'none'; script-src 'sha256-") and "http" not in policy

    cases = [0, 0.125, 2.5, -0.004, -1234.5, 99.96, 0.99996, 1, 1234567.891, None]
    for name in ("number", "units", "exact", "money", "percent"):
        in_browser = page.evaluate("([name, cases]) => cases.map(each => format[name](each))", [name, cases])
        assert in_browser == [getattr(formats, name)(each) for each in cases]


def test_a_warehouse_does_not_count_in_the_service_to_customers(tmp_path):
    kinds = {"forecast_method": "['analogues', 'pooled'][i + 1]", "expected_fill_rate": "[0.98, 0.4][i + 1]"}
    assert 'id="fill-rate">98.0%' in publish(tmp_path, policies=(2, kinds)).read_text()


def test_a_source_is_taken_apart_by_the_days_that_it_covers(tmp_path, visit):
    source = {"forecast_method": "'pooled'", "policy": "'min_max'", "is_overridden": "false", "daily_demand": "10"}
    source |= {"lead_time_days": "33", "protection_demand": "290", "review_demand": "50", "reorder_point": "305"}
    page = visit(publish(tmp_path, policies=(1, source)))
    page.locator("#item-table .open").click()
    assert page.locator("#parts .num").all_text_contents() == ["290.0", "15.0", "305.0"]
    assert "covers 29 days of demand: the lead time of 33 days" in page.inner_text("dialog")


def test_backticks_in_a_message_become_code_and_nothing_else_does(tmp_path, visit):
    message = sql.literal("Set `on_hand` for <b>O`Neil</b>.\nSee `a<img src=x onerror=alert(1)>`.")
    alerts = {"severity": "'warning'", "kind": "'stockout'", "message": message, "sku": "if(i = 0, 'S0', NULL)"}
    page = visit(publish(tmp_path, alerts=(2, alerts)))
    page.locator("#exceptions .open").click()
    for where in ("#exceptions", "#checks", "dialog"):
        shown = page.locator(f"{where} bdi:has(code)")
        assert shown.text_content() == "Set on_hand for <b>O`Neil</b>.\nSee a<img src=x onerror=alert(1)>."
        assert shown.locator("*").all_text_contents() == ["on_hand", "a<img src=x onerror=alert(1)>"]


def test_levels_and_orders_of_fractional_goods_are_not_rounded(tmp_path, visit):
    levels = {"policy": "'min_max'", "reorder_point": "1.25", "order_up_to": "103.75"}
    page = visit(publish(tmp_path, policies=(1, levels), orders=(1, {"quantity": "102.5"})))
    assert page.locator("#lines tbody .num").first.inner_text() == "102.5"
    assert {"1.25", "103.75", "102.5"} <= set(page.locator("#item-table tbody .num").all_text_contents())
    page.locator("#item-table .open").click()
    text = page.text_content("dialog")
    assert "is 1.25 or less, order up to 103.75" in text and "Order 102.5 on" in text


def test_a_newsvendors_rule_is_its_standing_order(tmp_path, visit):
    bread = {"policy": "'newsvendor'", "order_quantity": "20", "reorder_point": "59", "order_up_to": "60"}
    page = visit(publish(tmp_path, policies=(1, bread)))
    page.locator("#item-table .open").click()
    rule = page.locator("dialog h3").first.text_content()
    assert "Order about 20 each time" in rule and "up to 60" not in rule


def test_sales_lost_by_an_item_with_no_value_are_still_told(tmp_path):
    lost = {"sku": "'S1'", "date": "'2024-05-01'", "sales": "1", "demand": "8"}
    text = publish(tmp_path, policies=(2, {"unit_value": "if(i = 0, 2, NULL)"}), lost_sales=(1, lost)).read_text()
    assert "hid an estimated <b>7 units</b> of demand." in text and "No lost sales" not in text


def test_a_cell_of_sources_is_not_said_to_be_set_for_cost(tmp_path):
    source = {"forecast_method": "'pooled'", "service_target": "NULL"}
    text = publish(tmp_path, policies=(1, source)).read_text()
    assert "<p>Set for the locations that they supply" in text and "<p>Set for least cost" not in text


def test_a_backtest_alone_has_a_page(tmp_path, visit):
    empty = dict.fromkeys(PUBLISHED.keys() - {"backtest"}, (0, {}))
    backtest = (2, SHAPES["backtest"][1] | {"weighted_by": "'value'", "matched_stock_value": "[60, 80][i + 1]"})
    page = visit(publish(tmp_path, **empty | {"runs": (1, {"command": "'backtest'"}), "backtest": backtest}))
    assert "No policies yet" in page.inner_text(".dates") and "25% less stock" in page.inner_text("#backtest")


def test_a_fault_leaves_a_page_that_says_so(tmp_path, caplog):
    text = publish(tmp_path, runs=(0, {})).read_text()
    assert "could not be made" in text and "Jun 2024" in text and "could not be made" in caplog.text


def test_numbers_are_written_for_people():
    assert [formats.units(each) for each in (1234.5, 12.34, 0.126, 20.0)] == ["1,235", "12.3", "0.13", "20"]
    assert [formats.percent(each) for each in (0.9512, 0.99996, 1)] == ["95.1%", ">99.9%", "100.0%"]
    assert formats.money(-1234.4, currency="CHF") == "\N{MINUS SIGN}CHF\N{NO-BREAK SPACE}1,234"
