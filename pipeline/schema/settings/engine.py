"""The [engine] section: how the work is divided. It never changes a result."""

import re
from typing import Annotated

from pydantic import AfterValidator, Field

from pipeline.schema.settings.section import Section


def _is_address(scheduler: str | None) -> str | None:
    if scheduler is not None:
        match = re.fullmatch(r"tcp://(?:[\w.-]+|\[[0-9a-fA-F:]+\]):([0-9]{1,5})", scheduler)
        if not match or not 0 < int(match[1]) < 2**16:
            raise ValueError("write it like tcp://host:8786")
    return scheduler


Scheduler = Annotated[str | None, AfterValidator(_is_address)]


class Engine(Section):
    shard_size: int = Field(5000, ge=1, description="Item-locations that are held in memory at once.")
    workers: int | None = Field(
        None,
        ge=1,
        description="Local processes that work on shards. By default one for each core, as far as memory allows.",
    )
    memory_gb: float | None = Field(
        None,
        ge=1,
        description="The memory to plan for, if less than the machine's or container's. It lowers DuckDB's limit "
        "and threads, and the default number of workers.",
    )

    @property
    def memory_bytes(self) -> int | None:
        return None if self.memory_gb is None else int(self.memory_gb * 10**9)
