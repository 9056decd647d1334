"""Reads the manual: README.md and every page under docs/."""

import re
import shlex
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from markdown_it import MarkdownIt
from typer.main import get_command

from pipeline.cli.commands import app

ROOT = Path(__file__).resolve().parents[2]
PAGES = ["README.md", *sorted(path.relative_to(ROOT).as_posix() for path in (ROOT / "docs").rglob("*.md"))]


@dataclass(frozen=True)
class Piece:
    page: str
    heading: str  # the last one above it
    kind: str  # a fenced block's language, or `heading`, `inline` or `link`
    text: str

    def __str__(self):
        return f"{self.page}: {self.text.strip().splitlines()[0][:60]}"


@cache
def _read(page):
    found, heading = [], ""
    tokens = MarkdownIt("commonmark").enable("table").parse((ROOT / page).read_text(encoding="utf-8"))
    for before, token in zip([None, *tokens], tokens, strict=False):
        if before and before.type == "heading_open":
            heading = "".join(child.content for child in token.children)
            found.append(Piece(page, heading, "heading", heading))
        if token.type == "fence":
            found.append(Piece(page, heading, token.info.strip(), token.content))
        for child in token.children or []:
            if child.type == "code_inline":
                found.append(Piece(page, heading, "inline", child.content))
            elif child.type in ("link_open", "image"):
                found.append(Piece(page, heading, "link", child.attrs.get("href") or child.attrs["src"]))
    return found


def pieces(*kinds, pages=PAGES):
    return [piece for page in pages for piece in _read(page) if piece.kind in kinds]


def anchors(page):
    """As GitHub makes them: a repeated heading gets -1, then -2."""
    slugs = [re.sub(r"[^\w\- ]", "", each.text.lower()).replace(" ", "-") for each in pieces("heading", pages=[page])]
    return {f"{slug}-{seen}" if (seen := slugs[:at].count(slug)) else slug for at, slug in enumerate(slugs)}


def commands(program, pages=PAGES):
    """Each line that calls the program, in a shell block or in the prose, in the order of the pages."""
    return [
        Piece(piece.page, piece.heading, piece.kind, line)
        for piece in pieces("sh", "bash", "console", "inline", pages=pages)
        for each in piece.text.replace("\\\n", " ").splitlines()
        if (line := each.strip().removeprefix("$ ").removeprefix(".venv/bin/")).startswith(f"{program} ")
    ]


def words(line):
    """The arguments, without a comment, a redirection, or the brackets and dots of a synopsis."""
    line = re.split(r" (?:\d?>|\||&&)", line)[0]
    return shlex.split(re.sub(r"[][]|\.\.\.", "", line), comments=True)[1:]


@cache
def command_line():
    return get_command(app)


def parse(arguments):
    """The parameters as the real command receives them, or None if a required one is left out."""
    group = command_line()
    if arguments[0] in ("--version", "--help"):
        return {}
    command = group.commands[arguments[0]]
    try:
        return command.make_context(arguments[0], [each for each in arguments[1:] if each != "--help"]).params
    except Exception as error:
        if type(error).__name__ != "MissingParameter":  # Typer's releases keep this class in different places
            raise
        return None
