"""The one list of stages. It imports none of them, so that DAG files and `--help` stay quick."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Stage:
    """`module` has any of three steps, which run in this order. Each can be tried again.

    - `prepare(run)`: once, before the shards. Fits models on the sample.
    - `process(run, shard)`: once for each shard, in any order and any process.
    - `finish(run)`: once, after the shards.

    It may also have `meanwhile()`, which is called while a local pool works. That is only for slow imports.
    """

    name: str
    module: str
    title: str


PUBLISH = (
    Stage("publish", "pipeline.publish.stage", "Publish"),
    Stage("postgres", "pipeline.publish.targets", "Update copies, if set"),  # S3 too; the name is a task's id
)

RUN = (
    Stage("ingest", "pipeline.ingest.stage", "Load the sources"),
    Stage("snapshot", "pipeline.monthly.snapshot.stage", "Take the as-of snapshot"),
    Stage("events", "pipeline.monthly.events.stage", "Set aside one-off events"),
    Stage("demand", "pipeline.monthly.demand.stage", "Restore lost sales"),
    Stage("substitution", "pipeline.extensions.substitution.stage", "Find substitutes, if set"),
    Stage("lead_times", "pipeline.monthly.lead_times.stage", "Learn lead times"),
    Stage("classes", "pipeline.monthly.abc_xyz.stage", "Assign ABC-XYZ classes"),
    Stage("forecast", "pipeline.monthly.forecast.stage", "Forecast demand"),
    Stage("policies", "pipeline.monthly.policies.stage", "Set reorder points"),
    Stage("replay", "pipeline.monthly.replay.stage", "Replay them on history"),
    Stage("details", "pipeline.monthly.item_charts.stage", "Detail the featured items"),
    Stage("scorecard", "pipeline.monthly.scorecard.stage", "Score past months"),
    Stage("validate", "pipeline.publish.validate.stage", "Validate"),
    *PUBLISH,
)

ORDERS = (
    RUN[0],
    Stage("positions", "pipeline.daily.positions.stage", "Take stock and open orders"),
    Stage("orders", "pipeline.daily.orders.stage", "Decide what to order"),
    Stage("plan", "pipeline.daily.plan.stage", "Plan the weeks ahead"),
    Stage("validate", "pipeline.publish.validate.orders", "Validate"),
    *PUBLISH,
)
