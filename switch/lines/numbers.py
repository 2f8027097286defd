"""What the directory holds for a number, besides its line."""

from decimal import Decimal
from typing import NamedTuple


class HostedGreen(NamedTuple):
    """A green number that rings a line, whose owner pays."""

    line: str  # may be any number of a trunk's range
    price: Decimal  # gross, a minute


class ChangedNumber(NamedTuple):
    """A number that was given up, and is held back from other subscribers."""

    new: str
    until: int  # wall clock
    announced: bool


class Callback(NamedTuple):
    """After an emergency call, these carriers reach the line whatever it has set (RFC 6881 §10)."""

    carriers: tuple[str, ...]
    until: int


class VoiceMessage(NamedTuple):
    id: str
    caller: str  # empty if it was withheld
    at: int
    heard: bool
