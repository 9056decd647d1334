"""SQL that reads dates as people write them. A time and an offset are dropped: the day is the one written."""

from __future__ import annotations

import re

from pipeline.ingest.parsing.numbers import narrowed
from pipeline.storage.sql import literal

# DuckDB's own cast is laxer: it takes 01-02-26 as a day of the year 1.
ISO = r"\d{4}-\d\d?-\d\d?([ T]\d\d?:\d\d(:\d\d(\.\d+)?)? ?(Z|UTC|[+-]\d\d(:?\d\d)?)?)?"
TIME = (
    r"(?:t|,? (?:at )?)\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]\.?m\.?)?"
    r" ?(?:z|utc|gmt|[a-z]{1,3}t)? ?(?:[+-]\d\d?(?::?\d\d)?)?$"
)
WEEKDAY = r"^(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?\.?,? "
YEAR_LAST = r"\d\d?[-/. ]\d\d?[-/. ](\d\d|\d{4})"
NEARLY_ALL = 0.9  # Conventional: the share of spellings that an order of day, month and year must read
LONGEST_YEARS = 20  # Conventional: of a history; the days of a month, taken for years, span about 30
# English, German, French, Spanish, Portuguese, Italian and Dutch, without accents.
MONTHS = (
    "jan january januar janv janvier ene enero gen gennaio januari janeiro",
    "feb february februar fev fevr fevrier febrero febbraio februari fevereiro",
    "mar march marz mrz mars marzo mrt maart marco",
    "apr april avr avril abr abril aprile",
    "may mai mayo mag maggio mei maio",
    "jun june juni juin junio giu giugno junho",
    "jul july juli juil juillet julio lug luglio julho",
    "aug august aout ago agosto augustus",
    "sep sept september septembre septiembre set settembre setembro",
    "oct october okt oktober octobre octubre ott ottobre out outubro",
    "nov november novembre noviembre novembro",
    "dec december dez dezember decembre dic diciembre dicembre dezembro",
)
_MONTH_OF = ", ".join(f"'{name}': {number}" for number, names in enumerate(MONTHS, 1) for name in names.split())


def iso(text: str) -> str:
    day = f"TRY_CAST(split_part(replace({text}, 'T', ' '), ' ', 1) AS DATE)"
    return f"CASE WHEN regexp_full_match({text}, '{ISO}') THEN {day} END"


def bare(text: str) -> str:
    """In lower case, without weekday, time, or the words between the parts."""
    text = f"lower(strip_accents({narrowed(text)}))"
    for pattern, replacement in (
        (r"[\s\p{Z}]+", " "),
        (f"{WEEKDAY}|{TIME}|[日.]$", ""),
        (r"(\d)(?:st|nd|rd|th|er)\b", r"\1"),
        (r" (?:of|de) |[.,] |,|[年月]", " "),
        (r"^(\d\d?)([a-z]+)(\d+)$", r"\1 \2 \3"),
    ):
        text = f"regexp_replace({text}, '{pattern}', '{replacement}', 'g')"
    return text


def _part(text: str, index: int) -> str:
    return f"split_part(translate({text}, '-/.', '   '), ' ', {index})"


def _day(text: str, order: str, *, is_named: bool = False) -> str:
    """`order` is where the parts stand, as in `dmy`. With no `d`, it is the first of the month."""
    year, month = _part(text, order.index("y") + 1), _part(text, order.index("m") + 1)
    day = _part(text, order.index("d") + 1) if "d" in order else "'1'"
    century = f"CASE WHEN length({year}) > 2 THEN '' WHEN {year} < '70' THEN '20' ELSE '19' END"
    month = f"CAST(MAP {{{_MONTH_OF}}}[{month}] AS VARCHAR)" if is_named else month
    return f"TRY_CAST({century} || {year} || '-' || {month} || '-' || {day} AS DATE)"


def value(text: str, order: str | None) -> str:
    """Of bare text. With no `order`, 01/02/2026 is not read."""
    gap, year = "[-/. ]", r"(\d\d|\d{4})"
    excel_days = f"TRY_CAST(left({text}, 5) AS INTEGER)"
    forms = {
        rf"\d{{4}}{gap}\d\d?{gap}\d\d?": _day(text, "ymd"),
        YEAR_LAST: _day(text, order) if order else "NULL",
        rf"\d\d?{gap}[a-z]+{gap}{year}": _day(text, "dmy", is_named=True),
        rf"[a-z]+{gap}\d\d?{gap}{year}": _day(text, "mdy", is_named=True),
        rf"\d{{4}}{gap}[a-z]+{gap}\d\d?": _day(text, "ymd", is_named=True),
        rf"[a-z]+{gap}\d{{4}}": _day(text, "my", is_named=True),
        r"\d{4}[-/]\d\d": _day(text, "ym"),
        r"\d\d?[-/]\d{4}": _day(text, "my"),
        r"(19|20)\d{6}(t?\d{6}z?)?": f"CAST(try_strptime(left({text}, 8), '%Y%m%d') AS DATE)",
        r"[2-7]\d{4}([.]\d+| \d{4,}| \d\d?)?": f"DATE '1899-12-30' + {excel_days}",  # a decimal comma is now a space
    }
    cases = " ".join(f"WHEN regexp_full_match({text}, '{form}') THEN {day}" for form, day in forms.items())
    return f"CASE {cases} END"


