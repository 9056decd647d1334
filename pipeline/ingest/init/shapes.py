"""Makes the reading of a file whose source is settled, and finds the settings for what its columns lack."""

from __future__ import annotations

from contextlib import suppress
from datetime import datetime
from itertools import pairwise
from pathlib import PurePath

from pipeline.formatting import listed
from pipeline.ingest.init.draft import Reading
from pipeline.ingest.init.forms import BY_SOURCE, SURE, forms_of, strength
from pipeline.ingest.init.judging import MONEY, Clues, Judgement, could_be, judge
from pipeline.ingest.init.paths import STAMP
from pipeline.ingest.init.sample import YEAR_AND_MONTH, Column, Sample
from pipeline.ingest.init.vocabulary import UNKNOWN
from pipeline.ingest.parsing.column_mapping import folded
from pipeline.ingest.parsing.dates import MONTHS
from pipeline.ingest.raw import UNJOINED
from pipeline.ingest.readers.wide import MEASURES
from pipeline.schema.tables import INPUTS
from pipeline.schema.tables.inputs import NEEDED

MONTH_NAMES = set(" ".join(MONTHS).split())
DOUBTABLE = ("date", "order_date", "sku", "quantity", "on_hand", "lead_time_days")
COUNTED = {"QTY", "SOLD", "SALES", "STOCK", "VOLUME"}
NO_FIGURES = {"OTHER", "PRICE", "COST", "MONEY", "AMOUNT", "CODE", "CUSTOMER", "TOTAL"}
FEWEST_MONTHS = 6  # Conventional: of the columns that are named as months
MEANINGS = {
    "date": "the date",
    "order_date": "the day on which it was ordered",
    "sku": "the item",
    "quantity": "a number of units, and not money",
    "on_hand": "the units in stock",
    "lead_time_days": "in days",
}


def missing(source: str, found: set[str]) -> list[str]:
    """The columns that a source cannot do without, and that are not among `found`."""
    optional = {"location", "date"} if source in ("stock", "lots") else {"location"}
    required = [each.name for each in INPUTS[source].columns if each.is_required and each.name not in optional]
    return [name for name in dict.fromkeys([*required, *NEEDED.get(source, ())]) if name not in found]


def lacks(reading: Reading) -> list[str]:
    options = reading.options
    found = {ours for ours, theirs in reading.columns.items() if theirs} | set(options.get("constants", ()))
    found |= {"date"} if "date_parts" in options else set()
    found |= {"order_date"} if options.get("kind") == "open_only" and "order_date" in reading.columns else set()
    found |= {options["column_per"], "quantity", "on_hand"} if "column_per" in options else set()
    is_uncounted = reading.source == "stock" and not found & {"on_hand", "in_stock"}
    return missing(reading.source, found) + ["on_hand"] * is_uncounted


def date_parts(sample: Sample) -> dict[str, str]:
    """The columns that make a date together, unless another has it whole."""
    forms = forms_of("sales", "date")
    if any(each.is_date and strength(each.ideas, forms) >= SURE for each in sample.columns):
        return {}

    def part(ideas: set[str], least: int, most: int) -> Column | None:
        allowed = ideas | {"CODE", "NAME", "DATE", "ORDER", "SALES", "INVOICE", "YEAR"}
        named = [each for each in sample.columns if each.ideas & ideas and each.ideas <= allowed and each.values]
        is_spelt = {each: most == 12 and {folded(text) for text in each.values} <= MONTH_NAMES for each in named}
        return next((each for each in named if each.is_within(least, most) or is_spelt[each]), None)

    year, month, week = part({"YEAR"}, 1900, 2100), part({"MONTH"}, 1, 12), part({"WEEK"}, 0, 53)
    day = next(
        (each for each in (part({"DAY"}, 1, 31), part({"DATE"}, 1, 31)) if each not in (month, week, None)), None
    )
    if not year:
        return {}
    if month and day and not (week and day.is_within(1, 7)):
        return {"year": year.name, "month": month.name, "day": day.name}
    if week and not (month and week.is_within(1, 5)):  # that would be the week of the month
        return {"year": year.name, "week": week.name}
    if not month and sum(folded(each.name) in MONTH_NAMES for each in sample.columns) >= FEWEST_MONTHS:
        return {"year": year.name, "month": "month"}
    return {"year": year.name, "month": month.name} if month else {}


