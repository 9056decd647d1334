"""How headers say each of our columns, as the ideas of `vocabulary`.

A header fits a form if it has all the ideas that the form needs, and no others but those that it allows.
"""

from __future__ import annotations

from typing import NamedTuple

from pipeline.ingest.init.vocabulary import UNKNOWN

# Conventional, as are the strengths: only their order matters, and on which side of these they fall.
SURE, DOUBTFUL = 2.0, 1.0  # from the first a column is used; between the two it is used only with a question


class Form(NamedTuple):
    strength: float
    needs: str
    allows: str = ""


_COUNT = "QTY UNIT ITEM LINE TOTAL MEASURE STANDARD CODE"
_PERIOD = "DAY WEEK MONTH"
_WHEN = "CODE CREATED DAY"
_PER_UNIT = "UNIT ITEM LINE CURRENCY STANDARD MEASURE"
_BY_PERIOD = [Form(2.2, f"DATE {name}", f"{_PERIOD} YEAR OPENING CLOSING SALES ORDER") for name in ("WEEK", "MONTH")]
_ORDERED = [Form(2.9, "QTY ORDER", _COUNT), Form(2.8, "QTY", f"{_COUNT} TRANSACTION DAY")]

ANYWHERE = {
    "sku": [
        Form(3.1, "SKU", "ITEM CODE STOCK LINE"),
        Form(3, "ITEM CODE", "STOCK"),
        Form(2.9, "STOCK CODE"),
        Form(2.6, "ITEM", "STOCK SOLD"),
        Form(2.4, "BARCODE", "ITEM CODE"),
        Form(2.2, "ITEM NAME", "STOCK LINE"),
        Form(2.1, "STOCK NAME"),
        Form(1.7, "CODE"),
        Form(1.6, "NAME"),
        Form(1.4, "ITEM LINE"),
        Form(1.1, "CATEGORY", "ITEM NAME CODE"),
    ],
    "location": [Form(3, "PLACE CODE", "STOCK"), Form(2.8, "PLACE", "STOCK"), Form(2.6, "PLACE NAME")],
    "supplier": [Form(3, "SUPPLIER CODE"), Form(2.9, "SUPPLIER"), Form(2.8, "SUPPLIER NAME")],
    "unit_price": [
        Form(3.2, "PRICE UNIT", f"{_PER_UNIT} SALES"),
        Form(3.1, "PRICE SALES", _PER_UNIT),
        Form(3, "PRICE", f"{_PER_UNIT} SOLD"),
        Form(2.5, "MONEY UNIT", _PER_UNIT),
    ],
    "order_id": [Form(3, "ORDER CODE", "PURCHASE SALES"), Form(3, "PURCHASE CODE")],
}
BY_SOURCE = {
    "sales": {
        "date": [
            *(Form(3.2, f"DATE {name}", f"{_WHEN} ORDER") for name in ("SALES", "SOLD")),
            *(Form(3.1, f"DATE {name}", f"{_WHEN} PURCHASE") for name in ("ORDER", "INVOICE", "TRANSACTION")),
            Form(3, "DATE", "CODE DAY"),
            Form(2.8, "DATE PURCHASE", _WHEN),
            Form(2.4, "DATE CREATED"),
            *_BY_PERIOD,
            Form(1.8, "DATE SHIP", "ORDER"),
        ],
        "quantity": [
            *(Form(3.2, f"QTY {name}", f"{_COUNT} {_PERIOD} SALES") for name in ("SOLD", "SALES")),
            Form(3.2, "UNIT SALES", f"TOTAL {_PERIOD}"),
            Form(3, "SOLD", f"{_COUNT} {_PERIOD} STOCK ORDER"),
            *_ORDERED,
            *(Form(2.5, f"QTY {name}", _COUNT) for name in ("INVOICE", "SHIP", "PURCHASE", "OUT")),
            Form(2.3, "VOLUME SALES", f"{_COUNT} {_PERIOD}"),
            Form(2.3, "VOLUME SOLD", f"{_COUNT} {_PERIOD}"),
            # These may as well be money.
            Form(1.8, "SALES", f"ITEM TOTAL CODE {_PERIOD}"),
            Form(1.6, "VOLUME", "TOTAL"),
            Form(1.5, "OUT", "STOCK"),
            Form(1.4, "AMOUNT", "SOLD ITEM"),
        ],
    },
    "stock": {
        "date": [Form(3.1, "DATE STOCK", f"{_WHEN} CLOSING"), Form(3, "DATE", "CODE DAY QTY CLOSING"), *_BY_PERIOD],
        "on_hand": [
            Form(3.2, "STOCK CLOSING", f"{_COUNT} {_PERIOD}"),
            Form(3, "STOCK", "QTY UNIT ITEM TOTAL MEASURE PLACE"),
            Form(2.95, "QTY CLOSING", _COUNT),
            Form(2.2, "AVAILABLE", f"{_COUNT} STOCK"),
            Form(2, "QTY", "ITEM TOTAL MEASURE"),
        ],
    },
    "purchase_orders": {
        "order_date": [
            Form(3.1, "DATE ORDER", f"{_WHEN} PURCHASE"),
            Form(3.1, "DATE PURCHASE", _WHEN),
            Form(2.8, "DATE", _WHEN),
        ],
        "quantity": [*_ORDERED, Form(2.9, "QTY PURCHASE", f"{_COUNT} ORDER")],
        "receipt_date": [Form(3, "DATE RECEIVED", "CLOSING ITEM ORDER"), Form(2.5, "DATE SHIP CLOSING")],
        "received_quantity": [Form(3, "QTY RECEIVED", _COUNT)],
        "expected_date": [Form(3, "DATE EXPECTED", "SHIP RECEIVED")],
        "status": [Form(3, "STATUS", "ORDER PURCHASE LINE")],
    },
    "items": {
        "name": [Form(3, "ITEM NAME", "STOCK"), Form(2.5, "NAME")],
        "category": [Form(3, "CATEGORY", "ITEM NAME"), Form(2.6, "CATEGORY CODE", "ITEM")],
        "unit_cost": [Form(3, "COST", f"{_PER_UNIT} PRICE PURCHASE"), Form(2.8, "PURCHASE PRICE", _PER_UNIT)],
        "lead_time_days": [Form(3, "LEAD DAY", "SUPPLIER SHIP DATE"), Form(1.8, "LEAD", "SUPPLIER SHIP DATE")],
    },
}
ON_ORDER = [Form(3, "ON_ORDER", f"{_COUNT} STOCK")]


def forms_of(source: str, ours: str) -> list[Form]:
    """None for the small tables that planners write themselves, whose columns are known by name alone."""
    return BY_SOURCE[source].get(ours, ANYWHERE.get(ours, [])) if source in BY_SOURCE else []


def strength(ideas: frozenset[str], forms: list[Form]) -> float:
    """That of the strongest form that fits. A word that is not known may change the meaning, so it leaves a doubt."""
    best = 0.0
    for form in forms:
        needs = set(form.needs.split())
        if needs <= ideas <= needs | {UNKNOWN, *form.allows.split()}:
            best = max(best, form.strength)
    return DOUBTFUL + best / 10 if UNKNOWN in ideas and best else best
