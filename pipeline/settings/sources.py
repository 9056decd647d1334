"""The [sources.*] sections: where history comes from."""

from __future__ import annotations

from typing import Literal

from pydantic import Field

from pipeline.settings.section import Section


class Source(Section):
    path: str = Field(description="A file or a glob, relative to replenish.toml.")
    columns: dict[str, str] = Field({}, description="Our column name = the name in your file.")
    date_format: str | None = Field(None, description="A strptime format, such as `%d/%m/%Y`.")
    overlap: Literal["add", "replace"] | None = Field(
        None, description="What to do when two files hold the same date, item and location."
    )


class Sources(Section):
    sales: Source
    stock: Source | None = None
    purchase_orders: Source | None = None
    items: Source | None = None
    promotions: Source | None = None
