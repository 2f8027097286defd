"""What a prefix can match, and what its writer may have meant instead."""

from collections.abc import Collection
from functools import cache

import phonenumbers

from dialplan import numbers
from dialplan.numbers import COUNTRY, IncompleteNumberError, NumberError

_MOST_DIGITS = 15
# Every country code, and each start of one.
_CODE_STARTS = frozenset(
    str(code)[:end] for code in phonenumbers.COUNTRY_CODE_TO_REGION_CODE for end in (1, 2, 3)
)
# Premium and donation numbers, which an operator prices by the range and need not list.
_SHORT_RANGES = ("16", "135", "136")


def starts_a_number(prefix: str) -> bool:
    """Of + and digits, or of a short number's digits."""
    digits = prefix.removeprefix("+")
    if not (digits.isascii() and digits.isdigit()) or len(digits) > _MOST_DIGITS:
        return False
    if numbers.is_short(prefix):
        return prefix[0] == "1" and _can_be_dialled(prefix.ljust(3, "2"))
    if prefix.startswith(COUNTRY):
        # A code is judged only once it has two digits.
        return any(_can_be_dialled(prefix.ljust(len(COUNTRY) + 2, digit)) for digit in "0123456789")
    # No North American area code starts with 0 or 1.
    return not digits.startswith(("10", "11")) and bool(
        digits in _CODE_STARTS or numbers.calling_code(digits)
    )


def likely_meant(written: str) -> list[str]:
    """The E.164 prefixes that this could be another spelling of, the likeliest first."""
    digits = "".join(each for each in written if each.isdigit())
    if digits.startswith("00"):
        found = [f"+{digits[2:]}"]
    elif digits.startswith(("06", "3606")):
        found = [COUNTRY + digits.partition("06")[2]]
    elif "+" in written or digits.startswith("36"):
        found = [f"+{digits}"]
    else:
        # After +361, any digits would pass for the start of a Budapest number.
        found = [f"+{digits}", *([COUNTRY + digits] if digits[:1] != "1" or digits == "1" else [])]
    return [each for each in found if digits and each != written and starts_a_number(each)]


def looks_north_american(digits: str, listed: Collection[str]) -> bool:
    """Whether a short number's digits are rather +1 and an area code. `listed` has patterns such as 12xx."""
    country = _country_of_area(digits[1:4]) if len(digits) >= 4 else None
    if country is None or (digits.startswith(_SHORT_RANGES) and country in ("US", "CA")):
        return False
    return not any(
        len(pattern) >= len(digits) and digits.startswith(pattern[: len(digits)].rstrip("x"))
        for pattern in listed
    )


@cache
def _country_of_area(area: str) -> str | None:
    return phonenumbers.region_code_for_number(phonenumbers.PhoneNumber(1, int(f"{area}2345678")))


def _can_be_dialled(start: str) -> bool:
    try:
        numbers.normalise(start)
    except NumberError as error:
        return isinstance(error, IncompleteNumberError)
    return True
