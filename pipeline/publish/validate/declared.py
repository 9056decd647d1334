"""Runs the suites that are made from the table declarations, on the rows themselves.

An expectation costs about 8 ms however few rows it sees, and a run has some hundreds. So small shards are judged
together, and short columns with the same expectation are first judged end to end, as one. Only if that fails is
each column judged alone. A key never spans shards, so every expectation here may be judged a shard at a time.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import pyarrow.parquet as pq

from pipeline.publish.validate import counts, gx, gx_preload
from pipeline.publish.validate.check import Row, as_json
from pipeline.publish.validate.counts import READABLE, Count
from pipeline.publish.validate.row_constraints import RowConstraint, row_constraints
from pipeline.schema.tables import Table
from pipeline.storage import sql
from pipeline.storage.run_folder import RunFolder

# Conventional: both.
LARGE_SHARD_VALUES = 1_000_000  # rows times columns; a smaller shard is not worth its worker importing the library
SHORT_ROWS = 50_000  # a longer column costs more to copy than to judge alone


class Piece(NamedTuple):
    """Files of one table that are read together."""

    table: Table
    files: list[Path]

    @property
    def values(self) -> int:
        return sum(pq.read_metadata(file).num_rows for file in self.files) * len(self.table.columns)


def judge_if_large(run: RunFolder, tables: Iterable[Table], shard: str, opened: list[Count]) -> list[Count]:
    """A large shard is judged by its own worker. `opened` says which of its tables can be read."""
    pieces = _pieces(run, tables, shard, opened)
    return judge(pieces) if _is_large(run, pieces) else []


def judge_run(run: RunFolder, sharded: Iterable[Table], whole: Iterable[Table]) -> list[Count]:
    """Judge what the shards' workers left. Returns every count of the run, theirs included."""
    found: list[Count] = []
    left: list[Piece] = []
    sharded = list(sharded)
    for shard in run.shards:
        found += (opened := counts.read(run, shard))
        pieces = _pieces(run, sharded, shard, opened)
        left += [] if _is_large(run, pieces) else pieces
    with sql.scratch() as db:
        for table in whole:
            files = run.parts(table)
            found.append(counts.open_table(db, table, files))
            if not found[-1].broken:
                left += [Piece(table, files)] if table.grain else [Piece(table, [file]) for file in files]
    for batch in _batches(left):
        found += gx_preload.call(judge, batch)
    return counts.added_up(found)


def judge(pieces: Sequence[Piece]) -> list[Count]:
    """A count for each constraint of each piece. No two pieces may be of the same table."""
    with sql.scratch(threads=1) as db:
        frames = {piece.table.name: _read(db, piece) if piece.values else pd.DataFrame() for piece in pieces}
    constraints = {piece.table.name: list(row_constraints(piece.table)) for piece in pieces}
    held = _held_together(frames, constraints)
    found = []
    for table, _ in pieces:
        rows, listed = frames[table.name], constraints[table.name]
        left = [each for each in listed if len(rows) and (table.name, each.name) not in held]
        outcomes = gx.validate(rows, [each.expectation for each in left]) if left else []
        found += [Count(table.name, each.name, 0, judged=len(rows)) for each in listed if each not in left]
        found += [_count(table, each, outcome) for each, outcome in zip(left, outcomes, strict=True)]
    return found


def _pieces(run: RunFolder, tables: Iterable[Table], shard: str, opened: list[Count]) -> list[Piece]:
    readable = {count.subject for count in opened if count.name == READABLE and not count.broken}
    return [Piece(table, [run.part(table, shard)]) for table in tables if table.name in readable]


def _is_large(run: RunFolder, pieces: list[Piece]) -> bool:
    return len(run.shards) > 1 and sum(piece.values for piece in pieces) >= LARGE_SHARD_VALUES


def _batches(pieces: list[Piece]) -> Iterator[list[Piece]]:
    """As many pieces at a time as fit, with those of one table joined."""
    batch: dict[str, Piece] = {}
    held = 0
    for piece in pieces:
        values = piece.values
        if batch and held + values > gx.BATCH_VALUES:
            yield list(batch.values())
            batch, held = {}, 0
        batch.setdefault(piece.table.name, Piece(piece.table, [])).files.extend(piece.files)
        held += values
    if batch:
        yield list(batch.values())


def _read(db: sql.Connection, piece: Piece) -> pd.DataFrame:
    """The columns that are judged. To pandas NaN is a missing value, which would pass, so it becomes infinity."""
    listed = list(row_constraints(piece.table))
    named = {each.expectation.kwargs.get("column") for each in listed} | set(piece.table.grain)
    columns = []
    for column in piece.table.columns:
        name = sql.identifier(column.name)
        if column.name in named:
            columns.append(f"if(isnan({name}), 'inf'::DOUBLE, {name}) AS {name}" if column.type == "DOUBLE" else name)
    columns += [f"{each.derived} AS {sql.identifier(each.derived)}" for each in listed if each.derived]
    return db.execute(f"SELECT {', '.join(columns)} FROM {counts.typed(piece.table, piece.files)}").df()


def _held_together(frames: dict[str, pd.DataFrame], listed: dict[str, list[RowConstraint]]) -> set[tuple[str, str]]:
    """The table and name of each constraint that held when its column was judged end to end with others."""
    alike: dict[str, tuple[gx.Expectation, dict[tuple[str, str], pd.Series]]] = {}
    for table, rows in frames.items():
        for each in listed[table] if 0 < len(rows) <= SHORT_ROWS else []:
            expectation, column = _on_one_column(table, rows, each.expectation)
            key = repr((expectation[:2], "f" if column.dtype.kind == "i" else column.dtype.kind))
            alike.setdefault(key, (expectation, {}))[1][table, each.name] = column
    held: set[tuple[str, str]] = set()
    for expectation, columns in alike.values():
        values = pd.concat(list(columns.values()), ignore_index=True).to_frame("values")
        if gx.holds(values, expectation):
            held |= columns.keys()
    return held


def _on_one_column(table: str, rows: pd.DataFrame, expectation: gx.Expectation) -> tuple[gx.Expectation, pd.Series]:
    """An expectation of a column called `values`, and values that fail it if the rows fail theirs."""
    kwargs = expectation.kwargs
    if not expectation.type.endswith("unique"):
        return expectation._replace(kwargs=kwargs | {"column": "values"}), rows[kwargs["column"]]
    # Equal keys have equal hashes. The table's name keeps apart the same key in two tables.
    keys = rows[kwargs.get("column_list") or [kwargs["column"]]].assign(of_table=table)
    hashes = pd.util.hash_pandas_object(keys, index=False)
    return gx.Expectation("expect_column_values_to_be_unique", {"column": "values"}), hashes


def _count(table: Table, constraint: RowConstraint, outcome: gx.Outcome) -> Count:
    keys = table.grain or tuple(table.names[:1])
    column = constraint.expectation.kwargs.get("column", "")
    shown = [name for name in table.names if name in keys or name == column or name in (constraint.derived or "")]
    rows: list[Row] = [{name: row[name] for name in shown if name in row} for row in outcome.sample_rows]
    labels = [", ".join(f"{key} {row.get(key)}" for key in keys) for row in rows]
    broken, judged = outcome.result["unexpected_count"], outcome.result["element_count"]
    return Count(table.name, constraint.name, int(broken), min(labels, default=None), int(judged), as_json(rows))
