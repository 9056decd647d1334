"""What a row must keep to. The first constraint that it breaks is the reason for rejecting it."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date

from pipeline import weekdays
from pipeline.ingest.parsing.casts import Cast
from pipeline.schema.tables import Column, Table
from pipeline.storage import sql

# Conventional: outside these are the days that systems write for no date (1900-01-01, 1970-01-01) and slips (2205).
FIRST_DAY, LAST_DAY = date(1971, 1, 1), date(2099, 12, 31)
OPEN_ENDED = ("end_date", "expiry_date", "expected_date", "due_date")  # may be 9999-12-31, for never


@dataclass(frozen=True)
class RowConstraint:
    column: str
    is_broken: str  # SQL
    message: str


MEANS_NOTHING = "means nothing to an event of this kind. Leave it empty."
ACROSS_COLUMNS = {
    "promotions": [RowConstraint("end_date", "end_date < start_date", "is before start_date. Correct one of them.")],
    "events": [
        RowConstraint(
            "kind",
            "lower(kind) NOT IN ('ignore', 'keep', 'closed', 'adjust')",
            "is not a kind of event. Write ignore, keep, closed or adjust.",
        ),
        RowConstraint("end_date", "end_date < start_date", "is before start_date. Correct one of them."),
        RowConstraint("supplier", "lower(kind) <> 'closed' AND supplier IS NOT NULL", MEANS_NOTHING),
        *(
            RowConstraint(name, f"lower(kind) <> 'adjust' AND {name} IS NOT NULL", MEANS_NOTHING)
            for name in ("factor", "quantity")
        ),
        *(
            RowConstraint(
                name,
                f"lower(kind) = 'closed' AND {name} IS NOT NULL",
                "cannot be closed: only a location or supplier can. Leave it empty, or use adjust with a factor of 0.",
            )
            for name in ("sku", "category")
        ),
        RowConstraint(
            "factor",
            "lower(kind) = 'adjust' AND coalesce(factor, quantity) IS NULL",
            "is empty, as is quantity. Give one.",
        ),
        RowConstraint(
            "quantity", "factor IS NOT NULL AND quantity IS NOT NULL", "is given with a factor. Give only one."
        ),
    ],
    "suppliers": [
        RowConstraint(
            "order_days",
            f"NOT regexp_full_match(lower(order_days), {sql.literal(weekdays.PATTERN)})",
            "is not a list of weekdays. Write them in English, such as Thursday, or Mon; Thu, or Mon-Fri.",
        )
    ],
    "network": [RowConstraint("location", "given_location IS NULL", "is empty. Fill it in, or remove the row.")],
    "lanes": [
        RowConstraint("to_location", "to_location = from_location", "is also from_location. Correct one of them.")
    ],
    "overrides": [
        RowConstraint("expiry_date", "expiry_date < start_date", "is before start_date. Correct one of them."),
        RowConstraint(
            "order_up_to", "round(order_up_to, 6) <= round(reorder_point, 6)", "is not above reorder_point. Raise it."
        ),
        RowConstraint(
            "reorder_point", "coalesce(reorder_point, order_up_to) IS NULL", "is empty, as is order_up_to. Give one."
        ),
    ],
}


def of_table(table: Table, casts: dict[str, Cast]) -> list[RowConstraint]:
    own = [each for name, typed in casts.items() for each in _of_column(table.column(name), typed)]
    return own + ACROSS_COLUMNS.get(table.name, [])


def _of_column(column: Column, typed: Cast) -> list[RowConstraint]:
    name, value, constraints = column.name, sql.identifier(column.name), []
    if column.is_required and name != "location":
        constraints.append(RowConstraint(name, f"given_{name} IS NULL", "is empty. Fill it in, or remove the row."))
    # Optional columns too: an unreadable receipt_date, left empty, would make an open order.
    constraints.append(RowConstraint(name, f"given_{name} IS NOT NULL AND {value} IS NULL", typed.remedy))
    if column.choices:
        known = ", ".join(map(sql.literal, column.choices))
        message = f"is not one of {', '.join(column.choices)}. Write one of them."
        constraints.append(RowConstraint(name, f"lower({value}) NOT IN ({known})", message))
    if column.least is not None:
        message = f"is below {column.least:g}, the least that {name} can be. Correct it."
        constraints.append(RowConstraint(name, f"{value} < {column.least}", message))
    if column.most is not None:
        remedy = "Write a share, such as 0.25 or 25%." if column.most == 1 else "Correct it."
        message = f"is above {column.most:g}, the most that {name} can be. {remedy}"
        constraints.append(RowConstraint(name, f"{value} > {column.most}", message))
    if column.type == "DATE":
        last = date.max if name in OPEN_ENDED else LAST_DAY
        constraints.append(outside(name, FIRST_DAY, last, f"is not in the years {FIRST_DAY.year} to {last.year}."))
    return constraints


def outside(name: str, first: date, last: date, message: str) -> RowConstraint:
    return RowConstraint(name, f"{name} NOT BETWEEN DATE '{first}' AND DATE '{last}'", f"{message} Correct it.")
