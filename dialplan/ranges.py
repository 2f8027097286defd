"""A country's full numbers: which exist, of what kind each is, and in which area."""

import re
from collections.abc import Iterable, Iterator
from enum import StrEnum
from functools import cached_property, lru_cache
from itertools import product
from string import digits as DIGITS
from typing import NamedTuple

import phonenumbers
from phonenumbers import PhoneMetadata, PhoneNumberDesc

from dialplan.numbers import IncompleteNumberError, NumberError, as_parsed

_REMEMBERED = 16384


class Kind(StrEnum):
    GEOGRAPHIC = "geographic"
    FIXED_OR_MOBILE = "fixed_or_mobile"  # the digits do not tell, as in North America
    MOBILE = "mobile"
    NOMADIC = "nomadic"
    CORPORATE = "corporate"
    GREEN = "green"
    PREMIUM = "premium"
    SPECIAL = "special"


IN_AN_AREA = frozenset({Kind.GEOGRAPHIC, Kind.FIXED_OR_MOBILE})
FOR_LINES = IN_AN_AREA | {Kind.NOMADIC, Kind.CORPORATE}
# The library's types, in the order in which it tries them itself.
_LIBRARY_KINDS = {
    "premium_rate": Kind.PREMIUM, "toll_free": Kind.GREEN, "shared_cost": Kind.SPECIAL, "voip": Kind.NOMADIC,
    "personal_number": Kind.SPECIAL, "pager": Kind.SPECIAL, "uan": Kind.SPECIAL, "voicemail": Kind.SPECIAL,
    "fixed_line": Kind.GEOGRAPHIC, "mobile": Kind.MOBILE,
}  # fmt: skip


class Range(NamedTuple):
    code: str  # of the area, network or service
    kind: Kind
    digits: tuple[int, ...]  # how many may follow the code
    network: str = ""  # that was given the range


def metadata_of(region: str) -> PhoneMetadata:
    metadata = PhoneMetadata.metadata_for_region(region)
    assert metadata
    return metadata


