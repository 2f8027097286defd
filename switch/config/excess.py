"""The words for an input that is past its limit, the same wherever it came in."""

_SHOWN_LENGTH = 60
_MIB = 2**20


def brief(text: str) -> str:
    """As much of a value as an error may repeat."""
    return text if len(text) <= _SHOWN_LENGTH else text[:_SHOWN_LENGTH] + "..."


def too_long(longest: int) -> str:
    return f"too long; the limit is {longest:,} characters"


def too_large(largest: int) -> str:
    return f"too large; the limit is {largest // _MIB:,} MiB"


def too_many(things: str, most: int) -> str:
    return f"too many {things}; the limit is {most:,}"


def at_most(value: int, most: int) -> int:
    if value > most:
        raise ValueError(f"too large; the limit is {most:,}")
    return value
