"""The cells that only tariff files have. Each parser raises ValueError with the cause."""

import re
from collections.abc import Callable
from decimal import Decimal
from enum import StrEnum
from math import ceil
from typing import TypeVar

import phonenumbers

from countries.country import Country
from countries.currency import PRICE_DECIMALS, VAT_DECIMALS, Percent, as_percent, decimals_of, plain
from dialplan.destinations import CallClass
from dialplan.numbering import NumberingPlan
from rating.editions import EVERY_PLAN, Unpriced
from rating.prefixes import likely_meant, starts_a_number
from switch.config.excess import at_most, brief
from switch.files import limits
from switch.files.cells import parse_count, parse_decimal, parse_money

_Choice = TypeVar("_Choice", bound=StrEnum)

_NAME = re.compile(r"[a-z0-9][a-z0-9_.-]*")
_SHORT_PATTERN = re.compile(r"(?=.{3,6}$)[0-9]+x*")
_E164_PREFIX = re.compile(r"\+[1-9][0-9]*")
_SHORT_PREFIX = re.compile(r"1[0-9]{0,5}")
_CLOCK = re.compile(r"([0-9]{1,2}):([0-5][0-9])(?::00)?")
_LEAST_PRICE = Decimal(1).scaleb(-PRICE_DECIMALS)
_UNPRICED = {str(each): each for each in Unpriced}
_PRICED_CLASSES = [str(each) for each in CallClass if each is not CallClass.EMERGENCY]


def one_of(choices: type[_Choice]) -> Callable[[str], _Choice]:
    def parse(text: str) -> _Choice:
        try:
            return choices(text.lower())
        except ValueError:
            raise ValueError(f"write one of {', '.join(choices)}") from None

    return parse


def parse_text(text: str) -> str:
    if not text:
        raise ValueError("it needs a value")
    return text


def parse_name(text: str) -> str:
    if not _NAME.fullmatch(text.lower()):
        raise ValueError("a name has only unaccented letters, digits, dots, hyphens and underscores")
    return text.lower()


def parse_plan_or_every(text: str) -> str:
    return text if text == EVERY_PLAN else parse_name(text)


def parse_amount(country: Country, text: str) -> Decimal:
    amount = parse_money(country, text)
    if amount > limits.TARIFF_AMOUNT:
        at_most(ceil(amount), limits.TARIFF_AMOUNT)
    if amount % _LEAST_PRICE:
        raise ValueError(f"a price has at most {PRICE_DECIMALS} decimals")
    return plain(amount)


def parse_price(country: Country, text: str) -> Decimal | Unpriced:
    return _UNPRICED.get(text.lower()) or parse_amount(country, text)


def parse_limit(country: Country, text: str) -> Decimal | None:
    limit = None if text.lower() == "none" else parse_amount(country, text)
    if limit and decimals_of(limit) > 2:
        raise ValueError("a limit has at most two decimals")
    return limit


def parse_seconds(text: str) -> int:
    if seconds := parse_count(text):
        return at_most(seconds, limits.TARIFF_SECONDS)
    raise ValueError("it must be at least 1 second")


def parse_pulse_ms(text: str) -> int:
    ms = parse_decimal(text) * 1000
    if not ms or ms != int(ms):
        raise ValueError("a pulse lasts a whole number of milliseconds, at least one")
    at_most(ceil(ms / 1000), limits.TARIFF_SECONDS)
    return int(ms)


def parse_percent(text: str) -> Percent:
    digits = text.removesuffix("%").strip()
    # No rate has thousands, so 8.875 is in no doubt.
    percent = parse_decimal(digits + "0" if re.search("[.,][0-9]{3}$", digits) else digits)
    if percent > 100:
        raise ValueError("it must be from 0 to 100")
    if 0 < percent < 1:
        raise ValueError(f"a spreadsheet has turned it into a fraction; write {as_percent(percent * 100)}")
    if decimals_of(percent) > VAT_DECIMALS:
        raise ValueError(f"a rate has at most {VAT_DECIMALS} decimals")
    return as_percent(percent)


def parse_minute_of_day(text: str) -> int:
    clock = _CLOCK.fullmatch(text)
    if clock is None or (minute := int(clock[1]) * 60 + int(clock[2])) > 24 * 60:
        raise ValueError("write a time from 00:00 to 24:00")
    return minute


def parse_short_number(numbering: NumberingPlan, text: str) -> str:
    if text in numbering.emergency_numbers and text not in numbering.emergency.added:
        raise ValueError("emergency calls are always free, and take no price")
    if not _is_short_pattern(numbering, text.lower()):
        start = (
            f" and starts with {' or '.join(numbering.short.reserved)}" if numbering.short.reserved else ""
        )
        raise ValueError(f"a short number has 3 to 6 digits{start}; its last digits may be x")
    return text.lower()


def parse_included_calls(numbering: NumberingPlan, text: str) -> frozenset[str]:
    words = text.lower().split()
    for word in words:
        if word not in _PRICED_CLASSES and not _is_short_pattern(numbering, word):
            raise ValueError(f"{brief(word)} is neither a call class nor a short number such as 12xx")
    return frozenset(words)


def parse_destination(numbering: NumberingPlan, text: str) -> str:
    kind, colon, value = text.partition(":")
    kind, value = kind.strip().lower(), value.strip()
    if kind in _PRICED_CLASSES:
        return f"{kind}:{parse_text(value).lower()}" if colon else kind
    if kind == "prefix":
        return f"prefix:{_price_prefix(numbering, value)}"
    if kind == "zone":
        return f"zone:{parse_name(value)}"
    if kind == "place":
        return f"place:{parse_text(value)}"
    raise ValueError(
        f"write a class ({', '.join(_PRICED_CLASSES)}), CLASS:NETWORK, prefix:DIGITS, place:NAME or zone:NAME"
    )


def parse_countries(text: str) -> tuple[str, ...]:
    countries = tuple(text.upper().split())
    for country in countries:
        if country not in phonenumbers.SUPPORTED_REGIONS:
            raise ValueError(f"{brief(country)} is not a two-letter country code")
    return countries


def parse_prefixes(text: str) -> tuple[str, ...]:
    # A spreadsheet drops the plus from a cell that holds a single prefix.
    prefixes = tuple("+" + word.removeprefix("+") for word in text.split())
    if not all(map(_E164_PREFIX.fullmatch, prefixes)):
        raise ValueError("write a prefix as + and digits, starting with the country code: +3690")
    return prefixes


def _is_short_pattern(numbering: NumberingPlan, text: str) -> bool:
    return _SHORT_PATTERN.fullmatch(text) is not None and _starts_short(numbering, text)


def _starts_short(numbering: NumberingPlan, digits: str) -> bool:
    reserved = numbering.short.reserved
    return any(digits[0] == each[0] for each in reserved) or starts_a_number(numbering, digits.rstrip("x"))


def _price_prefix(numbering: NumberingPlan, text: str) -> str:
    # Any other digits are far more likely a country code whose plus has been lost.
    if _E164_PREFIX.fullmatch(text) or _SHORT_PREFIX.fullmatch(text):
        return text
    meant = " or ".join(
        f"prefix:{each}" for each in likely_meant(numbering, text) or [f"{numbering.prefix}90"]
    )
    raise ValueError(f"write a prefix as + and digits, starting with the country code, as in {meant}")
