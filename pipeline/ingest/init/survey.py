"""Opens the files, sorts them into kinds with one header, and reads each kind in the light of the others."""

from __future__ import annotations

import fnmatch
import glob
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePath
from typing import Any

import duckdb

from pipeline.errors import InputError
from pipeline.ingest.init import lines, paths
from pipeline.ingest.init.draft import Reading
from pipeline.ingest.init.forms import SURE, forms_of, strength
from pipeline.ingest.init.identify import by_name, identify, perhaps_sales
from pipeline.ingest.init.judging import Clues, judge
from pipeline.ingest.init.sample import MOST, NEARLY_ALL, Column, Sample, sample_of
from pipeline.ingest.init.shapes import date_parts, lacks, reading_as
from pipeline.ingest.init.systems import known_readings
from pipeline.ingest.init.vocabulary import UNKNOWN, ideas_of
from pipeline.ingest.parsing.column_mapping import folded
from pipeline.ingest.raw import UNJOINED, Raw, Request, SettingNeededError
from pipeline.ingest.readers.formats import open_raw
from pipeline.ingest.readers.joining import joined
from pipeline.schema.settings.sources import Source
from pipeline.schema.tables import INPUTS
from pipeline.storage import sql

DOCUMENTS = {"ORDER", "INVOICE", "TRANSACTION", "SALES", "PURCHASE", "DATE"}  # what a line's key may be the number of


@dataclass(frozen=True, eq=False)
class Part:
    """A file, a sheet of a workbook, or a file in a zip."""

    origin: str
    sheet: str | None
    raw: Raw
    is_headless: bool = False  # its columns have only the names that they were given to open it

    @property
    def name(self) -> str:
        return self.origin if self.sheet is None else f"{Path(self.origin).name}/{self.sheet}"

    @property
    def place(self) -> str:
        return self.origin if self.sheet is None else f"sheet {self.sheet!r} of {self.origin}"

    @property
    def header(self) -> list[str]:
        return [each.name for each in self.raw.fields]

    @property
    def key(self) -> tuple:
        is_packed = self.sheet and self.origin.lower().endswith(".zip")
        return tuple(self.header), by_name(self.name), paths.unstamped(str(self.sheet)) if is_packed else self.sheet


@dataclass(eq=False)
class Kind:
    """Parts that are read alike. The largest speaks for all, so that an empty month does not stand apart."""

    parts: list[Part]
    largest: Part
    sample: Sample
    clues: Clues
    options: dict[str, Any]  # `sheet`, `header` and the join
    readings: list[Reading] = field(default_factory=list)
    is_joined_to: bool = False

    @property
    def origins(self) -> list[str]:
        return list(dict.fromkeys(part.origin for part in self.parts))

    def columns(self, source: str) -> dict[str, str]:
        found = judge(source, self.sample, self.clues)
        return {ours: choices[0] for ours, choices in found.tied.items()} | found.columns

    def codes(self) -> set[str]:
        """The values of every column that may name items."""
        forms = forms_of("items", "sku")
        return {code for each in self.sample.columns if strength(each.ideas, forms) >= SURE for code in each.values}


