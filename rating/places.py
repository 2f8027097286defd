"""From a number to the places and line types that a price list could name it by."""

from collections.abc import Iterable
from enum import StrEnum
from typing import NamedTuple

import phonenumbers
from phonenumbers import PhoneNumberType

from dialplan.numbers import as_parsed


class LineType(StrEnum):
    FIXED = "fixed"
    MOBILE = "mobile"
    FREEPHONE = "freephone"
    SPECIAL = "special"
    ANY = "any"


class Place(NamedTuple):
    name: str
    countries: tuple[str, ...]
    prefixes: tuple[str, ...]


class NumberKind(NamedTuple):
    country: str
    # The rows that can price it, best first.
    line_types: tuple[LineType, ...]

    def __str__(self) -> str:
        if not self.country:
            return "a number in no known country's ranges"
        line_type = "unrecognised" if self.line_types[0] is LineType.ANY else self.line_types[0]
        return f"{line_type} numbers in {self.country}"


SHORT = NumberKind("", ())

_LINE_TYPES = {
    PhoneNumberType.FIXED_LINE: (LineType.FIXED, LineType.ANY),
    PhoneNumberType.MOBILE: (LineType.MOBILE, LineType.ANY),
    PhoneNumberType.FIXED_LINE_OR_MOBILE: (LineType.FIXED, LineType.ANY, LineType.MOBILE),
    PhoneNumberType.TOLL_FREE: (LineType.FREEPHONE, LineType.SPECIAL, LineType.ANY),
    # Never at a country's flat price: that is how toll fraud pays.
    PhoneNumberType.PREMIUM_RATE: (LineType.SPECIAL,),
    PhoneNumberType.UNKNOWN: (LineType.ANY,),
}
_OTHER_LINE_TYPES = (LineType.SPECIAL, LineType.ANY)


def national_kind(region: str) -> NumberKind:
    return NumberKind(region, (LineType.ANY,))


class Places:
    def __init__(self, places: Iterable[Place]) -> None:
        self.by_name = {place.name: place for place in places}
        self.by_prefix: dict[str, list[str]] = {}
        self.by_country: dict[str, list[str]] = {}
        for place in self.by_name.values():
            for prefix in place.prefixes:
                self.by_prefix.setdefault(prefix, []).append(place.name)
            for country in place.countries:
                self.by_country.setdefault(country, []).append(place.name)

    def names_for(self, digits: str, kind: NumberKind) -> list[tuple[str, LineType]]:
        """Most specific first: a city, state or network before its country."""
        places = [name for end in range(len(digits), 1, -1) for name in self.by_prefix.get(digits[:end], ())]
        places += self.by_country.get(kind.country, ())
        return [(place, line_type) for place in places for line_type in kind.line_types]


def foreign_kind(number: str) -> NumberKind:
    parsed = as_parsed(number)
    country = phonenumbers.region_code_for_number(parsed) or ""
    line_types = _LINE_TYPES.get(phonenumbers.number_type(parsed), _OTHER_LINE_TYPES)
    return NumberKind(country if country.isalpha() else "", line_types)
