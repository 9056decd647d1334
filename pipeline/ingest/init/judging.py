"""Weighs which of a file's columns is which of ours, by its header, its values, its sums and other files' codes."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

import numpy as np

from pipeline.ingest.init.forms import BY_SOURCE, DOUBTFUL, SURE, forms_of, strength
from pipeline.ingest.init.sample import MOST, Column, Sample
from pipeline.ingest.init.vocabulary import UNKNOWN
from pipeline.ingest.parsing.column_mapping import folded, is_net_stock, recognise
from pipeline.schema.tables import INPUTS

# Conventional: on the scale of `forms`.
OWN_NAME, BARE_SYNONYM, SYNONYM_BONUS, NAMED_BONUS, SHARED_CODES_BONUS = 9.0, 2.0, 0.9, 0.45, 2.5
LONG_CODE = 5  # Conventional: shorter numbers are in many columns by chance
FIGURES = ("quantity", "on_hand")
PRICES = ("unit_price", "unit_cost")
MONEY = {"MONEY", "AMOUNT", "TOTAL", "SALES", "CURRENCY"}
DATED_ALWAYS = ("sales", "purchase_orders")


@dataclass(frozen=True)
class Clues:
    """What is known of a file from outside it."""

    named: str | None = None  # the source that its name suggests
    codes: frozenset[str] = frozenset()  # items' codes in the other files


@dataclass
class Judgement:
    columns: dict[str, str] = field(default_factory=dict)
    doubted: list[str] = field(default_factory=list)  # ours, chosen on weak evidence
    tied: dict[str, list[str]] = field(default_factory=dict)  # ours, with the columns that fit equally
    misleading: list[str] = field(default_factory=list)  # ours, which the load would find by name in a wrong column


def judge(source: str, sample: Sample, clues: Clues, doubtable: tuple[str, ...] = ()) -> Judgement:
    """Weak evidence is enough only for the columns that are `doubtable`. Of equals that differ, none is chosen."""
    found, names = Judgement(), INPUTS[source].names
    weigher, own_names = _Weigher(source, sample, clues, found), {folded(name) for name in names}
    for ours in names:
        free = [each for each in sample.columns if each.name not in found.columns.values()]
        if ours != "sku":  # an item may be known by its `name`
            free = [each for each in free if folded(each.name) not in own_names - {folded(ours)}]
        scores = {each: weigher.score(ours, each) for each in free}
        best = max(scores.values(), default=0)
        leaders = [each for each in free if scores[each] == best]
        if best < (DOUBTFUL if ours in doubtable else SURE):
            found.misleading += [ours] * any(ours in recognise(each.name, source) for each in free)
        elif len(leaders) == 1 or _are_interchangeable(sample, leaders, INPUTS[source].column(ours).type):
            found.columns[ours] = leaders[0].name
            found.doubted += [ours] * (best < SURE)
        else:
            found.tied[ours] = [each.name for each in leaders]
    if "committed" in found.columns and is_net_stock(found.columns.get("on_hand", "")):
        del found.columns["committed"]
    return found


def could_be(column: Column, source: str, ours: str) -> bool:
    """By its values alone."""
    kind = INPUTS[source].column(ours).type
    if kind == "DATE":
        return column.is_date
    if kind == "DOUBLE":
        return column.is_number or ours == "in_stock"
    return column.is_whole if column.is_number else not column.is_date


def _are_interchangeable(sample: Sample, columns: list[Column], kind: str) -> bool:
    """As a store's number and its code are."""
    counts = {len(set(each.texts)) for each in columns} | {sample.count_distinct(each.name for each in columns)}
    return kind == "VARCHAR" and len(counts) == 1 and counts.pop() > 1