class Survey:
    def __init__(self, db: sql.Connection, project: Path, origins: list[str]) -> None:
        self.db, self.project = db, project
        self.problems: dict[str, list[str]] = {}  # of each file that cannot be opened
        self.parts = {origin: self._open(origin) for origin in origins}
        by_key: dict[tuple, list[Part]] = {}
        for part in (part for parts in self.parts.values() for part in parts):
            by_key.setdefault(part.key, []).append(part)
        self.kinds = {key: self._kind(parts) for key, parts in by_key.items()}
        kinds = list(self.kinds.values())
        for kind in kinds:
            self._join(kind, kinds)
        _share_codes(kinds)
        for kind in kinds:
            if not kind.is_joined_to:
                self._identify(kind)
        self._find_sales(kinds)

    def readings(self) -> list[Reading]:
        return [replace(each, files=kind.origins) for kind in self.kinds.values() for each in kind.readings]

    def unused(self, used: set[str]) -> list[str]:
        """What to ask about the files that have no reading, but for those that the settings use."""
        texts = [text for origin, own in self.problems.items() if origin not in used for text in own]
        for kind in self.kinds.values():
            places = [part.place for part in kind.parts if part.origin not in used]
            if places and not kind.readings and not kind.is_joined_to:
                shown = ", ".join(repr(name[:40]) for name in kind.largest.header[:20])
                texts.append(f"What is {', '.join(places)}? It is not used. Its columns are {shown}.")
        if texts:
            texts[-1] += (
                f" To use a file, give its path under [sources.NAME], where NAME is one of {', '.join(INPUTS)}, "
                "and run init again."
            )
        return texts

    def readings_of(self, origin: str) -> list[Reading]:
        """Also of a file that was not given, but that a glob would catch."""
        return [reading for part in self._parts_of(origin) for reading in self._kind_of(part).readings]

    def code_pages(self, origin: str) -> list[tuple[str, str]]:
        """For a file that is not Unicode: the likeliest, and what to ask."""
        return [(page[0], page[1].message) for part in self._parts_of(origin) if (page := part.raw.code_page)]

    def read_as(self, source: str, origin: str, sheet: str | None) -> Reading | None:
        """For a file whose source the user has named."""
        parts = [part for part in self._parts_of(origin) if fnmatch.fnmatch(part.sheet or "", sheet or "*")]
        if len({part.key for part in parts}) != 1 or parts[0].is_headless:
            return None
        kind = self._kind_of(parts[0])
        known = next((each for each in kind.readings if each.source == source), None)
        reading = reading_as(source, "as set", parts[0].name, kind.sample, replace(kind.clues, named=source))
        return known or _placed(reading, kind)

    def _parts_of(self, origin: str) -> list[Part]:
        if origin not in self.parts:
            self.parts[origin] = self._open(origin)
            self.problems.pop(origin, None)
        return self.parts[origin]

    def _kind_of(self, part: Part) -> Kind:
        return self.kinds.get(part.key) or self._identify(self._kind([part]))

    def _open(self, origin: str, sheet: str | None = None, header: tuple[str, ...] = ()) -> list[Part]:
        source = Source.model_validate({"path": origin, "sheet": sheet, "header": header})
        try:
            return [Part(origin, sheet, open_raw(self.project / origin, origin, source=source), bool(header))]
        except (InputError, OSError) as error:
            if isinstance(error, SettingNeededError) and error.setting == "sheet" and sheet is None:
                return [part for name in error.choices for part in self._open(origin, name)]
            if isinstance(error, SettingNeededError) and error.setting == "header":
                return self._open(origin, sheet, error.choices)
            place = origin if sheet is None else f"sheet {sheet!r} of {origin}"
            self.problems.setdefault(origin, []).append(f"Not used: {place}. {error}")
            return []

    def _kind(self, parts: list[Part]) -> Kind:
        largest = max(parts, key=lambda part: (self.project / part.origin).stat().st_size)
        sheet = largest.sheet if len({part.sheet for part in parts}) == 1 else largest.key[-1]
        options: dict[str, Any] = {} if sheet is None else {"sheet": sheet}
        options |= {"header": largest.header} if largest.is_headless else {}
        return Kind(parts, largest, self._sample(largest.raw), Clues(by_name(largest.name)), options)

    def _sample(self, raw: Raw) -> Sample:
        try:
            return sample_of(self.db, raw)
        except duckdb.Error:  # the header is still evidence, and the dry run says what is wrong
            return Sample([Column(each.name) for each in raw.fields])

    def _identify(self, kind: Kind) -> Kind:
        if kind.largest.is_headless:  # nothing tells a code from a quantity, so nothing is guessed
            sales = Reading("sales", "by its dates", {}, is_fallback=True)
            sales.doubt(
                "header", "It has no header row. Which column is which? In header, name the sku and the quantity."
            )
            kind.readings = [_placed(sales, kind)] if kind.clues.named in ("sales", None) else []
            return kind
        found = identify(kind.largest.name, [each.name for each in kind.sample.columns], kind.sample, kind.clues)
        kind.readings = [_placed(reading, kind) for reading in found]
        return kind

    def _find_sales(self, kinds: list[Kind]) -> None:
        """Failing any file that is plainly sales, the likeliest is taken, with questions."""
        plain = [each.as_sales or each for kind in kinds for each in kind.readings]
        if any(each.source == "sales" and not lacks(each) for each in plain):
            return
        guesses = [
            (kind, found)
            for kind in kinds
            if not (kind.is_joined_to or kind.largest.is_headless)
            and all(each.source == "stock" for each in kind.readings)
            if (found := perhaps_sales(kind.largest.name, kind.sample, kind.clues, is_stock=bool(kind.readings)))
        ]
        if guesses:
            kind, found = max(
                guesses, key=lambda each: (-len(lacks(each[1][0])), -len(each[1][0].doubts), len(each[0].sample))
            )
            kind.readings += [_placed(reading, kind) for reading in found]

    def _join(self, kind: Kind, kinds: list[Kind]) -> None:
        """Lines that have no date take it from the file that has a row for each of their orders."""
        if known_readings(kind.largest.header) or "sku" not in kind.columns("sales") or _is_dated(kind):
            return
        candidates = [
            (orders, own, theirs)
            for orders in kinds
            if orders is not kind
            and not orders.largest.is_headless
            and "sku" not in orders.columns("sales")
            and _is_dated(orders)
            for own in kind.sample.columns
            for theirs in orders.sample.columns
            if _is_same_key(own, theirs, orders)
        ]
        is_bought = kind.clues.named == "purchase_orders"
        candidates.sort(key=lambda each: (_is_bought(each[0]) != is_bought, not _is_named_for(each[1], each[0])))
        for orders, own, theirs in candidates:
            options = {"join_path": self._pattern(orders), "join_on": {own.name: theirs.name}}
            options |= {"join_sheet": orders.options["sheet"]} if "sheet" in orders.options else {}
            request = Request(kind.largest.origin, None, Source.model_validate({"path": "lines"} | options), None)
            sample = self._sample(joined(kind.largest.raw, [part.raw for part in orders.parts], request))
            if sample.columns.pop().filled_share < MOST:  # the last column is UNJOINED
                kind.sample, kind.options, orders.is_joined_to = sample, kind.options | options, True
                named = "purchase_orders" if is_bought or _is_bought(orders) else kind.clues.named
                kind.clues = Clues(None if named == "items" else named)  # `order_items` is no item master
                return

    def _pattern(self, kind: Kind) -> str:
        for pattern in paths.patterns(kind.origins):
            caught = paths.matching(self.project, pattern)
            keys = [{part.key for part in self._parts_of(origin)} for origin in caught]
            if caught >= set(kind.origins) and all(kind.largest.key in each for each in keys):
                return pattern
        return glob.escape(kind.origins[-1])


