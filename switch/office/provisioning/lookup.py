"""A number as a person has typed it, and the stored line that has it."""

from collections.abc import Callable
from typing import Any

from countries.country import Country
from switch.errors import OperatorError
from switch.lines.line import Line
from switch.store import codec, keys


class NoSuchLineError(OperatorError):
    pass


def typed_number(text: str, parser: Callable[[str], str]) -> str:
    try:
        return parser(text)
    except ValueError as error:
        raise OperatorError(f"{text!r}: {error}") from None


def stored_line(client: Any, country: Country, text: str) -> Line:
    number = typed_number(text, country.numbering.parse)
    stored = client.hget(keys.LINES, number)
    if stored is None:
        raise NoSuchLineError(f"there is no line {number}; a trunk goes by its first number")
    return codec.load_line(stored)
