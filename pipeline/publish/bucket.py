"""Makes object storage match the current local publication, whatever it held before. So a retry is the same call.

    manifest.json                 names every object of one publication; it is replaced last, in one request
    objects/<version>/<name>      one version of one file; it never changes once a manifest names it

A reader who starts at the manifest therefore sees one publication, whole.
"""

from __future__ import annotations

import hashlib
import json
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from pyarrow.fs import FileSelector

from pipeline.errors import InputError, ReplenishError
from pipeline.publish import swap
from pipeline.schema.settings import Settings
from pipeline.schema.settings.secrets import S3
from pipeline.storage import object_store
from pipeline.storage.object_store import OBJECTS, PUBLISHED_OBJECT
from pipeline.storage.published import HISTORY, REPORT, Publication

MANIFEST = "manifest.json"
FORMAT = 1
CHUNK_BYTES = 2**23
CONTENT_TYPES = {".html": "text/html; charset=utf-8", ".json": "application/json"}


def sync(project: Path, settings: Settings) -> None:
    """Does nothing without [publish.s3] or a publication. It holds the publishing lock, so copies take turns."""
    if settings.publish.s3 is None:
        return
    address = settings.publish.s3.path.rstrip("/")
    try:
        with swap.locked(project) as publication, object_store.connect(address) as store:
            if publication:
                _copy(store, address, project, publication)
    except ReplenishError as error:
        raise type(error)(
            f"The files in {project / 'published'} were published, but {address} was not brought up to date.\n"
            f"{error}\nTo complete it, run `replenish publish` or retry the task. The next run also completes it."
        ) from None


def _copy(store: Any, address: str, project: Path, publication: Publication) -> None:
    root = address.removeprefix(S3)
    before = _read_manifest(store, address, project, publication)
    keys = _keys(publication)
    listing = store.fs.get_file_info(FileSelector(f"{root}/{OBJECTS}", allow_not_found=True, recursive=True))
    sizes = {entry.path: entry.size for entry in listing if entry.is_file}

    def send(file: Path) -> None:
        key = f"{root}/{keys[file]}"
        if sizes.get(key) != file.stat().st_size:  # a copy that was cut short is sent again
            with file.open("rb") as local, _writing(store, key) as remote:
                shutil.copyfileobj(local, remote, CHUNK_BYTES)

    with ThreadPoolExecutor(object_store.THREADS) as threads:
        list(threads.map(send, keys))

    manifest = _manifest(address, publication, keys)
    is_same = all(before.get(name) == value for name, value in manifest.items())
    # The objects of the manifest before stay, so that a reader who began with it can finish.
    earlier = set(before["superseded"]) if is_same else _versions(before) - _versions(manifest)
    if not is_same:
        with _writing(store, f"{root}/{MANIFEST}") as remote:
            remote.write(json.dumps(manifest | {"superseded": sorted(earlier)}, indent=1).encode())
    held = {found[1] for key in sizes if (found := PUBLISHED_OBJECT.match(key.removeprefix(root)))}
    for version in held - _versions(manifest) - earlier:
        store.rm(f"{root}/{OBJECTS}/{version}", recursive=True)


def _writing(store: Any, key: str) -> Any:
    content_type = CONTENT_TYPES.get(Path(key).suffix, "application/octet-stream")
    return store.fs.open_output_stream(key, compression=None, metadata={"Content-Type": content_type})


def _read_manifest(store: Any, address: str, project: Path, publication: Publication) -> dict[str, Any]:
    """Empty if there is none. One that is not this project's is never replaced."""
    key = f"{address.removeprefix(S3)}/{MANIFEST}"
    if not store.exists(key):
        return {}
    # After a withdrawal or a rollback, it may name only runs that the publication has lost.
    ours = {*publication.recorded, *publication.withdrawn, *(folder.name for folder in project.glob("runs/*/*"))}
    try:
        manifest = json.loads(store.cat_file(key))
        run_ids = {run["run_id"] for run in manifest["runs"]} | set(manifest["withdrawn"])
        is_ours = manifest["format"] <= FORMAT and bool(run_ids & ours)
    except (ValueError, KeyError, TypeError):
        is_ours = False
    if not is_ours:
        raise InputError(
            f"{address}/{MANIFEST} was written by another project, program or release. "
            "Choose another `path` under [publish.s3], or delete that object to have it replaced."
        )
    return manifest


def _keys(publication: Publication) -> dict[Path, str]:
    """Where each file goes. History files are linked from one publication to the next, so they keep their keys."""

    def folder_for(file: Path) -> str:
        status = file.stat()
        mark = f"{file.relative_to(publication.folder)}:{status.st_size}:{status.st_mtime_ns}"
        return f"{OBJECTS}/{hashlib.sha256(mark.encode()).hexdigest()[:16]}"

    report = publication.folder / REPORT
    files = [*sorted((publication.folder / "parquet").rglob("*.parquet")), report]
    keys = {file: f"{folder_for(file)}/{file.name}" for file in files}
    for entry in publication.latest:  # the report has relative links to these
        if (page := publication.folder / entry.data_docs).exists():
            keys[page] = f"{folder_for(report)}/{entry.data_docs.as_posix()}"
    return keys


def _manifest(address: str, publication: Publication, keys: dict[Path, str]) -> dict[str, Any]:
    tables: dict[str, str] = {}
    history: dict[str, list[str]] = {}
    for file, key in keys.items():
        if file.parent == publication.folder / "parquet":
            tables[file.stem] = f"{address}/{key}"
        elif file.parent.parent == publication.folder / HISTORY:
            history.setdefault(file.parent.name, []).append(f"{address}/{key}")
    runs = [{"as_of": str(run.as_of), "command": run.command, "run_id": run.run_id} for run in publication.entries]
    return {
        "format": FORMAT,
        "publication": publication.name,
        "report": f"{address}/{keys[publication.folder / REPORT]}",
        "tables": tables,
        "history": history,
        "runs": runs,
        "withdrawn": publication.withdrawn,
    }


def _versions(manifest: dict[str, Any]) -> set[str]:
    """Those of the objects that it names."""
    return set(PUBLISHED_OBJECT.findall(json.dumps(manifest)))
