"""What a prefix can match, and what its writer may have meant instead."""

from collections.abc import Collection
from contextlib import suppress
from functools import cache

import phonenumbers

from dialplan import numbers
from dialplan.numbering import NumberingPlan
from dialplan.numbers import IncompleteNumberError, NumberError
from dialplan.short_numbers import LONGEST

_MOST_DIGITS = 15
# Every country code, and each start of one.
_CODE_STARTS = frozenset(
    str(code)[:end] for code in phonenumbers.COUNTRY_CODE_TO_REGION_CODE for end in (1, 2, 3)
)


def starts_a_number(numbering: NumberingPlan, prefix: str) -> bool:
    """Of + and digits, or of a short number's digits."""
    digits = prefix.removeprefix("+")
    if not (digits.isascii() and digits.isdigit()) or len(digits) > _MOST_DIGITS:
        return False
    if numbers.is_short(prefix):
        return any(_is_dialled_short(numbering, each) for each in _longer(prefix))
    if prefix.startswith(numbering.prefix) and numbering.ranges.is_complete:
        # A code is judged only once it has two digits.
        starts = (prefix.ljust(len(numbering.prefix) + 2, digit) for digit in "0123456789")
        return any(_can_be_dialled(numbering, each) for each in starts)
    # No North American area code starts with 0 or 1.
    return not digits.startswith(("10", "11")) and bool(
        digits in _CODE_STARTS or numbers.calling_code(digits)
    )


def likely_meant(numbering: NumberingPlan, written: str) -> list[str]:
    """The E.164 prefixes that this could be another spelling of, the likeliest first."""
    digits, home = "".join(each for each in written if each.isdigit()), numbering.prefix
    national = numbering.dialling.national_prefix
    if national and digits.startswith(home[1:] + national):
        found = [home + digits.removeprefix(home[1:] + national)]
    elif (dialled := numbering.start_of(digits)) != digits:
        found = [dialled]
    elif "+" in written or digits.startswith(home[1:]):
        found = [f"+{digits}"]
    else:
        # After a one-digit area code, a short number's digits would pass for the start of a subscriber's.
        is_short = len(digits) > 1 and digits.startswith(numbering.short.reserved)
        found = [f"+{digits}", *([] if is_short else [home + digits])]
    return [each for each in found if digits and each != written and starts_a_number(numbering, each)]


def looks_north_american(numbering: NumberingPlan, digits: str, listed: Collection[str]) -> bool:
    """Whether a short number's digits are rather +1 and an area code. `listed` has patterns such as 12xx."""
    country = _country_of_area(digits[1:4]) if len(digits) >= 4 and digits[0] == "1" else None
    if country is None or (_is_priced_by_range(numbering, digits) and country in ("US", "CA")):
        return False
    return not any(
        len(pattern) >= len(digits) and digits.startswith(pattern[: len(digits)].rstrip("x"))
        for pattern in listed
    )


@cache
def _country_of_area(area: str) -> str | None:
    return phonenumbers.region_code_for_number(phonenumbers.PhoneNumber(1, int(f"{area}2345678")))


def _is_priced_by_range(numbering: NumberingPlan, digits: str) -> bool:
    """Premium and donation numbers, which an operator need not list."""
    short = numbering.short
    return any(
        short.premium.fullmatch(each) or short.donation.fullmatch(each) for each in _longer(digits[:3])
    )


def _longer(digits: str) -> list[str]:
    """Short numbers that start so."""
    return [
        digits.ljust(length, digit) for length in range(len(digits), LONGEST + 1) for digit in "0123456789"
    ]


def _is_dialled_short(numbering: NumberingPlan, digits: str) -> bool:
    with suppress(NumberError):
        return numbering.normalise(digits) == digits
    return False


def _can_be_dialled(numbering: NumberingPlan, start: str) -> bool:
    try:
        numbering.normalise(start)
    except NumberError as error:
        return isinstance(error, IncompleteNumberError)
    return True
