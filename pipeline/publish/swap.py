"""Replaces the whole of `published/` in one step, by moving a link."""

from __future__ import annotations

import ctypes
import logging
import os
import shutil
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from pipeline.errors import InputError
from pipeline.storage.files import replacing
from pipeline.storage.published import INDEX, LINK, STORE, Publication, current, kept

log = logging.getLogger(__name__)

UNDONE = ".undone"  # an empty file that keeps the number of a publication that was rolled back from being used again
AT_FDCWD, RENAME_EXCHANGE = -100, 2  # from Linux's headers
FLUSHES_AT_ONCE = 8  # Conventional: a disk completes those that wait together in one write


@contextmanager
def locked(project: Path) -> Iterator[Publication | None]:
    """Wait until nothing else is publishing, and yield the current publication."""
    (project / STORE).mkdir(exist_ok=True)
    lock = FileLock(project / STORE / ".lock")  # the system frees it if its holder is killed
    try:
        lock.acquire(timeout=2)
    except Timeout:
        log.warning("Waiting for another run to finish publishing.")
        lock.acquire()
    try:
        _restore_link(project)
        _prune(project)
        try:
            yield current(project)
        finally:
            _prune(project)
    finally:
        lock.release()


def new_folder(project: Path, before: Publication | None) -> Path:
    """Publications are numbered, so that their order does not depend on a clock."""
    used = [int(before.name) if before else 0, *(int(path.stem) for path in (project / STORE).glob(f"*{UNDONE}"))]
    folder = project / STORE / f"{max(used) + 1:06d}"
    folder.mkdir()
    return folder


def swap_in(project: Path, publication: Publication) -> None:
    # Everything reaches the disk before the index says it is complete, and the index before the link moves.
    with ThreadPoolExecutor(FLUSHES_AT_ONCE) as threads:
        list(threads.map(_flush, publication.folder.rglob("*")))
    with replacing(publication.folder / INDEX) as scratch:
        scratch.write_text(publication.to_json(), encoding="utf-8")
        _flush(scratch)
    _flush(publication.folder)
    _flush(project / STORE)
    _point_at(project, publication.name)


def roll_back(project: Path) -> tuple[Publication, Publication]:
    """Move the link back. Returns the publication that was undone, and the one restored."""
    with locked(project):
        publications = kept(project)
        if len(publications) < 2:
            raise InputError(
                "No earlier publication is kept, so nothing was changed. "
                "To replace a date's rows, correct the sources or settings and run that date again."
            )
        undone, restored = publications[:2]
        (project / STORE / f"{undone.name}{UNDONE}").touch()
        _point_at(project, restored.name)
        return undone, restored


def _point_at(project: Path, name: str) -> None:
    scratch = project / STORE / "link"
    _remove(scratch)
    scratch.symlink_to(Path(STORE, name), target_is_directory=True)
    scratch.replace(project / LINK)
    _flush(project)


def _restore_link(project: Path) -> None:
    """A copy of a project may have lost the link, or have a plain folder in its place."""
    link = project / LINK
    is_plain = link.exists() and not link.is_symlink()
    if link.exists() and not (link / INDEX).is_file():
        if not is_plain or not link.is_dir() or any(link.iterdir()):
            raise InputError(f"{link} holds something that replenish did not publish. Move it away and run again.")
        link.rmdir()
    publication = current(project)
    if publication is None:
        return
    home = project / STORE / publication.name
    if link.exists() and is_plain:
        _remove(home)
        home.symlink_to(Path(STORE, publication.name), target_is_directory=True)
        if _exchange(home, link):
            return
        home.unlink()
        link.rename(home)
    elif not (home / INDEX).is_file():
        raise InputError(f"{link} points outside {project / STORE}. Copy that folder here with the project.")
    if not link.is_symlink() or link.readlink() != Path(STORE, publication.name):
        _point_at(project, publication.name)


def _exchange(one: Path, other: Path) -> bool:
    """Swap two names in one step, where the system can. A plain rename cannot put a link over a folder."""
    rename = getattr(ctypes.CDLL(None), "renameat2", None)
    return rename is not None and rename(AT_FDCWD, bytes(one), AT_FDCWD, bytes(other), RENAME_EXCHANGE) == 0


def _prune(project: Path) -> None:
    """Keep what is current or a rollback would restore. The rest are older, undone, or were left half built."""
    keep = {publication.name for publication in kept(project)}
    for path in (project / STORE).iterdir():
        if path.name.isdigit() and path.name not in keep:
            _remove(path)


def _remove(path: Path) -> None:
    if path.is_symlink():
        path.unlink()
    elif path.exists():
        (path / INDEX).unlink(missing_ok=True)  # first, so that what a crash leaves is not taken for complete
        shutil.rmtree(path, ignore_errors=True)  # on NFS, a file that a reader holds stays until next time


def _flush(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
