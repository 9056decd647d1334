"""How much history the DuckDB file keeps, and where a publication goes besides `published/`."""

from __future__ import annotations

import re
import warnings
from typing import Annotated

from pydantic import AfterValidator, Field, model_validator

from pipeline.schema.settings.secrets import Database, check_s3_address
from pipeline.schema.settings.section import Section

with warnings.catch_warnings():
    warnings.filterwarnings("ignore", 'Field name "schema"')  # pydantic still has a deprecated method of that name

    class Postgres(Database):
        schema: str = Field(  # type: ignore[assignment]
            "replenish", description="Holds the latest tables. `<schema>_history` holds every as-of date."
        )

        @model_validator(mode="after")
        def _is_usable(self) -> Postgres:
            if not self.is_database:
                raise ValueError("give `url` or `connection`")
            # PostgreSQL cuts names at 63 bytes, and `_history` is added.
            if not re.fullmatch(r"(?!pg_)[a-z_][a-z0-9_]{0,54}", self.schema):
                raise ValueError("`schema` takes up to 55 of a-z, 0-9 and _, and cannot start with a digit or pg_")
            if self.schema.endswith("_history"):
                raise ValueError("`schema` cannot end with _history, which may be another project's history")
            return self


class Bucket(Section):
    path: Annotated[str, AfterValidator(check_s3_address)] = Field(
        description="Where the Parquet files and the report are copied, as `s3://bucket/folder`."
    )


class Publish(Section):
    history_months: int = Field(
        60,
        ge=1,
        description="Calendar months, ending with the latest as-of date's, that the DuckDB file's `history` keeps. "
        "Its `runs`, the Parquet history and PostgreSQL keep every date, except of the tables that say otherwise.",
    )
    postgres: Postgres | None = None
    s3: Bucket | None = None
