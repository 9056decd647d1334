"""Chooses the files and settings of each source, and collects what only the user can say."""

from __future__ import annotations

import glob
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from datetime import date
from functools import cache
from pathlib import Path

from pipeline.errors import InputError
from pipeline.ingest.init import paths, sales
from pipeline.ingest.init.draft import Draft, Reading
from pipeline.ingest.init.dry_run import Contents, dry_run
from pipeline.ingest.init.identify import identify, is_named_open
from pipeline.ingest.init.locations import match_locations
from pipeline.ingest.init.systems import ask_about_exports
from pipeline.ingest.raw import SettingNeededError
from pipeline.ingest.readers.formats import open_raw
from pipeline.schema.settings.planning import Policy
from pipeline.schema.settings.sources import Source
from pipeline.schema.tables import INPUTS

Look = Callable[[str], tuple[list[Reading], list[str]]]  # a file's readings, and what to ask about it


def decide(project: Path, arguments: list[str], today: date) -> Draft:
    draft, look = Draft(), cache(lambda origin: _look(project, origin))
    groups: dict[str, list[Reading]] = {name: [] for name in INPUTS}
    for origin in paths.expand(project, arguments):
        readings, problems = look(origin)
        for problem in problems:
            draft.ask("sources", problem)
        for reading in readings:
            group = next((each for each in groups[reading.source] if _is_alike(each, reading)), reading)
            if group is reading:
                groups[reading.source].append(reading)
            group.files.append(origin)
    if not groups["sales"] and any(each.as_sales for each in groups["customer_orders"]):
        for each in groups.pop("customer_orders"):
            groups["sales"] += [replace(each, source="sales", columns=each.as_sales.columns)] if each.as_sales else []
    if not groups["sales"]:
        example = 'columns = { date = "Your date", sku = "Your code", quantity = "Your units" }'
        lines = ["No file was recognised as sales, the one source that is required. Nothing was written."]
        lines += [question.text for question in draft.questions]
        lines += [f"Add the sales export, with `sales` in its name, or write [sources.sales] with path and {example}."]
        raise InputError("\n".join(lines))
    for name, choices in groups.items():
        if choices:
            draft.sources[name] = _choose(draft, project, choices, look)
    contents = {name: found for name in draft.sources if (found := _dry_run(draft, project, name, today))}
    if sold := contents.get("sales"):
        sales.choose_period(draft, sold.dates, today)
        draft.suggested_exclude = sales.likely_not_products(sold.skus)
        for name in ("stock", "lots", "purchase_orders", "customer_orders", "items"):
            if name in contents:
                _check_joins(draft, draft.sources[name], contents[name], sold)
        match_locations(draft, contents)
    ask_about_exports(draft)
    _ask_for_gaps(draft)
    return draft


def _look(project: Path, origin: str, sheet: str | None = None) -> tuple[list[Reading], list[str]]:
    place = origin if sheet is None else f"sheet {sheet!r} of {origin}"
    try:
        raw = open_raw(project / origin, origin, source=Source.model_validate({"path": origin, "sheet": sheet}))
    except (InputError, OSError) as error:
        if isinstance(error, SettingNeededError) and error.setting == "sheet" and sheet is None:
            looks = [_look(project, origin, name) for name in error.choices]
            return [each for found, _ in looks for each in found], [each for _, asked in looks for each in asked]
        return [], [f"Not used: {place}. {error}"]
    header = [field.name for field in raw.fields]
    if readings := identify(origin if sheet is None else f"{Path(origin).name}/{sheet}", header):
        for reading in readings:
            reading.options |= {} if sheet is None else {"sheet": sheet}
            reading.code_page = raw.code_page and (raw.code_page[0], raw.code_page[1].message)
        return readings, []
    shown = ", ".join(repr(name[:40]) for name in header[:20])
    return [], [
        f"What is {place}? It is not used. Its columns are {shown}. "
        f"To use it, give its path and columns under [sources.NAME], where NAME is one of {', '.join(INPUTS)}."
    ]


def _is_alike(one: Reading, other: Reading) -> bool:
    if other.as_sales and one.source == "sales":
        other = replace(other.as_sales, options=other.options)
    return (one.source, one.columns, one.options) == (other.source, other.columns, other.options)


