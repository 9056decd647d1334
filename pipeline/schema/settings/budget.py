"""The [budget] section."""

from typing import Annotated, Literal

from pydantic import Field

from pipeline.schema.settings.section import Section

Amount = Annotated[float, Field(ge=0)]


class Caps(Section):
    total: Amount | None = Field(None, description="The cap on all items together.")
    locations: dict[str, Amount] = Field({}, description="A cap for each location named.")
    categories: dict[str, Amount] = Field({}, description="A cap for each category named, over all locations.")

    @property
    def is_set(self) -> bool:
        return self.total is not None or bool(self.locations or self.categories)


class Budget(Section):
    stock_value: Caps = Field(Caps.model_validate({}), description="Caps on the mean stock value that `run` plans.")
    space: Caps = Field(
        Caps.model_validate({}), description="Caps on the mean `unit_load` of the stock that `run` plans."
    )
    spend: Caps = Field(Caps.model_validate({}), description="Caps on the value of one morning's `orders`.")
    pooled_classes: dict[Literal["A", "B", "C"], Annotated[float, Field(ge=0, lt=1)]] = Field(
        {}, description="Classes that meet their fill rate as a whole, each with the least fill rate of any one item."
    )

    @property
    def caps_stock(self) -> bool:
        return self.stock_value.is_set or self.space.is_set
