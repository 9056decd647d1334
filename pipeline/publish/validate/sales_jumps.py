"""Judges the recorded sales against their own history, so a first run is judged too, and before any cleaning.

A series' **usual** sale is the median of its periods with a sale. A period is **odd** for a group if most of the series
that sold are `max_jump` times above their usual, or as far below. A stretch of odd periods is a jump unless it looks
like trade: a season builds up, comes each year, and changes how often items sell. A wrong unit does none of these.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from pipeline.extensions.adjustments.matching import known_gaps
from pipeline.formatting import about, exact, listed
from pipeline.periods import Timeline
from pipeline.publish.validate import groups
from pipeline.publish.validate.check import Check, as_json, sample
from pipeline.publish.validate.counts import parquet
from pipeline.publish.validate.last_run import last_run
from pipeline.schema.artifacts.declaration import RunTable
from pipeline.schema.artifacts.events import MARKS
from pipeline.schema.artifacts.history import PROMOTED, SERIES
from pipeline.schema.artifacts.orders import RECENT_DAYS, RECENT_MARKS, RECENT_PROMOTIONS, RECENT_SALES
from pipeline.schema.artifacts.run import ODD_SALES, SALES_LEVELS, USUAL_SALES
from pipeline.schema.settings.validation import KnownGap
from pipeline.schema.tables.alerts import ALERTS
from pipeline.storage import sql
from pipeline.storage.alerts import Alerts
from pipeline.storage.basis import basis_of
from pipeline.storage.run_folder import RunFolder

KIND, CHECK = "sales_jump", "sales are in line with their own history"
MOST_TOLD = 3
# Conventional: all five.
LEAST_SALES = 3  # periods with a sale, before a series has a usual one
SUDDEN = 5  # times the week before, and the same weeks of another year
PLAIN = 3  # times `max_jump`; such a jump counts however short it is, and however often the items sold
BUSIER = 1.4  # times as many series selling in a period, which is trade and not a change of unit
SETTLED_DAYS = 28  # a younger group, such as a new store, has no level to jump from


class Stretch(NamedTuple):
    scope: str
    name: str
    start: int
    stop: int
    rows: pd.DataFrame  # the odd sales, furthest from usual first


def summarise_history(run: RunFolder, db: sql.Connection, shard: str) -> None:
    """`db` has the shard's `series`, `sales` and `shortages`."""
    db.execute(f"CREATE VIEW promoted AS FROM {parquet([run.part(PROMOTED, shard)])}")
    sql.materialize(db, "publish/validate/sales/usual_sales", least_sales=LEAST_SALES)
    run.write(USUAL_SALES, sql.arrow(db, "FROM usual_sales"), shard)
    db.execute(f"CREATE VIEW comparable AS {sql.read_sql('publish/validate/sales/history')}")
    _summarise(run, db, shard, run.timeline, MARKS)


def summarise_recent(run: RunFolder, shard: str) -> None:
    """The sales since the monthly run, against what was usual in it. A run of release 0.1.0 does not say."""
    basis = basis_of(run)
    if not basis.has(USUAL_SALES, shard):
        return
    timeline = basis.timeline
    days = [run.as_of - timedelta(days=back) for back in range(RECENT_DAYS, 0, -1)]
    periods = [timeline.index(day) for day in days]
    is_whole = [timeline.date(each) >= days[0] and timeline.date(each + 1) <= run.as_of for each in periods]
    with sql.scratch(threads=1) as db:
        db.register("calendar", pa.table({"date": days, "period": periods, "is_whole": is_whole}))
        for folder, table in ((basis, SERIES), (basis, USUAL_SALES), (run, RECENT_SALES), (run, RECENT_PROMOTIONS)):
            db.execute(f"CREATE VIEW {table.name} AS FROM {parquet([folder.part(table, shard)])}")
        db.execute(f"CREATE VIEW comparable AS {sql.read_sql('publish/validate/sales/recent')}")
        _summarise(run, db, shard, timeline, RECENT_MARKS)


def check_history(run: RunFolder, db: sql.Connection, alerts: Alerts) -> list[Check]:
    is_first = last_run(run, "run") is None
    found = list(_jumps(db, run.timeline, run.settings.validation.max_jump, looks_ahead=is_first))
    return [_verdict(run, "activity", found, run.timeline, alerts)]


