"""Finding a stored line by a number that a person has typed."""

from typing import Any

from dialplan.numbers import NumberError, parse_number
from switch.errors import OperatorError
from switch.lines.line import Line
from switch.store import codec, keys


class NoSuchLineError(OperatorError):
    pass


def stored_line(client: Any, text: str) -> Line:
    try:
        number = parse_number(text)
    except NumberError as error:
        raise OperatorError(f"{text!r}: {error}") from None
    stored = client.hget(keys.LINES, number)
    if stored is None:
        raise NoSuchLineError(f"there is no line {number}; a trunk goes by its first number")
    return codec.load_line(stored)
