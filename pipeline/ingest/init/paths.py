"""From the command's arguments to files, and from files of one kind back to a glob."""

from __future__ import annotations

import glob
import os
import re
from collections.abc import Iterator
from pathlib import Path

from pipeline.errors import InputError
from pipeline.ingest.loading.discovery import OWN_FOLDERS

DATA_SUFFIXES = {".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".parquet", ".jsonl", ".ndjson", ".gz", ".zip"}
MONTH = (
    r"(?<![a-z])(?:jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?"
    r"|sep(?:t|tember)?|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?)(?![a-z])"
)
STAMP = re.compile(rf"(?:\d+|{MONTH})(?:[-_. ]?(?:\d+|{MONTH}))*", re.IGNORECASE)  # what differs next month


def expand(project: Path, arguments: list[str]) -> list[str]:
    """Each file once: relative to the project if it is inside, else absolute."""
    origins = set()
    for argument in arguments:
        given = Path(argument).expanduser()
        matches = [given] if given.exists() else map(Path, glob.glob(str(given), recursive=True))  # noqa: PTH207
        found = [file for match in matches for file in _files(Path(os.path.abspath(match)), project)]  # noqa: PTH100
        if not found:
            raise InputError(f"No data file is at {argument}. Give files, folders, or a glob such as 'exports/*.csv'.")
        origins |= {str(file.relative_to(project) if file.is_relative_to(project) else file) for file in found}
    return sorted(origins)


def _files(path: Path, project: Path) -> Iterator[Path]:
    if path.is_file():
        yield path
    elif path.is_dir():
        for child in path.iterdir():
            is_own = path == project and child.name in OWN_FOLDERS
            is_wanted = not child.is_symlink() if child.is_dir() else child.suffix.lower() in DATA_SUFFIXES
            if is_wanted and not is_own and not child.name.startswith((".", "~$")):
                yield from _files(child, project)


def patterns(origins: list[str]) -> Iterator[str]:
    """Globs that may hold all these files, the narrowest that allows for next month's first."""
    paths = [Path(origin) for origin in origins]
    folders = {glob.escape(str(path.parent)) for path in paths}
    if len(folders) > 1:
        folders = {unstamped(str(path.parent)) for path in paths}
    if len(folders) > 1 and len({path.is_absolute() for path in paths}) == 1:
        folders = {str(Path(glob.escape(os.path.commonpath(origins))) / "**")}
    folder, names = Path(min(folders)), [path.name for path in paths]
    if len(shapes := {unstamped(name) for name in names}) == 1:
        yield str(folder / shapes.pop())
    if len(paths) == 1:
        yield glob.escape(origins[0])
        return
    start = os.path.commonprefix([STAMP.split(name)[0] for name in names])  # noqa: RUF071 (names, not paths)
    endings = {"".join(re.findall(r"(?:\.[A-Za-z]+)+$", name)) for name in names}
    yield str(folder / f"{glob.escape(start)}*{endings.pop() if len(endings) == 1 else ''}")


def unstamped(name: str) -> str:
    first_digit = "[0-9]" if name[:1].isdigit() else ""  # a bare *.csv would also catch next month's stock file
    return first_digit + "*".join(map(glob.escape, STAMP.split(name)))


def matching(project: Path, pattern: str) -> set[str]:
    found = glob.glob(pattern, root_dir=project, recursive=True)  # noqa: PTH207
    return {each for each in found if (project / each).is_file() and Path(each).parts[0] not in OWN_FOLDERS}
