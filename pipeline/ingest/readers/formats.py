"""Opens a file as a relation whose values nothing has guessed at."""

from __future__ import annotations

import fnmatch
import gzip
import lzma
import zipfile
import zlib
from collections.abc import Sequence
from dataclasses import replace
from io import BufferedIOBase
from pathlib import Path, PurePosixPath
from typing import IO

import pyarrow as pa
import pyarrow.parquet as pq

from pipeline.errors import InputError
from pipeline.ingest.parsing import row_filters
from pipeline.ingest.parsing.column_mapping import find_columns
from pipeline.ingest.raw import Field, Raw, Request, exactly
from pipeline.ingest.readers import limits, text, wide, workbooks
from pipeline.ingest.readers.delimited import open_delimited
from pipeline.ingest.readers.joining import joined
from pipeline.ingest.readers.json_lines import open_json_lines
from pipeline.ingest.readers.layout import meanings
from pipeline.ingest.readers.merged_locations import refuse_merged
from pipeline.ingest.readers.stacking import stacked
from pipeline.ingest.readers.subtotals import without_subtotals
from pipeline.ingest.readers.supplied_columns import supplied
from pipeline.schema.settings.sources import Source
from pipeline.schema.tables import INPUTS, Table
from pipeline.storage import sql

PARQUET_REMEDY = "Export it again; it may have been cut short."
WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
MOST_PACKINGS = 2
COUNTED = ("sales", "stock", "purchase_orders", "lots")  # the sources whose rows can be added up


def open_raw(
    path: Path,
    origin: str,
    *,
    table: str | None = None,
    source: Source | None = None,
    join_files: Sequence[tuple[Path, str]] = (),
) -> Raw:
    """Any file, with or without its source's settings. Keep the result for as long as its relation is queried.

    `join_files` has the path and origin of each file of `join_path`.
    Raises SettingNeededError where `sheet` is needed, and InputError for any other fault of the file.
    """
    source = source or Source.model_validate({"path": origin})
    request = Request(origin, table, source, source.sheet)
    raw = _as_saved(path, request)
    if source.header and tuple(field.name for field in raw.fields) != source.header:
        raise InputError(f"{origin} is not separated text, so it must name its own columns. Remove `header`.")
    is_report = raw.remedy != PARQUET_REMEDY  # nobody lays Parquet out for people to read
    raw = row_filters.filled(raw, source)
    if join_files:
        named = source.model_copy(update={"header": ()})
        orders = [_as_saved(file, Request(name, table, named, source.join_sheet)) for file, name in join_files]
        raw = joined(raw, orders, request)
    raw = wide.lengthened(raw, request, [meanings(field.name, request) for field in raw.fields])
    raw = supplied(raw, request)
    if is_report and table in COUNTED:
        raw = _without_report_layout(raw, INPUTS[table], request)
    return raw


def _as_saved(path: Path, request: Request, packings: int = 0) -> Raw:
    try:
        raw = _open(path, request, packings)
    except (EOFError, gzip.BadGzipFile, zipfile.BadZipFile, zlib.error, lzma.LZMAError) as error:
        raise InputError(f"{request.origin} is damaged or cut short: {error}. Export it again.") from None
    notes = (*raw.notes, request.code_page[1]) if request.code_page else raw.notes
    return replace(raw, notes=notes, keeps=(request, raw.keeps), code_page=request.code_page or raw.code_page)


def _without_report_layout(raw: Raw, table: Table, request: Request) -> Raw:
    """Of what only the rows together show: subtotals, and locations that are named once for many rows."""
    ours = find_columns(raw, table, request.source.columns)
    if "sku" not in ours:  # loading asks for it
        return raw
    with sql.scratch() as db:
        raw = without_subtotals(db, raw, ours, request)
        if "location" in ours and "" not in request.source.locations:
            refuse_merged(db, raw, ours["location"], request)
    return raw


