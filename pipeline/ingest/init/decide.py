"""Tries the files and settings of each source, and collects what only the user can say."""

from __future__ import annotations

import copy
import re
import tomllib
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

from pipeline.errors import InputError
from pipeline.ingest.init import paths, sales
from pipeline.ingest.init.choosing import choices_of, choose
from pipeline.ingest.init.draft import Draft, Reading
from pipeline.ingest.init.dry_run import Contents, dry_run
from pipeline.ingest.init.locations import match_locations
from pipeline.ingest.init.resuming import Earlier, as_set, finished
from pipeline.ingest.init.survey import Survey
from pipeline.ingest.init.systems import ask_about_exports
from pipeline.ingest.raw import SettingNeededError
from pipeline.schema.settings.planning import Policy
from pipeline.schema.tables import INPUTS
from pipeline.storage import sql

STALE_DAYS, FEWEST_DUE_DATES = 60, 10  # Conventional: few open orders are this long overdue
# The remedies that a load's error offers, as in `Set date_format = "a" or "b"`.
REMEDY = re.compile(
    r'\b(date_format|decimal|overlap|kind|encoding|find_totals|max_rejected) = ((?:"[^"]*"(?: or )?)+|\w[\w.]*\w)'
)


def decide(project: Path, arguments: list[str], today: date, earlier: Earlier | None = None) -> Draft:
    draft, earlier = Draft(), earlier or Earlier()
    in_use = earlier.files(project)
    with sql.scratch() as db:
        survey = Survey(db, project, paths.expand(project, arguments))
        for text in survey.unused(in_use):
            draft.ask("sources", text)
        choices = choices_of(survey.readings())
        if "sales" not in choices and "sales" not in earlier.sources:
            raise _no_sales(draft)
        contents: dict[str, Contents] = {}
        for name in INPUTS:
            if name in earlier.sources:
                draft.sources[name] = as_set(project, name, earlier.sources[name], choices.get(name, []))
                found = _resume(draft, project, name, today, survey)
            elif name in choices and name not in earlier.offered:
                draft.sources[name] = choose(project, choices[name], survey)
                found = _dry_run(draft, project, name, today)
            else:
                continue
            draft.questions += draft.sources[name].doubts
            contents |= {name: found} if found else {}
    draft.offered = [name for name in INPUTS if name in draft.sources or name in earlier.offered]
    draft.is_unfinished = earlier.is_unfinished and "sales" not in contents and bool(draft.sources["sales"].path)
    if "sales" in contents:
        _refuse_past_orders(draft, contents, earlier)
        _conclude(draft, contents, today, earlier)
    _list_what_is_left(draft, contents)
    ask_about_exports(draft)
    _ask_for_gaps(draft)
    draft.questions = [each for each in draft.questions if not earlier.has(each.setting)]
    return draft


def _no_sales(draft: Draft) -> InputError:
    example = 'columns = { date = "Your date", sku = "Your code", quantity = "Your units" }'
    lines = ["No file was recognised as sales, the one source that is required. Nothing was written."]
    lines += [question.text for question in draft.questions]
    lines += [f"Add the sales export, with `sales` in its name, or write [sources.sales] with path and {example}."]
    return InputError("\n".join(lines))


def _conclude(draft: Draft, contents: dict[str, Contents], today: date, earlier: Earlier) -> None:
    """What follows from the sales, and from how the other sources fit them."""
    sold = contents["sales"]
    sales.choose_period(draft, sold.dates, today)
    period = earlier.settings.get("period", draft.period if earlier.is_unfinished else "day")
    if period != draft.period:
        draft.period, draft.period_reason = period, f"As set. {draft.period_reason}"
        draft.week_starts, draft.questions = None, [each for each in draft.questions if each.setting != "week_starts"]
    if not earlier.has("demand.exclude"):
        draft.suggested_exclude = sales.likely_not_products(sold.skus)
    # Once all the sources have been fitted to each other, any misfit is the user's edit, and is only asked about.
    is_settled = not earlier.is_unfinished and draft.sources.keys() == earlier.sources.keys()
    fitted = replace(draft, sources=copy.deepcopy(draft.sources)) if is_settled else draft
    for name in ("stock", "lots", "purchase_orders", "customer_orders", "items"):
        if name in contents:
            _check_joins(fitted, fitted.sources[name], contents[name], sold)
    match_locations(fitted, contents)


def _refuse_past_orders(draft: Draft, contents: dict[str, Contents], earlier: Earlier) -> None:
    """Read as open orders, a history of sales orders would all be owed."""
    due = contents["customer_orders"].dates if "customer_orders" in contents else []
    is_past = len(due) >= FEWEST_DUE_DATES and (contents["sales"].dates[-1] - due[len(due) // 2]).days > STALE_DAYS
    if is_past and "customer_orders" not in earlier.sources:
        del contents["customer_orders"], draft.rows["customer_orders"]
        draft.ask(
            "sources",
            f"Does {draft.sources.pop('customer_orders').path} list only the lines that are still open? Most were due "
            "long ago, so it is taken for a history and not used. If it does, give it under [sources.customer_orders].",
        )


def _list_what_is_left(draft: Draft, contents: dict[str, Contents]) -> None:
    """A file that serves several sources is listed under the first."""
    by_file: dict[tuple, list[str]] = {}
    for name, found in contents.items():
        draft.left_out[name] = found.left_out
        by_file.setdefault((draft.sources[name].path, draft.sources[name].options.get("sheet")), []).append(name)
    for names in by_file.values():
        used = {column for name in names for column in contents[name].used}
        draft.unused_columns[names[0]] = [column for column in contents[names[0]].header if column not in used]


def _resume(draft: Draft, project: Path, name: str, today: date, survey: Survey) -> Contents | None:
    """Of a source that the settings have already. A database is not read."""
    own = draft.sources[name]
    if not own.path:
        return None
    try:
        return _counted(draft, name, dry_run(project, own, today))
    except InputError as error:
        if isinstance(error, SettingNeededError) and error.setting.startswith("columns."):
            draft.sources[name] = finished(own, survey)
    return _dry_run(draft, project, name, today)


def _dry_run(draft: Draft, project: Path, name: str, today: date) -> Contents | None:
    reading = draft.sources[name]
    try:
        return _counted(draft, name, _load(project, reading, today))
    except InputError as error:
        key, choices = _remedy(error, reading)
        text = f"A run will stop until this is settled. {error}"
        draft.ask(f"sources.{name}", text, choices, key and f"sources.{name}.{key}")
        return None


def _remedy(error: InputError, reading: Reading) -> tuple[str, Sequence[Any]]:
    """The setting that would mend the error, and its likely values."""
    if isinstance(error, SettingNeededError):
        return error.setting, reading.candidates.get(error.setting.removeprefix("columns.")) or error.choices
    offers = REMEDY.findall(str(error))
    values = [each for key, texts in offers if key == offers[0][0] for each in re.findall(r'"[^"]*"|^[\w.]+', texts)]
    return (offers[0][0], tomllib.loads(f"x = [{', '.join(values)}]")["x"]) if offers else ("", ())


def _counted(draft: Draft, name: str, contents: Contents) -> Contents | None:
    draft.rows[name] = contents.rows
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
            own.header,
            f"sources.{name}.columns.sku",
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
            ["lost", "waits"],
        )
    if not mapped & {"unit_price", "unit_cost"}:
        draft.ask(
            "sources.items", "What do items cost or sell for? With no unit_cost or unit_price, ABC ranks by units."
        )
