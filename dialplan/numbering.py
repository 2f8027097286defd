"""A country's numbering plan: every spelling of a number to the one that is stored, and back."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache

import phonenumbers

from dialplan.numbers import (
    SEPARATORS,
    SOS,
    IncompleteNumberError,
    NumberError,
    as_parsed,
    foreign_number,
    is_short,
)
from dialplan.ranges import IN_AN_AREA, Kind, Ranges
from dialplan.short_numbers import LONGEST, EmergencyNumbers, ShortNumbers

_DIGITS = re.compile(r"\+?[0-9]+")
_SCIENTIFIC = re.compile(r"[0-9]+([.,][0-9]+)?e\+?[0-9]+", re.IGNORECASE)
_LONGEST_LOCAL = 9
_OUTSIDE_LINES = ("0", "9")
# A way to understand some digits: what checks them, and what it is given.
_Reading = tuple[Callable[[str], str], str]


@dataclass(frozen=True, slots=True)
class Dialling:
    national_prefix: str  # empty where there is none
    international_prefix: str
    international_prefixes: re.Pattern[str]  # some countries have one for each carrier
    local: bool  # a number in the caller's area needs no area code
    prefix_optional: bool  # a whole national number needs no national prefix
    # For a dial string that is more than a prefix and a number, as Argentina's mobiles are.
    rewriting: tuple[re.Pattern[str], str] | None = None


class NumberingPlan:
    def __init__(
        self,
        region: str,
        dialling: Dialling,
        ranges: Ranges,
        short: ShortNumbers,
        emergency: EmergencyNumbers,
    ) -> None:
        self.region = region
        self.dialling = dialling
        self.ranges = ranges
        self.short = short
        self.emergency = emergency
        self.prefix = ranges.prefix  # + and the country code
        self.area_of = ranges.area_of
        self.emergency_numbers = frozenset(emergency.numbers)
        self._code = self.prefix[1:]
        self._own_prefixes = tuple(
            filter(None, (self.prefix, dialling.national_prefix, dialling.international_prefix + self._code))
        )
        self._plain = self._plain_spellings()
        self._emergency_spelling = self._emergency_spellings()
        self._is_ordinary = lru_cache(1024)(self._could_be_ordinary)

    def normalise(self, dialled: str, area: str | None = None) -> str:
        """What a caller in `area` keyed, as E.164 or a short number."""
        if plain := self._plain.fullmatch(dialled):
            return self.prefix + plain[1]
        return self.emergency_number(dialled) or _first_sound(self._readings(_keyed(dialled), area))

    def emergency_number(self, dialled: str) -> str | None:
        """The emergency number that this spells, whoever dials it."""
        if spelt := self._emergency_spelling.fullmatch(dialled.translate(SEPARATORS).rstrip("#*,")):
            return None if spelt[1] and self._is_ordinary(spelt[0], spelt[2]) else spelt[2]
        service, _, kind = dialled.lower().partition(".")
        if service not in (SOS, "sos") or not self.emergency_numbers:
            return None
        own = self.emergency.services.get(kind.partition(".")[0])
        return own if own in self.emergency_numbers else self.emergency.numbers[0]

    def parse(self, text: str) -> str:
        """A full number as people write it in a file or on a command line, as E.164."""
        if plain := self._plain.fullmatch(text):
            return self.prefix + plain[1]
        if _SCIENTIFIC.fullmatch(text.strip()):
            raise NumberError("a spreadsheet turned it into scientific notation; format the column as text")
        number = _first_sound(self._written_readings(text))
        if is_short(number):
            raise NumberError("a full number is needed, not a short one")
        return number

    def kind_of(self, number: str) -> Kind | None:
        """None for a short number, and for another country's."""
        found = self.ranges.find(number)
        return found.kind if found else None

    def code_of(self, number: str) -> str | None:
        """The area, mobile or service code of a national number."""
        found = self.ranges.find(number)
        return found.code if found else None

    def is_national(self, number: str) -> bool:
        ranges = self.ranges
        return number.startswith(self.prefix) and not (ranges.shares_its_code and not ranges.find(number))

    def dialled(self, number: str) -> str:
        """As it is dialled from anywhere in the country."""
        if is_short(number):
            return number
        if not number.startswith(self.prefix):
            return self.dialling.international_prefix + number[1:]
        plain = self.dialling.national_prefix + number[len(self.prefix) :]
        return max(plain, _as_printed(number), key=len) if self.dialling.rewriting else plain

    def written(self, number: str) -> str:
        """For people: +36 1 707 0001. Another country's stays as it is stored."""
        if not (number.startswith(self.prefix) and number[len(self.prefix) :].isdecimal()):
            return number
        return phonenumbers.format_number(as_parsed(number), phonenumbers.PhoneNumberFormat.INTERNATIONAL)

    def start_of(self, text: str) -> str:
        """The first digits of a number, with a dialling prefix turned into + and the country code."""
        digits, dialling = text.translate(SEPARATORS), self.dialling
        if abroad := dialling.international_prefixes.match(digits):
            return "+" + digits[abroad.end() :]
        if dialling.national_prefix and digits.startswith(dialling.national_prefix):
            return self.prefix + digits[len(dialling.national_prefix) :]
        return digits

    def _readings(self, digits: str, area: str | None) -> Iterator[_Reading]:
        """The likeliest first."""
        if digits[0] == "+":
            yield self._e164, digits[1:]
            return
        dialling, national, short = self.dialling, self.ranges.whole, self.short
        is_short_number = digits.startswith(short.reserved) or bool(short.pattern.fullmatch(digits))
        has_code = digits.startswith(self._code) and not digits.startswith(short.reserved)
        prefixed = list(self._prefixed_readings(digits))
        yield from prefixed
        if dialling.prefix_optional and (not dialling.national_prefix or self._takes_no_prefix(digits)):
            yield national, digits
        # Too long for a local number, so this is E.164 without its plus, as PBXs send it.
        if has_code and (len(digits) > _LONGEST_LOCAL or not dialling.local):
            yield national, digits[len(self._code) :]
        # Where numbers vary in length, the library would take 115 after an area code for somebody's.
        only_short = digits.startswith(short.reserved) or (
            is_short_number and (digits[0] == "1" or len(digits) <= 3)
        )
        if dialling.local and area and not (prefixed or only_short or digits[0] == "0"):
            yield national, area + digits
        if is_short_number:
            yield short.whole, digits
        if dialling.prefix_optional:
            yield national, digits
        yield self._refuse, digits

    def _prefixed_readings(self, digits: str) -> Iterator[_Reading]:
        dialling = self.dialling
        if abroad := dialling.international_prefixes.match(digits):
            yield self._e164, digits[abroad.end() :]
        has_prefix = digits.startswith(dialling.national_prefix)
        if dialling.rewriting:
            pattern, replacement = dialling.rewriting
            # The library would also drop a prefix that asks for a carrier, or for a collect call.
            if (found := pattern.match(digits)) and not found.lastindex and has_prefix:
                yield self.ranges.whole, digits[found.end() :]
            elif found and found.lastindex and replacement and (has_prefix or found[0] == found[1]):
                yield self.ranges.whole, found.expand(replacement) + digits[found.end() :]
        if has_prefix and dialling.national_prefix:
            yield self.ranges.whole, digits[len(dialling.national_prefix) :]

    def _written_readings(self, text: str) -> Iterator[_Reading]:
        """A spreadsheet drops a plus and a leading zero, and a SIP user name has neither."""
        digits, lengths = text.translate(SEPARATORS), self.ranges.lengths
        if digits.isascii() and digits.isdigit() and digits[0] != "0" and not self.emergency_number(text):
            if digits.startswith(self._code) and len(digits) - len(self._code) >= lengths[0]:
                yield self.ranges.whole, digits[len(self._code) :]
            if len(digits) in lengths:
                yield self.ranges.whole, digits
        yield self.normalise, text

    def _takes_no_prefix(self, digits: str) -> bool:
        """As China's 800 numbers, which would else pass for local ones."""
        is_service = self.kind_of(self.prefix + digits) in (Kind.GREEN, Kind.PREMIUM, Kind.SPECIAL)
        return is_service and _as_printed(self.prefix + digits) == digits

    def _e164(self, digits: str) -> str:
        if not digits.startswith(self._code):
            return foreign_number(digits)
        national, ranges = digits[len(self._code) :], self.ranges
        # As in +44 (0)20, which is how many write a number.
        if self.dialling.national_prefix == "0" and national[:1] == "0" and not ranges.find("+" + digits):
            national = national[1:]
        return ranges.whole(national)

    def _refuse(self, digits: str) -> str:
        """With the cause that holds if there is no other way to read the digits."""
        national, abroad = self.dialling.national_prefix, self.dialling.international_prefix
        prefixes = [each for each in (national, abroad) if each.startswith(digits[0])]
        if any(each.startswith(digits) for each in prefixes):
            raise IncompleteNumberError("too few digits")
        if prefixes:
            raise NumberError(f"a number that starts with {digits[0]} starts with {' or '.join(prefixes)}")
        raise IncompleteNumberError(f"the number needs {national + ' and ' if national else ''}its area code")

    def _could_be_ordinary(self, spelling: str, number: str) -> bool:
        """Of a prefix and an emergency number. Some adapters send each digit as it is keyed."""
        if spelling.startswith(tuple(self.emergency_numbers - {number})):
            return True  # 9112 is 911 with a digit too many, as much as 112 behind a 9
        with suppress(NumberError):
            if not is_short(_first_sound(self._readings(spelling, None))):
                return True
        is_bare = spelling[0] != "+" and self.start_of(spelling) == spelling
        could_be_local = (
            self.dialling.local and is_bare and not spelling.startswith(("0", *self.short.reserved))
        )
        if self.emergency.prefixes is not None:
            return could_be_local and len(spelling) >= LONGEST
        if spelling[0] == "+":
            return False
        start = self.prefix + spelling if is_bare else self.start_of(spelling)
        return could_be_local or any(self.ranges.completions(start.removeprefix(self.prefix)))

    def _plain_spellings(self) -> re.Pattern[str]:
        """Those of a listed range's numbers, which need none of the checks that name a fault."""
        codes: dict[int, list[str]] = {}
        for start, each in self.ranges.listed.items():
            if not any(other != start and other.startswith(start) for other in self.ranges.listed):
                for count in each.digits:
                    codes.setdefault(count, []).append(each.code)
        numbers = [f"{_one_of(each)}[0-9]{{{count}}}" for count, each in codes.items()]
        return re.compile(f"{_one_of(self._own_prefixes)}({'|'.join(numbers) or '(?!)'})")

    def _emergency_spellings(self) -> re.Pattern[str]:
        emergency = self.emergency
        usual = ("+", *self._own_prefixes, *_OUTSIDE_LINES)
        before = [_one_of(usual if emergency.prefixes is None else emergency.prefixes)]
        if emergency.after_area_code:
            kinds = {*IN_AN_AREA, Kind.NOMADIC}
            areas = [each.code for each in self.ranges.listed.values() if each.kind in kinds]
            before.append(_one_of(self._own_prefixes) + _one_of(areas))
        return re.compile(f"(|{'|'.join(before)})({_one_of(emergency.numbers)})")


def _one_of(texts: list[str] | tuple[str, ...]) -> str:
    return f"(?:{'|'.join(map(re.escape, texts)) or '(?!)'})"


def _as_printed(number: str) -> str:
    """The digits of the library's national format."""
    printed = phonenumbers.format_number(as_parsed(number), phonenumbers.PhoneNumberFormat.NATIONAL)
    return re.sub(r"\D", "", printed)


def _keyed(dialled: str) -> str:
    digits = dialled.translate(SEPARATORS)
    if _DIGITS.fullmatch(digits):
        return digits
    if dialled.strip() in ("", "+"):
        raise IncompleteNumberError("no digits")
    raise NumberError("not a telephone number")


def _first_sound(readings: Iterator[_Reading]) -> str:
    """If none is, the fault of the first that more digits could mend, or else of the first."""
    faults: list[tuple[type[NumberError], str]] = []  # not the errors, whose frames would make a cycle
    for read, digits in readings:
        try:
            return read(digits)
        except NumberError as error:
            faults.append((type(error), str(error)))
    # The last reading is what remains when no other applies.
    candidates = faults[:-1] or faults
    kind, cause = next((each for each in candidates if each[0] is IncompleteNumberError), candidates[0])
    raise kind(cause)
