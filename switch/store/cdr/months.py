"""Billing months, as YYYY-MM, and the CDR times that fall in them."""

from datetime import date, datetime, time, timedelta
from functools import lru_cache

from countries.country import Country
from switch.clock import to_wall
from switch.store.cdr.record import Cdr, timestamp


def parse_month(text: str) -> str:
    year, _, number = text.strip().rstrip(".").replace(".", "-").partition("-")
    if not (
        year.isdecimal() and number.strip().isdecimal() and 1970 < int(year) < 9999 and 0 < int(number) < 13
    ):
        raise ValueError("expected a month, such as 2024-11")
    return f"{int(year)}-{int(number):02}"


def add_months(month: str, count: int) -> str:
    year, index = divmod(int(month[:4]) * 12 + int(month[5:]) - 1 + count, 12)
    return f"{year:04}-{index + 1:02}"


def first_moment(country: Country, month: str) -> datetime:
    return datetime.combine(date.fromisoformat(month + "-01"), time(), country.zone)


def started_between(country: Country, month: str) -> tuple[str, str]:
    """Bounds on the `started_at` of a month's calls. The first may have rung since the day before."""
    since = first_moment(country, month) - timedelta(days=1)
    until = first_moment(country, add_months(month, 1))
    return timestamp(to_wall(since)), timestamp(to_wall(until))


def month_of(country: Country, cdr: Cdr) -> str:
    """That of the answer, or else of the start. Empty if the record has no such time."""
    return _month_of_minute(country, (cdr.get("answered_at") or cdr.get("started_at", ""))[:16])


# Not by the hour: some zones are a half or a quarter of one from UTC.
@lru_cache(1024)
def _month_of_minute(country: Country, minute: str) -> str:
    try:
        return country.month_of(datetime.fromisoformat(minute + ":00Z"))
    except ValueError:
        return ""