def _choose(draft: Draft, project: Path, choices: list[Reading], look: Look) -> Reading:
    """A source has one mapping and one path, so of files that are laid out differently, one kind is used."""
    chosen = max(choices, key=lambda each: (not each.is_fallback, len(each.files), each.files[-1]))
    for pattern in paths.patterns(chosen.files):
        caught = paths.matching(project, pattern)
        if caught >= set(chosen.files) and all(any(_is_alike(chosen, r) for r in look(each)[0]) for each in caught):
            chosen.path, chosen.files, left = pattern, sorted(caught), []
            break
    else:
        chosen.path, chosen.files, left = glob.escape(chosen.files[-1]), chosen.files[-1:], chosen.files[:-1]
    for other in choices:
        sheet = f" (sheet {other.options['sheet']!r})" if "sheet" in other.options else ""
        left += [file + sheet for file in other.files if other is not chosen]
    if left:
        draft.ask(
            f"sources.{chosen.source}.path",
            f"{', '.join(left)} may be {chosen.source} too, and NOT loaded as such: only {chosen.path} is. "
            "To load them together, give them the same columns and a folder of their own.",
        )
    # Not among the options that tell kinds apart: a month with no accents is the same export.
    if code_pages := [each.code_page for file in chosen.files for each in look(file)[0] if each.code_page]:
        chosen.options["encoding"], why = code_pages[0]
        draft.ask(f"sources.{chosen.source}.encoding", f"Is {code_pages[0][0]} right? It is set for now. {why}")
    if chosen.source == "purchase_orders":
        _decide_open_only(draft, chosen)
    if chosen.source == "stock" and "date" not in chosen.columns:
        chosen.notes.append("No dates, so it is today's count: enough to order by, but it shows no past stockouts.")
    is_undated = (
        chosen.source in ("items", "stock", "lots", "network", "lanes", "kits", "price_breaks", "suppliers")
        and "date" not in chosen.columns
    )
    is_open_only = chosen.source == "customer_orders" or chosen.options.get("kind") == "open_only"
    if "*" in chosen.path and (is_undated or is_open_only):
        chosen.options["overlap"] = "replace"
        chosen.notes.append("A later export, by order of name, replaces an earlier one.")
        if len(chosen.files) > 1 and chosen.source != "items":
            question = f'Is {chosen.files[-1]} the latest export? If the files are parts of one export, set "add".'
            draft.ask(f"sources.{chosen.source}.overlap", question)
    return chosen


def _decide_open_only(draft: Draft, orders: Reading) -> None:
    """Read as a history, a list of open orders would keep on order what has since arrived."""
    if "kind" in orders.options or orders.columns.keys() & {"receipt_date", "received_quantity", "status"}:
        return
    if all(is_named_open(file) for file in orders.files):
        orders.options["kind"] = "open_only"
        orders.notes.append("Open orders only, by its name: each export replaces the last.")
    else:
        draft.ask(
            "sources.purchase_orders.kind",
            f'Does {orders.path} list open orders only? If so, set "open_only". No column says what has arrived, '
            "so every line counts as on order, even after it leaves the export.",
        )


def _dry_run(draft: Draft, project: Path, name: str, today: date) -> Contents | None:
    try:
        contents = _load(project, draft.sources[name], today)
    except InputError as error:
        draft.ask(f"sources.{name}", f"A run will stop until this is settled. {error}")
        return None
    draft.rows[name] = contents.rows
    if contents.rejected:
        draft.sources[name].notes.append(f"Rows that cannot be read: {contents.rejected:,}. `rejects` will list them.")
    if not contents.rows:
        draft.ask(f"sources.{name}", "No row is loaded. Is the export empty, or do `keep` and `skip` leave none?")
    return contents if contents.rows else None


def _load(project: Path, reading: Reading, today: date) -> Contents:
    """A column called `In Stock` is yes or no in some exports, and the count in others."""
    if "in_stock" not in reading.columns or "on_hand" in reading.columns:
        return dry_run(project, reading, today)
    columns = {"on_hand" if ours == "in_stock" else ours: theirs for ours, theirs in reading.columns.items()}
    with suppress(InputError):
        if (counted := dry_run(project, replace(reading, columns=columns), today)).most_on_hand > 1:
            reading.columns = columns
            reading.notes.append(f"{columns['on_hand']} has numbers above 1, so it is read as units on hand.")
            return counted
    return dry_run(project, reading, today)


def _check_joins(draft: Draft, reading: Reading, own: Contents, sold: Contents) -> None:
    name = reading.source
    if not own.skus & sold.skus:
        draft.ask(
            f"sources.{name}.columns",
            f"No code is in both {name} ({min(own.skus)!r}) and sales ({min(sold.skus)!r}). Which column is the sku?",
        )


def _ask_for_gaps(draft: Draft) -> None:
    mapped = {ours for reading in draft.sources.values() for ours, theirs in reading.columns.items() if theirs}
    if not mapped & {"receipt_date", "lead_time_days"}:
        days = Policy.model_fields["lead_time_days"].default
        draft.ask("policy.lead_time_days", f"How many days does a delivery take? No file says, so {days:g} is used.")
    if "unmet_demand" not in mapped:
        draft.ask(
            "policy.unmet_demand",
            "When an item is out of stock, do customers go without, as in a shop, or wait for it, as at a distributor? "
            'Their demand is taken to be lost. If they wait, set "waits", and if sales then have the date on which '
            'the goods left, also set demand.sales_dated = "shipment".',
        )
    if not mapped & {"unit_price", "unit_cost"}:
        draft.ask(
            "sources.items", "What do items cost or sell for? With no unit_cost or unit_price, ABC ranks by units."
        )