def reading_as(source: str, label: str, origin: str, sample: Sample, clues: Clues) -> Reading:
    """Every guess that is not sure comes with a question."""
    reading = Reading(source, label, {})
    sure, found = judge(source, sample, clues), judge(source, sample, clues, DOUBTABLE)
    if source == "stock" and "date" in found.doubted:  # today's stock may well have some other date
        found = judge(source, sample, clues, tuple(name for name in DOUBTABLE if name != "date"))
    if source in MEASURES:
        if parts := date_parts(sample):
            reading.options["date_parts"] = parts
            reading.notes += ["Weeks are counted as in ISO 8601, from Monday."] * ("week" in parts)
            _forget(found, "date")
        if not _spread(reading, sample, sure, found):
            _fill_gaps(reading, origin, sample, found)
    supplied = {*reading.options.get("constants", ()), *found.columns}
    reading.columns = found.columns | {ours: "" for ours in found.misleading if ours not in supplied}
    if "date" in found.columns and (date_format := _date_format(sample.get(found.columns["date"]))):
        reading.options["date_format"] = date_format
        reading.doubt(
            "date_format", f"Are the dates written as {date_format}? That is set, since they then run evenly."
        )
    for ours in [*found.doubted, *lacks(reading)] if source in BY_SOURCE else ():
        fitting = [each.name for each in sample.columns if each.values and could_be(each, source, ours)]
        reading.candidates[ours] = found.tied.get(ours, fitting)
    for ours in found.doubted:
        theirs = found.columns[ours]
        text = f"Is {theirs!r} {MEANINGS[ours]}? It is read as {ours} for now. If not, name the right column."
        reading.doubt(f"columns.{ours}", text, reading.candidates.get(ours, []))
    for ours, choices in found.tied.items():
        if ours not in lacks(reading) and ours in ("location", "unit_price", "unit_cost", "receipt_date", "date"):
            reading.doubt(f"columns.{ours}", f"Which is {ours}: {' or '.join(map(repr, choices))}?", choices)
    return reading


def _forget(found: Judgement, *names: str) -> None:
    """For columns that another setting supplies."""
    for ours in names:
        found.columns.pop(ours, None)
        found.tied.pop(ours, None)
    found.doubted[:] = [ours for ours in found.doubted if ours not in names]
    found.misleading[:] = [ours for ours in found.misleading if ours not in names]


def _when(reading: Reading, found: Judgement) -> list[str]:
    return list(reading.options.get("date_parts", {}).values()) or [
        each for each in [found.columns.get("date")] if each
    ]


def _unexplained_figures(sample: Sample, used: list[str]) -> list[Column]:
    """Numbers under a header that says nothing of them, or that names a place."""
    return [
        each
        for each in sample.columns
        if each.is_number and each.name.strip() and each.name not in used and not each.is_counter
        if (UNKNOWN in each.ideas or each.ideas == {"PLACE"}) and not each.ideas & NO_FIGURES
    ]


