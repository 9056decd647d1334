"""Forecast value added: whether each adjustment brought the forecast nearer to the demand that came.

    value added = |baseline forecast - demand| - |adjusted forecast - demand|

Both forecasts are those of the last run before the dates. Later runs copy them from the publication, and fit nothing.
"""

from __future__ import annotations

import numpy as np
import pandas as pd
import pyarrow as pa

from pipeline.extensions.adjustments.days import Days
from pipeline.extensions.adjustments.matching import register_kit_links
from pipeline.schema.artifacts.adjustments import GIVEN_ADJUSTMENTS
from pipeline.schema.tables.adjustments import ADJUSTMENTS
from pipeline.storage import published, sql
from pipeline.storage.run_folder import RunFolder, arrow_schema

KEPT_DAYS = 366  # Conventional: older adjustments are left to the publication's history.


def compared_days(days: Days, events: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """As `Days.spans`, but widened to whole periods, since demand is known for no less."""
    (start, stop), edges = days.spans(events), (days.edges - days.edges[0]).astype(np.int64)
    return edges[np.searchsorted(edges, start, "right") - 1], edges[np.searchsorted(edges, stop)]


def write_value_added(run: RunFolder, days: Days, totals: pd.DataFrame | None) -> None:
    """`totals` have this run's two forecasts, by `event_id`, for the adjustments with `days` to come."""
    given, timeline = run.read(GIVEN_ADJUSTMENTS), run.timeline
    earlier = published.previous(run.project, ADJUSTMENTS.name, before=run.as_of)
    if run.command == "backtest" or not run.shards or (given.empty and earlier is None):
        run.write(ADJUSTMENTS, pd.DataFrame())
        return
    with run.connect() as db:
        db.register("fresh_adjustments", _fresh(run, days, given, totals))
        db.execute(f"CREATE TEMP VIEW published_adjustments AS FROM {earlier or 'fresh_adjustments LIMIT 0'}")
        sql.materialize(db, "extensions/adjustments/standing", as_of=run.as_of, kept_days=KEPT_DAYS)
        if not db.execute("FROM standing LIMIT 1").fetchall():
            run.write(ADJUSTMENTS, pd.DataFrame())
            return
        db.execute("CREATE OR REPLACE VIEW given_adjustments AS FROM standing; CREATE VIEW planned AS FROM series")
        sql.materialize(db, "daily/positions/successors")
        register_kit_links(db, run)
        sql.materialize(db, "extensions/adjustments/matches")
        starts = Days.of(timeline, 0, timeline.length).edges
        db.register("period_dates", pa.table({"period": np.arange(len(starts)), "date": starts}))
        history = {"history_start": timeline.start, "history_end": timeline.date(timeline.length)}
        run.write(ADJUSTMENTS, sql.arrow(db, sql.read_sql("extensions/adjustments/value_added"), **history))


def _fresh(run: RunFolder, days: Days, given: pd.DataFrame, totals: pd.DataFrame | None) -> pa.Table:
    """This run's adjustments, with no forecasts where it has made none."""
    if totals is not None:
        coming = given.set_index("event_id").loc[totals.index]
        start, stop = compared_days(days, coming)
        totals = totals.round(4).assign(
            forecast_date=pd.Timestamp(run.as_of), from_date=days.edges[0] + start, to_date=days.edges[0] + stop - 1
        )
        given = given.join(totals, on="event_id")
    rows = pa.Table.from_pandas(given, preserve_index=False)
    schema = arrow_schema(ADJUSTMENTS)
    columns = [rows[each.name] if each.name in given else pa.nulls(len(given)) for each in schema]
    return pa.table(columns, names=schema.names).cast(schema)
