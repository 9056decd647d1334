"""Settings that name a database or a bucket, and that never show a password."""

from __future__ import annotations

import re

from pydantic import Field, field_serializer, model_validator

from pipeline.schema.settings.section import Section

HIDDEN = "***"
S3 = "s3://"
REFERENCE = re.compile(r"\$\{(\w+)\}")
# Up to the last @, so that a password is hidden whole even if its own @ or / was not escaped.
AFTER_USER = re.compile(r"(://[^:/]*:)(.*)(?=@)", re.DOTALL)
IN_OPTION = re.compile(r"([?&;][\w.-]*(?:pass|pwd|secret|token|key|credential|odbc_connect)\w*=)([^&]*)", re.IGNORECASE)


def secret_spans(url: str) -> list[tuple[int, int]]:
    return sorted(match.span(2) for pattern in (AFTER_USER, IN_OPTION) for match in pattern.finditer(url))


def hide_password(url: str) -> str:
    """The URL with `***` for each secret. A `${NAME}` is no secret, and stays."""
    shown, position = "", 0
    for start, end in secret_spans(url):
        if not REFERENCE.fullmatch(url[start:end]):
            shown += url[position:start] + HIDDEN if start >= position else ""  # two spans may overlap
            position = max(position, end)
    return shown + url[position:]


def check_s3_address(address: str) -> str:
    """Addresses are stored and shown, so one with a key or a signature in it is refused."""
    if not re.fullmatch(rf"{S3}[\w.-]+(/[^/]+)*/?", address) or re.search(r"\?[\w-]+=", address):
        raise ValueError(f"write it like {S3}bucket/folder, and give the keys and the endpoint in AWS_ variables")
    return address


class Database(Section):
    """Open it with `pipeline.storage.databases.engine`. A section that needs a database checks `is_database`."""

    url: str | None = Field(
        None, repr=False, description="A SQLAlchemy URL. `${NAME}` stands for an environment variable."
    )
    connection: str | None = Field(None, min_length=1, description="The id of an Airflow connection, instead of `url`.")

    @property
    def is_database(self) -> bool:
        return self.url is not None or self.connection is not None

    @property
    def label(self) -> str:
        """The database's name in messages and records."""
        return hide_password(self.url) if self.url else f"connection {self.connection}"

    @field_serializer("url")
    def _without_password(self, url: str | None) -> str | None:
        return url and hide_password(url)

    @model_validator(mode="after")
    def _names_one_database(self) -> Database:
        if self.url is not None and self.connection is not None:
            raise ValueError("give `url` or `connection`, not both")
        if self.url is not None and not (re.match(r"[\w+]+://", self.url) or REFERENCE.match(self.url)):
            raise ValueError("write `url` like postgresql://user:${PASSWORD}@host/database, or sqlite:///file.db")
        if self.connection is not None and not re.fullmatch(r"[\w.-]+", self.connection):
            raise ValueError("`connection` is the id of an Airflow connection, such as erp; a URL goes in `url`")
        return self
