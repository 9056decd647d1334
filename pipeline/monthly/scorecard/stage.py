"""Stage: score past months against what was published for them.

Only the latest months are worked out, by shard. The others are copied from the scorecard before.
"""

from __future__ import annotations

from datetime import date

import pandas as pd

from pipeline.monthly.scorecard.alerts import alert_on_misses
from pipeline.monthly.scorecard.promises import Promises
from pipeline.monthly.scorecard.recommendations import lists_between
from pipeline.monthly.scorecard.scores import scorecard_rows
from pipeline.monthly.scorecard.shelf import load_shelf
from pipeline.monthly.scorecard.sums import has_past_orders, month_sums
from pipeline.schema.artifacts.scorecard import PREDECESSORS, SCORE_SUMS, ScoredMonths
from pipeline.schema.tables.scorecard import SCORECARD
from pipeline.storage import published, sql
from pipeline.storage.alerts import Alerts
from pipeline.storage.past_plans import Tenure, plan_dates, tenures_by_month
from pipeline.storage.published import Publication
from pipeline.storage.run_folder import RunFolder


def prepare(run: RunFolder) -> None:
    run.discard(SCORE_SUMS)  # an earlier try may have had other shards
    if run.shards and run.load(ScoredMonths).months:
        with run.connect() as db:
            db.execute(
                "CREATE TEMP TABLE successions AS "
                "SELECT sku, location, replaced_by AS successor FROM series WHERE replaced_by IS NOT NULL"
            )
            sql.materialize(db, "monthly/snapshot/lineage")
            query = "SELECT sku, location, arg_max(successor, steps) AS successor FROM lineage GROUP BY ALL"
            run.write(PREDECESSORS, sql.arrow(db, query))


def process(run: RunFolder, shard: str) -> None:
    if not run.load(ScoredMonths).months or (publication := published.current(run.project)) is None:
        return
    months = tenures_by_month(publication, run.timeline, run.as_of)
    if due := _due(run, months):
        shelf, tenures = load_shelf(run, shard), [tenure for each in months.values() for tenure in each]
        with sql.scratch(threads=1) as db:
            promises = Promises(run, db, publication, shelf.series)
            sums = pd.concat([month_sums(run, shelf, promises, tenures, month) for month in due])
        if len(sums):
            run.write(SCORE_SUMS, sums, shard)


def finish(run: RunFolder) -> None:
    publication, alerts, parts = published.current(run.project), Alerts(), []
    months = tenures_by_month(publication, run.timeline, run.as_of)
    if publication and run.parts(SCORE_SUMS):
        sums = _summed(run).merge(_calendar(run, publication, months))
        parts.append(scorecard_rows(sums, has_past_orders(run))[SCORECARD.names])
        # The latest month, and any other that has ended since the run before.
        before = max(plan.as_of for plan in publication.plans if plan.as_of < run.as_of)
        alert_on_misses(sums[sums["month"] >= pd.Timestamp(min(before.replace(day=1), max(months)))], alerts)
    if months and (earlier := published.previous(run.project, SCORECARD.name, before=run.as_of)):
        due = _due(run, months)
        # A month whose plans were withdrawn, and that history no longer reaches, drops out.
        standing = [f"{month} {plan_dates(tenures)}" for month, tenures in months.items() if month not in due]
        with sql.scratch() as db:
            query = f"FROM {earlier} WHERE list_contains($standing::VARCHAR[], month || ' ' || plan_dates)"
            parts.append(sql.arrow(db, query, standing=standing).to_pandas(date_as_object=False)[SCORECARD.names])
    run.write(SCORECARD, pd.concat(parts) if parts else pd.DataFrame())
    alerts.write(run, "scorecard")


def _due(run: RunFolder, months: dict[date, list[Tenure]]) -> list[date]:
    """Those that the snapshot chose, unless a publication since has taken one away or made it longer."""
    chosen = run.load(ScoredMonths)
    return [
        month
        for month, tenures in months.items()
        if month.isoformat() in chosen.months and tenures[0].start >= chosen.first_period
    ]


def _summed(run: RunFolder) -> pd.DataFrame:
    with sql.scratch(spill_in=run.path) as db:
        db.execute(f"CREATE VIEW score_sums AS FROM {sql.read_folder(run.part(SCORE_SUMS).parent)}")
        return sql.arrow(db, sql.read_sql("monthly/scorecard/summed")).to_pandas(date_as_object=False)


def _calendar(run: RunFolder, publication: Publication, months: dict[date, list[Tenure]]) -> pd.DataFrame:
    rows = []
    for month in _due(run, months):
        first, end = run.timeline.date(months[month][0].start), run.timeline.date(months[month][-1].stop)
        has_lists = bool(lists_between(publication, first, end))
        rows.append((pd.Timestamp(month), plan_dates(months[month]), (end - first).days, has_lists))
    return pd.DataFrame(rows, columns=["month", "plan_dates", "days", "has_lists"])
