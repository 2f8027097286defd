"""The text of one cell to its value. Each parser raises ValueError with the cause."""

import re
from datetime import UTC, date, datetime, time
from decimal import Decimal
from functools import cache
from zoneinfo import ZoneInfo

from countries.country import Country
from switch.files.limits import DIGITS

_YEAR_FIRST = re.compile(r"([0-9]{4})[./-]\s*([0-9]{1,2})[./-]\s*([0-9]{1,2})\.?(?:(?:\s+|T)(.+))?")
# Fixed widths, as some spreadsheets write a time: the quick way for a long file.
_DOTTED = re.compile(r"[0-9]{4}\.[0-9]{2}\.[0-9]{2}\.? [0-9]{2}:[0-9]{2}(?::[0-9]{2})?")
_YEAR_LAST = re.compile(r"[0-9]{1,2}[./-]\s*[0-9]{1,2}[./-]\s*[0-9]{2,4}\b")
_CLOCK = re.compile(r"([0-9]{1,2})(:[0-9:.,]+)\s*(Z|UTC|[+-][0-9:]+)?", re.IGNORECASE)
_YEARS = range(1970, 3000)

_SCIENTIFIC = re.compile(r"\+?[0-9]+([.,][0-9]+)?e\+?[0-9]+", re.IGNORECASE)
_PLAIN_AMOUNT = re.compile(r"0\.[0-9]{1,6}")
_AMBIGUOUS = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
_UNGROUPED = re.compile(r"(?P<whole>[0-9]+)(?:[.,](?P<fraction>[0-9]+))?")
_GROUPED = re.compile(
    r"(?P<whole>[1-9][0-9]{0,2}(?P<mark>[\s.,'])[0-9]{3}(?:(?P=mark)[0-9]{3})*)"
    r"(?:(?!(?P=mark))[.,](?P<fraction>[0-9]+))?"
)

_YES = frozenset({"yes", "y", "true", "1", "igen", "i", "igaz"})
_NO = frozenset({"no", "n", "false", "0", "nem", "hamis"})


def parse_time(zone: ZoneInfo, text: str) -> datetime:
    """An aware time. With no offset it is the zone's; a date alone is its first moment."""
    at = _as_written(text)
    return at if at.tzinfo else _in_zone(at, zone)


def _as_written(text: str) -> datetime:
    text = text.strip()
    try:
        at = datetime.fromisoformat(
            text.replace(". ", " ").replace(".", "-") if _DOTTED.fullmatch(text) else text
        )
    except ValueError:
        at = _written_time(text)
    if at.year not in _YEARS:
        raise ValueError(f"the year must be from {_YEARS[0]} to {_YEARS[-1]}")
    return at


def parse_date(text: str) -> date:
    at = _as_written(text)
    if at.time() != time.min:
        raise ValueError("a date is needed, with no time of day")
    return at.date()


def parse_money(country: Country, text: str) -> Decimal:
    """0 or more, with or without the country's currency."""
    if _PLAIN_AMOUNT.fullmatch(text):
        return Decimal(text)
    digits = _currency_marks(country).sub("", text.strip())
    # In a currency with no minor unit, 1,500 is as likely a price as 1.5 is.
    if _AMBIGUOUS.fullmatch(digits) and country.currency.decimals and digits[-4] == _decimal_mark(country):
        return Decimal(digits.replace(",", "."))
    return parse_decimal(digits)


def parse_count(text: str) -> int:
    if text.isascii() and text.isdigit() and len(text) <= DIGITS:
        return int(text)
    amount = parse_decimal(text.strip())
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


def _in_zone(wall: datetime, zone: ZoneInfo) -> datetime:
    at = datetime.combine(wall, wall.time(), zone)
    # Clocks change only at night.
    if 5 <= wall.hour < 21:
        return at
    before, after = at.utcoffset(), at.replace(fold=1).utcoffset()
    if before is None or after is None or before == after:
        return at
    if wall.time() == time.min:  # where the clocks change at midnight, a date must still be good
        return at.astimezone(UTC).astimezone(zone)
    city = zone.key.rpartition("/")[2].replace("_", " ")
    if before < after:
        raise ValueError(f"{city}'s clocks skipped this time when summer time began")
    first, second = (each.isoformat()[-6:] for each in (at, at.replace(fold=1)))
    raise ValueError(f"this time came twice in {city}; add {first} for the first or {second} for the second")


@cache
def _currency_marks(country: Country) -> re.Pattern[str]:
    code, _, unit = country.currency
    names = {code, unit} if unit != code else {code, *country.writing("en").symbols}
    name = "|".join(map(re.escape, sorted(names, key=len, reverse=True)))
    return re.compile(rf"^(?:{name})\s*|(?:[,.]-)?\s*(?:(?:{name})\.?)?$", re.IGNORECASE)


def _decimal_mark(country: Country) -> str:
    return country.writing(country.language).decimal_mark


def parse_decimal(text: str) -> Decimal:
    refuse_scientific(text)
    if _AMBIGUOUS.fullmatch(text):
        whole = text[:-4] + text[-3:]
        raise ValueError(f"the mark could be for thousands or decimals; write {whole} or {text}0")
    number = _UNGROUPED.fullmatch(text) or _GROUPED.fullmatch(text)
    if number is None:
        raise ValueError("it cannot be negative" if text.startswith(("-", "\u2212")) else "not a number")
    whole = re.sub("[^0-9]", "", number["whole"])
    if len(whole) > DIGITS:
        raise ValueError(f"the number is too large; the limit is {DIGITS} digits")
    return Decimal(f"{whole}.{number['fraction'] or ''}")
