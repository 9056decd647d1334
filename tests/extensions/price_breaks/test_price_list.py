"""What a quantity costs, and which price lists are refused."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from pipeline.errors import InputError
from pipeline.extensions.price_breaks.price_list import prices_from
from pipeline.ingest.init.identify import identify

BREAKS = pd.DataFrame(
    [("A", None, 100, 5.0), ("A", None, 500, 4.0), ("A", "Acme", 50, 5.5), ("B", "Acme", 10, 1.0)],
    columns=["sku", "supplier", "min_quantity", "unit_cost"],
)
QUANTITIES = [0, 49, 50, 99.9999999, 499, 500]


@pytest.mark.parametrize(
    ("sku", "supplier", "unit_cost", "unit_value", "expected"),
    [
        ("A", "Other", 6, 6, [6, 6, 6, 5, 5, 4]),
        ("A", None, 6, 6, [6, 6, 6, 5, 5, 4]),
        ("A", "Acme", 6, 6, [6, 6, 5.5, 5.5, 5.5, 5.5]),  # its own list replaces the general one
        ("B", "Other", 2, 2, [2] * 6),
        ("A", "Other", np.nan, 10, [5, 5, 5, 5, 5, 4]),  # the selling price is no list price to save against
        ("A", "Other", 4.5, 4.5, [5, 5, 5, 5, 5, 4]),  # an average cost is no price for a small order
        ("C", "Acme", np.nan, np.nan, [np.nan] * 6),
    ],
)
def test_each_quantity_has_the_price_of_its_tier(sku, supplier, unit_cost, unit_value, expected):
    lines = pd.DataFrame(
        [(sku, supplier, unit_cost, unit_value), ("B", "Acme", 2, 2)],
        columns=["sku", "supplier", "unit_cost", "unit_value"],
    )
    prices = prices_from(BREAKS, lines)
    np.testing.assert_array_equal(prices.price(np.array([QUANTITIES] * 2)), [expected, [2, 1, 1, 1, 1, 1]])
    np.testing.assert_array_equal(prices.value(np.array([500.0, 9])), [500 * expected[-1], 18])


@pytest.mark.parametrize(
    ("quantity", "cost", "said"),
    [(100, 4, "two prices from 100 units: .*row 3.*row 2"), (200, 60, "costs 5 from 100 units, and more, 60, from")],
)
def test_prices_that_contradict_each_other_stop_the_load(make_project, quantity, cost, said):
    breaks = [{"sku": "A", "min_quantity": q, "unit_cost": c} for q, c in ((100, 5), (quantity, cost))]
    project = make_project("", sales=[{"date": "2026-05-01", "sku": "A", "quantity": 1}], price_breaks=breaks)
    with pytest.raises(InputError, match=said):
        project.run(date(2026, 6, 1), "ingest")


@pytest.mark.parametrize(
    ("name", "header", "source"),
    [
        ("price_breaks.csv", "sku,min_quantity,unit_cost", "price_breaks"),
        ("Item volume discounts.csv", "Item,Vendor,From qty,Price", "price_breaks"),
        ("items.csv", "sku,min_quantity,unit_cost", "items"),
        ("list.csv", "sku,min_quantity,unit_cost", "items"),
    ],
)
def test_init_knows_price_breaks_by_name_and_columns(name, header, source):
    assert [each.source for each in identify(name, header.split(","))] == [source]
