"""Rows that cannot be read: how many a file may have, and the record of them."""

from __future__ import annotations

import math
from itertools import pairwise

import numpy as np
import pyarrow as pa

from pipeline.ingest.parsing.row_constraints import RowConstraint, outside
from pipeline.ingest.raw import Raw
from pipeline.schema.settings.sources import Source
from pipeline.storage import sql
from pipeline.storage.alerts import Alerts

USUAL_SHARE = 0.01  # Conventional: more unreadable rows than this suggest a wrong setting
VALUE_LENGTH = 200
STRAY_DAYS, STRAY_SHARE = 366, 0.01  # Conventional: so few sales, so far from all the others, are misdated


def allowed_share(name: str, source: Source) -> float:
    if source.max_rejected is not None:
        return source.max_rejected
    # Each row is somebody's decision.
    is_decided = name in ("overrides", "events", "kits", "price_breaks", "suppliers", "network", "lanes")
    return 0 if is_decided else USUAL_SHARE


def too_many(name: str, source: Source, count: int, unread: int) -> str:
    others = f" {unread - 1:,} more of its rows cannot be read." if unread > 1 else ""
    if not count:
        return others
    share = unread / (count + unread)
    return (
        f"{others} That is {share:.1%} of its rows, and {allowed_share(name, source):.1%} may be left out. If such "
        f"rows are expected, set max_rejected = {math.ceil(share * 100) / 100:g} or more under [sources.{name}]."
    )


def strays(db: sql.Connection, name: str, delivery_id: int) -> list[RowConstraint]:
    """A constraint against misdated sales, if there are any: they would widen the span that the file replaces."""
    if name != "sales":  # an old row of stock or of orders may still be true
        return []
    span = "SELECT max(date) - min(date) FROM held.sales WHERE delivery_id = ?"
    if (db.execute(span, [delivery_id]).fetchall()[0][0] or 0) <= STRAY_DAYS:
        return []
    query = "SELECT date, count(*) FROM held.sales WHERE delivery_id = ? GROUP BY ALL ORDER BY date"
    days = db.execute(query, [delivery_id]).fetchall()
    cuts = [i for i, (one, two) in enumerate(pairwise(days), 1) if (two[0] - one[0]).days > STRAY_DAYS]
    stretches = [days[start:end] for start, end in pairwise([0, *cuts, len(days)])]
    sizes = [sum(count for _, count in stretch) for stretch in stretches]
    kept = [stretch for stretch, size in zip(stretches, sizes, strict=True) if size > STRAY_SHARE * sum(sizes)]
    if not kept or (kept[0][0], kept[-1][-1]) == (days[0], days[-1]):
        return []
    first, last = kept[0][0][0], kept[-1][-1][0]
    return [outside("date", first, last, f"is over a year from the file's other sales, {first} to {last}.")]


def keep(
    db: sql.Connection, name: str, delivery_id: int, raw: Raw, found: pa.Table, reasons: list[tuple[str, str]]
) -> None:
    """`found` has each row's record, constraint and cell, in order; `reasons` has each constraint's column and text."""
    records, indices, cells = found.columns
    columns, messages = (pa.array(texts).take(indices) for texts in zip(*reasons, strict=True))
    rows = [row_numbers(raw, records.to_numpy()), columns, cells, messages]
    db.register("rejected", pa.table(rows, names=["row_number", "column_name", "value", "reason"]))
    db.execute("INSERT INTO held.rejects SELECT ?, ?, * FROM rejected", [name, delivery_id])
    db.unregister("rejected")


def row_numbers(raw: Raw, records: np.ndarray) -> pa.Array:
    """Finding one row may mean reading the file, so the rows between two that are equally shifted are inferred."""
    if isinstance(raw.row_number(int(records[0])), str):  # a database's rows have no numbers
        return pa.nulls(len(records), pa.int64())

    def shift(i: int) -> int:
        return int(raw.row_number(int(records[i]))) - int(records[i])

    shifts = np.empty(len(records), np.int64)
    shifts[0], shifts[-1] = shift(0), shift(-1)
    spans = [(0, len(records) - 1)]
    while spans:
        low, high = spans.pop()
        if shifts[low] == shifts[high] and shifts[low] >= 0:  # a wide sheet, with many records a row, shifts back
            shifts[low:high] = shifts[low]
        elif high - low > 1:
            middle = (low + high) // 2
            shifts[middle] = shift(middle)
            spans += [(low, middle), (middle, high)]
    return pa.array(records + shifts)


def current(db: sql.Connection, alerts: Alerts) -> pa.Table:
    """The rejects of each file's latest load, with an alert for each file."""
    rows = sql.arrow(db, sql.read_sql("ingest/rejects"))
    groups = rows.group_by(["source", "file"]).aggregate([("reason", "count")]).to_pylist()
    for source, file, count in sorted((each["source"], each["file"], each["reason_count"]) for each in groups):
        message = f"Rows of {file} that cannot be read ({count:,}) were left out of {source}. `rejects` lists them."
        alerts.add("rows_rejected", "warning", message)
    return rows
