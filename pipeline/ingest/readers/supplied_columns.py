"""The columns that a file lacks and its settings supply: `date_parts` and `constants`."""

from __future__ import annotations

from dataclasses import replace

import pyarrow as pa

from pipeline.ingest.parsing import dates
from pipeline.ingest.parsing.casts import as_text
from pipeline.ingest.parsing.row_filters import named_field
from pipeline.ingest.raw import Field, Raw, Request
from pipeline.storage import sql


def supplied(raw: Raw, request: Request) -> Raw:
    source = request.source
    added = [
        Field(name, sql.literal(value), pa.string())
        if isinstance(value, str)
        else Field(name, f"CAST({value!r} AS DOUBLE)", pa.float64())
        for name, value in source.constants.items()
    ]
    if source.date_parts:
        fields = {part: named_field(raw, name, "date_parts") for part, name in source.date_parts.items()}
        texts = {str(part): f"trim({as_text(field.expression, field.type)})" for part, field in fields.items()}
        # Stock is a closing figure, so it belongs to the end of its month or week.
        added.append(Field("date", dates.from_parts(texts, is_closing=request.table == "stock"), pa.string()))
    return replace(raw, fields=beside(raw.fields, added)) if added else raw


def beside(fields: list[Field], added: list[Field]) -> list[Field]:
    """The added fields bear our names, so a column of the file that has one of them makes way."""
    ours = {field.name for field in added}
    return [
        replace(field, name=f"{field.name} (in the file)") if field.name in ours else field for field in fields
    ] + added
