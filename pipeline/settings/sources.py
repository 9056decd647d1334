"""The [sources.*] sections: where history comes from."""

from __future__ import annotations

import re
from typing import Literal

from pydantic import Field, ValidationInfo, field_validator

from pipeline.settings.section import Section
from pipeline.tables import INPUTS


class Source(Section):
    path: str = Field(min_length=1, description="A file or a glob, relative to replenish.toml.")
    columns: dict[str, str] = Field({}, description="Our column name = the name in your file.")
    date_format: str | None = Field(None, description="A strptime format, such as `%d/%m/%Y`.")
    overlap: Literal["add", "replace"] | None = Field(
        None, description="What to do when two files hold the same date, item and location."
    )

    @field_validator("date_format")
    @classmethod
    def _names_a_date(cls, date_format: str | None) -> str | None:
        if date_format is None:
            return None
        codes = set(re.findall(r"%-?(.)", date_format))
        # strptime fills in what the format lacks, so `%d/%M/%Y` would put every row in January.
        if not (codes & set("YyG") and codes & set("mbBhjUWV")):
            raise ValueError("it needs a year (%Y or %y) and a month (%m or %b), as in %d/%m/%Y")
        if codes & set("zZ"):
            raise ValueError("a time zone would move rows to another day; ISO dates with offsets need no date_format")
        return date_format


class Sources(Section):
    sales: Source
    stock: Source | None = None
    purchase_orders: Source | None = None
    items: Source | None = None
    promotions: Source | None = None

    @field_validator("*")
    @classmethod
    def _maps_our_columns(cls, source: Source | None, info: ValidationInfo) -> Source | None:
        names = INPUTS[str(info.field_name)].names
        if source and (unknown := [name for name in source.columns if name not in names]):
            raise ValueError(
                f'`columns` has {", ".join(unknown)}. Write our name = "your name"; ours are {", ".join(names)}'
            )
        return source
