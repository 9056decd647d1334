"""What every row must satisfy, as expectations: those made from the table declarations, and those across columns."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

from pipeline.publish.validate.gx import Expectation
from pipeline.schema.tables import PUBLISHED
from pipeline.schema.tables.declaration import LOCATION, SKU, Column, Table, count, number
from pipeline.schema.tables.inputs import APPLIED, ITEMS, PURCHASE_ORDERS
from pipeline.schema.tables.planning import QUANTILES

_ID = count("series_id", "The series.")
_PERIOD = count("period", "Periods since the start of history.")
_QUOTE = replace(ITEMS.column("lead_time_days"), name="quoted_lead_days")
_NOT_IN_SERIES = ("lead_time_days", "replaces", "unmet_demand", "like", "like_location", "like_factor", *APPLIED)


def _columns(table: Table, *left_out: str) -> tuple[Column, ...]:
    return tuple(column for column in table.columns if column.name not in ("sku", "location", *left_out))


# The sources as the snapshot and the events stage hand them on.
SNAPSHOT = {
    table.name: table
    for table in (
        Table("series", "", ITEMS.grain, (_ID, SKU, LOCATION, _QUOTE, *_columns(ITEMS, *_NOT_IN_SERIES))),
        Table("sales", "", ("series_id", "period"), (_ID, _PERIOD, number("quantity", "", required=True))),
        Table("shortages", "", ("series_id", "period"), (_ID, _PERIOD, number("in_stock", "", 0, 1))),
        Table("cleaned", "", ("series_id", "period"), (_ID, _PERIOD, number("recorded", ""), number("quantity", ""))),
        replace(PURCHASE_ORDERS, name="order_lines", columns=(_ID, *_columns(PURCHASE_ORDERS, *APPLIED))),
    )
}
RESULTS = {name: table for name, table in PUBLISHED.items() if table.command == "run"}
SHARDED = SNAPSHOT | {name: table for name, table in RESULTS.items() if "sku" in table.grain}
UNSHARDED = {name: table for name, table in RESULTS.items() if name not in SHARDED}


BETWEEN = "expect_column_values_to_be_between"
LARGEST = sys.float_info.max  # a range with an open end would let infinity through


class RowConstraint(NamedTuple):
    name: str
    expectation: Expectation
    derived: str | None = None  # the SQL for the expectation's column, where the table has no such column


def _at_least(name: str, derived: str, least: float = -1e-9, *, is_strict: bool = False) -> RowConstraint:
    """A bound on a figure worked out from several columns. A row for which the figure is null is exempt."""
    kwargs = {"column": derived, "min_value": least, "strict_min": is_strict}
    return RowConstraint(name, Expectation(BETWEEN, kwargs), derived)


ACROSS_COLUMNS = {
    "sales": [
        RowConstraint(
            "quantity is above 0", Expectation(BETWEEN, {"column": "quantity", "min_value": 0, "strict_min": True})
        )
    ],
    "policies": [
        # Where customers wait, it can pay to let a few orders gather first.
        _at_least("reorder_point is at least 0", "if(unmet_demand = 'waits', NULL, reorder_point)"),
        _at_least("order_up_to is at least reorder_point", "order_up_to - reorder_point", 0),
        _at_least(
            "an ordering policy orders up to above reorder_point",
            # A cross-dock orders what it owes, which brings its position back up to 0.
            "if(policy <> 'none' AND (forecast_method <> 'pooled' OR order_up_to > 0), "
            "order_up_to - reorder_point, NULL)",
            0,
            is_strict=True,
        ),
        _at_least(
            "a fixed quantity is above 0", "if(policy = 'fixed_quantity', order_quantity, NULL)", 0, is_strict=True
        ),
    ],
    "echelons": [
        _at_least("the echelon's top is at least the local one", "echelon_order_up_to - local_order_up_to", -1e-6),
        _at_least("only a root has no source", "((source IS NULL) = (level = 0))::INTEGER", 1),
    ],
    "forecasts": [
        _at_least(
            "quantiles rise with level", f"least({', '.join(f'{high} - {low}' for low, high in pairwise(QUANTILES))})"
        )
    ],
    "lost_sales": [_at_least("demand is at least sales", "demand - sales")],
    "lead_times": [_at_least("p90_days is at least p50_days", "p90_days - p50_days")],
}


def row_constraints(table: Table) -> Iterator[RowConstraint]:
    for column in table.columns:
        for name, kind, kwargs in _of_column(column):
            yield RowConstraint(f"{column.name} {name}", Expectation(kind, {"column": column.name} | kwargs))
    yield from ACROSS_COLUMNS.get(table.name, [])
    if table.grain:
        unique = Expectation("expect_compound_columns_to_be_unique", {"column_list": list(table.grain)})
        if len(table.grain) == 1:
            unique = Expectation("expect_column_values_to_be_unique", {"column": table.grain[0]})
        yield RowConstraint(f"has one row for each {', '.join(table.grain)}", unique)


def _of_column(column: Column) -> Iterator[tuple[str, str, dict[str, Any]]]:
    if column.is_required:
        yield "is given", "expect_column_values_to_not_be_null", {}
    if column.type == "DOUBLE":
        yield "is finite", BETWEEN, {"min_value": -LARGEST, "max_value": LARGEST}
    if column.least is not None:
        yield f"is at least {column.least:g}", BETWEEN, {"min_value": column.least}
    if column.most is not None:
        yield f"is at most {column.most:g}", BETWEEN, {"max_value": column.most}
    if column.choices:
        yield "is a known value", "expect_column_values_to_be_in_set", {"value_set": list(column.choices)}
