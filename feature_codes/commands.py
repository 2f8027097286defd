"""A dial string to what the subscriber asks for."""

import re
from dataclasses import dataclass
from enum import StrEnum


class Forward(StrEnum):
    ALWAYS = "always"
    NO_ANSWER = "no_answer"
    BUSY = "busy"
    UNREGISTERED = "unregistered"


@dataclass(frozen=True, slots=True)
class Dial:
    """An ordinary call. `withhold` overrides the line's setting for this call alone."""

    number: str
    withhold: bool | None = None


@dataclass(frozen=True, slots=True)
class SetWithholding:
    withhold: bool


@dataclass(frozen=True, slots=True)
class SetForwarding:
    kind: Forward
    target: str | None  # None switches it off


@dataclass(frozen=True, slots=True)
class BadCode:
    incomplete: bool
    why: str


Setting = SetWithholding | SetForwarding
Command = Setting | BadCode

_FORWARD_CODES = {
    "72": Forward.ALWAYS,
    "74": Forward.NO_ANSWER,
    "75": Forward.BUSY,
    "76": Forward.UNREGISTERED,
}
# The last # is optional throughout: many adapters take it as their send key and drop it.
_CODE = re.compile(r"(?P<lead>[*#])(?P<code>[0-9]*)(?P<mark>[*#]?)(?P<number>[^*#]*)#?")


def parse(dialled: str) -> Dial | Command:
    if not dialled.startswith(("*", "#")):
        return Dial(dialled.removesuffix("#"))
    match = _CODE.fullmatch(dialled)
    if match is None:
        return BadCode(False, "no such feature code")
    lead, code, mark, number = match.groups()
    if code == "31":
        return _withholding(lead, mark, number)
    if lead == "*" and code in _FORWARD_CODES:
        if mark and number:
            return SetForwarding(_FORWARD_CODES[code], number)
        if mark == "*":
            return SetForwarding(_FORWARD_CODES[code], None)
        return BadCode(True, f"dial *{code}#NUMBER# to forward, or *{code}* to stop")
    return BadCode(len(code) < 2, "no such feature code")


def _withholding(lead: str, mark: str, number: str) -> Dial | Command:
    if mark and number and lead + mark != "#*":
        return Dial(number, withhold=mark == "#")
    if mark and lead == "*":
        return SetWithholding(mark == "#")
    return BadCode(True, "dial *31# to withhold your number, or *31* to show it")
