"""Numbers, dates and words, written by Python in a dialect and read back."""

import csv
import io
import math
import random
from datetime import date, datetime, timedelta

import pyarrow as pa
import pytest

from pipeline.errors import InputError
from pipeline.ingest.loading.rows import Rows
from pipeline.ingest.parsing.column_mapping import map_columns, recognise
from pipeline.ingest.raw import Field, Raw
from pipeline.schema.settings.sources import Source
from pipeline.schema.tables import INPUTS
from pipeline.schema.tables.alerts import REJECTS
from pipeline.storage import sql

DAY = date(2026, 1, 5)


def raw_of(columns):
    lists = ", ".join(
        f"unnest([{', '.join(map(sql.literal, cells))}]) AS c{i}" for i, cells in enumerate(columns.values())
    )
    fields = [Field(name, f"c{i}", pa.string()) for i, name in enumerate(columns)]
    return Raw("a.csv", f"(SELECT {lists})", fields, lambda record: record + 1, "")


def read(column, cells, table="sales", others=None, **settings):
    """Each cell's value, or `rejected`."""
    usual = {"date": "2026-01-05", "order_date": "2026-01-05", "sku": "A", "quantity": "1"}
    columns = {name: [cell] * len(cells) for name, cell in usual.items() if name in INPUTS[table].names}
    rows = Rows(raw_of(columns | {column: cells} | (others or {})), INPUTS[table], Source(path="a", **settings))
    with sql.connect() as db:
        found = dict(db.execute(f"SELECT record, {column} FROM ({rows.query(numbered=True)})").fetchall())
    return [found.get(record, "rejected") for record in range(1, len(cells) + 1)]


def spell_number(rng, number, decimal):
    thousands = rng.choice(["", " ", "\u00a0", "\u202f", "'", "," if decimal == "." else "."])
    text = f"{abs(number):,.2f}".translate({ord(","): thousands, ord("."): decimal})
    text = rng.choice(["{}", "${}", "{} €", "EUR {}", "£\u00a0{}", "{} kr"]).format(text)
    signs = ["-{}", "({})", "{}-", "\u2212{}"] if number < 0 else ["{}", " {}\t", "+{}"]
    return rng.choice(signs).format(text)


@pytest.mark.parametrize("decimal", ".,")
def test_numbers_in_random_dialects_are_read_back(decimal):
    rng = random.Random(decimal)
    values = [round(rng.uniform(-1, 1) * 10 ** rng.randrange(9), 2) for _ in range(400)]
    cells = [spell_number(rng, value, decimal) for value in values]
    assert list(zip(cells, read("quantity", cells), strict=True)) == list(zip(cells, values, strict=True))


ANY_ORDER = [
    "%Y-%m-%d",
    "%Y/%m/%d",
    "%Y.%m.%d",
    "%d-%b-%y",
    "%d %B %Y",
    "%b %d, %Y",
    "%A, %B %d, %Y",
    "%d%b%Y",
    "%Y%m%d",
]
TIMES = ["", " %H:%M", " %H:%M:%S", " %I:%M:%S %p", "T%H:%M:%S.%f+05:30", " %H:%M:%S -0800", " %H:%M UTC", "T%H:%M:%SZ"]


@pytest.mark.parametrize("order", [("%d", "%m"), ("%m", "%d")])
def test_dates_in_random_dialects_are_read_back(order):
    rng = random.Random(str(order))
    formats = ANY_ORDER + [gap.join([*order, year]) for gap in "/-." for year in ("%Y", "%y")]
    moments = [datetime(1995, 1, 1) + timedelta(minutes=rng.randrange(20_000_000)) for _ in range(500)]
    cells = [moment.strftime(rng.choice(formats) + rng.choice(TIMES)) for moment in moments]
    assert list(zip(cells, read("date", cells), strict=True)) == [
        (cell, moment.date()) for cell, moment in zip(cells, moments, strict=True)
    ]


def test_other_spellings_of_a_day():
    serial = (DAY - date(1899, 12, 30)).days
    cells = [f"{serial}", f"{serial}.99", f"{serial},5", "5. Januar 2026", "5 janv. 2026", "5 de enero de 2026"]
    cells += ["January 5th, 2026", "2026年1月5日", "5.1.2026", "2026-01-05 11:00\u202fPM"]
    assert read("date", cells) == [DAY] * len(cells)


@pytest.mark.parametrize(
    ("column", "cells", "options", "expected"),
    [
        ("quantity", ["1.234", "2.5"], {}, [1.234, 2.5]),
        ("quantity", ["\uff11\uff12\uff0e\uff15"], {}, [12.5]),
        ("quantity", ["1.234", "2,5"], {}, [1234, 2.5]),
        ("quantity", ["1,234", "12,34,567"], {}, [1234, 1234567]),
        ("quantity", ["1.234"], {"others": {"unit_price": ["0,99"]}}, [1234]),
        ("quantity", ["1.234", "2.5"], {"decimal": ","}, [1234, "rejected"]),
        ("quantity", ["(-1)", "-1-", "1 2", "5%", "1,23,4", "n/a"], {}, ["rejected"] * 6),
        ("date", ["01/02/2026", "01/13/2026"], {}, [date(2026, 1, 2), date(2026, 1, 13)]),
        ("date", ["05/01/2026 8:00", "5-Jan-26"], {"date_format": "%d/%m/%Y"}, [DAY, DAY]),
        ("date", ["1900-01-01", "2205-01-05", "31/02/2026", "Jan-26"], {}, ["rejected"] * 4),
        ("unit_price", ["N/A", "null", "-", " ", "free"], {}, [None] * 4 + ["rejected"]),
        ("sku", [" 007\t", "NA", "null", "\u00a0é b"], {}, ["007", "NA", "null", "é b"]),
        ("on_hand", ["-", "NULL"], {"table": "stock"}, ["rejected", None]),
        ("in_stock", ["Yes", "n", "50%", "0,25", "maybe"], {"table": "stock"}, [1, 0, 0.5, 0.25, "rejected"]),
        ("is_critical", ["WAHR", "No", "1", "n/a"], {"table": "items"}, [True, False, True, None]),
        ("receipt_date", ["", "NULL", "Not Captured"], {"table": "purchase_orders"}, [None, None, "rejected"]),
    ],
)
def test_a_column_is_inferred_from_its_cells_the_file_or_a_setting(column, cells, options, expected):
    assert read(column, cells, **options) == expected