def check_recent(run: RunFolder, db: sql.Connection, alerts: Alerts) -> list[Check]:
    basis = basis_of(run)
    if not run.parts(ODD_SALES):
        return []
    db.execute(f"CREATE OR REPLACE VIEW series AS FROM {parquet(basis.parts(SERIES))}")
    for table in (ODD_SALES, SALES_LEVELS):
        db.execute(f"CREATE OR REPLACE VIEW {table.name} AS FROM {parquet(basis.parts(table) + run.parts(table))}")
    found = _jumps(db, basis.timeline, run.settings.validation.max_jump, after=basis.timeline.length)
    return [_verdict(run, "order activity", list(found), basis.timeline, alerts)]


def register_known_gaps(db: sql.Connection, gaps: Sequence[KnownGap], timeline: Timeline) -> None:
    ends = [gap.end or date.max for gap in gaps]
    columns = {
        "location": pa.array([gap.location for gap in gaps], pa.string()),
        "start_date": pa.array([gap.start for gap in gaps], pa.date32()),
        "end_date": pa.array(ends, pa.date32()),
        "first_period": pa.array([timeline.index(gap.start) for gap in gaps], pa.int64()),
        "last_period": pa.array([timeline.index(end) for end in ends], pa.int64()),
    }
    db.register("known_gaps", pa.table(columns))


def _register_marked(db: sql.Connection, marks: pd.DataFrame, timeline: Timeline) -> None:
    """Whether an event ignores its dates or keeps them, a planner has seen them. It covers each period it touches."""
    columns = {"series_id": marks["series_id"].to_numpy(np.int64)}
    for name, days in (("first_period", marks["start_date"]), ("last_period", marks["end_date"])):
        distinct, place = np.unique(days.to_numpy("datetime64[D]"), return_inverse=True)
        columns[name] = np.array([timeline.index(day) for day in distinct.tolist()], np.int64)[place]
    db.register("marked", pa.table(columns))


def _summarise(run: RunFolder, db: sql.Connection, shard: str, timeline: Timeline, marks: RunTable) -> None:
    settings = run.settings.validation
    _register_marked(db, run.read(marks, shard), timeline)
    register_known_gaps(db, known_gaps(run), timeline)
    sql.materialize(db, "publish/validate/sales/ratios", max_jump=settings.max_jump)
    run.write(ODD_SALES, sql.arrow(db, "FROM ratios WHERE direction <> 0"), shard)
    run.write(SALES_LEVELS, sql.arrow(db, sql.read_sql("publish/validate/sales/sales_levels")), shard)


def _jumps(
    db: sql.Connection, timeline: Timeline, max_jump: float, *, after: int = 0, looks_ahead: bool = False
) -> Iterator[Stretch]:
    """Those that reach the period `after`. A jump of the whole business stands for those of its groups."""
    [(items,)] = db.execute("SELECT count(DISTINCT sku) FROM series").fetchall()
    least_items = min(groups.LEAST_ITEMS, items)
    sql.materialize(db, "publish/validate/sales/odd_rows")
    levels = sql.execute(db, "publish/validate/sales/suspect_levels", least_items=least_items, after=after).df()
    overall: list[range] = []
    for (scope, name), level in levels.groupby(["scope", "name"]):  # "all" comes first
        for direction, start, stop in _odd_stretches(level, timeline.periods(7)):
            if stop <= after or any(start < each.stop and each.start < stop for each in overall):
                continue
            if not _is_sudden(level, direction, range(start, stop), timeline, looks_ahead and scope == "all"):
                continue
            parameters = {"scope": scope, "group_name": name, "direction": direction, "start": start, "stop": stop}
            rows = sql.execute(db, "publish/validate/sales/stretch_rows", **parameters).df()
            # A business of one or two items has no breadth to show, so it takes as many periods instead.
            is_broad = rows["sku"].nunique() >= least_items and len(rows) >= groups.LEAST_ITEMS
            is_plain = direction * np.log(rows["quantity"] / rows["usual"]).median() >= math.log(PLAIN * max_jump)
            is_long = stop - start >= timeline.periods(7)
            # A day or two far below usual is a holiday or an export made early, and does a plan no harm.
            if not is_broad or not (is_long or (is_plain and direction > 0)):
                continue
            if is_plain or not _is_busier(level, direction, range(start, stop), timeline):
                overall += [range(start, stop)] * (scope == "all")
                yield Stretch(str(scope), str(name), start, stop, rows)


def _odd_stretches(level: pd.DataFrame, week: int) -> Iterator[tuple[int, int, int]]:
    """The direction, start and stop of each run of odd periods. A run goes on over less than a week of others."""
    for direction, column in ((1, "high"), (-1, "low")):
        places = np.flatnonzero(2 * level[column] > level["sold"])
        for each in np.split(places, np.flatnonzero(np.diff(places) > week) + 1) if len(places) else []:
            if level[column].iloc[each].sum() >= groups.LEAST_ITEMS:
                yield direction, int(level["period"].iloc[each[0]]), int(level["period"].iloc[each[-1]]) + 1