@dataclass
class _Weigher:
    source: str
    sample: Sample
    clues: Clues
    found: Judgement  # so far

    def score(self, ours: str, column: Column) -> float:
        said = strength(column.ideas, forms_of(self.source, ours))
        by_name = 0.0
        if folded(column.name) == folded(ours):
            by_name = OWN_NAME
        elif ours in recognise(column.name, self.source):
            by_name = max(said, BARE_SYNONYM) + SYNONYM_BONUS
        if self.source not in BY_SOURCE or (by_name == OWN_NAME and not column.values):
            return by_name
        if not column.values:  # it yields to any column that has some
            return by_name and SURE + said / 100
        if not could_be(column, self.source, ours):
            return self._despite_its_values(ours, column, by_name)
        score = max(said, by_name)
        if ours == "sku":
            return self._as_code(column, score)
        if ours in FIGURES and score < SURE:
            return self._as_count(ours, column, score)
        if ours in PRICES and score < OWN_NAME:
            return self._as_price(ours, column, score)
        if ours == "location" and self.source == "items" and self.sample.is_key(self.found.columns.get("sku")):
            return by_name  # with one row for each item, it may be a shelf
        return score

    def _despite_its_values(self, ours: str, column: Column, by_name: float) -> float:
        """A column with the right name and odd cells stays, so that the load says which. `Day` of `Monday` does not."""
        if not by_name or INPUTS[self.source].column(ours).type == "VARCHAR":
            return by_name
        has_digits = any(re.search(r"\d", text) for text in column.values)
        is_date_part = ours.endswith("date") and column.is_within(0, 366)
        return SURE if (has_digits or by_name == OWN_NAME) and not is_date_part else 0

    def _as_code(self, column: Column, score: float) -> float:
        is_unique = self.sample.is_key(column.name)
        if self.clues.named == "items" and is_unique and column.ideas in ({"CODE"}, {"NAME"}):
            score += NAMED_BONUS  # in a file of products, `id` is the product's
        shared = column.values & self.clues.codes
        if shared and len(shared) >= MOST * min(len(column.values), len(self.clues.codes)):
            is_telling = not column.is_number or min(map(len, shared)) >= LONG_CODE
            if score >= SURE or (is_telling and column.ideas <= {UNKNOWN, "CODE", "NAME", "ITEM"}):
                return score + SHARED_CODES_BONUS
        # Items come back again and again in a history, and a code that never does is the row's own.
        return 0 if score < SURE and is_unique and self.source in DATED_ALWAYS else score

    def _as_count(self, ours: str, column: Column, score: float) -> float:
        if column.is_counter or any(column is total for *_, total in self.sample.products):
            return 0
        for factor, other, total in self.sample.products if ours == "quantity" and column.is_whole else ():
            is_priced = "PRICE" in other.ideas or (total.ideas & MONEY and not other.is_whole)
            if factor is column and is_priced and (score or column.ideas == {UNKNOWN}):
                return SURE
        return score if column.is_whole or "QTY" in column.ideas else 0  # sales with cents are money

    def _as_price(self, ours: str, column: Column, score: float) -> float:
        quantity = self.sample.get(self.found.columns.get("quantity"))
        if quantity is None:
            return score
        for factor, other, total in self.sample.products:
            if other is quantity and total is column:
                return 0
            is_open = UNKNOWN in column.ideas and not column.ideas & {"COST", "OTHER"}
            if other is quantity and factor is column and is_open and total.ideas & MONEY:
                score = max(score, SURE)
        return 0 if score and self._grows_with(column, quantity) else score

    def _grows_with(self, column: Column, quantity: Column) -> bool:
        """Whether it is the line's total: an item then has far fewer prices once it is divided by the quantity."""
        if not (sku := self.sample.get(self.found.columns.get("sku"))):
            return False
        rows = np.flatnonzero(np.isfinite(column.numbers) & (quantity.numbers > 0))
        whole, divided = (
            len({(sku.texts[row], round(price, 2)) for row, price in zip(rows, prices, strict=True)})
            for prices in (column.numbers[rows], column.numbers[rows] / quantity.numbers[rows])
        )
        return divided <= MOST * whole
