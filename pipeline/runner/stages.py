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
    Stage("postgres", "pipeline.publish.postgres", "Update PostgreSQL, if set"),
)

RUN = (
    Stage("ingest", "pipeline.ingest.stage", "Load the sources"),
    Stage("snapshot", "pipeline.snapshot.stage", "Take the as-of snapshot"),
    Stage("demand", "pipeline.demand.stage", "Restore lost sales"),
    Stage("substitution", "pipeline.substitution.stage", "Find substitutes, if set"),
    Stage("lead_times", "pipeline.supply.stage", "Learn lead times"),
    Stage("classes", "pipeline.classes.stage", "Assign ABC-XYZ classes"),
    Stage("forecast", "pipeline.forecast.stage", "Forecast demand"),
    Stage("policies", "pipeline.policy.stage", "Set reorder points"),
    Stage("replay", "pipeline.replay.stage", "Replay them on history"),
    Stage("details", "pipeline.details.stage", "Detail the featured items"),
    Stage("validate", "pipeline.validate.stage", "Validate"),
    *PUBLISH,
)

ORDERS = (
    RUN[0],
    Stage("positions", "pipeline.orders.positions", "Take stock and open orders"),
    Stage("orders", "pipeline.orders.stage", "Decide what to order"),
    Stage("validate", "pipeline.validate.orders", "Validate"),
    *PUBLISH,
)
