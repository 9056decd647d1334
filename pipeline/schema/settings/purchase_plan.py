"""The [purchase_plan] section."""

from pydantic import Field

from pipeline.schema.settings.section import Section


class PurchasePlan(Section):
    weeks: int = Field(
        26, ge=0, le=52, description="How far ahead `orders` plans purchases, to the nearest period. 0 turns it off."
    )
