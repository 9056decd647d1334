"""Leaves out the rows that are totals of other rows, found by their arithmetic, and refuses a doubtful file.

The rows that share a mark, such as a label or an empty cell, are judged together over the whole file, since one
real row often adds up by chance. A long file is held in memory only if its head, or one pass over it, gives cause.
"""

from __future__ import annotations

import json
from dataclasses import replace

import numpy as np
import pyarrow as pa

from pipeline.errors import InputError
from pipeline.ingest.parsing import numbers, row_filters
from pipeline.ingest.parsing.row_filters import text_of
from pipeline.ingest.raw import Field, Note, Raw, Request, listed
from pipeline.ingest.readers import subtotal_labels as labels
from pipeline.ingest.readers.cells import Cells, read_cells
from pipeline.ingest.readers.subtotal_evidence import Figures
from pipeline.ingest.readers.subtotal_labels import PARTS, WHOLE, Mark
from pipeline.ingest.readers.subtotal_search import Finding, Labels, Search, groupings
from pipeline.storage import sql

HEAD_ROWS = 20_000  # Conventional: totals that stand among their rows show within these
MOST_COLUMNS = 64  # Conventional: of those in which a label is looked for
MOST_LEVELS = 4  # Conventional: of totals within totals
BALANCE_TOLERANCE = 0.002  # Conventional: how nearly a level's units match those of the real rows
LARGER = 1.05  # Conventional: totals are on average at least this much larger than the other rows
KEYS = ("date", "order_date", "sku", "location")
OFTEN_EMPTY = (
    "receipt_date",
    "received_quantity",
    "expected_date",
    "in_stock",
    "committed",
)  # as in an order that is open


def without_subtotals(db: sql.Connection, raw: Raw, ours: dict[str, Field], request: Request) -> Raw:
    """`ours` is the file's column for each of our names."""
    figure = ours.get("quantity") or ours.get("on_hand")
    if figure is None or not request.source.find_totals:
        return raw
    table = _Table(db, raw, ours, figure, request)
    search, findings = table.search(HEAD_ROWS, table.harmless)
    if len(table.cells) == HEAD_ROWS:
        suspects = table.suspects(search.failed) - table.harmless
        if not findings and not suspects:
            return raw
        search, findings = table.search(None, (search.failed - suspects) | table.harmless)
    findings = [each for each in findings if table.is_wanted[each.positions].any()]  # `skip` has settled the others
    if doubtful := [each for each in findings if not each.is_certain]:
        raise table.refusal(doubtful[0])
    raw = replace(raw, notes=(*raw.notes, *map(table.note, findings), *table.misnamed(search)))
    if not findings:
        return raw
    marks = [each.mark for each in findings]
    tests = [
        f"{labels.label_of(text_of(table.fields[column]), part)} IS DISTINCT FROM {sql.literal(label)}"
        for column, part, label in marks
    ]
    gone = np.flatnonzero(np.any([table.has(mark) for mark in marks], axis=0))
    kept_before, row_number = gone - np.arange(len(gone)), raw.row_number
    return replace(
        raw,
        relation=f"(FROM {raw.relation} WHERE {' AND '.join(tests)})",
        row_number=lambda record: row_number(record + int(np.searchsorted(kept_before, record))),
    )


