"""Finds a source's files, and tells which of them have changed."""

from __future__ import annotations

import glob
import hashlib
import os
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from pipeline.errors import InputError, ReplenishError
from pipeline.ingest.loading.fetching import fetch
from pipeline.ingest.raw import Note, Raw
from pipeline.ingest.readers.formats import open_raw
from pipeline.schema.settings.secrets import S3
from pipeline.schema.settings.sources import Source
from pipeline.storage import sql

OWN_FOLDERS = ("runs", "published")  # a wide glob must not load the project's results as history


@dataclass(frozen=True)
class File:
    path: Path
    origin: str  # its name in the warehouse and in messages
    stamp: str
    digest: str
    settings: dict[str, Any] = field(default_factory=dict, kw_only=True, compare=False)  # for `open_raw`
    notes: set[Note] = field(default_factory=set, kw_only=True, compare=False)  # what reading it left out
    joined: tuple[File, ...] = field(default=(), kw_only=True)  # the files of `join_path`

    def open(self) -> Raw:
        join_files = [(each.path, each.origin) for each in self.joined]
        raw = open_raw(self.path, self.origin, join_files=join_files, **self.settings)
        self.notes.update(raw.notes)
        return raw

    def check_unchanged(self) -> None:
        if _stamp(self.path) != self.stamp:
            raise ReplenishError(f"{self.origin} changed while it was read. Run again when the export has finished.")
        for each in self.joined:
            each.check_unchanged()


def find_files(db: sql.Connection, project: Path, source: str, given: Source) -> list[File]:
    """The files that match, in order of name, each with those that it is joined to."""
    files = _matching(db, project, source, given)
    if not (given.join_path and files):
        return files
    joined = _matching(db, project, f"{source} join", given.model_copy(update={"path": given.join_path}))
    if not joined:
        raise InputError(
            f"No file matches {given.join_path}, the join_path of [sources.{source}]. "
            f"Give the file that has a row for each order; a relative path starts at {project}."
        )
    return [replace(file, joined=tuple(joined)) for file in files]


def joined_digests(files: list[File]) -> list[str]:
    return [each.digest for file in files[:1] for each in file.joined]


def _matching(db: sql.Connection, project: Path, source: str, given: Source) -> list[File]:
    """Only a file whose size or times have changed is hashed."""
    seen = db.execute("SELECT origin, stamp, digest FROM held.files WHERE source = ?", [source]).fetchall()
    digests = {(origin, stamp): digest for origin, stamp, digest in seen}
    settings = {"table": source, "source": given}
    files = []
    for origin, path in _paths(project, source, given.origin).items():
        try:
            stamp = _stamp(path)
            files.append(File(path, origin, stamp, digests.get((origin, stamp)) or _digest(path), settings=settings))
        except OSError as error:
            raise InputError(f"Cannot read {origin}: {error.strerror}. Check the file and its permissions.") from None
    rows = [(file.origin, file.stamp, file.digest) for file in files]
    if set(rows) != set(seen):
        db.execute("DELETE FROM held.files WHERE source = ?", [source])
        if rows:
            columns = [list(column) for column in zip(*rows, strict=True)]
            db.execute("INSERT INTO held.files SELECT ?, unnest(?), unnest(?), unnest(?)", [source, *columns])
    return files


def _paths(project: Path, source: str, pattern: str) -> dict[str, Path]:
    if pattern.startswith(S3):
        return fetch(project, source, pattern)
    return {origin: project / origin for origin in _origins(project, pattern)}


def _origins(project: Path, pattern: str) -> list[str]:
    """Names are relative to the project where they can be, so that the folder can be moved."""
    pattern = str(Path(pattern).expanduser()) if pattern.startswith("~/") else pattern
    is_file = (project / pattern).is_file()  # `sales [1].csv` is a name, not a glob
    matches = [pattern] if is_file else glob.glob(pattern, root_dir=project, recursive=True)  # noqa: PTH207
    origins = set()
    for match in matches:
        path = Path(os.path.normpath(match))
        if path.is_relative_to(project):
            path = path.relative_to(project)
        is_lock = path.name.startswith("~$")  # Excel keeps one beside a workbook that is open
        if not is_lock and not (project / path).is_dir() and (is_file or path.parts[0] not in OWN_FOLDERS):
            origins.add(path.as_posix())
    return sorted(origins)


def _stamp(path: Path) -> str:
    # The change time catches a copy that keeps both the size and the modification time.
    status = path.stat()
    return f"{status.st_size}:{status.st_mtime_ns}:{status.st_ctime_ns}"


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
