"""The sections that shape the numbers: [demand], [classes] and [policy]."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import Field, field_validator

from pipeline.schema.settings.section import Section

Share = Annotated[float, Field(gt=0, lt=1)]
ClassOrCell = Literal["A", "B", "C", "AX", "AY", "AZ", "BX", "BY", "BZ", "CX", "CY", "CZ"]
DEFAULT_TARGETS: dict[ClassOrCell, float] = {"A": 0.99, "B": 0.95, "C": 0.90}


class Demand(Section):
    exclude: tuple[str, ...] = Field(
        (), description="Codes that are not products, such as postage. `*` and `?` are wildcards."
    )
    count_free_lines: bool = Field(
        False,
        description="Count lines priced at 0 as demand. Off, they are taken for stock corrections "
        "on items that otherwise sell at a price.",
    )
    sales_dated: Literal["order", "shipment"] = Field(
        "order",
        description="Where customers wait: whether a sale has the date of its order, or of the day that it left.",
    )
    history_days: int = Field(1826, ge=28, le=7305, description="How far back a run looks.")


class Classes(Section):
    basis: Literal["revenue", "cost", "margin", "units"] = Field("revenue", description="What ABC ranks by.")
    abc: tuple[Share, Share] = Field((0.80, 0.95), description="The cumulative shares at which A and B end.")
    xyz: tuple[Annotated[float, Field(gt=0)], float] = Field(
        (0.5, 1.0), description="The coefficients of variation at which X and Y end."
    )

    @field_validator("abc", "xyz")
    @classmethod
    def _rising(cls, pair: tuple[float, float]) -> tuple[float, float]:
        if pair[0] >= pair[1]:
            raise ValueError("the first threshold must be below the second")
        return pair


class ClassRule(Section):
    kind: Literal["min_max", "base_stock", "fixed_quantity", "made_to_order"] | None = None
    review_days: Annotated[float, Field(ge=0, le=366)] | Literal["continuous"] | None = None

    @property
    def days(self) -> float | None:
        """A review of 0 days is one in each period."""
        return 0.0 if self.review_days == "continuous" else self.review_days


class Policy(Section):
    method: Literal["simulation", "textbook"] = Field(
        "simulation", description="Find levels by simulation, or by the normal formulas that a spreadsheet can match."
    )
    objective: Literal["fill_rate", "cycle_service", "cost"] = Field(
        "fill_rate", description="Meet a share of demand, meet a share of reviews with no stockout, or cost least."
    )
    unmet_demand: Literal["lost", "waits"] = Field(
        "lost", description="Whether demand that finds no stock is lost or back-ordered, where `items` does not say."
    )
    targets: dict[ClassOrCell, Share] = Field(
        DEFAULT_TARGETS, description="The service target of each item, by class. A cell such as `AZ` overrides."
    )
    top_up_limit: float = Field(
        2,
        ge=1,
        description="The most by which a class's stock is multiplied to meet its fill rate as a whole, where some of "
        "its items cannot. With 1, no class is topped up.",
    )
    critical_fill_rate: Share = Field(
        0.99, description="The least fill rate of an item with `is_critical`, under any objective."
    )
    by_class: dict[ClassOrCell, ClassRule] = Field(
        {},
        description="For a class or cell: its `kind` (`min_max`, `base_stock`, `fixed_quantity` or `made_to_order`) "
        'and `review_days` (0 or `"continuous"` for each period).',
    )
    review_days: float = Field(
        7, gt=0, le=366, description="Days between reviews, where `items` and `by_class` give none."
    )
    lead_time_days: float = Field(14, ge=0, le=730, description="Used where neither orders nor items give one.")
    holding_rate: float = Field(0.25, gt=0, le=100, description="Holding cost per year, as a share of unit cost.")
    order_cost: float = Field(0, ge=0, description="Cost per order line, where `items` gives none.")

    @field_validator("targets")
    @classmethod
    def _every_class(cls, targets: dict[ClassOrCell, float]) -> dict[ClassOrCell, float]:
        return DEFAULT_TARGETS | targets