def _is_sudden(level: pd.DataFrame, direction: int, stretch: range, timeline: Timeline, looks_ahead: bool) -> bool:
    """Whether it stands far from the week next to it, and from the same weeks of the years before and after."""
    period, week = level["period"], timeline.periods(7)

    def height(rows: pd.DataFrame) -> float:
        return direction * rows["log_ratios"].sum() / rows["sold"].sum()

    inside = level[period.between(stretch.start, stretch.stop - 1)]
    before, later = level[period < stretch.start], level[period >= stretch.stop]
    if stretch.start - period.iloc[0] >= timeline.periods(SETTLED_DAYS):
        step = height(inside.head(week)) - height(before.tail(week))
    elif looks_ahead and len(later):  # the history begins with it
        step = height(inside.tail(week)) - height(later.head(week))
    else:
        return False
    leeway, steps = timeline.periods(14), [step]
    for shift in (-timeline.year, timeline.year):
        others = pd.concat([before, later])
        others = others[others["period"].between(stretch.start + shift - leeway, stretch.stop + shift + leeway - 1)]
        span = min(week, len(inside))
        steps += [height(inside) - height(others.iloc[at : at + span]) for at in range(len(others) - span + 1)]
    return min(steps) >= math.log(SUDDEN)


def _is_busier(level: pd.DataFrame, direction: int, stretch: range, timeline: Timeline) -> bool:
    """Whether the number of series selling in a period moved the same way as their quantities."""
    month = timeline.periods(SETTLED_DAYS)
    during = level["sold"][level["period"].between(stretch.start, stretch.stop - 1)].sum() / len(stretch)
    before = level["sold"][level["period"].between(stretch.start - month, stretch.start - 1)].sum() / month
    return bool(during >= BUSIER * before if direction > 0 else before >= BUSIER * during)


def _verdict(run: RunFolder, subject: str, found: list[Stretch], timeline: Timeline, alerts: Alerts) -> Check:
    """A jump blocks once. If it was published all the same, or is over a year old, it is only a warning."""
    told = _told_before(run) if found else []
    blocking = []
    for stretch in found:
        opening, message = _message(stretch, timeline)
        is_old = stretch.stop <= timeline.length - timeline.year or any(each.startswith(opening) for each in told)
        alerts.add(KIND, "warning" if is_old else "error", message)
        blocking += [] if is_old else [(message, stretch.rows)]
    if not blocking:
        return Check(subject, CHECK, True, True, "No plain sign of a jump.", "judgement", 0)
    rows = pd.concat([rows for _, rows in blocking]).drop_duplicates(["sku", "location", "period"])
    shown = rows.head(100).assign(period=lambda each: each["period"].map(timeline.date))
    detail = " ".join(message for message, _ in blocking[:MOST_TOLD])
    detail += f" The alerts tell of {len(blocking) - MOST_TOLD:,} more." if len(blocking) > MOST_TOLD else ""
    shown = shown.rename(columns={"period": "date"})
    return Check(subject, CHECK, False, True, detail, "judgement", len(rows), as_json(sample(shown)))


def _told_before(run: RunFolder) -> list[str]:
    tables = [last.rows(ALERTS) for command in ("run", "orders") if (last := last_run(run, command))]
    with sql.scratch() as db:
        queries = (db.execute(f"SELECT message FROM {table} WHERE kind = ?", [KIND]) for table in tables)
        return [message for query in queries for (message,) in query.fetchall()]


def _message(stretch: Stretch, timeline: Timeline) -> tuple[str, str]:
    """The words that tell this jump from any other, however long it goes on, and the whole message."""
    rows = stretch.rows
    ratio = (rows["quantity"] / rows["usual"]).median()
    size = f"{about(ratio)} times" if ratio > 1 else f"1/{about(1 / ratio)} of"
    examples = [
        f"{sku} at {location} on {timeline.date(period)} ({exact(quantity)}, usually {exact(usual)})"
        for sku, location, period, quantity, usual in rows.drop_duplicates("sku").head(groups.MOST_NAMED).to_numpy()
    ]
    opening = f"Sales{groups.where(stretch.scope, stretch.name)} jumped on {timeline.date(stretch.start)}."
    return opening, (
        f"{opening} Until {timeline.date(stretch.stop) - timedelta(days=1)}, {rows['sku'].nunique():,} item(s) sold "
        f"about {size} their usual quantity, such as {listed(examples)}. "
        "Check the unit and the decimal mark of `quantity`, and load those dates again. "
        "If the sales are real, give those dates a row in `events`, of the kind `ignore` or `keep`."
    )
