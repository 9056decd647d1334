"""Which rows of a sales file are sales, and whether they name their items."""

from __future__ import annotations

import re

import numpy as np

from pipeline.ingest.init.draft import Reading
from pipeline.ingest.init.sample import MOST, NEARLY_ALL, Sample
from pipeline.ingest.init.vocabulary import ideas_of
from pipeline.ingest.parsing.column_mapping import folded

CANCELLED = re.compile(r"cancell?ed|void(ed)?|storniert|annulee?|(cancel|anul)ad[oa]")
LEAVING, ARRIVING = {"SALES", "SOLD", "OUT"}, {"PURCHASE", "RECEIVED"}
MOST_MOVEMENTS = 12  # Conventional: the kinds of movement in a ledger


def choose_rows(sales: Reading, sample: Sample) -> None:
    """Leaves out cancelled orders, and in a list of all movements those that are no sales."""
    is_kept = np.ones(len(sample), bool)
    for column in sample.columns:
        cancelled = sorted(
            text for text in column.values if "STATUS" in column.ideas and CANCELLED.fullmatch(folded(text))
        )
        if cancelled:
            sales.options.setdefault("skip", {})[column.name] = cancelled
            sales.notes.append("Cancelled orders are left out.")
        if len(column.values) > MOST_MOVEMENTS or column.name in sales.columns.values() or "keep" in sales.options:
            continue
        leaving = sorted(
            text for text in column.values if ideas_of(text) & LEAVING and ideas_of(text) <= LEAVING | {"STOCK"}
        )
        if leaving and any(ideas_of(text) & ARRIVING or folded(text) == "in" for text in column.values):
            sales.options["keep"] = {column.name: leaving}
            is_kept = np.isin(column.texts, leaving)
            others = ", ".join(map(repr, sorted(column.values - set(leaving))))
            sales.doubt("keep", f"Are the rows with {others} in {column.name!r} no demand? They are left out.")
    quantity = sample.get(sales.columns.get("quantity"))
    moved = quantity.numbers[is_kept & (np.abs(quantity.numbers) > 0)] if quantity else np.empty(0)
    if len(moved) and np.mean(moved < 0) >= NEARLY_ALL:
        sales.options["negate"] = True
        sales.doubt(
            "negate", "Are sales written as negative numbers? Nearly all are below zero, so the sign is turned."
        )


def offer_names(sales: Reading, sample: Sample) -> None:
    """A shop that gives few of its items a code can still plan them by name."""
    code = sample.get(sales.columns.get("sku"))
    if code is None or not len(sample) or code.filled_share >= MOST:
        return
    names = [
        each
        for each in sample.columns
        if each.filled_share >= NEARLY_ALL and each.ideas <= {"ITEM", "LINE", "NAME"} and not each.is_number
    ]
    if best := max(names, key=lambda each: len(each.ideas), default=None):
        is_skipped = code.name in sales.options.get("skip", {})
        also = ", and take the code out of skip" * is_skipped
        sales.doubt(
            "columns.sku",
            f"{1 - code.filled_share:.0%} of the lines have no {code.name!r}, and cannot be planned by it. To know "
            f'items by their names, set sku = "{best.name}" in columns{also}.',
            [best.name],
            ("skip", code.name) if is_skipped else (),
        )
