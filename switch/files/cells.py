"""The text of one cell to its value. Each parser raises ValueError with the cause."""

import re
from datetime import date, datetime, time
from decimal import Decimal

from rating.calendar import BUDAPEST
from switch.files.limits import DIGITS

_YEAR_FIRST = re.compile(r"([0-9]{4})[./-]\s*([0-9]{1,2})[./-]\s*([0-9]{1,2})\.?(?:(?:\s+|T)(.+))?")
# Fixed widths, as a Hungarian spreadsheet writes a time: the quick way for a long file.
_HUNGARIAN = re.compile(r"[0-9]{4}\.[0-9]{2}\.[0-9]{2}\.? [0-9]{2}:[0-9]{2}(?::[0-9]{2})?")
_YEAR_LAST = re.compile(r"[0-9]{1,2}[./-]\s*[0-9]{1,2}[./-]\s*[0-9]{2,4}\b")
_CLOCK = re.compile(r"([0-9]{1,2})(:[0-9:.,]+)\s*(Z|UTC|[+-][0-9:]+)?", re.IGNORECASE)
_YEARS = range(1970, 3000)

_SCIENTIFIC = re.compile(r"\+?[0-9]+([.,][0-9]+)?e\+?[0-9]+", re.IGNORECASE)
_CURRENCY = re.compile(r"^(?:Ft|HUF)\s*|(?:[,.]-)?\s*(?:Ft\.?|HUF)?$", re.IGNORECASE)
_AMBIGUOUS = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
_UNGROUPED = re.compile(r"(?P<whole>[0-9]+)(?:[.,](?P<fraction>[0-9]+))?")
_GROUPED = re.compile(
    r"(?P<whole>[1-9][0-9]{0,2}(?P<mark>[\s.,'])[0-9]{3}(?:(?P=mark)[0-9]{3})*)"
    r"(?:(?!(?P=mark))[.,](?P<fraction>[0-9]+))?"
)

_YES = frozenset({"yes", "y", "true", "1", "igen", "i", "igaz"})
_NO = frozenset({"no", "n", "false", "0", "nem", "hamis"})


def parse_time(text: str) -> datetime:
    """An aware time. With no offset it is Budapest's; a date alone is its midnight."""
    text = text.strip()
    try:
        at = datetime.fromisoformat(
            text.replace(". ", " ").replace(".", "-") if _HUNGARIAN.fullmatch(text) else text
        )
    except ValueError:
        at = _written_time(text)
    if at.year not in _YEARS:
        raise ValueError(f"the year must be from {_YEARS[0]} to {_YEARS[-1]}")
    return at if at.tzinfo else _in_budapest(at)


def parse_date(text: str) -> date:
    at = parse_time(text)
    if at.time() != time.min:
        raise ValueError("a date is needed, with no time of day")
    return at.date()


def parse_money(text: str) -> Decimal:
    """Forints, 0 or more."""
    return _amount(_CURRENCY.sub("", text.strip()))


def parse_count(text: str) -> int:
    if text.isascii() and text.isdigit() and len(text) <= DIGITS:
        return int(text)
    amount = _amount(text.strip())
    if amount != int(amount):
        raise ValueError("a whole number is needed")
    return int(amount)


def parse_yes_no(text: str) -> bool:
    word = text.strip().casefold()
    if word not in _YES and word not in _NO:
        raise ValueError("write yes or no")
    return word in _YES


def refuse_scientific(text: str) -> str:
    """`text` itself, unless it is like 3.61707E+09, whose last digits are lost."""
    if _SCIENTIFIC.fullmatch(text):
        raise ValueError("a spreadsheet turned it into scientific notation; format the column as text")
    return text


def _written_time(text: str) -> datetime:
    written = _YEAR_FIRST.fullmatch(text)
    if written is None and _YEAR_LAST.match(text):
        raise ValueError("write the year first, as in 2024-10-01, so that day and month cannot be swapped")
    clock = _CLOCK.fullmatch(written[4] or "0:00") if written else None
    if written is None or clock is None:
        raise ValueError("write a time as 2024-10-01T10:00:00+02:00 or 2024.10.01. 10:00")
    offset = (clock[3] or "").upper().replace("UTC", "Z")
    try:
        return datetime.fromisoformat(
            f"{written[1]}-{written[2]:0>2}-{written[3]:0>2}T{clock[1]:0>2}{clock[2]}{offset}"
        )
    except ValueError:
        raise ValueError("there is no such date or time") from None


def _in_budapest(wall: datetime) -> datetime:
    at = datetime.combine(wall, wall.time(), BUDAPEST)
    # Budapest's clocks have only ever changed at night.
    if 4 <= wall.hour < 23:
        return at
    before, after = at.utcoffset(), at.replace(fold=1).utcoffset()
    if before is None or after is None or before == after:
        return at
    if before < after:
        raise ValueError("Budapest's clocks skipped this time when summer time began")
    raise ValueError("this time came twice in Budapest; add +02:00 for the first or +01:00 for the second")


def _amount(text: str) -> Decimal:
    refuse_scientific(text)
    if _AMBIGUOUS.fullmatch(text):
        whole = text[:-4] + text[-3:]
        raise ValueError(f"the mark could be for thousands or decimals; write {whole}, or two decimals")
    number = _UNGROUPED.fullmatch(text) or _GROUPED.fullmatch(text)
    if number is None:
        raise ValueError("it cannot be negative" if text.startswith(("-", "\u2212")) else "not a number")
    whole = re.sub("[^0-9]", "", number["whole"])
    if len(whole) > DIGITS:
        raise ValueError(f"the number is too large; the limit is {DIGITS} digits")
    return Decimal(f"{whole}.{number['fraction'] or ''}")
