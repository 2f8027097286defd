"""What an operator asks to block, as the entries that `blocking` reads."""

import re
from collections.abc import Iterator
from itertools import islice, product
from string import digits as DIGITS

from dialplan.numbering import NumberingPlan
from dialplan.numbers import NumberError
from dialplan.short_numbers import LONGEST

_SEPARATORS = re.compile(r"[\s().\-/]")
_FULL_PREFIX = re.compile(r"\+[1-9][0-9]{0,14}")
_SHORT_PREFIX = re.compile(rf"[0-9]{{2,{LONGEST}}}")
_MOST_LISTED = 10_000


def block_entries(numbering: NumberingPlan, text: str, range_end: str | None = None) -> list[str]:
    """Of a number, a range, or a prefix that ends with `*`."""
    if text.rstrip().endswith("*"):
        if range_end is not None:
            raise NumberError("a range goes from one whole number to another, with no *")
        return [_prefix(numbering, text.rstrip()[:-1]) + "*"]
    first = _number(numbering, text)
    last = first if range_end is None else _number(numbering, range_end)
    if (len(first), numbering.code_of(first)) != (len(last), numbering.code_of(last)) or first[0] != last[0]:
        raise NumberError("the ends of a range must have the same length and area")
    if last < first:
        raise NumberError("the range ends below its first number")
    found: Iterator[str]
    if numbering.is_national(first):
        found = (entry for start in _cover(first, last) for entry in _exactly(numbering, start, len(first)))
    else:  # these vary in length, so a prefix would block longer numbers too
        found = _listed(first, last)
    entries = list(islice(found, _MOST_LISTED + 1))
    if len(entries) > _MOST_LISTED:
        raise NumberError(f"such a range has at most {_MOST_LISTED} numbers; block a prefix with * instead")
    return entries


def emergency_numbers_in(numbering: NumberingPlan, entries: list[str]) -> list[str]:
    prefixes = tuple(entry[:-1] for entry in entries if entry.endswith("*"))
    return sorted(
        each for each in numbering.emergency_numbers if each in entries or each.startswith(prefixes)
    )


def _number(numbering: NumberingPlan, text: str) -> str:
    short = len(_SEPARATORS.sub("", text)) <= LONGEST or text.lower().startswith("urn:")
    return numbering.normalise(text) if short else numbering.parse(text)


def _prefix(numbering: NumberingPlan, text: str) -> str:
    readings = list(dict.fromkeys(_prefix_readings(numbering, _SEPARATORS.sub("", text))))
    if not readings:
        raise NumberError("write a prefix as it is dialled, or with its country code, such as +881*")
    if len(readings) > 1:
        raise NumberError(
            f"it could mean {' or '.join(each + '*' for each in readings)}; "
            "write a prefix with + and its country code, or short numbers as a range"
        )
    return readings[0]


def _prefix_readings(numbering: NumberingPlan, digits: str) -> Iterator[str]:
    def starts_a_number(national: str) -> bool:
        return any(numbering.ranges.completions(national))

    start, is_short = numbering.start_of(digits), _starts_a_short_number(numbering, digits)
    if is_short:
        yield digits
    if _FULL_PREFIX.fullmatch(start):
        # A short number may begin with the national prefix, as 112 does where that is 1.
        if not is_short or starts_a_number(start.removeprefix(numbering.prefix)):
            yield start
    elif _FULL_PREFIX.fullmatch(numbering.prefix + digits) and digits:
        if digits.startswith(numbering.prefix[1:]):
            yield "+" + digits
        may_be_bare = numbering.dialling.prefix_optional and not digits.startswith(numbering.short.reserved)
        if may_be_bare and starts_a_number(digits):
            yield numbering.prefix + digits


def _starts_a_short_number(numbering: NumberingPlan, digits: str) -> bool:
    if not _SHORT_PREFIX.fullmatch(digits):
        return False
    short = numbering.short
    endings = (each for count in range(LONGEST - len(digits) + 1) for each in product(DIGITS, repeat=count))
    return (
        digits.startswith(short.reserved)
        or any(each.startswith(digits) for each in numbering.emergency_numbers)
        or any(short.pattern.fullmatch(digits + "".join(ending)) for ending in endings)
    )


def _cover(first: str, last: str) -> Iterator[str]:
    """The fewest numbers and starts of numbers that hold just this range."""
    low, high = int(first), int(last)
    while low <= high:
        size = 1
        while low % (size * 10) == 0 and low + size * 10 - 1 <= high:
            size *= 10
        yield f"+{low // size}"
        low += size


def _exactly(numbering: NumberingPlan, start: str, length: int) -> Iterator[str]:
    """The numbers of this length that start so: as a prefix, unless that would take in other lengths."""
    numbers = numbering.ranges.completions(start.removeprefix(numbering.prefix))
    if len(start) == length or any(len(each) != length for each in numbers):
        yield from _listed(start.ljust(length, "0"), start.ljust(length, "9"))
    else:
        yield start + "*"


def _listed(first: str, last: str) -> Iterator[str]:
    sign = "+" if first[0] == "+" else ""
    return (sign + str(each).zfill(len(first) - len(sign)) for each in range(int(first), int(last) + 1))
