"""The [sources.*] sections: where history comes from."""

from __future__ import annotations

import re
from typing import Literal

from pydantic import Field, ValidationInfo, field_validator, model_validator

from pipeline.schema.settings.secrets import S3, Database, check_s3_address
from pipeline.schema.settings.section import Section
from pipeline.schema.tables import INPUTS

INCREMENTAL = ("sales", "stock")  # from a database, the others are read whole
KINDS = {"stock": ("snapshot", "ledger"), "purchase_orders": ("history", "open_only")}
DATE_PARTS = ({"year", "month"}, {"year", "month", "day"}, {"year", "week"})
LOCATION_COLUMNS = ("location", "like_location", "source", "from_location", "to_location")
LOOKBACK_DAYS = 35  # back past the last month's close


class Source(Database):
    path: str | None = Field(
        None,
        min_length=1,
        description="A file or a glob, relative to replenish.toml or at `s3://`, instead of a database.",
    )
    table: str | None = Field(None, min_length=1, description="A table or view of the database, as `schema.name`.")
    query: str | None = Field(None, min_length=1, description="One SELECT statement, instead of `table`.")
    lookback_days: int = Field(
        LOOKBACK_DAYS, ge=0, description="Days of sales or stock that each load reads again from a database."
    )
    columns: dict[str, str] = Field({}, description="Our column name = the name in your file.")
    date_format: str | None = Field(None, description="A strptime format, such as `%d/%m/%Y`.")
    decimal: Literal[".", ","] | None = Field(None, description="The decimal mark, where the file does not settle it.")
    encoding: str | None = Field(
        None, description="The code page of files that are not Unicode, such as `cp1252`. Otherwise it is guessed."
    )
    sheet: str | None = Field(
        None,
        description="The sheet of a workbook, or the file in a zip, where several fit. In a zip, it may be a glob.",
    )
    header: tuple[str, ...] = Field(
        (), description="The names of the columns, for separated text that has no header row."
    )
    join_path: str | None = Field(
        None, min_length=1, description="A file or a glob with a row for each order, whose columns each line takes."
    )
    join_sheet: str | None = Field(None, description="As `sheet`, for `join_path`.")
    join_on: dict[str, str] = Field({}, description="The column of the lines = the same key's column in `join_path`.")
    date_parts: dict[Literal["year", "month", "week", "day"], str] = Field(
        {}, description="Of sales or stock: your columns for the year and its month, month and day, or ISO week."
    )
    column_per: Literal["sku", "location", "month"] | None = Field(
        None, description="Of sales or stock: each column that has no other use holds the figures of one of these."
    )
    ignore_columns: tuple[str, ...] = Field(
        (), description="With `column_per`: your columns that hold no such figures."
    )
    constants: dict[str, str | float] = Field({}, description="Our column name = its value in every row.")
    max_rejected: float | None = Field(
        None,
        ge=0,
        le=1,
        description="The share of a file's rows that may be unreadable: 0.01, or 0 for overrides, events, kits, "
        "price_breaks, suppliers, network and lanes.",
    )
    kind: Literal["snapshot", "ledger", "history", "open_only"] | None = Field(
        None,
        description="Of stock: `snapshot`, or a `ledger` of balances after each movement. "
        "Of purchase orders: `history`, or `open_only` if received ones leave the export.",
    )
    keep: dict[str, tuple[str, ...]] = Field(
        {}, description="Your column = values. Only rows with one of them are loaded. `*` is any text but none."
    )
    skip: dict[str, tuple[str, ...]] = Field({}, description="As `keep`, for rows to leave out.")
    fill_down: tuple[str, ...] = Field(
        (), description="Your columns that only an order's first line fills in. The first names the order."
    )
    find_totals: bool = Field(True, description="Whether to look for a file's subtotals by their arithmetic.")
    sku_pattern: str | None = Field(None, description="A regular expression whose one group is the code in `sku`.")
    locations: dict[str, str] = Field(
        {}, description='A location here = its name in the other sources. `*` is any text, and `""` is no location.'
    )
    negate: bool = Field(False, description="`quantity` has the opposite sign, as a ledger gives sales.")
    overlap: Literal["add", "replace"] | None = Field(
        None, description="What to do when two files hold the same date, item and location."
    )
    max_replaced: float = Field(
        0.5, gt=0, le=1, description="The share of what is held that a load may replace. With 1, none is refused."
    )
    accept: str | None = Field(None, description="The word from a refusal's message, to say that its load is meant.")

    @property
    def origin(self) -> str:
        """Where the rows come from, for messages and records. It holds no password."""
        return self.path or f"{f'table {self.table}' if self.table else 'the query'} of {self.label}"

    @property
    def has_undated_orders(self) -> bool:
        """Whether it says only how much is on order now, as a column of an item master does."""
        return self.kind == "open_only" and self.columns.get("order_date") == "" and not self.is_database

    @property
    def merges_locations(self) -> bool:
        return len(set(self.locations.values())) < len(self.locations) or any("*" in name for name in self.locations)

    @model_validator(mode="after")
    def _names_one_origin(self) -> Source:
        if (self.path is not None) == self.is_database:
            raise ValueError("give one of `path`, `url` and `connection`")
        if self.path and (self.table or self.query or self.lookback_days != LOOKBACK_DAYS):
            raise ValueError("`table`, `query` and `lookback_days` go with `url` or `connection`, not with `path`")
        if self.is_database and (self.table is None) == (self.query is None):
            raise ValueError("give one of `table` and `query`")
        if self.is_database and (self.keep or self.skip or self.fill_down):
            raise ValueError("`keep`, `skip` and `fill_down` are for files; choose a database's rows in `query`")
        return self

    @model_validator(mode="after")
    def _has_one_shape(self) -> Source:
        if self.is_database and (self.header or self.join_path or self.date_parts or self.column_per or self.constants):
            raise ValueError("`header`, `join_path`, `date_parts`, `column_per` and `constants` are for files")
        if bool(self.join_path) != bool(self.join_on) or (self.join_sheet and not self.join_path):
            raise ValueError('a join needs both `join_path` and `join_on`, as in join_on = { OrderID = "OrderID" }')
        if self.date_parts and (set(self.date_parts) not in DATE_PARTS or self.date_format):
            raise ValueError("`date_parts` is year with month, with month and day, or with week, and no `date_format`")
        if self.ignore_columns and not self.column_per:
            raise ValueError("`ignore_columns` goes with `column_per`; otherwise only our columns are loaded")
        if self.column_per == "month" and self.date_parts.get("month") != "month":
            raise ValueError('column_per = "month" needs date_parts = { year = "Your column", month = "month" }')
        given = [*self.columns, *self.constants, *["date"] * bool(self.date_parts), self.column_per]
        if twice := [name for name in given if name and given.count(name) > 1]:
            raise ValueError(f"{twice[0]} is given by two of `columns`, `constants`, `date_parts` and `column_per`")
        return self

    @field_validator("path", "join_path")
    @classmethod
    def _names_files(cls, path: str | None) -> str | None:
        if path and path.startswith(S3):
            return check_s3_address(path)
        if path and re.match(r"[\w+]+://", path):
            raise ValueError(f"it is for files on this machine or at {S3}; a database goes in `url`")
        return path

    @field_validator("sku_pattern")
    @classmethod
    def _has_one_group(cls, pattern: str | None) -> str | None:
        try:
            is_usable = pattern is None or re.compile(pattern).groups == 1
        except re.error:
            is_usable = False
        # DuckDB's expressions cannot look around or refer back.
        if not is_usable or re.search(r"\(\?<?[=!]|\\[1-9]", pattern or ""):
            raise ValueError(r"write a regular expression with one group and no look-around, such as '^\[(.+?)\]'")
        return pattern

    @field_validator("locations")
    @classmethod
    def _names_locations(cls, names: dict[str, str]) -> dict[str, str]:
        if not all(name.strip() for name in names.values()):
            raise ValueError('give each a name, as in { "Main" = "WH/Stock" }; `skip` leaves a location out')
        return {theirs.strip(): name.strip() for theirs, name in names.items()}

    @field_validator("encoding")
    @classmethod
    def _names_an_encoding(cls, encoding: str | None) -> str | None:
        try:
            "a".encode("utf-8" if encoding is None else encoding)
        except (LookupError, ValueError):
            raise ValueError("it is not the name of an encoding, such as cp1252, cp1250 or shift_jis") from None
        return encoding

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
    overrides: Source | None = None
    network: Source | None = None
    lanes: Source | None = None
    lots: Source | None = None
    events: Source | None = None
    signals: Source | None = None
    kits: Source | None = None
    price_breaks: Source | None = None
    suppliers: Source | None = None
    customer_orders: Source | None = None

    @property
    def is_ledger(self) -> bool:
        return self.stock is not None and self.stock.kind == "ledger"

    @property
    def is_open_only(self) -> bool:
        return self.purchase_orders is not None and self.purchase_orders.kind == "open_only"

    @field_validator("*")
    @classmethod
    def _maps_our_columns(cls, source: Source | None, info: ValidationInfo) -> Source | None:
        names = INPUTS[str(info.field_name)].names
        if source and (unknown := [name for name in source.columns if name not in names]):
            raise ValueError(
                f'`columns` has {", ".join(unknown)}. Write our name = "your name"; ours are {", ".join(names)}'
            )
        if source and (unknown := [name for name in source.constants if name not in names]):
            raise ValueError(f"`constants` has {', '.join(unknown)}; our columns are {', '.join(names)}")
        if source and (source.date_parts or source.column_per) and info.field_name not in ("sales", "stock"):
            raise ValueError("`date_parts` and `column_per` are for sales and stock")
        if source and source.lookback_days != LOOKBACK_DAYS and info.field_name not in INCREMENTAL:
            raise ValueError("`lookback_days` is for sales and stock; this source is read whole each time")
        kinds = KINDS.get(str(info.field_name), ())
        if source and source.kind and source.kind not in kinds:
            raise ValueError(f"`kind` is {' or '.join(kinds)} here" if kinds else "this source has no `kind`")
        if source and source.kind == "ledger" and source.overlap == "add":
            raise ValueError('the balances of a ledger do not add up; use overlap = "replace"')
        if source and source.locations and not any(name in LOCATION_COLUMNS for name in names):
            raise ValueError("this source has no location for `locations` to rename")
        if source and source.kind == "ledger" and source.merges_locations:
            raise ValueError("the balances of a ledger do not add up, so `locations` must give each a name of its own")
        return source