def formatted(text: str, date_format: str) -> str:
    untimed = f"regexp_replace({text}, '{TIME}', '', 'i')"
    pattern = literal(date_format)
    return f"CAST(coalesce(try_strptime({text}, {pattern}), try_strptime({untimed}, {pattern})) AS DATE)"


def from_parts(parts: dict[str, str], *, is_closing: bool) -> str:
    """The text of a date, from the texts of a year and its month, its month and day, or its ISO week.

    A month or week is dated by its first day, or by its last if `is_closing`. Parts that make no date are spelt out.
    """

    def number(part: str, pattern: str) -> str:
        return f"TRY_CAST(regexp_extract(lower({parts[part]}), '^{pattern}(?:[.]0+)?$', 1) AS INTEGER)"

    year, short = number("year", r"(\d{4})"), r"\D{0,10}(\d\d?)"  # as 7, 07, M07 or KW 7
    if "week" in parts:
        # An ISO year's first week holds 4 January.
        monday = f"CAST(date_trunc('week', make_date({year}, 1, 4)) AS DATE) + 7 * ({number('week', short)} - 1)"
        day = f"CASE WHEN isoyear({monday}) = {year} THEN {monday} + {6 * is_closing} END"
    else:
        name = f"rtrim(lower(strip_accents({parts['month']})), '.')"
        month = f"coalesce({number('month', short)}, MAP {{{_MONTH_OF}}}[{name}])"
        day = f"TRY_CAST({year} || '-' || {month} || '-' || {number('day', short) if 'day' in parts else 1} AS DATE)"
        day = f"last_day({day})" if is_closing and "day" not in parts else day
    spelt = ", ".join(f"'{part} ' || nullif({text}, '')" for part, text in parts.items())
    return f"coalesce(CAST({day} AS VARCHAR), concat_ws(', ', {spelt}))"


def _year_last(text: str, order: str) -> str:
    return f"CASE WHEN regexp_full_match({text}, '{YEAR_LAST}') THEN {_day(text, order)} END"


def spellings(text: str) -> str:
    """An aggregate: each bare text as a `turned_dates.Spelling`."""
    days = f"'dmy': {_year_last(text, 'dmy')}, 'mdy': {_year_last(text, 'mdy')}, 'spelt': {value(text, None)}"
    return f"list(DISTINCT {{'text': {text}, {days}}}) FILTER ({text} IS NOT NULL)"


def evidence(text: str) -> str:
    """As `numbers.evidence`: the cells that prove each order, and one that reads both ways."""
    dmy, mdy = _year_last(text, "dmy"), _year_last(text, "mdy")
    ymd = rf"CASE WHEN regexp_full_match({text}, '\d\d[-/.]\d\d[-/.]\d\d') THEN {_day(text, 'ymd')} END"
    either = f"coalesce({dmy}, {mdy})"
    readable = f"count(DISTINCT {text}) FILTER ({either} IS NOT NULL OR {ymd} IS NOT NULL)"

    def span_days(day: str) -> str:
        """Null unless nearly all spellings can be read so; one slip must not rule an order out."""
        is_possible = f"count(DISTINCT {text}) FILTER ({day} IS NOT NULL) >= {NEARLY_ALL} * {readable}"
        return f"CASE WHEN {is_possible} THEN max({day}) - min({day}) END"

    # 26-01-05 and 26-01-06 are a year apart if the day is first, and a day apart if the year is.
    first, last = span_days(ymd), f"least({span_days(dmy)}, {span_days(mdy)})"
    # But years of 24-01-01, 24-02-01 and so on fall within one year if the day is first.
    months = f"count(DISTINCT date_trunc('month', {ymd}))"
    is_monthly = f"{first} < {LONGEST_YEARS} * 365 AND {months} > date_diff('month', min({ymd}), max({ymd})) / 2"
    example = f"min({text}) FILTER ({ymd} IS NOT NULL)"
    return (
        f"{{'dmy': sum(cells) FILTER ({dmy} IS NOT NULL AND {mdy} IS NULL), "
        f"'mdy': sum(cells) FILTER ({mdy} IS NOT NULL AND {dmy} IS NULL), "
        f"'ambiguous': min({text}) FILTER ({dmy} <> {mdy}), "
        f"'may_be_year_first': CASE WHEN {first} <= 2 * coalesce({last}, {first}) OR {is_monthly} THEN {example} END, "
        f"'seems_year_first': {first} < {last}, 'spellings': {spellings(text)}}}"
    )


def question(example: str, *, may_be_year_first: bool) -> str:
    gap = re.sub(r"\d", "", example)[0]
    year = "%Y" if example[-4:].isdigit() else "%y"
    orders = [("%d", "%m", year), ("%m", "%d", year), *[("%y", "%m", "%d")] * may_be_year_first]
    formats = " or ".join(f'"{gap.join(order)}"' for order in orders)
    return f"is ambiguous: the file does not settle the order of day, month and year. Set date_format = {formats}"
