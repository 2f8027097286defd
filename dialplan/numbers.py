"""Hungary's numbering plan: every spelling of a number to the one that is stored."""

import re
from functools import cache, lru_cache

import phonenumbers

COUNTRY = "+36"
SOS = "urn:service:sos"
EMERGENCY_NUMBERS = frozenset({"104", "105", "107", "112"})
MOBILE_CODES = frozenset({"20", "30", "31", "50", "70"})
NOMADIC_CODE = "21"
CORPORATE_CODE = "38"
GREEN_CODE = "80"
PREMIUM_CODES = frozenset({"90", "91"})

_AREA_SPANS = (
    (1, 1), (22, 29), (32, 37), (42, 42), (44, 49), (52, 54), (56, 57), (59, 59), (62, 63),
    (66, 66), (68, 69), (72, 79), (82, 85), (87, 89), (92, 96), (99, 99),
)  # fmt: skip
AREA_CODES = frozenset(str(code) for first, last in _AREA_SPANS for code in range(first, last + 1))

_SUBSCRIBER_DIGITS = {
    **dict.fromkeys(AREA_CODES | PREMIUM_CODES | {GREEN_CODE}, 6),
    **dict.fromkeys(MOBILE_CODES | {"1", NOMADIC_CODE, CORPORATE_CODE}, 7),
}
_CALLING_CODES = frozenset(map(str, phonenumbers.COUNTRY_CODE_TO_REGION_CODE))
_SOS_SERVICES = {"ambulance": "104", "fire": "105", "police": "107"}
SEPARATORS = str.maketrans("", "", " -.()/\u00a0\u2011\u2013")
_DIGITS = re.compile(r"\+?[0-9]+")
# The usual spellings of a whole national number, which need none of the checks that name a fault.
_PLAIN_NATIONAL = re.compile(
    r"(?:\+36|06|0036)((?:{})[0-9]{{7}}|(?:{})[0-9]{{6}})".format(
        *(
            "|".join(sorted(code for code, count in _SUBSCRIBER_DIGITS.items() if count == each))
            for each in (7, 6)
        )
    )
)
# What devices and PBXs make of an emergency number. Each is too short to be a subscriber's number, which
# is why 36 takes no area code after it: 361112 is somebody's, outside Budapest.
_EMERGENCY_SPELLING = re.compile(
    r"(?:\+|00|36|[09]|(?:\+36|0036|06)(?:{})?)?({})".format(
        "|".join(sorted(AREA_CODES | {NOMADIC_CODE})), "|".join(sorted(EMERGENCY_NUMBERS))
    )
)
_SCIENTIFIC = re.compile(r"[0-9]+([.,][0-9]+)?e\+?[0-9]+", re.IGNORECASE)


class NumberError(ValueError):
    """No such number can exist."""


class IncompleteNumberError(NumberError):
    """More digits could make it a number."""


def normalise(dialled: str, area: str | None = None) -> str:
    """What a caller in `area` keyed, as E.164 or a short number."""
    if plain := _PLAIN_NATIONAL.fullmatch(dialled):
        return COUNTRY + plain[1]
    if emergency := emergency_number(dialled):
        return emergency
    digits = dialled.translate(SEPARATORS)
    if not _DIGITS.fullmatch(digits):
        if dialled.strip() in ("", "+"):
            raise IncompleteNumberError("no digits")
        raise NumberError("not a telephone number")
    if digits[0] == "+":
        return _e164(digits[1:])
    if digits.startswith("00"):
        return _e164(digits[2:])
    if digits.startswith("06"):
        return _national(digits[2:])
    if digits == "0":
        raise IncompleteNumberError("too few digits")
    if digits[0] == "0":
        raise NumberError("a number that starts with 0 starts with 06 or 00")
    if digits[0] == "1":
        return _short(digits)
    # Too long for a local number, so this is E.164 without its plus, as PBXs send it.
    if digits.startswith("36") and len(digits) >= 10:
        return _national(digits[2:])
    if area is None:
        raise IncompleteNumberError("the number needs 06 and its area code")
    return _national(area + digits)


def emergency_number(dialled: str) -> str | None:
    """The emergency number that this spells, whoever dials it."""
    if spelt := _EMERGENCY_SPELLING.fullmatch(dialled.translate(SEPARATORS).rstrip("#*,")):
        return spelt[1]
    service, _, kind = dialled.lower().partition(".")
    return _SOS_SERVICES.get(kind.partition(".")[0], "112") if service in (SOS, "sos") else None


def parse_number(text: str) -> str:
    """A full number as people write it in a file or on a command line, as E.164."""
    if plain := _PLAIN_NATIONAL.fullmatch(text):
        return COUNTRY + plain[1]
    if _SCIENTIFIC.fullmatch(text.strip()):
        raise NumberError("a spreadsheet turned it into scientific notation; format the column as text")
    digits = text.translate(SEPARATORS)
    if digits.isascii() and digits.isdigit() and digits[0] != "0" and len(digits) in (8, 9):
        return _national(digits)
    number = normalise(text)
    if is_short(number):
        raise NumberError("a full number is needed, not a short one")
    return number


def is_short(number: str) -> bool:
    return number[0] != "+"


def national_code(number: str) -> str | None:
    """The area, mobile or service code of a Hungarian E.164 number."""
    if not number.startswith(COUNTRY):
        return None
    return "1" if number[3] == "1" else number[3:5]


def area_of(number: str) -> str | None:
    code = national_code(number)
    return code if code in AREA_CODES else None


def calling_code(digits: str) -> str:
    """The country code that E.164 digits start with, or "" if there is none."""
    for code in (digits[:2], digits[:1], digits[:3]):
        if code in _CALLING_CODES:
            return code
    return ""


def _short(digits: str) -> str:
    if len(digits) < 3:
        raise IncompleteNumberError("too few digits")
    if len(digits) > 6:
        raise NumberError("a short number has at most 6 digits")
    if digits.startswith("15"):
        raise NumberError("carrier selection is not offered")
    return digits


def _national(digits: str) -> str:
    code = "1" if digits.startswith("1") else digits[:2]
    if len(digits) < 2:
        raise IncompleteNumberError("too few digits")
    if code not in _SUBSCRIBER_DIGITS:
        raise NumberError(f"Hungary has no area or network code {code}")
    missing = len(code) + _SUBSCRIBER_DIGITS[code] - len(digits)
    if missing:
        error = IncompleteNumberError if missing > 0 else NumberError
        raise error(f"code {code} is followed by {_SUBSCRIBER_DIGITS[code]} digits")
    return COUNTRY + digits


def _e164(digits: str) -> str:
    if digits.startswith("36"):
        return _national(digits[2:])
    return foreign_number(digits)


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
