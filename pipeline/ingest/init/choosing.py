"""Of the files that could be a source, chooses one kind and the path that finds it."""

from __future__ import annotations

import copy
import glob
from dataclasses import replace
from pathlib import Path

from pipeline.ingest.init import paths
from pipeline.ingest.init.draft import Reading
from pipeline.ingest.init.identify import is_named_open
from pipeline.ingest.init.shapes import lacks
from pipeline.ingest.init.survey import Survey

LISTS = ("items", "stock", "lots", "network", "lanes", "kits", "price_breaks", "suppliers")  # as they stand today


def choices_of(readings: list[Reading]) -> dict[str, list[Reading]]:
    """For each source, its different readings, each with all of its files."""
    if not any(each.source == "sales" for each in readings):
        readings = [_as_sales(each) for each in readings]
    choices: dict[str, list[Reading]] = {}
    for reading in readings:
        own = choices.setdefault(reading.source, [])
        if same := next((each for each in own if _is_alike(each, reading)), None):
            same.files = sorted({*same.files, *reading.files})
        else:
            own.append(copy.deepcopy(reading))
    return choices


def _as_sales(reading: Reading) -> Reading:
    if not reading.as_sales:
        return reading
    return replace(reading.as_sales, options=reading.options | reading.as_sales.options, files=reading.files)


def _is_alike(one: Reading, other: Reading) -> bool:
    other = _as_sales(other) if one.source == "sales" else other
    return (one.source, one.columns, one.options) == (other.source, other.columns, other.options)


def choose(project: Path, choices: list[Reading], survey: Survey) -> Reading:
    """A source has one mapping and one path, so of files that are laid out differently, one kind is used."""
    chosen = max(
        choices,
        key=lambda each: (-len(lacks(each)), not each.is_fallback, -len(each.doubts), len(each.files), each.files[-1]),
    )
    for pattern in paths.patterns(chosen.files):
        caught = paths.matching(project, pattern)
        is_alike = (any(_is_alike(chosen, other) for other in survey.readings_of(each)) for each in caught)
        if caught >= set(chosen.files) and all(is_alike):
            chosen.path, chosen.files, left = pattern, sorted(caught), []
            break
    else:
        chosen.path, chosen.files, left = glob.escape(chosen.files[-1]), chosen.files[-1:], chosen.files[:-1]
    for other in choices:
        sheet = f" (sheet {other.options['sheet']!r})" if "sheet" in other.options else ""
        left += [file + sheet for file in other.files if other is not chosen]
    if left:
        chosen.doubt(
            "path",
            f"{', '.join(left)} may be {chosen.source} too, and NOT loaded as such: only {chosen.path} is. "
            "To load them together, give them the same columns and a folder of their own.",
        )
    # Not among the options that tell kinds apart: a month with no accents is the same export.
    if code_pages := [page for file in chosen.files for page in survey.code_pages(file)]:
        chosen.options["encoding"], why = code_pages[0]
        chosen.doubt("encoding", f"Is {code_pages[0][0]} right? It is set for now. {why}")
    if chosen.source == "purchase_orders":
        _decide_open_only(chosen)
    _decide_overlap(chosen)
    return chosen


def _decide_open_only(orders: Reading) -> None:
    """Read as a history, a list of open orders would keep on order what has since arrived."""
    if "kind" in orders.options or any(map(orders.columns.get, ("receipt_date", "received_quantity", "status"))):
        return
    if all(is_named_open(file) for file in orders.files):
        orders.options["kind"] = "open_only"
        orders.notes.append("Open orders only, by its name: each export replaces the last.")
    else:
        orders.doubt(
            "kind",
            f'Does {orders.path} list open orders only? If so, set "open_only". No column says what has arrived, '
            "so every line counts as on order, even after it leaves the export.",
            ["open_only", "history"],
        )


def _decide_overlap(chosen: Reading) -> None:
    is_undated = chosen.source in LISTS and not chosen.columns.get("date") and "date_parts" not in chosen.options
    if chosen.source == "stock" and is_undated:
        chosen.notes.append("No dates, so it is today's count: enough to order by, but it shows no past stockouts.")
    is_open_only = chosen.source == "customer_orders" or chosen.options.get("kind") == "open_only"
    if "*" in chosen.path and (is_undated or is_open_only):
        chosen.options["overlap"] = "replace"
        chosen.notes.append("A later export, by order of name, replaces an earlier one.")
        if len(chosen.files) > 1 and chosen.source != "items":
            question = f'Is {chosen.files[-1]} the latest export? If the files are parts of one export, set "add".'
            chosen.doubt("overlap", question, ["replace", "add"])
