"""The remedy for stock that is dated the as-of day, which both a load and the orders give."""

from datetime import date, timedelta


def dated_today(as_of: date) -> str:
    day = timedelta(days=1)
    return (
        f"The latest stock is dated {as_of}, the as-of date. A figure closes its day, so it is not seen until the "
        f"next morning. If it was taken after closing, use --as-of {as_of + day}. If it was taken in the morning, "
        f'date it {as_of - day}, or, for a file of current stock, set columns = {{ date = "" }} under [sources.stock].'
    )
