"""The [engine] section: how the work is divided. It never changes a result."""

from pydantic import Field

from pipeline.settings.section import Section


class Engine(Section):
    shard_size: int = Field(5000, ge=1, description="Item-locations that are held in memory at once.")
