"""Keeps a copy of a source's objects in the project, so that they are read as files are, and each is fetched once."""

from __future__ import annotations

import hashlib
import shutil
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from pipeline.errors import ReplenishError
from pipeline.schema.settings.secrets import S3
from pipeline.storage import object_store
from pipeline.storage.files import replacing

FOLDER = ".fetched"  # hidden, so that no glob of the project's own files finds the copies
CHUNK_BYTES = 2**23


def fetch(project: Path, source: str, pattern: str) -> dict[str, Path]:
    """The copy of each object that matches, by its address and in that order. The caller holds the warehouse's lock."""
    folder = project / FOLDER / source
    with object_store.connect(pattern) as store, ThreadPoolExecutor(object_store.THREADS) as threads:
        keys = _matching(store, pattern.removeprefix(S3))
        copies = list(threads.map(partial(_copy, store, folder), keys))
    for outdated in set(folder.glob("*")) - set(copies):
        outdated.unlink()
    return {S3 + key: copy for key, copy in zip(keys, copies, strict=True)}


def _matching(store: Any, pattern: str) -> list[str]:
    with suppress(FileNotFoundError):
        if "*" not in pattern and store.info(pattern)["type"] == "file":  # `sales [1].csv` is a name, not a glob
            return [pattern]
    try:
        found = store.glob(pattern, detail=True, on_error="raise")  # or a refused listing would pass for an empty one
    except FileNotFoundError:
        return []
    files = (key for key, entry in found.items() if entry["type"] == "file")
    return sorted(key for key in files if not _is_clutter(key))


def _is_clutter(key: str) -> bool:
    """Hidden files, Excel's locks, and the project's results, which a wide glob must not load as history."""
    return key.rpartition("/")[2].startswith((".", "~$")) or bool(object_store.PUBLISHED_OBJECT.search(key))


def _copy(store: Any, folder: Path, key: str) -> Path:
    version = _version(store, key)
    copy = folder / hashlib.sha256(f"{key}\n{version}".encode()).hexdigest()[:32]
    if not copy.exists():
        with replacing(copy) as scratch, store.open(key) as remote, scratch.open("wb") as local:
            shutil.copyfileobj(remote, local, CHUNK_BYTES)
            if _version(store, key) != version:
                raise ReplenishError(f"{S3}{key} changed while it was read. Run again when the export has finished.")
    return copy


def _version(store: Any, key: str) -> str:
    """Its ETag. A listing gives only the size and a time in whole seconds, which a correction can leave the same."""
    with store.fs.open_input_file(key) as remote:  # this asks for the headers alone
        headers = remote.metadata()
        return f"{remote.size()}:{headers.get('ETag') or headers['Last-Modified']!r}"