class _Table:
    """One file, as far as it has been read."""

    def __init__(self, db: sql.Connection, raw: Raw, ours: dict[str, Field], figure: Field, request: Request) -> None:
        self.db, self.raw, self.ours, self.figure, self.request = db, raw, ours, figure, request
        keys = list(dict.fromkeys(ours[name] for name in KEYS if name in ours))
        others = [field for field in raw.fields if field not in (*keys, figure) and not pa.types.is_nested(field.type)]
        self.fields, self.keys = [*keys, *others][:MOST_COLUMNS], list(range(len(keys)))
        self.day = 0 if ours.keys() & {"date", "order_date"} else None
        self.decimal = "."
        often_empty = [ours[name] for name in OFTEN_EMPTY if name in ours]
        self.harmless = {Mark(i, WHOLE, "") for i, field in enumerate(self.fields) if field in often_empty}

    def search(self, limit: int | None, cleared: set[Mark]) -> tuple[Search, list[Finding]]:
        is_wanted = f"CAST({row_filters.is_wanted(self.raw, self.request.source)} AS VARCHAR)"
        texts = [*map(text_of, [*self.fields, self.figure]), is_wanted]
        self.cells: Cells = read_cells(self.db, self.raw.relation, texts, limit)
        *columns, _, wanted = self.cells.columns
        self.is_wanted = (wanted.spellings.to_numpy(zero_copy_only=False) == "true")[wanted.codes]
        self.parts = self._labels()
        gathered = groupings(columns, self.keys, self.day)
        for decimal, values in self._readings():
            search = Search(
                columns, self.parts, Figures(values, gathered), cleared, self.fields.index(self.ours["sku"])
            )
            self.decimal, findings = decimal, list(search.findings())
            if findings:
                break
        return search, findings

    def _readings(self) -> list[tuple[str, np.ndarray]]:
        """The figures under each decimal mark that reads the most of them. Parsing settles the mark only later."""
        spellings, codes = self.cells.columns[-2]
        marks = self.request.source.decimal or ".,"
        self.db.register("figures", pa.table({"cell": spellings}))
        values = ", ".join(f"{numbers.value('bare', mark)} AS v{i}" for i, mark in enumerate(marks))
        found = sql.arrow(self.db, f"SELECT {values} FROM (SELECT {numbers.bare('cell')} AS bare FROM figures)")
        fewest_unread = min(each.null_count for each in found.columns)
        readings: dict[bytes, tuple[str, np.ndarray]] = {}
        for mark, each in zip(marks, found.columns, strict=True):
            if each.null_count == fewest_unread:
                read = each.to_numpy()
                read = np.where(np.abs(read) < 1e14, read, 0.0)
                readings.setdefault(read.tobytes(), (mark, read[codes]))
        return list(readings.values())

    def _labels(self) -> list[Labels]:
        spellings = [each.spellings for each in self.cells.columns[:-2]]
        self.db.register("spellings", pa.table({"cell": pa.concat_arrays(spellings)}))
        parts = {part: labels.label_of("cell", part) for part in (WHOLE, *PARTS)}
        wanted = ", ".join(f'{text} AS "{part}", {labels.is_hint(text)} AS is_{part}' for part, text in parts.items())
        read, found, start = sql.arrow(self.db, f"SELECT {wanted} FROM spellings"), [], 0
        for column, own in enumerate(spellings):
            rows, start = read.slice(start, len(own)), start + len(own)
            for part in parts:
                coded = rows[part].combine_chunks().dictionary_encode(null_encoding="encode")
                places, is_hint = coded.indices.to_numpy(), np.zeros(len(coded.dictionary), bool)
                is_hint[places] = rows[f"is_{part}"].fill_null(False).to_numpy()
                found.append(Labels(column, part, coded.dictionary.to_pylist(), is_hint, places))
        return found

    def suspects(self, failed: set[Mark]) -> set[Mark]:
        """From one pass over a long file: the marks of large rows that balance the rest, or that hint at totals."""
        cells = ", ".join(f"t{i}" for i in range(len(self.fields)))
        texts = ", ".join(f"{text_of(field)} AS t{i}" for i, field in enumerate(self.fields))
        columns = " ".join(f"WHEN t{i} IS NOT NULL THEN {i}" for i in range(len(self.fields)))
        written = numbers.value(numbers.bare("figure"), self.decimal)
        parts = ", ".join(f"({sql.literal(part)}, {labels.label_of('cell', part)})" for part in (WHOLE, *PARTS))
        found = self.db.execute(f"""
            WITH lines AS (
                SELECT *, CASE WHEN regexp_full_match(figure, '-?\\d+') THEN figure::DOUBLE ELSE {written} END AS units
                FROM (SELECT {texts}, {text_of(self.figure)} AS figure FROM {self.raw.relation})
            ), spellings AS (
                SELECT CASE {columns} END AS place, coalesce({cells}) AS cell, sum(units) AS units, count(*) AS lines
                FROM lines WHERE units <> 0 GROUP BY GROUPING SETS ({cells})
            ), marks AS (
                SELECT place, mark[1] AS part, mark[2] AS label, sum(units) AS units, sum(lines) AS lines,
                    sum(sum(units)) OVER (PARTITION BY place, part) AS all_units,
                    sum(sum(lines)) OVER (PARTITION BY place, part) AS all_lines
                FROM (SELECT *, unnest([{parts}]) AS mark FROM spellings) GROUP BY place, part, label
            ), judged AS (
                SELECT *, all_units / units AS levels, abs(units / lines) / abs(all_units / all_lines) AS size,
                    round(levels) BETWEEN 2 AND {MOST_LEVELS + 1}
                    AND abs(levels / round(levels) - 1) < {BALANCE_TOLERANCE}
                    AND all_lines / lines > {LARGER} * levels AS is_balanced
                FROM marks WHERE label IS NOT NULL AND units <> 0
            )
            SELECT place, part, label, is_balanced FROM judged
            WHERE is_balanced OR ({labels.is_hint("label")} AND (size > {LARGER} OR (part = '{WHOLE}' AND label <> '')))
        """).fetchall()
        return {mark for *own, is_balanced in found if (mark := Mark(*own)) not in failed or is_balanced}

    def has(self, mark: Mark) -> np.ndarray:
        """Whether each row bears the mark."""
        own = next(each for each in self.parts if (each.column, each.part) == mark[:2])
        return (own.of_spelling == own.names.index(mark.label))[self.cells.columns[mark.column].codes]

    def note(self, finding: Finding) -> Note:
        rows = self._rows(finding.positions)
        what = f"with {self._described(finding.mark)}"
        message = f"Rows of {self.raw.origin} {what} that are totals ({len(rows):,}) were left out: {listed(rows)}."
        if finding.thresholds == labels.NAMED:
            return Note("file_tidied", "info", message)
        return Note("file_tidied", "warning", f"{message} If they are real, {self._to_keep}.")

    def misnamed(self, search: Search) -> list[Note]:
        """On the items and locations that are called Total, and stay."""
        places = [self.fields.index(self.ours[name]) for name in ("sku", "location") if name in self.ours]
        marks = [
            Mark(each.column, WHOLE, str(each.names[index]))
            for each in self.parts
            if each.column in places and each.part == WHOLE
            for index in np.flatnonzero(each.is_hint)
        ]
        is_named = np.any([self.has(mark) for mark in marks if mark.label], axis=0)
        if not (rows := self._rows(np.flatnonzero(is_named & search.is_left & self.is_wanted))):
            return []
        what = f"are labelled as totals but do not add up ({len(rows):,}) were loaded; `skip` would drop them"
        return [Note("file_tidied", "info", f"Rows of {self.raw.origin} that {what}: {listed(rows)}.")]

    def refusal(self, finding: Finding) -> InputError:
        (column, part, label), evidence = finding.mark, finding.evidence
        name, figure = self.fields[column].name, self.cells.text(-2, evidence.example)
        if len(evidence.unexplained):
            odd = self.raw.row_number(int(evidence.unexplained[0]) + 1)
            doubt = f"Most rows with {self._described(finding.mark)} are such sums, but row {odd} is not."
        else:
            doubt = (
                f"That holds for every row with {self._described(finding.mark)} ({len(finding.positions):,}), "
                "but the file does not settle whether they are totals."
            )
        patterns = {WHOLE: [label], "first": [label, f"{label}*"], "last": [f"*{label}", f"*{label}*"]}[part]
        skip = f"skip = {{ {json.dumps(name, ensure_ascii=False)} = {json.dumps(patterns, ensure_ascii=False)} }}"
        return InputError(
            f"{self.raw.origin}, row {self.raw.row_number(evidence.example + 1)}, column {name!r}: this may be a "
            f"subtotal, since its {figure} is the sum of other rows. {doubt} If they are all totals, remove them or "
            f"set {skip}. If they are real, {self._to_keep}."
        )

    @property
    def _to_keep(self) -> str:
        return f"set find_totals = false {self.request.section}"

    def _described(self, mark: Mark) -> str:
        name = self.fields[mark.column].name
        return f"{mark.label[:80]!r} in {name!r}" if mark.label else f"nothing in {name!r}"

    def _rows(self, positions: np.ndarray) -> list[int | str]:
        """A row of a wide sheet is many records."""
        return list(dict.fromkeys(self.raw.row_number(int(at) + 1) for at in positions))