@pytest.mark.parametrize(
    ("column", "cells", "remedy"),
    [
        ("quantity", ["7", "1,234"], 'decimal = "."'),
        ("quantity", ["2.5", "1.234", "2,5"], 'decimal = ","'),
        ("date", ["01/01/2026", "01/02/2026"], '"%d/%m/%Y" or "%m/%d/%Y"'),
        ("date", ["13/01/2026", "01/02/2026", "01/13/2026"], "date_format"),
        ("date", ["26/01/06", "26/01/05"], '"%y/%m/%d"'),
    ],
)
def test_what_cannot_be_known_is_asked(column, cells, remedy):
    with pytest.raises(InputError, match=f"row 3, column '{column}'") as caught:
        read(column, cells)
    assert remedy in str(caught.value)


@pytest.mark.parametrize("before", [0, 3000])
def test_the_quick_path_asks_too_and_yields_to_late_evidence(shop, before):
    start = "date,sku,quantity\n" + "2026-01-04,A,1\n" * before + "2026-01-05,A,1.234\n"
    shop.write("in/a.csv", start)
    assert f"row {before + 2}, column 'quantity': '1.234'" in shop.refusal()
    shop.write("in/a.csv", start + '2026-01-06,A,"0,5"\n')
    shop.load()
    assert shop.sold().items() >= {5: 1234, 6: 0.5}.items()


@pytest.mark.parametrize("settings", [{}, {"decimal": ",", "date_format": "%d/%m/%Y"}, {"decimal": "."}])
def test_fuzzed_cells_end_as_values_rejects_or_a_question(shop, settings):
    rng = random.Random(str(settings))
    pieces = [*"0123456789" * 2, *".,-/:()'\"%$€e T\t\\٣", "2026", "Jan", "999999999999", "e999", "2026-01-", "05/13/"]
    cells = ["".join(rng.choices(pieces, k=rng.randrange(1, 7))) for _ in range(1500)]
    rows = [(cell, "A", "1") for cell in cells] + [("2026-01-05", "A", cell) for cell in cells]
    text = io.StringIO()
    csv.writer(text).writerows([("date", "sku", "quantity"), (DAY, "A", 1), *rows, (DAY, "A", 1)])
    shop.write("in/a.csv", text.getvalue())
    try:
        loaded = shop.load(settings | {"max_rejected": 1})
    except InputError as error:
        assert "date_format" not in settings
        assert "does not settle" in str(error)
        return
    assert loaded.rows["sales"] + len(shop.run.read(REJECTS)) == len(rows) + 2
    for day, quantity in shop.query("SELECT date, quantity FROM sales"):
        assert 1971 <= day.year <= 2099
        assert math.isfinite(quantity)


def test_headers():
    def mapped(*headers, **mapping):
        found = map_columns(raw_of(dict.fromkeys(headers, "1")), INPUTS["sales"], mapping)
        return {name: field.name for name, field in found.items()}

    assert recognise(" Unit-Price ", "sales") == {"unit_price"}
    assert recognise("QTY") == {"quantity", "on_hand", "min_quantity"}  # of sales, of stock and of a price break
    assert mapped("Invoice Date", "Item", "SKU", "Quantité") == {
        "date": "Invoice Date",
        "sku": "SKU",
        "quantity": "Quantité",
    }
    assert "location" not in mapped("date", "sku", "qty", "Store", location="")
    with pytest.raises(InputError, match="2 columns that may be date: 'Order Date' and 'Invoice Date'"):
        mapped("Order Date", "Invoice Date", "sku", "qty")


def every(days, count, first=date(2024, 1, 13)):
    return [first + timedelta(days * step) for step in range(count)]


MONTHS = [date(year, month, 1) for year in range(2021, 2027) for month in range(1, 13)]


@pytest.mark.parametrize(
    ("days", "gap", "slips"),
    [
        ([date(2026, 1, 31)], "/", []),
        ([date(2026, 1, 31)], ".", []),
        (every(1, 40), "-", ["24-02-30"]),
        (MONTHS[-14:], "-", []),
        (MONTHS, "-", []),
        ([day - timedelta(1) for day in MONTHS], "/", []),
    ],
)
def test_a_two_digit_year_in_front_is_never_taken_for_the_day(days, gap, slips):
    date_format = gap.join(["%y", "%m", "%d"])
    cells = [day.strftime(date_format) for day in days] + slips
    with pytest.raises(InputError, match=f'Set date_format = .*"{date_format}"'):
        read("date", cells)
    assert read("date", cells, date_format=date_format) == days + ["rejected"] * len(slips)


@pytest.mark.parametrize("days", [every(1, 3), every(1, 800), every(7, 52)])
def test_a_two_digit_year_at_the_end_needs_no_setting(days):
    assert read("date", [day.strftime("%d/%m/%y") for day in days]) == days


def test_another_column_settles_where_the_year_stands():
    others = {"order_date": ["13/01/26", "14/01/26"]}
    assert read("receipt_date", ["20/01/26"] * 2, "purchase_orders", others) == [date(2026, 1, 20)] * 2
