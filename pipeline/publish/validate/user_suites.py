"""Runs the user's suites on the inputs that a run sees, and on the tables that it is about to publish."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

import duckdb

from pipeline.errors import InputError
from pipeline.publish.validate import gx, whole_table
from pipeline.publish.validate.check import Check, as_json
from pipeline.publish.validate.data_docs import Judged
from pipeline.publish.validate.suite_files import FOLDER, Suite
from pipeline.publish.validate.whole_table import Rows
from pipeline.schema.tables import INPUTS, Table
from pipeline.storage import published, sql, warehouse
from pipeline.storage.run_folder import RunFolder

# A run sees only the rows that are dated before it.
DATED_BY = {"sales": "date", "stock": "date", "lots": "date", "purchase_orders": "order_date"}
NAMING = ("date", "order_date", "start_date", "order_id", "sku", "location", "kind")


def judge(run: RunFolder, suite: Suite) -> tuple[list[Check], list[Judged]]:
    """Nothing is returned for a table of another command. A backtest is judged by its own tables alone."""
    table = suite.table
    is_seen = run.command != "backtest" if table.name in INPUTS else table.command == run.command or run.parts(table)
    if not is_seen:
        return [], []
    try:
        with _rows(run, table) as rows:
            outcomes = whole_table.judge(rows, suite.expectations)
    except (gx.ExpectationError, duckdb.BinderException) as error:
        said = str(error).splitlines()[0].rstrip(".")
        raise InputError(f"{suite.file}: {said}. Correct that expectation, or remove it.") from None

    checks: dict[str, Check] = {}
    judged = []
    for number, (expectation, outcome) in enumerate(zip(suite.expectations, outcomes, strict=True), 1):
        words = whole_table.words([expectation]) | set(rows.keys)
        shown = [{name: row[name] for name in row if name in words} for row in outcome.sample_rows]
        outcome = outcome._replace(sample_rows=shown)
        name = str(expectation.description or gx.label(expectation))
        name += f" ({number})" if name in checks else ""
        detail = f"{_observed(outcome)} It is expectation {number} of {FOLDER}/{suite.file.name}."
        is_blocking = expectation.severity == "critical"
        failed_rows = outcome.result.get("unexpected_count") if "element_count" in outcome.result else None
        checks[name] = Check(
            table.name, name, outcome.is_passed, is_blocking, detail, "user", failed_rows, as_json(shown)
        )
        judged.append(Judged(f"{FOLDER}/{suite.file.name}", expectation, outcome))
    return list(checks.values()), judged


@contextmanager
def _rows(run: RunFolder, table: Table) -> Iterator[Rows]:
    keys = table.grain or tuple(name for name in table.names if name in NAMING) or tuple(table.names[:3])
    if table.name in INPUTS:
        seen = f"WHERE {DATED_BY[table.name]} < DATE '{run.as_of}'" if table.name in DATED_BY else ""
        with warehouse.reading(run.project) as db:
            yield Rows(db, f"(FROM main.{sql.identifier(table.name)} {seen})", keys)
    else:
        stamp = f"DATE '{run.as_of}' AS as_of, {sql.literal(run.run_id)} AS run_id"
        relation = f"(SELECT {stamp}, * FROM {published.rows(run.parts(table), table.columns)})"
        with sql.scratch(spill_in=run.path) as db:
            yield Rows(db, relation, keys, f"ORDER BY {', '.join(map(sql.identifier, table.grain or table.names))}")


def _observed(outcome: gx.Outcome) -> str:
    result = outcome.result
    if "element_count" not in result or result.get("unexpected_count") is None:
        value = result.get("observed_value")
        if value is None:  # of a set of values, the library gives only the differences
            value = {name: each for name, each in result.items() if each} or None
        return f"Observed: {value:,.10g}." if isinstance(value, int | float) else f"Observed: {str(value)[:300]}."
    first = [", ".join(f"{name} {value}" for name, value in row.items()) for row in outcome.sample_rows[:1]]
    example = f" (first: {first[0]})" if first else ""
    return f"{result['unexpected_count']:,} of {result['element_count']:,} row(s) break it{example}."
