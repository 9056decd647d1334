"""Tells a table's header and data from the titles, blank rows and totals around them."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence

from pipeline.errors import InputError
from pipeline.ingest.parsing.column_mapping import folded, recognise
from pipeline.ingest.raw import Note, Request, Row, listed
from pipeline.ingest.readers import limits
from pipeline.ingest.readers.subtotal_labels import TOTAL
from pipeline.ingest.readers.wide import is_period
from pipeline.schema.tables import INPUTS

HEAD_ROWS = 100  # Conventional: the header is among these
_TOTAL = re.compile(rf"(?:{TOTAL})\s*(?:\(.*\))?\s*:?", re.IGNORECASE)
_SUBTOTAL = re.compile(rf"(?:{TOTAL})(?: for)?:? (.+)|(.+) (?:{TOTAL})", re.IGNORECASE)
_HINT = re.compile("tota|sum|gesamt|合")  # part of every word in TOTAL, and far quicker to rule out
_LETTER = re.compile(r"[^\W\d]")
_DIGIT = re.compile(r"\d")
_NAME = re.compile(r"[^\W\d][\w .()/#%-]*")
_PAGE = re.compile(r"\W*(?:page|seite|p[aá]gina|continued)\b", re.IGNORECASE)
_FIGURE = re.compile(r"[\W\d]*(?:[A-Z]{3})?[\W\d]*")
DATES = {"date", "order_date", "start_date"}
NEVER_WORDS = DATES | {"quantity", "on_hand"}
TYPED = {each.name for table in INPUTS.values() for each in table.columns if each.type in ("DATE", "DOUBLE")}
DESCRIBING = {"name", "category", "supplier", "location"}  # Total is a brand, too


def meanings(name: str, request: Request) -> set[str]:
    """Our columns that a header may stand for."""
    if not name or len(name) > 200:
        return set()
    source = request.source
    given = [*source.columns.items(), *source.date_parts.items(), *(("order_id", key) for key in source.join_on)]
    mapped = {ours for ours, theirs in given if theirs and folded(theirs) == folded(name)}
    return mapped or recognise(name, request.table)


def find_header(head: Sequence[Row], request: Request) -> tuple[int, tuple[int, int]]:
    """The header's place in `head`, and a rank by which to compare this reading of the file with another."""
    filled = [[cell for cell in cells[: limits.COLUMNS] if cell.strip()] for _, cells in head]
    if not any(filled):
        raise InputError(f"{request.origin} is empty: it has no header row. Export it again, or remove it.")
    known = [len({name for cell in cells[:256] for name in meanings(cell, request)}) for cells in filled]
    scores = [
        count + (min(3, sum(map(is_period, cells[:256]))) if count else 0) if len(cells) > 1 else 0
        for count, cells in zip(known, filled, strict=True)
    ]
    widths = sorted(len(cells) for cells in filled if cells)
    usual = widths[len(widths) * 3 // 4]
    if max(scores) > 1:
        # Known names count before periods, since a row of data may hold dates. Of equals, the first.
        index = max(range(len(head)), key=lambda i: (min(known[i], 3), scores[i], -i) if scores[i] > 1 else (0, 0, 0))
    elif usual == 1 and any(known):
        index = known.index(max(known))
    else:
        index = next(i for i, cells in enumerate(filled) if len(cells) > usual / 2)
    width = len(head[index][1])
    return index, (scores[index], sum(len(cells) == width for _, cells in head[index:]) if width > 1 else 0)


class Body:
    """Picks the data from the rows below a header."""

    def __init__(self, header: list[str], titles: Sequence[Row], request: Request) -> None:
        limits.check_columns(request.origin, len(header))
        self.header, self.request = header, request
        self.meanings = [meanings(name, request) for name in header]
        self.names = [_plain(name) for name in header]
        self.titles = {_filled(cells) for _, cells in titles}
        self.totals: list[int] = []
        is_dated = any(means & DATES for means in self.meanings)
        self.periods = [] if is_dated else [i for i, name in enumerate(header) if is_period(name)]
        # The columns in which data has digits.
        self.typed = [i for i, means in enumerate(self.meanings) if means & TYPED] + self.periods[:1]
        self.footers: list[int] = []
        self.short: list[int] = []

    @property
    def notes(self) -> tuple[Note, ...]:
        kinds = {
            "are totals ({:,}) were left out": self.totals,
            "are notes below the table ({:,}) were left out": self.footers,
            "end early ({:,}) were read with their last cells empty": self.short,
        }
        opening = f"Rows of {self.request.origin} that"
        return tuple(
            Note("file_tidied", "info", f"{opening} {kind.format(len(numbers))}: {listed(numbers)}.")
            for kind, numbers in kinds.items()
            if numbers
        )

    def rows(self, rows: Iterable[Row]) -> Iterator[Row]:
        """Each as wide as the header."""
        width, names = len(self.header), set(self.names)
        openings = {title[0] for title in self.titles if title}  # a printed report repeats them on each page
        last_number, last = 0, [""] * width
        held: list[Row] = []  # lone sentences after a gap: a footer, unless data follows
        for number, cells in rows:
            label = next(filter(str.strip, cells), "").strip()
            if not label or label == "```":
                continue
            if label.lower() in names and self._is_header(number, cells):
                self._refuse_new_title(held[-1] if held else (last_number, last))
                continue
            if label in openings and _filled(cells) in self.titles:
                continue
            if last_number and self._is_other_header(cells, is_after_gap=number > last_number + 1):
                raise self._second_table(number)
            is_short = len(cells) < width
            if len(cells) != width:
                if any(map(str.strip, cells[width:])):
                    raise InputError(
                        f"{self.request.origin}, row {number} has {len(cells)} cells, and the header has {width}. "
                        "Put quotes round a value that holds the separator, or give the column a name."
                    )
                cells = cells[:width] + [""] * (width - len(cells))
            if _HINT.search("".join(cells).lower()) and self._is_total(cells, last):
                self.totals.append(number)
            elif width > 1 and number > last_number + 1 > 1 and " " in label and len(_filled(cells)) == 1:
                held.append((number, cells))
            else:
                yield from held
                held.clear()
                last_number, last = number, cells
                if is_short:
                    self.short.append(number)
                yield number, cells
        self.footers = [number for number, _ in held]

    def _is_header(self, number: int, cells: list[str]) -> bool:
        given, names = [_plain(cell) for cell in cells], self.names
        if given[: len(names)] + [""] * (len(names) - len(given)) == names:
            return True
        if len(set(given) & set(names) - {""}) > max(1, len(set(names)) / 2):
            raise self._second_table(number)
        return False

    def _is_other_header(self, cells: list[str], *, is_after_gap: bool) -> bool:
        """Whether a row has names where data has dates and numbers. The rows below it would be read as data."""
        if self.periods:
            first = "".join(cells[self.periods[0] : self.periods[0] + 1])
            if is_period(first) and not re.fullmatch(r"[\d.\s]+", first):  # 2026.01 may be a figure
                return True
        if not self.typed or any(_DIGIT.search(cells[i]) for i in self.typed if i < len(cells)):
            return False
        names = _filled(cells)
        if len(names) < 2 or not all(map(_LETTER.search, names)) or _HINT.search(names[0].lower()):
            return False
        known = len({frozenset(found) for name in names if (found := recognise(name[:200]))})
        has_word = any(cells[i].strip() for i in self.typed if i < len(cells) and self.meanings[i] & NEVER_WORDS)
        return known > 1 or (has_word and (known > 0 or (is_after_gap and all(map(_NAME.fullmatch, names)))))

    def _refuse_new_title(self, above: Row) -> None:
        """Under a title of its own, such as Returns, the same columns hold another table and not the next page."""
        number, title = above[0], _filled(above[1])
        if len(title) != 1 or len(self.header) == 1 or not self.typed or not _LETTER.search(title[0]):
            return
        earlier = {_DIGIT.sub("", cell) for each in self.titles for cell in each}
        if not _PAGE.match(title[0]) and _DIGIT.sub("", title[0]) not in earlier:
            raise InputError(
                f"{self.request.origin}, row {number} starts a second table, under the title {title[0][:80]!r}. "
                "Save each table as a file of its own, or remove that row if they are one table."
            )

    def _second_table(self, number: int) -> InputError:
        return InputError(
            f"{self.request.origin}, row {number} is a second header, with other columns than the first. "
            "Save each table as a file of its own, or remove the row if it is no header."
        )

    def _is_total(self, cells: list[str], above: list[str]) -> bool:
        """Whether the first words of a row name a total, and the rest is figures."""
        at = next((i for i, cell in enumerate(cells) if _LETTER.search(cell)), 0)
        if not _label(cells[at], above[at]):
            return False
        if any(cells[i].strip() and self.meanings[i] & (DATES | {"sku"}) for i in range(at)):
            return False
        others = [(cell.strip(), self.meanings[i]) for i, cell in enumerate(cells) if i != at and cell.strip()]
        keys = DATES | ({"sku"} if self.meanings[at] & DESCRIBING else set())
        return all(len(cell) < 40 and _FIGURE.fullmatch(cell) and not means & keys for cell, means in others)


def _label(cell: str, above: str) -> str:
    """The cell, if it names a total. `Tea Total` does so only below `Tea`."""
    label = cell.strip()
    found = len(label) <= 200 and (_TOTAL.fullmatch(label) or _SUBTOTAL.fullmatch(label))
    return label if found and (not found.lastindex or found[found.lastindex] == above.strip()) else ""


def _plain(cell: str) -> str:
    return cell.strip().lower()


def _filled(cells: list[str]) -> tuple[str, ...]:
    return tuple(filter(None, map(str.strip, cells)))
