"""The first rows of a file, and what each column's values are like."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations

import numpy as np
import pyarrow as pa

from pipeline.ingest.init.vocabulary import ideas_of
from pipeline.ingest.parsing import dates, numbers
from pipeline.ingest.parsing.casts import MISSING_VALUE, as_text
from pipeline.ingest.raw import Raw
from pipeline.storage import sql

MOST_ROWS, FEWEST_ROWS, MOST_CELLS = 5000, 100, 200_000  # Conventional: enough to show a column's type and spread
DATE_SPELLINGS = 100  # Conventional: of each column, those that are tried as dates
MOST = 0.5  # Conventional: a column has the type of most of its cells; the load names the others
NEARLY_ALL = 0.9  # Conventional: the share of rows in which a rule of arithmetic must hold
MOST_FACTORS, FEWEST_PRODUCTS = 24, 3  # Conventional: the columns that are multiplied, and the rows that must show it
YEAR_AND_MONTH = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])")


@dataclass(eq=False)
class Column:
    name: str
    texts: list[str] = field(default_factory=list)  # "" where a cell is empty
    numbers: np.ndarray = field(default_factory=lambda: np.empty(0))  # NaN where it is no number
    is_date: bool = False  # 45000 and 20260131 are both dates and numbers

    @cached_property
    def ideas(self) -> frozenset[str]:
        """Those of its header, and DATE if its cells can be nothing else, or are dates under `Month` or the like."""
        said = ideas_of(self.name)
        return said | {"DATE"} if self.is_date and (not self.is_number or said & {"DAY", "WEEK", "MONTH"}) else said

    @cached_property
    def values(self) -> set[str]:
        return set(self.texts) - {""}

    @cached_property
    def filled_share(self) -> float:
        return sum(map(bool, self.texts)) / max(len(self.texts), 1)

    @cached_property
    def figures(self) -> np.ndarray:
        return self.numbers[~np.isnan(self.numbers)]

    @property
    def is_number(self) -> bool:
        return len(self.figures) > MOST * self.filled_share * len(self.texts)

    @property
    def is_whole(self) -> bool:
        return self.is_number and bool(np.mean(self.figures % 1 == 0) >= NEARLY_ALL)

    @property
    def is_counter(self) -> bool:
        """Whether it numbers the rows."""
        return len(self.figures) > FEWEST_PRODUCTS and bool((np.diff(self.figures) == 1).all())

    def is_within(self, least: int, most: int) -> bool:
        return self.is_whole and bool(np.mean((self.figures >= least) & (self.figures <= most)) >= NEARLY_ALL)


@dataclass
class Sample:
    columns: list[Column]

    def __len__(self) -> int:
        return len(self.columns[0].texts) if self.columns else 0

    def get(self, name: str | None) -> Column | None:
        return next((column for column in self.columns if column.name == name), None)

    def count_distinct(self, names: Iterable[str | None]) -> int:
        """The different rows of those of these columns that there are."""
        return len(set(zip(*(column.texts for name in names if (column := self.get(name))), strict=True)))

    def is_key(self, *names: str | None) -> bool:
        return self.count_distinct(names) == len(self)

    @cached_property
    def products(self) -> list[tuple[Column, Column, Column]]:
        """Each pair of columns with a third that is their product, as quantity x price = total."""
        columns = [each for each in self.columns if each.is_number][:MOST_FACTORS]
        found = []
        for one, other in combinations(columns, 2):
            # A factor of 0 or 1 would fit many columns.
            rows = np.flatnonzero(
                np.all([~np.isin(c.numbers, (0, 1)) & np.isfinite(c.numbers) for c in (one, other)], 0)
            )
            product = one.numbers[rows] * other.numbers[rows]
            for total in columns if len(np.unique(product)) >= FEWEST_PRODUCTS else ():
                rounding = 0.5 if total.is_whole else 0.01
                if np.mean(np.abs(total.numbers[rows] - product) <= rounding + 0.005 * np.abs(product)) >= NEARLY_ALL:
                    found += [(one, other, total), (other, one, total)] * (total not in (one, other))
        return found


def sample_of(db: sql.Connection, raw: Raw) -> Sample:
    """Numbers and dates are read as the load would, but under any decimal mark and any order of day and month."""
    limit = min(MOST_ROWS, max(FEWEST_ROWS, MOST_CELLS // len(raw.fields)))
    cells = (f"coalesce(trim({as_text(each.expression, each.type)}), '') AS t{i}" for i, each in enumerate(raw.fields))
    head = sql.arrow(db, f"SELECT {', '.join(cells)} FROM {raw.relation} LIMIT {limit}")
    texts = [["" if text.lower() in MISSING_VALUE else text for text in each.to_pylist()] for each in head.columns]
    spellings = [[text for text in dict.fromkeys(own) if text] for own in texts]
    every = {text for own in spellings for text in own}
    point, comma = (_read(db, every, numbers.bare("cell"), numbers.value("bare", mark)) for mark in ".,")
    tried = {text for own in spellings for text in own[:DATE_SPELLINGS]}
    days = _read(db, tried, dates.bare("cell"), f"coalesce({dates.value('bare', 'dmy')}, {dates.value('bare', 'mdy')})")
    columns = []
    for each, own, distinct in zip(raw.fields, texts, spellings, strict=True):
        read = max((point, comma), key=lambda values: len(values.keys() & distinct))
        first = distinct[:DATE_SPELLINGS]
        is_date = sum(text in days or bool(YEAR_AND_MONTH.fullmatch(text)) for text in first) > MOST * len(first)
        columns.append(Column(each.name, own, np.array([read.get(text, np.nan) for text in own], float), is_date))
    return Sample(columns)


def _read(db: sql.Connection, spellings: set[str], bare: str, value: str) -> dict:
    """The spellings that have a value, with it."""
    with_digits = [text for text in spellings if any(map(str.isdigit, text))]
    db.register("spellings", pa.table({"cell": pa.array(with_digits, pa.string())}))
    rows = db.execute(f"SELECT cell, {value} FROM (SELECT cell, {bare} AS bare FROM spellings)").fetchall()
    return {text: read for text, read in rows if read is not None}