def _open(path: Path, request: Request, packings: int) -> Raw:
    """The format is told from the first bytes, since names can mislead."""
    with path.open("rb") as file:
        magic = file.read(4)
    if packings > MOST_PACKINGS:
        raise InputError(f"{request.origin} holds archives within archives. Unpack it yourself.")
    if magic == b"PAR1":
        return _parquet(path, request.origin)
    if magic == b"\xd0\xcf\x11\xe0":
        return workbooks.open_workbook(path, request)
    if magic.startswith(b"\x1f\x8b"):
        with gzip.open(path) as packed:
            return _open(_unpacked(packed, path, request), request, packings + 1)
    if magic in (b"PK\x03\x04", b"PK\x05\x06"):
        members = _unzipped(path, request)
        if len(members) > 1:
            requests = {name: Request(name, request.table, request.source, None) for name in members}
            return stacked([_as_saved(members[name], requests[name], packings + 1) for name in members], request.origin)
        return _open(members.popitem()[1], request, packings + 1) if members else workbooks.open_workbook(path, request)
    encoding = text.encoding_of(path, request)
    first = next(filter(None, map(str.strip, text.lines(path, encoding, request))), "")
    if first.lower().startswith(("<?xml", "<!doctype", "<html", "<table", "[{")) or first == "[":
        raise InputError(f"{request.origin} is a web page, XML or a JSON list, whatever its name. {text.FORMATS}")
    return (open_json_lines if first.startswith("{") else open_delimited)(path, encoding, request)


def _unzipped(path: Path, request: Request) -> dict[str, Path]:
    """The files that hold the archive's table, by name. None do if the archive is a workbook."""
    try:
        with zipfile.ZipFile(path) as archive:
            if WORKBOOK_PARTS & set(archive.namelist()):
                unpacked_bytes = sum(each.file_size for each in archive.infolist())
                limits.check_unpacked(request.origin, unpacked_bytes, path.stat().st_size, is_workbook=True)
                return {}
            names = [name for name in archive.namelist() if not _is_clutter(name)]
            if not names:
                raise InputError(f"{request.origin} is empty: the archive holds no table. Export it again.")
            matches = [] if request.sheet in names else sorted(fnmatch.filter(names, request.sheet or ""))
            if matches or len(names) > 1:
                names, request.sheet = matches or [workbooks.named(names, request, "file")], None
            unpacked_bytes = sum(archive.getinfo(name).file_size for name in names)
            limits.check_unpacked(request.origin, unpacked_bytes, path.stat().st_size)
            members = {}
            for name in names:
                with archive.open(name) as packed:
                    members[name] = _unpacked(packed, path, request)
            return members
    except (RuntimeError, ValueError, OSError) as error:  # a password, an unknown method of packing, or damage
        raise InputError(f"{request.origin} cannot be unpacked: {error}. Unpack it yourself.") from None


def _is_clutter(name: str) -> bool:
    base = PurePosixPath(name).name.lower()
    return name.endswith("/") or name.startswith("__MACOSX/") or base.startswith((".", "readme", "thumbs.db"))


def _unpacked(packed: IO[bytes] | BufferedIOBase, path: Path, request: Request) -> Path:
    """Under a name of our own, so that nothing in an archive chooses where it is written."""
    target, packed_bytes = request.scratch(), path.stat().st_size
    with target.open("wb") as file:
        while chunk := packed.read(1 << 22):
            limits.check_unpacked(request.origin, file.tell() + len(chunk), packed_bytes)
            file.write(chunk)
    return target


def _parquet(path: Path, origin: str) -> Raw:
    try:
        schema = pq.read_schema(path)
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{origin} is not a whole Parquet file: {error} {PARQUET_REMEDY}") from None
    limits.check_columns(origin, len(schema))
    fields = [
        Field(field.name, f"c{i}", field.type.value_type if pa.types.is_dictionary(field.type) else field.type)
        for i, field in enumerate(schema)
    ]
    aliases = ", ".join(field.expression for field in fields)
    relation = f"read_parquet({exactly(path)}, hive_partitioning = false) AS raw({aliases})"
    return Raw(origin, relation, fields, lambda record: record, PARQUET_REMEDY)
