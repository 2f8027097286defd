"""The country, and what a client needs to write its amounts, dates and numbers."""

import re
from dataclasses import dataclass
from datetime import date

from countries import known
from countries.country import Country
from countries.writing import Writing
from dialplan.ranges import metadata_of

_LANGUAGE = "en"  # the console's
_NO_BREAK_SPACE = "\u00a0"
# Each way to write a part of this day looks different.
_DAY = date(2001, 3, 4)
_PARTS = {"2001": "YYYY", "03": "MM", "3": "M", "04": "DD", "4": "D"}


@dataclass
class NumberFormat:
    """For the digits after the country code, if they start with `leading` and match `pattern`."""

    leading: str
    pattern: str
    format: str


@dataclass
class CountryView:
    code: str
    name: str
    currency: str
    currency_unit: str
    timezone: str
    emergency_numbers: list[str]
    decimal_mark: str
    group_mark: str
    group_sizes: list[int]
    date_format: str
    prefix: str
    number_formats: list[NumberFormat]


def view_of(country: Country) -> CountryView:
    english, native = country.writing(_LANGUAGE), country.writing(country.language).locale
    group_mark = native.number_symbols["latn"]["group"]
    return CountryView(
        code=country.code,
        name=country.name,
        currency=country.currency.code,
        currency_unit=country.currency.unit,
        timezone=country.zone.key,
        emergency_numbers=list(country.numbering.emergency.numbers),
        decimal_mark=english.decimal_mark,
        group_mark=_NO_BREAK_SPACE if group_mark == english.decimal_mark else group_mark,
        group_sizes=list(native.decimal_formats[None].grouping),
        date_format=_date_format(english),
        prefix=country.numbering.prefix,
        number_formats=_number_formats(country.code),
    )


def _date_format(writing: Writing) -> str:
    """ISO 8601 for a style with names in it, or with a short year."""
    found = re.sub(r"\d+", lambda digits: _PARTS.get(digits[0], digits[0]), writing.date(_DAY))
    runs = re.findall(r"[0-9A-Za-z]+", found)
    return found if len(runs) == 3 and set(runs) <= set(_PARTS.values()) else "YYYY-MM-DD"


def _number_formats(region: str) -> list[NumberFormat]:
    metadata = metadata_of(known.main_region(region))
    return [
        NumberFormat(
            (each.leading_digits_pattern or [""])[-1],
            each.pattern or "",
            (each.format or "").replace("\\", "$"),
        )
        for each in metadata.intl_number_format or metadata.number_format
    ]
