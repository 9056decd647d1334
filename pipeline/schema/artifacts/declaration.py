"""How an artifact is declared: a `RunTable` for rows, and `@artifact` on a record of arrays or of plain values."""

from collections.abc import Callable, Mapping
from typing import Literal, NamedTuple, TypeVar

Record = TypeVar("Record")


class RunTable(NamedTuple):
    """A table that is not published. `RunFolder.write` keeps just these columns, and fails if one is missing."""

    name: str
    written_by: str  # the stage
    columns: str  # separated by spaces
    doc: str  # what a row is, and the units
    stored_as: Mapping[str, str] = {}  # a column's name in the file, where a release stored it under another
    defaults: Mapping[str, object] = {}  # for the columns that an earlier release did not store

    @property
    def names(self) -> list[str]:
        return self.columns.split()


class Artifact(NamedTuple):
    name: str
    written_by: str
    format: Literal["arrays", "json"]
    stored_as: dict[str, str]  # a field's key in the file, where a release stored it under another name


ARTIFACTS: dict[type, Artifact] = {}


def artifact(
    name: str, *, written_by: str, format: Literal["arrays", "json"] = "arrays", stored_as: dict[str, str] | None = None
) -> Callable[[type[Record]], type[Record]]:
    """Let `RunFolder.save` and `load` keep a NamedTuple or dataclass. A field that a file lacks takes its default."""

    def declare(record: type[Record]) -> type[Record]:
        ARTIFACTS[record] = Artifact(name, written_by, format, stored_as or {})
        return record

    return declare
