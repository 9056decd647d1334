"""The [engine] section: how the work is divided. It never changes a result."""

from pydantic import Field

from pipeline.settings.section import Section


class Engine(Section):
    shard_size: int = Field(5000, ge=1, description="Item-locations that are held in memory at once.")
    workers: int | None = Field(
        None,
        ge=1,
        description="Local processes that work on shards. By default one for each core, as far as memory allows.",
    )