def _spread(reading: Reading, sample: Sample, sure: Judgement, found: Judgement) -> bool:
    """Sets `column_per`, if the figures stand in a column for each month, item or location."""
    measure, when = MEASURES[reading.source], _when(reading, found)
    sku, location = sure.columns.get("sku"), sure.columns.get("location")
    if when[-1:] == ["month"] and not sample.get("month"):
        label, spread = "month", [each for each in sample.columns if folded(each.name) in MONTH_NAMES]
    else:
        label, others = ("location", [sku]) if sku else ("sku", [location])
        spread = _unexplained_figures(sample, [*when, *filter(None, others)])
        is_measured = any(
            each.is_number and each.ideas & COUNTED and UNKNOWN not in each.ideas for each in sample.columns
        )
        is_dated = when or (sku and reading.source == "stock")
        if is_measured or len(spread) < 2 or not is_dated or not sample.is_key(*when, *others):
            return False
    _forget(found, measure, *[ours for ours, theirs in found.columns.items() if sample.get(theirs) in spread], label)
    used = {*when, *found.columns.values(), *(each.name for each in spread), UNJOINED}
    reading.options["column_per"] = label
    if ignored := [each.name for each in sample.columns if each.name.strip() and each.name not in used]:
        reading.options["ignore_columns"] = ignored
    if label == "month":
        return False  # it may still lack an item
    names = listed([repr(each.name) for each in spread], 10)
    what = "an item" if label == "sku" else "a location"
    text = f"Is each of the columns {names} {what}? Add any that is not to ignore_columns"
    figures = [repr(each.name) for each in sample.columns if each.is_number and each.name in ignored]
    reading.doubt("ignore_columns", f"{text}, which has {listed(figures, 10)}." if figures else f"{text}.")
    return True


def _fill_gaps(reading: Reading, origin: str, sample: Sample, found: Judgement) -> None:
    """The only column that could be the item or the figure is taken for it. Where none could, there may be none."""
    measure, when, location = MEASURES[reading.source], _when(reading, found), found.columns.get("location")
    used = [*when, *found.columns.values()]
    if "sku" not in found.columns and "sku" not in found.tied:
        labels = [each for each in sample.columns if each.name not in used and each.ideas == {UNKNOWN}]
        labels = [each for each in labels if len(each.values) > 1 and not each.is_number]
        if len(labels) == 1:
            _guess(found, "sku", labels[0])
        elif not labels and when and len(sample) > 1 and sample.is_key(*when, location):
            name = STAMP.sub("", PurePath(origin).name.partition(".")[0]).strip("-_ ") or "item"
            _forget(found, "sku")
            reading.options["constants"] = {"sku": name}
            text = (
                f"Is all of this one item? No column names one, so it is called {name!r}. Give its code if it has one."
            )
            reading.doubt("constants.sku", text)
    if found.columns.keys() & {measure, "in_stock"} or measure in found.tied or "column_per" in reading.options:
        return
    figures = [each for each in _unexplained_figures(sample, used) if each.ideas == {UNKNOWN}]
    others = [each for each in sample.columns if each.is_number and each.name not in used]
    if len(others) == 1 and "constants" in reading.options and others[0].is_whole:
        figures = others  # a date and a `value`
    is_measured = any(each.ideas & COUNTED for each in others)
    is_money = any(each.ideas & MONEY for each in others) and "unit_price" not in found.columns
    is_lines = any(each.ideas & {"ORDER", "INVOICE", "TRANSACTION", "CUSTOMER"} for each in sample.columns)
    if len(figures) == 1 and not is_measured:
        _guess(found, measure, figures[0])
    elif measure == "quantity" and "sku" in found.columns and is_lines and not (figures or is_measured or is_money):
        _forget(found, "quantity")
        reading.options["constants"] = {"quantity": 1}
        text = "Is each row one unit? No column has a quantity, so it counts as one. If not, name the column instead."
        reading.doubt("columns.quantity", text, undoes=("constants", "quantity"))


def _guess(found: Judgement, ours: str, column: Column) -> None:
    found.columns[ours] = column.name
    found.doubted.append(ours)


def _date_format(column: Column | None) -> str | None:
    """For months such as 202601, and for dates such as 1/2/2025 that are evenly spaced in only one order."""
    texts = column.values if column else set()
    if texts and all(map(YEAR_AND_MONTH.fullmatch, texts)):
        return "%Y%m"
    is_even = {}
    for date_format in ("%d/%m/%Y", "%m/%d/%Y"):
        with suppress(ValueError):
            days = sorted(datetime.strptime(text, date_format) for text in texts)
            gaps = [(later - earlier).days for earlier, later in pairwise(days)]
            is_even[date_format] = len(gaps) > 1 and max(gaps) <= 1.2 * min(gaps)  # months are 28 to 31 days
    even = [date_format for date_format in is_even if is_even[date_format]]
    return even[0] if len(is_even) == 2 and len(even) == 1 else None