def _placed(reading: Reading, kind: Kind) -> Reading:
    """With the settings that say where its rows are."""
    reading.options = kind.options | reading.options
    if reading.source == "sales":
        lines.offer_names(reading, kind.sample)
    if len(kind.parts) > len(kind.origins):
        names = ", ".join(str(part.sheet) for part in kind.parts)
        reading.doubt("sheet", f"Are {names} parts of one export? They are read together, so shared days add up.")
    return reading


def _is_dated(kind: Kind) -> bool:
    return "date" in kind.columns("sales") or bool(date_parts(kind.sample))


def _is_bought(orders: Kind) -> bool:
    ideas = {idea for each in orders.sample.columns for idea in each.ideas}
    return orders.clues.named == "purchase_orders" or ("SUPPLIER" in ideas and "CUSTOMER" not in ideas)


def _is_named_for(key: Column, orders: Kind) -> bool:
    return bool(key.ideas & DOCUMENTS & ideas_of(PurePath(orders.largest.name).stem))


def _is_same_key(own: Column, theirs: Column, orders: Kind) -> bool:
    """By their names, and by `theirs` having a value for each row. The join then shows whether the values agree."""
    if not own.ideas <= DOCUMENTS | {"CODE", UNKNOWN} or own.ideas == {"CODE"} or own.name == UNJOINED:
        return False
    is_alike = folded(own.name) == folded(theirs.name) or (own.ideas == theirs.ideas and UNKNOWN not in own.ideas)
    is_its_number = theirs.ideas == {"CODE"} and _is_named_for(own, orders)  # `order_id`, and the `id` of `orders`
    return (is_alike or is_its_number) and len(theirs.values) >= max(NEARLY_ALL * len(theirs.texts) - 1, 1)


def _share_codes(kinds: list[Kind]) -> None:
    """The sales choose their code by what the other files have, and the others then follow the sales."""
    dated = [kind for kind in kinds if not kind.is_joined_to and _is_dated(kind)]
    if not dated:
        return
    sales = max(
        dated, key=lambda kind: (kind.clues.named == "sales", "quantity" in kind.columns("sales"), len(kind.sample))
    )
    others = [kind for kind in kinds if kind is not sales]
    sales.clues = replace(sales.clues, codes=frozenset(code for kind in others for code in kind.codes()))
    if sku := sales.sample.get(judge("sales", sales.sample, sales.clues, ("sku",)).columns.get("sku")):
        for kind in others:
            kind.clues = replace(kind.clues, codes=frozenset(sku.values))