class Ranges:
    """The listed ranges, and for the rest `phonenumbers`, unless the list is complete."""

    def __init__(self, region: str, name: str, listed: Iterable[Range], *, complete: bool) -> None:
        self._metadata = metadata_of(region)
        self.name = name
        self.prefix = f"+{self._metadata.country_code}"
        self.listed = {self.prefix + each.code: each for each in listed}
        self.is_complete = complete
        regions = phonenumbers.region_codes_for_country_code(int(self.prefix))
        self.shares_its_code = len(regions) > 1
        self._code_ends = sorted(set(map(len, self.listed)), reverse=True)
        self._in_library = lru_cache(_REMEMBERED)(self._find_in_library)
        self._is_a_neighbours = lru_cache(_REMEMBERED)(self._is_valid_next_door)

    def find(self, number: str) -> Range | None:
        """Of an E.164 number. None if it is another country's, which may have the same country code."""
        for end in self._code_ends:
            if found := self.listed.get(number[:end]):
                return found
        return None if self.is_complete or not number.startswith(self.prefix) else self._in_library(number)

    def whole(self, national: str) -> str:
        """The digits after the country code, as E.164. Raises NumberError."""
        number = self.prefix + national
        if self.is_complete and len(number) < max(self._code_ends, default=0):
            raise IncompleteNumberError("too few digits")
        if found := self.find(number):
            if (count := len(national) - len(found.code)) in found.digits:
                return number
            error = IncompleteNumberError if count < max(found.digits) else NumberError
            raise error(f"code {found.code} is followed by {_counts(found.digits)} digits")
        if self.shares_its_code and self._is_a_neighbours(number):
            return number
        if self.is_complete:
            code = number[len(self.prefix) : max(self._code_ends, default=0)]
            raise NumberError(f"{self.name} has no area or network code {code}")
        if len(national) < min(self.lengths) or any(self.completions(national, tries=1)):
            raise IncompleteNumberError("too few digits")
        raise NumberError(f"{self.name} has no such number")

    def area_of(self, number: str) -> str | None:
        found = self.find(number)
        return (found.code or None) if found and found.kind in IN_AN_AREA and self._has_areas else None

    def is_area(self, code: str) -> bool:
        return any(self.area_of(each) == code for each in self.completions(code))

    def completions(self, start: str, tries: int = 2) -> Iterator[str]:
        """Some numbers that begin so. Only the next `tries` digits vary: the rest seldom matter."""
        for length in self.lengths:
            if (missing := length - len(start)) < 0:
                continue
            for following in product(DIGITS, repeat=min(tries, missing)):
                number = self.prefix + (start + "".join(following)).ljust(length, (following or "0")[-1])
                found = self.find(number)
                if found and length - len(found.code) in found.digits:
                    yield number

    def examples(self) -> list[str]:
        """The start of each listed range, and a whole number of each of the library's types."""
        described = () if self.is_complete else (getattr(self._metadata, name) for name in _LIBRARY_KINDS)
        numbers = (self.prefix + each.example_number for each in described if each and each.example_number)
        return [*self.listed, *filter(self.find, numbers)]

    @cached_property
    def lengths(self) -> list[int]:
        """Of a number without its country code."""
        listed = (len(each.code) + count for each in self.listed.values() for count in each.digits)
        general = self._metadata.general_desc
        return sorted({*listed, *(general.possible_length if general and not self.is_complete else ())})

    @cached_property
    def _has_areas(self) -> bool:
        if any(each.kind in IN_AN_AREA for each in self.listed.values()):
            return True
        example = phonenumbers.example_number(self._metadata.id)
        return bool(example and phonenumbers.length_of_geographical_area_code(example))

    @cached_property
    def _patterns(self) -> dict[str, tuple[re.Pattern[str], Iterable[int]]]:
        """The library's own functions would cost a call a third more."""
        described: dict[str, PhoneNumberDesc] = {
            name: getattr(self._metadata, name) for name in _LIBRARY_KINDS
        }
        return {
            name: (re.compile(each.national_number_pattern), each.possible_length or self.lengths)
            for name, each in described.items()
            if each and each.national_number_pattern
        }

    @cached_property
    def _groupings(self) -> list[tuple[re.Pattern[str], re.Pattern[str]]]:
        """How numbers are written. The first group is the code."""
        formats = self._main_metadata.intl_number_format or self._main_metadata.number_format
        return [
            (re.compile((each.leading_digits_pattern or [""])[-1]), re.compile(each.pattern or ""))
            for each in formats
        ]

    @property
    def _main_metadata(self) -> PhoneMetadata:
        return metadata_of(phonenumbers.region_code_for_country_code(int(self.prefix)))

    def _find_in_library(self, number: str) -> Range | None:
        national = number[len(self.prefix) :]
        length = len(national)
        kinds = [
            _LIBRARY_KINDS[name]
            for name, (pattern, lengths) in self._patterns.items()
            if length in lengths and pattern.fullmatch(national)
        ]
        if not kinds:
            return None
        kind = Kind.FIXED_OR_MOBILE if kinds == [Kind.GEOGRAPHIC, Kind.MOBILE] else kinds[0]
        code = ""
        for leading, grouping in self._groupings:
            if leading.match(national) and (groups := grouping.fullmatch(national)):
                code = groups[1] if grouping.groups > 1 else ""
                break
        return Range(code, kind, (length - len(code),))

    def _is_valid_next_door(self, number: str) -> bool:
        if len(number) == len(self.prefix):
            return False
        return phonenumbers.region_code_for_number(parsed := as_parsed(number)) != self._metadata.id and (
            phonenumbers.is_valid_number(parsed)
        )


def _counts(digits: tuple[int, ...]) -> str:
    return " or ".join(map(str, digits))
