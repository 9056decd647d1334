"""What the sales suggest: the period, a first as-of date, and codes that are not products."""

from __future__ import annotations

import re
from datetime import date, timedelta
from itertools import pairwise

from pipeline.ingest.init.draft import Draft
from pipeline.ingest.init.vocabulary import ideas_of
from pipeline.periods import WEEKDAYS

DAY = timedelta(days=1)
LEAST_DATES = 3  # Conventional: fewer could share a weekday by chance
LEAST_MONTHS = 6  # Conventional: fewer could fall in different months by chance
CHARGES = re.compile(
    r"(?<![a-z])(post(age)?|shipping|freight|carriage|delivery|discount|fees?|charges?|voucher|gift|tips?|deposit"
    r"|adjust(ment)?|rounding|misc|samples?|test)(?![a-z])",
    re.IGNORECASE,
)
ODD_SHARE, MOST_SUGGESTED = 0.05, 40  # Conventional: a kind of code that is commoner than this is a kind of product


def choose_period(draft: Draft, dates: list[date], today: date) -> None:
    """`dates` are the distinct days of sale, in order. The as-of date follows the last period that has begun."""
    dates = [day for day in dates if day <= today] or dates
    last, is_enough = dates[-1], len(dates) >= LEAST_DATES
    gaps = sorted((later - earlier).days for earlier, later in pairwise(dates))
    usual_gap = gaps[len(gaps) // 2] if gaps else 0
    is_at_month_end = all(day.day == 1 for day in dates) or all((day + DAY).day == 1 for day in dates)
    is_once_a_month = len(dates) >= LEAST_MONTHS and len({(day.year, day.month) for day in dates}) == len(dates)
    if is_enough and (is_at_month_end or (is_once_a_month and usual_gap <= 31)):
        draft.period, draft.period_reason = "month", "Sales have one date a month."
        after = (last.replace(day=1) + 31 * DAY).replace(day=1)
        if gaps[0] > 31:
            draft.ask(
                "sources",
                f"Are the sales totals of longer periods than months? Their dates are {gaps[0]} days or more apart, "
                "and the months between would be read as selling nothing. If so, export them by month.",
            )
    elif is_enough and len({day.weekday() for day in dates}) == 1:
        weekday = WEEKDAYS[last.weekday()]
        draft.period, draft.week_starts, after = "week", weekday, last + 7 * DAY
        draft.period_reason = f"Every sale is dated on a {weekday.title()}."
        following = WEEKDAYS[(last + DAY).weekday()]
        sales = draft.sources.get("sales")
        if sales and "CLOSING" in ideas_of(sales.columns.get("date", "")):  # as `Week ending`
            draft.week_starts, after = following, last + DAY
        elif not (sales and "date_parts" in sales.options):
            draft.ask(
                "week_starts",
                f'Is each date the first day of its week? If it is the last, set "{following}" '
                f"and run as of {last + DAY}.",
                [weekday, following],
            )
    else:
        draft.period_reason, after = "Sales are dated by the day.", last + DAY
    draft.as_of = min(after, today)


def likely_not_products(skus: set[str]) -> list[str]:
    """Codes named like a charge, and the few with no digit where nearly all have one."""
    suspects = set()
    for found in ({sku for sku in skus if CHARGES.match(sku)}, {sku for sku in skus if not re.search(r"\d", sku)}):
        if len(found) <= max(ODD_SHARE * len(skus), 1) and len(found) < len(skus):
            suspects |= found
    return sorted(sku for sku in suspects if not set(sku) & set("*?"))[:MOST_SUGGESTED]  # those would be wildcards
