"""Streams a file's rows into the warehouse, typed and checked, or says which row is wrong."""

from __future__ import annotations

from dataclasses import dataclass

import duckdb
from pyarrow import types

from pipeline.errors import InputError
from pipeline.ingest.casts import cast
from pipeline.ingest.formats import Raw
from pipeline.ingest.mapping import map_columns
from pipeline.settings.sources import Source
from pipeline.storage import sql
from pipeline.tables import Column, Table
from pipeline.tables.inputs import DEFAULT_LOCATION


@dataclass(frozen=True)
class Rule:
    column: str
    is_broken: str  # SQL
    message: str


OVERRIDE_RULES = (
    Rule("reason", "trim(reason) = ''", "is blank. Say why the model is overridden."),
    Rule("expiry_date", "expiry_date < start_date", "is before start_date. Correct one of them."),
    Rule("order_up_to", "round(order_up_to, 6) <= round(reorder_point, 6)", "is not above reorder_point. Raise it."),
    Rule("reorder_point", "coalesce(reorder_point, order_up_to) IS NULL", "is empty, as is order_up_to. Give one."),
)


class Rows:
    """A file seen as one of the input tables. The file is read once, and again only to explain a failure."""

    def __init__(self, raw: Raw, table: Table, source: Source) -> None:
        self.raw, self.table = raw, table
        self.fields = map_columns(raw, table, source.columns)
        self.rules: list[Rule] = []
        self.selected = ", ".join(self._select(column, source.date_format) for column in table.columns)
        if table.name == "promotions":
            self.rules.append(Rule("end_date", "end_date < start_date", "is before start_date. Correct one of them."))
        if table.name == "overrides":
            self.rules += OVERRIDE_RULES

    def _select(self, column: Column, date_format: str | None) -> str:
        name, field = column.name, self.fields.get(column.name)
        has_default = name == "location" and column.is_required
        default = sql.literal(DEFAULT_LOCATION) if has_default else f"CAST(NULL AS {column.type})"
        if field is None or (types.is_null(field.type) and (has_default or not column.is_required)):
            return f"NULL AS given_{name}, {default} AS {name}"
        if types.is_nested(field.type):
            raise InputError(f"{self.raw.origin}, column {field.name!r} holds {field.type}. Export one value a cell.")
        typed = cast(field, column, date_format)
        value = typed.value
        if has_default:
            value = f"CASE WHEN {typed.given} IS NULL THEN {default} ELSE {value} END"
        elif column.is_required:
            self.rules.append(Rule(name, f"given_{name} IS NULL", "is empty. Fill it in, or remove the row."))
        self.rules.append(Rule(name, f"given_{name} IS NOT NULL AND {name} IS NULL", typed.remedy))
        if column.least is not None:
            message = f"is below {column.least:g}, the least that {name} can be. Correct it."
            self.rules.append(Rule(name, f"{name} < {column.least}", message))
        if column.most is not None:
            remedy = "Write a share, such as 0.25 for 25%." if column.most == 1 else "Correct it."
            message = f"is above {column.most:g}, the most that {name} can be. {remedy}"
            self.rules.append(Rule(name, f"{name} > {column.most}", message))
        return f"{typed.given} AS given_{name}, {value} AS {name}"

    def query(self, *, numbered: bool = False) -> str:
        """The typed rows, each with `broken_rule`: the index of the first rule that it breaks, or null."""
        cases = " ".join(f"WHEN {rule.is_broken} THEN {i}" for i, rule in enumerate(self.rules))
        record = ", row_number() OVER () AS record" if numbered else ""  # numbering reads on one thread
        return (
            f"SELECT *, CASE {cases} END AS broken_rule FROM (SELECT {self.selected}{record} FROM {self.raw.relation})"
        )

    def insert(self, db: sql.Connection, delivery_id: int) -> int:
        """Append the rows to the held table, and count them. A failure ends the transaction."""
        names = ", ".join(self.table.names)
        try:
            [(count,)] = db.execute(
                f"INSERT INTO held.{self.table.name} (delivery_id, {names}) "
                f"SELECT CASE WHEN broken_rule IS NULL THEN {delivery_id} ELSE error('a row breaks a rule') END, "
                f"{names} FROM ({self.query()})"
            ).fetchall()
        except duckdb.Error:
            self._explain()
            raise  # the file is sound, so the fault is the warehouse's: a full disk, say
        return int(count)

    def _explain(self) -> None:
        """Raise an InputError if the file is at fault."""
        cells = ", ".join(f"CAST(given_{rule.column} AS VARCHAR)" for rule in self.rules)
        with sql.connect() as db:
            try:
                [(count, record, index, cell)] = db.execute(
                    f"SELECT count(*), min(record), arg_min(broken_rule, record), "
                    f"arg_min_null([{cells}][broken_rule + 1], record) "
                    f"FROM ({self.query(numbered=True)}) WHERE broken_rule IS NOT NULL"
                ).fetchall()
            except duckdb.OutOfMemoryException:
                raise
            except duckdb.Error as error:
                raise InputError(f"{self.raw.origin} cannot be read. {_gist(error)} {self._remedy(error)}") from None
        if count:
            rule = self.rules[index]
            others = f" {count - 1:,} more of its rows cannot be read." if count > 1 else ""
            what = "the cell" if cell is None else repr(cell[:80])
            raise InputError(f"{self.place(record, rule.column)}: {what} {rule.message}{others}") from None

    def _remedy(self, error: duckdb.Error) -> str:
        return "Correct date_format." if "format specifier" in str(error) else self.raw.remedy

    def place(self, record: int, column: str) -> str:
        theirs = self.fields[column].name if column in self.fields else column
        ours = "" if theirs == column else f" ({column})"
        return f"{self.raw.origin}, row {self.raw.row_number(record)}, column {theirs!r}{ours}"


def _gist(error: duckdb.Error) -> str:
    """DuckDB's finding, without its advice on options that a user cannot set, or the line's other columns."""
    lines = str(error).partition("Possible ")[0].partition("Error: ")[2].splitlines()
    kept = lines[:1] + [line for line in lines[1:] if line.startswith(("Expected Number", "Invalid unicode", "Value "))]
    return " ".join(line.strip().rstrip(".") + "." for line in kept).replace(
        "CSV Error on Line:", "The fault is in row"
    )
