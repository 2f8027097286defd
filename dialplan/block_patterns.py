"""What an operator asks to block, as the entries that `blocking` reads."""

import re

from dialplan.numbers import COUNTRY, EMERGENCY_NUMBERS, NumberError, national_code, normalise, parse_number

_SEPARATORS = re.compile(r"[\s().\-/]")
_PREFIX = re.compile(r"\+[1-9][0-9]{0,14}|1[0-9]{1,5}")
_DIALLING_PREFIXES = {"00": "+", "06": COUNTRY, "36": COUNTRY}
_LONGEST_SHORT_NUMBER = 6
_MOST_LISTED = 10_000


def block_entries(text: str, range_end: str | None = None) -> list[str]:
    """Of a number, a range, or a prefix that ends with `*`."""
    if text.rstrip().endswith("*"):
        if range_end is not None:
            raise NumberError("a range goes from one whole number to another, with no *")
        return [_prefix(text.rstrip()[:-1]) + "*"]
    first = _number(text)
    last = first if range_end is None else _number(range_end)
    if (len(first), national_code(first)) != (len(last), national_code(last)) or first[0] != last[0]:
        raise NumberError("the ends of a range must have the same length and area")
    if last < first:
        raise NumberError("the range ends below its first number")
    if national_code(first):
        return _cover(int(first), int(last))
    # These vary in length, so a prefix would block longer numbers too.
    if int(last) - int(first) >= _MOST_LISTED:
        raise NumberError(f"such a range has at most {_MOST_LISTED} numbers; block a prefix with * instead")
    sign = "+" if first[0] == "+" else ""
    return [f"{sign}{each}" for each in range(int(first), int(last) + 1)]


def emergency_numbers_in(entries: list[str]) -> list[str]:
    prefixes = tuple(entry[:-1] for entry in entries if entry.endswith("*"))
    return sorted(number for number in EMERGENCY_NUMBERS if number in entries or number.startswith(prefixes))


def _number(text: str) -> str:
    short = len(_SEPARATORS.sub("", text)) <= _LONGEST_SHORT_NUMBER or text.lower().startswith("urn:")
    return normalise(text) if short else parse_number(text)


def _prefix(text: str) -> str:
    digits = _SEPARATORS.sub("", text)
    digits = _DIALLING_PREFIXES.get(digits[:2], digits[:2]) + digits[2:]
    if not _PREFIX.fullmatch(digits):
        raise NumberError("write a prefix as 0690*, +881* or, for short numbers, 16*")
    return digits


def _cover(low: int, high: int) -> list[str]:
    """The fewest numbers and prefixes that hold just this range."""
    entries = []
    while low <= high:
        size = 1
        while low % (size * 10) == 0 and low + size * 10 - 1 <= high:
            size *= 10
        entries.append(f"+{low // size}" + ("*" if size > 1 else ""))
        low += size
    return entries
