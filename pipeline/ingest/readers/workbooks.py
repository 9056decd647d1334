"""Reads a sheet of an xlsx, xls, xlsb or ods workbook."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from datetime import date, timedelta
from functools import cache
from itertools import chain, islice
from pathlib import Path

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from pipeline.errors import InputError
from pipeline.ingest.raw import Note, Raw, Request, Row, SettingNeededError
from pipeline.ingest.readers.layout import HEAD_ROWS, Body, find_header, meanings
from pipeline.ingest.readers.scratch_parquet import cell_text, stage
from pipeline.ingest.readers.sheet_facts import SheetFacts, facts_of
from pipeline.ingest.readers.wide import MEASURES, is_period
from pipeline.schema.tables import INPUTS

EPOCH_1904 = date(1904, 1, 1)
COUNTS = {
    "quantity",
    "on_hand",
    "committed",
    "received_quantity",
}  # merged over several rows, a count still holds only once
_SERIAL = re.compile(r"([2-7]\d{4})(?:[.,]\d+)?")

Facts = Callable[[str], SheetFacts | None]  # of the sheet with a name


def open_workbook(path: Path, request: Request) -> Raw:
    try:
        with path.open("rb") as file, CalamineWorkbook.from_filelike(file) as book:
            facts = cache(lambda name: facts_of(path, name, request.origin))
            name = _sheet(book, request, lambda name: list(islice(_rows(*_opened(book, name, facts)), HEAD_ROWS)))
            raw = _stage_sheet(*_opened(book, name, facts), request)
    except BaseException as error:
        # On some damaged files the reader panics, and a panic is no Exception.
        if not isinstance(error, CalamineError) and type(error).__name__ != "PanicException":
            raise
        raise InputError(
            f"{request.origin} is not a workbook that can be read: {error}. Save it again as xlsx, with no password."
        ) from None
    if facts(name):
        return raw
    message = (
        f"{request.origin} is an xlsb or ods workbook, in which errors such as #VALUE! and merged cells may be read as "
        "empty, and bare serials count from 1900. Save it as xlsx to have them checked."
    )
    return replace(raw, notes=(*raw.notes, Note("file_tidied", "warning", message)))


def _opened(book: CalamineWorkbook, name: str, facts: Facts) -> tuple[CalamineSheet, SheetFacts]:
    found = facts(name) or SheetFacts()  # first, since it refuses a sheet that is too large to open
    return book.get_sheet_by_name(name), found


def _stage_sheet(sheet: CalamineSheet, facts: SheetFacts, request: Request) -> Raw:
    rows = _rows(sheet, facts)
    head = list(islice(rows, HEAD_ROWS))
    index, _ = find_header(head, request)
    body = Body(head[index][1], head[:index], request)
    rows = _unmerged(chain(head[index + 1 :], rows), sheet, body, _first_column(sheet, facts))
    rows = body.rows(rows)
    return stage(body, _dated_from_1904(rows, body) if facts.is_1904 else rows)


def _unmerged(rows: Iterable[Row], sheet: CalamineSheet, body: Body, first_column: int) -> Iterator[Row]:
    """A cell that is merged downwards holds for each of its rows, though only the first has its value."""
    merges: dict[int, list[tuple[int, int]]] = {}  # by first row: the column and the last row
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        column = left - first_column
        is_inside = 0 <= column < len(body.header)
        if is_inside and not body.meanings[column] & COUNTS and not is_period(body.header[column]):
            merges.setdefault(top + 1, []).append((column, bottom + 1))
    carried: dict[int, tuple[str, int]] = {}
    for number, cells in rows:
        if carried and any(cells):
            for column, (cell, last) in carried.items():
                if number <= last:
                    cells[column] = cell
        for column, last in merges.get(number, ()):
            carried[column] = cells[column], last
        yield number, cells


def _dated_from_1904(rows: Iterable[Row], body: Body) -> Iterator[Row]:
    """Parsing would count a bare serial from 1900, four years early."""
    columns = [i for i, means in enumerate(body.meanings) if any(name.endswith("date") for name in means)]
    for number, cells in rows:
        for column in columns:
            if serial := _SERIAL.fullmatch(cells[column].strip()):
                cells[column] = str(EPOCH_1904 + timedelta(days=int(serial[1])))
        yield number, cells


def named(names: list[str], request: Request, kind: str) -> str:
    """The one that the `sheet` setting names."""
    wanted = request.sheet or ""
    matches = [name for name in names if name == wanted]
    matches = matches or [name for name in names if name.strip().casefold() == wanted.strip().casefold()]
    if len(matches) == 1:
        return matches[0]
    problem = f"has no {kind} {wanted!r}" if wanted else f"has more than one {kind} that may hold the table"
    raise SettingNeededError(
        f"{request.origin} {problem}. Choose among {', '.join(map(repr, names[:30]))} {request.section}, "
        f'as in sheet = "{names[0]}".',
        "sheet",
        tuple(names),
    )


def _sheet(book: CalamineWorkbook, request: Request, head_of: Callable[[str], list[Row]]) -> str:
    sheets = [each for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
    if request.sheet and sheets:
        return named([each.name for each in sheets], request, "sheet")
    visible = [each.name for each in sheets if each.visible == SheetVisibleEnum.Visible]
    if len(visible) == 1:
        return visible[0]
    heads = {name: head_of(name) for name in visible}
    filled = [name for name, head in heads.items() if any(cell.strip() for _, cells in head for cell in cells)]
    if not filled:
        raise InputError(f"{request.origin} is empty: no sheet has a header row. Export it again, or remove it.")
    fitting = [name for name in filled if _fits(heads[name], request)] or filled
    return fitting[0] if len(fitting) == 1 else named(fitting, request, "sheet")


def _fits(head: list[Row], request: Request) -> bool:
    """Whether the sheet has the columns that the source needs."""
    if request.table is None:  # it may be any source's, or hold the orders of another sheet's lines
        return True
    header = head[find_header(head, request)[0]][1]
    found = {name for cell in header for name in meanings(cell, request)}
    if request.table in MEASURES and any(map(is_period, header)):
        found |= {"date", MEASURES[request.table]}
    return {each.name for each in INPUTS[request.table].columns if each.is_required} - {"location"} <= found


def _first_column(sheet: CalamineSheet, facts: SheetFacts) -> int:
    """The reader leaves out the empty columns on the left."""
    return min([sheet.start[1] if sheet.start else 0, *(min(errors) for errors in facts.errors.values())])


def _rows(sheet: CalamineSheet, facts: SheetFacts) -> Iterator[Row]:
    if sheet.start is None:
        return
    first = _first_column(sheet, facts)
    for row, values in enumerate(sheet.iter_rows()):
        cells = [""] * (sheet.start[1] - first) + [cell_text(value) for value in values]
        for column, error in facts.errors.get(row, {}).items():
            cells += [""] * (column - first + 1 - len(cells))
            cells[column - first] = error
        yield row + 1, cells
