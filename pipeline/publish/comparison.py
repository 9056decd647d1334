"""What a run's policies would change, against the policies that are published."""

from __future__ import annotations

from typing import Any

from pipeline.schema.tables import POLICIES
from pipeline.storage import published, sql
from pipeline.storage.run_folder import RunFolder

MOVES = 10
SIDES = ("before", "after")
FIGURES = ("policies", "stock_value", "fill_rate", "cycle_service")

Row = dict[str, Any]


def compare(run: RunFolder) -> Row:
    """With nothing published, `before` has no policies and every policy counts as added."""
    publication = published.current(run.project)
    plan = publication.plans[-1] if publication and publication.plans else None
    files = []
    if publication and plan and POLICIES.name in plan.tables:
        files = [publication.folder.resolve() / plan.file(POLICIES.name)]  # the link may move while we read
    with sql.scratch(spill_in=run.path) as db:
        for side, parts in zip(SIDES, (files, run.parts(POLICIES)), strict=True):
            db.execute(f"CREATE VIEW policies_{side} AS FROM {published.rows(parts, POLICIES.columns)}")
        found = db.execute("SELECT abc FROM policies_before UNION SELECT abc FROM policies_after ORDER BY abc")
        classes = [{"abc": abc} | _sides(db, f"abc = {sql.literal(abc)}") for (abc,) in found.fetchall()]
        sql.materialize(db, "publish/policy_changes")
        counts = dict(db.execute("SELECT change, count(*) FROM policy_changes GROUP BY change").fetchall())
        return {
            "compared_with": {"as_of": plan.as_of, "run_id": plan.run_id} if plan else None,
            "total": _sides(db, "true"),
            "classes": classes,
            "changes": {kind: counts.get(kind, 0) for kind in ("changed", "added", "removed", "same")},
            "moves": sql.arrow(db, sql.read_sql("publish/largest_moves"), most=MOVES).to_pylist(),
        }


def _sides(db: sql.Connection, condition: str) -> Row:
    """By the query behind every run's summary, so that the two cannot disagree."""
    summary = f"SELECT {', '.join(FIGURES)} FROM ({sql.read_sql('publish/summary')})"
    queries = {side: f"WITH policies AS (FROM policies_{side} WHERE {condition}) {summary}" for side in SIDES}
    return {side: dict(zip(FIGURES, db.execute(query).fetchall()[0], strict=True)) for side, query in queries.items()}
