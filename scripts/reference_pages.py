"""Writes the reference pages under docs/ from the declarations. With --check, only compares them."""

from __future__ import annotations

import argparse
import importlib
import json
import pkgutil
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

import pipeline
from pipeline.runner.stages import ORDERS, RUN
from pipeline.schema.artifacts.declaration import ARTIFACTS, RunTable
from pipeline.schema.settings import Settings
from pipeline.schema.settings.sources import Source
from pipeline.schema.tables import INPUTS, PUBLISHED, STAMP, Column, Table
from pipeline.schema.tables.dictionary import DICTIONARY, bounds, writers

DOCS = Path(__file__).resolve().parents[1] / "docs"
TYPE_NAMES = {str: "text", int: "whole number", float: "number", bool: "true or false", dict: "table", tuple: "list"}
BOUNDS = {"gt": ">", "ge": ">=", "lt": "<", "le": "<="}


def grid(header: tuple[str, ...], rows: Iterable[tuple[str, ...]]) -> str:
    lines = [header, ("---",) * len(header), *rows]
    return "\n".join("| " + " | ".join(cell.replace("|", "\\|") for cell in line) + " |" for line in lines)


def code(names: Iterable[object]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def column_grid(columns: Iterable[Column], required_heading: str, optional: tuple[str, ...] = ()) -> str:
    def row(column: Column) -> tuple[str, ...]:
        required = "yes" if column.is_required and column.name not in optional else ""
        allowed = code(column.choices) or ", ".join(bounds(column))
        return f"`{column.name}`", column.type, required, allowed, column.doc

    return grid(("Column", "Type", required_heading, "Values", "Meaning"), map(row, columns))


def table_heading(table: Table) -> str:
    grain = f" One row for each {code(table.grain)}." if table.grain else ""
    return f"### {table.name}\n\n{table.doc}{grain}"


def contents_row(table: Table) -> tuple[str, ...]:
    purpose = table.doc.partition(". ")[0].removesuffix(".")
    return f"[`{table.name}`](#{table.name})", purpose, code(writers(table))


def tables_page() -> Iterator[str]:
    yield "# Tables"
    yield "<!-- Written by `make docs` from pipeline/schema/tables/. -->"
    yield "The [inputs](#inputs) are what you give. These are [published](#published):"
    yield grid(("Table", "Holds", "Written by"), map(contents_row, PUBLISHED.values()))
    yield "## Inputs"
    yield "Only `sales` is required. Identifiers are always text, and quantities may be fractional."
    for table in INPUTS.values():
        yield table_heading(table)
        yield column_grid(table.columns, "Required", optional=("location",))  # ingest fills in the default
    yield "## Published"
    yield (
        "In `published/replenishment.duckdb`, schema `main` holds the latest as-of date and schema `history` holds\n"
        "[those kept](bi.md#duckdb). The same tables are under `published/parquet/`.\n"
        "Every table starts with these columns:"
    )
    yield column_grid(STAMP, "Never empty")
    for table in PUBLISHED.values():
        yield table_heading(table)
        yield column_grid(table.columns, "Never empty")
    yield "## In the database"
    yield "The tables above are described in the database too: see [BI tools](bi.md#what-a-column-means)."
    yield table_heading(DICTIONARY)
    yield column_grid(DICTIONARY.columns, "Never empty")


def alternatives(annotation: Any) -> list[Any]:
    if get_origin(annotation) is Annotated:
        return alternatives(get_args(annotation)[0])
    if get_origin(annotation) in (Union, UnionType):
        return [each for option in get_args(annotation) if option is not NoneType for each in alternatives(option)]
    return [annotation]


def section_of(field: FieldInfo) -> type[BaseModel] | None:
    kind = alternatives(field.annotation)[0]
    return kind if isinstance(kind, type) and issubclass(kind, BaseModel) else None


def values(field: FieldInfo) -> str:
    kinds = [
        code(get_args(kind)) if get_origin(kind) is Literal else TYPE_NAMES.get(get_origin(kind) or kind, kind.__name__)
        for kind in alternatives(field.annotation)
    ]
    limits = [
        f"{sign} {getattr(rule, name):g}"
        for rule in field.metadata
        for name, sign in BOUNDS.items()
        if getattr(rule, name, None) is not None
    ]
    return ", ".join([" or ".join(kinds), *limits])


def toml(value: Any) -> str:
    if isinstance(value, dict) and value:
        return "{ " + ", ".join(f"{key} = {toml(each)}" for key, each in value.items()) + " }"
    return json.dumps(value)


def default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    value = field.get_default(call_default_factory=True)
    return "" if value is None else f"`{toml(value)}`"


def section(model: type[BaseModel], path: str = "") -> Iterator[str]:
    inner = {name: found for name, field in model.model_fields.items() if (found := section_of(field))}
    keys = [
        (f"`{name}`", values(field), default(field), field.description or "")
        for name, field in model.model_fields.items()
        if name not in inner
    ]
    sources = [name for name, found in inner.items() if found is Source]
    if keys:
        yield f"## [{path}]" if path else "## Top level"
        yield grid(("Key", "Values", "Default", "Meaning"), keys)
    if sources:  # they all take the same keys
        heading, *rest = section(Source, f"{path}.NAME")
        required = code(name for name in sources if model.model_fields[name].is_required())
        yield from (heading, f"NAME is one of {code(sources)}. Required: {required}.", *rest)
    for name, found in inner.items():
        if name not in sources:
            yield from section(found, f"{path}.{name}".lstrip("."))


def settings_page() -> Iterator[str]:
    yield "# Settings"
    yield "<!-- Written by `make docs` from pipeline/schema/settings/. -->"
    yield "A project's settings are in its `replenish.toml`. An unknown key is an error."
    yield from section(Settings)


def artifact_rows() -> set[tuple[str, str, str, str]]:
    """The writer, path, meaning and fields of each artifact. A kernel's record is declared beside the kernel."""
    rows = set()
    for found in pkgutil.walk_packages(pipeline.__path__, "pipeline."):
        source = Path(pipeline.__path__[0], *found.name.split(".")[1:]).with_suffix(".py")
        if source.is_file() and "artifacts.declaration import" in source.read_text(encoding="utf-8"):
            for table in vars(importlib.import_module(found.name)).values():
                if isinstance(table, RunTable):
                    rows.add((table.written_by, f"`tables/{table.name}/`", table.doc, code(table.names)))
    for record, declared in ARTIFACTS.items():
        path = f"{declared.name}.json" if declared.format == "json" else f"arrays/{declared.name}/"
        meaning = (record.__doc__ or "").strip().partition("\n")[0]
        rows.add((declared.written_by, f"`{path}`", meaning, f"Those of `{record.__name__}`"))
    return rows


def run_folder_page() -> Iterator[str]:
    yield "# The run folder"
    yield "<!-- Written by `make docs` from the declared artifacts. -->"
    yield (
        "This page lists what the [stages](architecture.md#stages) hand on in `runs/<as_of>/<run_id>/`. It is for\n"
        "maintainers: none of it is [promised](compatibility.md) to other programs. A stage also writes its\n"
        "[published tables](tables.md) there, under their own names."
    )
    yield (
        "A table or a set of arrays is a folder of parts. A part is named for its shard or for the step that wrote\n"
        "it, so a step that is tried again replaces only its own work. `period` counts from the start of history.\n"
        "`series_id` numbers the series in order of sku and location, and means nothing outside its run."
    )
    yield (
        "`orders`, `explain` and `simulate` read the folder of a published run, which an earlier release may have\n"
        "written. So a stored name never changes: a renamed field keeps it through `stored_as`, and a new field\n"
        "needs a default."
    )
    writers = ["runner", *(stage.name for stage in (*RUN[:-2], *ORDERS)), "backtest", "export"]
    rows = sorted(artifact_rows(), key=lambda row: (writers.index(row[0].partition(",")[0]), row))
    yield grid(("Written by", "Path", "Holds", "Fields"), rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true")
    is_check = parser.parse_args().check
    for name, blocks in {"tables": tables_page, "settings": settings_page, "run-folder": run_folder_page}.items():
        path, page = DOCS / f"{name}.md", "\n\n".join(blocks()) + "\n"
        if not is_check:
            path.write_text(page, encoding="utf-8")
        elif not path.exists() or path.read_text(encoding="utf-8") != page:
            sys.exit(f"docs/{path.name} is out of date. Run `make docs`.")


if __name__ == "__main__":
    main()
