"""Applies a load whose rows have been inserted: what they replace moves from schema `held` to schema `kept`.

Nothing here reads a file or a setting, so a load can be applied again after an earlier one is undone.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import pyarrow as pa

from pipeline.ingest.loading import coverage
from pipeline.ingest.loading.load_log import (
    DATED_BY,
    Delivery,
    Load,
    LoadLog,
    date_list,
    delivered_by,
    on_days,
    row_hash,
)
from pipeline.storage import sql


class Day(NamedTuple):
    """The rows that one delivery has on one date."""

    delivery_id: int
    date: date
    rows: int
    checksum: int


def apply(log: LoadLog, load: Load, handed_over: Sequence[Day] = ()) -> list[date]:
    """Returns the first and last dates on which rows came or went, if the source has dates.

    `handed_over` are days that the load took from earlier deliveries as they were, without inserting them again.
    """
    own = log.parts(load)
    earlier = [each for each in log.deliveries if each.load_id < load.load_id and each.rows_held]
    for each in own:
        each.rows_held = each.rows_given
    repeated: list[Day] = []
    if load.scope == "whole":
        keep(log, load, delivered_by(earlier))
    else:
        repeated = _replace_days(log, load, own[0], earlier, list(handed_over))
    day = DATED_BY.get(load.source, "NULL::DATE")
    kept = log.db.execute(
        f"SELECT delivery_id, count(*), min({day}), max({day}) FROM kept.{load.source} WHERE kept_for = ? GROUP BY ALL",
        [load.load_id],
    ).fetchall()
    lost = Counter({delivery_id: rows for delivery_id, rows, *_ in kept})
    for each_day in repeated:
        lost[each_day.delivery_id] += each_day.rows
    for each in earlier:
        each.rows_held -= lost[each.delivery_id]
    load.rows_added = sum(each.rows_given for each in own) - sum(each.rows for each in repeated)
    load.rows_changed = load.rows_removed = 0
    if kept:
        load.rows_added, load.rows_changed, load.rows_removed = differences(log, load, log.table.names)
    given = log.db.execute(f"SELECT min({day}), max({day}) FROM {log.held} WHERE {delivered_by(own)}").fetchall()
    touched = [each for row in kept + given for each in row[-2:] if each]
    return [min(touched), max(touched)] if touched else []


def differences(log: LoadLog, load: Load, compared: Sequence[str]) -> tuple[int, int, int]:
    """How many rows the load added, changed and removed. A row is changed if another took its place under its key."""
    table, key = log.table, _key(log)
    if "order_id" in table.names:  # an order is the same order on any date
        key = [f"coalesce(order_id, {key[0]}::VARCHAR)", "sku", "location"]
    cells = f"hash({', '.join(key)}) AS row_key, hash({sql.identifiers(compared)}) AS cells"
    given = delivered_by(log.parts(load))
    if load.scope != "whole":
        query = "SELECT date FROM kept.repeated_days WHERE kept_for = ?"
        repeated = [day for (day,) in log.db.execute(query, [load.load_id]).fetchall()]
        given += f" AND NOT ({on_days(log.day, repeated)})"
    [(came, went, changed)] = log.db.execute(
        f"""
        WITH sides AS (
            SELECT {cells}, 1 AS side FROM {log.held} WHERE {given}
            UNION ALL
            SELECT {cells}, -1 AS side FROM kept.{table.name} WHERE kept_for = {load.load_id}
        ),
        surplus AS (SELECT row_key, sum(side) AS surplus FROM sides GROUP BY row_key, cells HAVING surplus <> 0),
        keys AS (
            SELECT sum(greatest(surplus, 0)) AS came, sum(greatest(-surplus, 0)) AS went FROM surplus GROUP BY row_key
        )
        SELECT coalesce(sum(came), 0), coalesce(sum(went), 0), coalesce(sum(least(came, went)), 0) FROM keys
        """
    ).fetchall()
    return came - changed, changed, went - changed


def days_of(log: LoadLog, condition: str) -> list[Day]:
    query = f"SELECT delivery_id, {log.day}, count(*), sum({row_hash(log.table)}) FROM {log.held} WHERE {condition}"
    return [Day(*row) for row in log.db.execute(f"{query} GROUP BY ALL").fetchall()]


def _key(log: LoadLog) -> list[str]:
    """The columns that say what a row is about."""
    table = log.table
    about = [DATED_BY.get(table.name), "sku", "location", "order_id"]
    return list(table.grain) or [name for name in about if name and name in table.names] or table.names


def _replace_days(log: LoadLog, load: Load, new: Delivery, earlier: list[Delivery], handed: list[Day]) -> list[Day]:
    """Returns the held days that the load repeats."""
    given = {each.date: each for each in days_of(log, delivered_by([new]))}
    new.first_date, new.last_date = min(given, default=None), max(given, default=None)
    new.dates_emptied = new.rows_after = new.rows_outside = 0
    if load.scope == "mirror":
        replaced = held = days_of(log, f"{delivered_by(earlier)} AND {log.day} >= '{load.since}'")
        change = sum(each.checksum for each in given.values()) - sum(each.checksum for each in replaced)
        load.checksum_change = str(change)
    else:
        # Wherever earlier settings put the rows of these same bytes, they were misread.
        misread = [each for each in earlier if each.first_load_id == new.first_load_id]
        earlier = [each for each in earlier if each.origin == new.origin and each.first_load_id != new.first_load_id]
        start = min([*given, *load.days_left_out]) if given else date.max
        held = days_of(log, f"{delivered_by(earlier)} AND {log.day} >= '{start}'")
        days = _covered_days(load, new, _rows_by_day(list(given.values())), _rows_by_day(held + handed))
        replaced = [each for each in held if each.date in days]
        if load.source == "purchase_orders" and given:
            _keep_moved_orders(log, load, new, days, handed)
        _keep_superseded(log, load, earlier, sorted({each.date for each in held if each.date in given} - days))
        replaced += days_of(log, delivered_by(misread))
    holders = Counter(each.date for each in [*replaced, *handed])
    contents = {each[1:] for each in given.values()}
    repeated = [each for each in replaced if holders[each.date] == 1 and each[1:] in contents]
    _remove_days(log, load, replaced, repeated)
    if repeated := repeated + handed:
        columns = {"earlier_id": [each.delivery_id for each in repeated], "date": [each.date for each in repeated]}
        log.db.register("repeated", pa.table(columns))
        log.db.execute("INSERT INTO kept.repeated_days SELECT ?, * FROM repeated", [load.load_id])
        log.db.unregister("repeated")
    return repeated


def _rows_by_day(days: list[Day]) -> coverage.Rows:
    rows: Counter[date] = Counter()
    for each in days:
        rows[each.date] += each.rows
    return dict(rows)


def _covered_days(load: Load, new: Delivery, given: coverage.Rows, held: coverage.Rows) -> set[date]:
    """The held dates that a file replaces whole. What a person should know of them is noted in its delivery."""
    if not given or not held:
        return set()
    end = date.max if load.scope == "onward" else coverage.last_real_day(held | given, load.as_of) or date.max
    real = {day: rows for day, rows in given.items() if day <= end} or given
    left_out = set(load.days_left_out)
    stretch = coverage.covered(real, {day: rows for day, rows in held.items() if day <= end}, left_out)
    if stretch is None and load.scope == "dates":
        new.rows_outside = sum(given.values())
        return set()
    first, last = stretch or (min(real), max(real))
    if load.scope == "span":
        first, last = min(first, *real), max(last, *real)
    new.first_date, new.last_date = first, last
    if load.scope == "onward":
        last = date.max
    lone = int(load.source == "sales")  # one late line never stands for its day, however quiet that was
    days = {day for day in held if first <= day <= last or given.get(day, 0) > max(held[day] / 2, lone)}
    new.dates_emptied = len(days - given.keys())
    new.rows_outside = sum(rows for day, rows in real.items() if not first <= day <= last)
    new.rows_after = sum(rows for day, rows in held.items() if last < day <= end and day not in given)
    if not new.rows_after:  # the file is up to date, so rows that it misdated into the future have been corrected
        days |= {day for day in held if day > end}
    return days


def _keep_superseded(log: LoadLog, load: Load, earlier: list[Delivery], days: list[date]) -> None:
    """On dates that the file does not cover, its rows replace only those about the same item and location."""
    if not days:
        return
    key, on_these = ", ".join(_key(log)), on_days(log.day, days)
    is_new = delivered_by(log.parts(load))
    # A late sales line joins that day's other lines. It replaces them only if the file gives as many again.
    is_enough = "given > 0"
    if load.source == "sales":
        key += ", quantity < 0"  # a return is no correction of a sale
        is_enough = "given >= held OR is_given_again"
    query = f"""
        SELECT place FROM (
            SELECT
                *,
                count(*) FILTER (is_new) OVER (PARTITION BY {key}) AS given,
                count(*) FILTER (NOT is_new) OVER (PARTITION BY {key}) AS held,
                bool_or(is_new) OVER (PARTITION BY {", ".join(log.table.names)}) AS is_given_again
            FROM (
                SELECT rowid AS place, *, {is_new} AS is_new FROM {log.held}
                WHERE {on_these} AND (is_new OR {delivered_by(earlier)})
            )
        )
        WHERE NOT is_new AND ({is_enough})
    """
    keep(log, load, f"{on_these} AND rowid IN ({query})")


def _keep_moved_orders(log: LoadLog, load: Load, new: Delivery, replaced: set[date], handed: list[Day]) -> None:
    log.save()
    sql.materialize(
        log.db,
        "ingest/moved_orders",
        delivery_id=new.delivery_id,
        origin=new.origin,
        first_date=new.first_date,
        last_date=new.last_date,
        loaded_at=load.loaded_at,
        replaced_days=date_list(replaced),
        repeated_days=date_list(each.date for each in handed),
    )
    if log.db.execute("FROM moved_orders LIMIT 1").fetchall():
        keep(log, load, "rowid IN (FROM moved_orders)")


def _remove_days(log: LoadLog, load: Load, replaced: list[Day], repeated: list[Day]) -> None:
    """The rows of a repeated day are not kept, since the load's own are just the same."""
    for days, is_kept in ((set(replaced) - set(repeated), True), (set(repeated), False)):
        if not days:
            continue
        ids, dates = [each.delivery_id for each in days], [each.date for each in days]
        log.db.register("going", pa.table({"going_id": ids, "going_date": dates}))
        condition = (
            f"delivery_id BETWEEN {min(ids)} AND {max(ids)} AND {log.day} BETWEEN '{min(dates)}' AND '{max(dates)}' "
            f"AND EXISTS (FROM going WHERE going_id = delivery_id AND going_date = {log.day})"
        )
        if is_kept:
            keep(log, load, condition)
        else:
            log.db.execute(f"DELETE FROM {log.held} WHERE {condition}")
        log.db.unregister("going")


def keep(log: LoadLog, load: Load, condition: str) -> None:
    log.db.execute(
        f"INSERT INTO kept.{load.source} BY NAME SELECT {load.load_id} AS kept_for, * FROM {log.held} WHERE {condition}"
    )
    log.db.execute(f"DELETE FROM {log.held} WHERE {condition}")
