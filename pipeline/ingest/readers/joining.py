"""Gives each order line the columns of its order, from the files of `join_path`."""

from __future__ import annotations

from dataclasses import replace

import pyarrow as pa

from pipeline.errors import InputError
from pipeline.ingest.parsing.casts import as_text
from pipeline.ingest.parsing.column_mapping import folded
from pipeline.ingest.parsing.row_filters import named_field
from pipeline.ingest.raw import UNJOINED, Field, Raw, Request
from pipeline.ingest.readers.stacking import stacked
from pipeline.storage import sql


def joined(lines: Raw, order_files: list[Raw], request: Request) -> Raw:
    """Every line stays, once and in its place. The field `UNJOINED` has the key of one that has no order."""
    source = request.source
    is_by_file = source.overlap == "replace"
    tagged = [
        replace(each, fields=[*each.fields, Field(UNJOINED, str(i), pa.int32())]) for i, each in enumerate(order_files)
    ]
    orders = stacked(tagged, str(source.join_path))
    *fields, file_number = orders.fields
    line_keys = [named_field(lines, name, "join_on") for name in source.join_on]
    order_keys = [named_field(orders, name, "join_on") for name in source.join_on.values()]
    others = [field for field in fields if field not in order_keys]
    cells = "".join(f", {field.expression} AS o{i}" for i, field in enumerate(others))
    keyed = (
        f"SELECT {_key(order_keys)} AS order_key, {file_number.expression} AS file_number, "
        f"row_number() OVER () AS record{cells} FROM {orders.relation}"
    )
    is_latest = "file_number = max(file_number) OVER (PARTITION BY order_key)"
    wanted = f"FROM ({keyed}) WHERE order_key IS NOT NULL" + f" QUALIFY {is_latest}" * is_by_file
    if request.table:  # a file that is only looked at is not refused
        _refuse_repeats(orders, wanted, order_keys[0], request)

    own = ", ".join(f"{field.expression} AS l{i}" for i, field in enumerate(lines.fields))
    numbered = f"SELECT {own}, {_key(line_keys)} AS line_key, row_number() OVER () AS line FROM {lines.relation}"
    taken = {folded(field.name) for field in lines.fields}
    return replace(
        lines,
        relation=f"(FROM ({numbered}) LEFT JOIN ({wanted}) ON line_key = order_key ORDER BY line)",
        fields=[
            *(replace(field, expression=f"l{i}") for i, field in enumerate(lines.fields)),
            *(
                Field(field.name + " (joined)" * (folded(field.name) in taken), f"o{i}", field.type)
                for i, field in enumerate(others)
            ),
            Field(UNJOINED, "CASE WHEN order_key IS NULL THEN coalesce(line_key, '') END", pa.string()),
        ],
        notes=(*lines.notes, *orders.notes),
        keeps=(lines, order_files),
    )


def _key(fields: list[Field]) -> str:
    """Null if every part is empty. A column of numbers with gaps is often saved as 7.0, which is still order 7."""
    texts = [f"coalesce(trim({as_text(field.expression, field.type)}), '')" for field in fields]
    parts = [rf"regexp_replace({text}, '^(\d+)[.,]0$', '\1')" for text in texts]
    return f"CASE WHEN concat({', '.join(parts)}) <> '' THEN concat_ws(' | ', {', '.join(parts)}) END"


def _refuse_repeats(orders: Raw, wanted: str, key: Field, request: Request) -> None:
    """A line that matched two rows would count twice."""
    with sql.scratch() as db:
        repeats = db.execute(
            f"SELECT order_key, min(record), max(record), min(file_number) < max(file_number) FROM ({wanted}) "
            "GROUP BY order_key HAVING count(*) > 1 ORDER BY 2 LIMIT 1"
        ).fetchall()
    for order, first, last, is_across_files in repeats:
        remedy = 'set overlap = "replace" to use the file that sorts last' if is_across_files else "correct `join_on`"
        raise InputError(
            f"{orders.origin}, column {key.name!r} has {order[:80]!r} in row {orders.row_number(first)} and in row "
            f"{orders.row_number(last)}, so its lines would count twice. Keep one row for each order, or {remedy} "
            f"{request.section}."
        )
