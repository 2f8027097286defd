"""What holds for a number in any country: its stored form, its country code, and its possible lengths."""

import re
from functools import cache, lru_cache

import phonenumbers

SOS = "urn:service:sos"
_CALLING_CODES = frozenset(map(str, phonenumbers.COUNTRY_CODE_TO_REGION_CODE))
SEPARATORS = str.maketrans("", "", " -.()/\u00a0\u2011\u2013")


class NumberError(ValueError):
    """No such number can exist."""


class IncompleteNumberError(NumberError):
    """More digits could make it a number."""


def is_short(number: str) -> bool:
    return number[0] != "+"


def calling_code(digits: str) -> str:
    """The country code that E.164 digits start with, or "" if there is none."""
    for code in (digits[:2], digits[:1], digits[:3]):
        if code in _CALLING_CODES:
            return code
    return ""


def as_parsed(number: str) -> phonenumbers.PhoneNumber:
    """Of E.164 that is known to be sound: to parse it again would double the cost of a call."""
    code = calling_code(number[1:])
    national = number[1 + len(code) :]
    zeros = len(national) - 1 - len(national[:-1].lstrip("0"))
    return phonenumbers.PhoneNumber(
        int(code), int(national), italian_leading_zero=zeros > 0, number_of_leading_zeros=zeros
    )


def foreign_number(digits: str) -> str:
    """Digits that start with a country code, as E.164. Raises NumberError."""
    if len(digits) > 15:
        raise NumberError("an international number has at most 15 digits")
    if len(digits) < 4:
        raise IncompleteNumberError("too few digits")
    code = calling_code(digits)
    if code and _plain_foreign(code).fullmatch(digits, len(code)):
        return "+" + digits
    return _foreign(digits)


@cache
def _plain_foreign(code: str) -> re.Pattern[str]:
    """What the slow parser would leave as it is: a possible length, and no trunk prefix to strip."""
    region = phonenumbers.region_code_for_country_code(int(code))
    plan = phonenumbers.PhoneMetadata.metadata_for_region_or_calling_code(int(code), region)
    assert plan and plan.general_desc
    lengths = "|".join(f".{{{length}}}" for length in plan.general_desc.possible_length)
    return re.compile(f"(?!{plan.national_prefix_for_parsing or 0})(?:{lengths})")


@lru_cache(maxsize=4096)
def _foreign(digits: str) -> str:
    try:
        parsed = phonenumbers.parse("+" + digits)
    except phonenumbers.NumberParseException as error:
        if error.error_type == error.INVALID_COUNTRY_CODE:
            raise NumberError("no such country code") from None
        raise IncompleteNumberError("too few digits") from None
    verdict = phonenumbers.is_possible_number_with_reason(parsed)
    results = phonenumbers.ValidationResult
    if verdict in (results.TOO_SHORT, results.IS_POSSIBLE_LOCAL_ONLY):
        raise IncompleteNumberError("too few digits for that country")
    if verdict != results.IS_POSSIBLE:
        raise NumberError("that country has no numbers of this length")
    number = phonenumbers.format_number(parsed, phonenumbers.PhoneNumberFormat.E164)
    # It takes off one national prefix, and what is stored must read as itself.
    return number if number[1:] == digits else _foreign(number[1:])
