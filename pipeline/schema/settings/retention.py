"""The [retention] section: how long run folders stay, and loads can be undone. It removes no published history."""

from pydantic import Field

from pipeline.schema.settings.section import Section


class Retention(Section):
    run_days: int = Field(
        30, ge=1, le=36500, description="Days for which a run's folder stays, and longer while `orders` needs it."
    )
    load_days: int = Field(
        90,
        ge=0,
        le=36500,
        description="Days for which a load can be undone. Each source's last three can be undone at any age.",
    )
