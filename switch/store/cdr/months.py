"""Billing months, as YYYY-MM, and the CDR times that fall in them."""

from datetime import date, datetime, time, timedelta
from functools import lru_cache

from rating.calendar import BUDAPEST, billing_month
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


def first_moment(month: str) -> datetime:
    return datetime.combine(date.fromisoformat(month + "-01"), time(), BUDAPEST)


def started_between(month: str) -> tuple[str, str]:
    """Bounds on the `started_at` of a month's calls. The first may have rung since the day before."""
    since, until = first_moment(month) - timedelta(days=1), first_moment(add_months(month, 1))
    return timestamp(to_wall(since)), timestamp(to_wall(until))


def month_of(cdr: Cdr) -> str:
    """That of the answer, or else of the start. Empty if the record has no such time."""
    return _month_of_hour((cdr.get("answered_at") or cdr.get("started_at", ""))[:13])


@lru_cache(1024)
def _month_of_hour(hour: str) -> str:
    try:
        return billing_month(datetime.fromisoformat(hour + ":00Z"))
    except ValueError:
        return ""
