"""A country's short numbers, and the emergency numbers among them."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from dialplan.numbers import IncompleteNumberError, NumberError

SHORTEST, LONGEST = 3, 6


@dataclass(frozen=True, slots=True)
class ShortNumbers:
    pattern: re.Pattern[str]
    premium: re.Pattern[str]
    donation: re.Pattern[str]
    always_open: re.Pattern[str]  # to a line that is restricted, or has reached its spending limit
    reserved: tuple[str, ...] = ()  # first digits that no other number is dialled with
    carrier_selection: tuple[str, ...] = ()

    def whole(self, digits: str) -> str:
        """Raises NumberError."""
        if len(digits) > LONGEST:
            raise NumberError(f"a short number has at most {LONGEST} digits")
        if len(digits) >= SHORTEST and digits.startswith(self.carrier_selection):
            raise NumberError("carrier selection is not offered")
        if self.pattern.fullmatch(digits):
            return digits
        if len(digits) < LONGEST:
            raise IncompleteNumberError("too few digits")
        raise NumberError("there is no such short number")


@dataclass(frozen=True, slots=True)
class EmergencyNumbers:
    numbers: tuple[str, ...]  # the general one first
    services: Mapping[str, str] = field(default_factory=dict)  # by the sub-service of urn:service:sos
    # What devices and PBXs put before one. None: the usual prefixes, where no other number starts so.
    prefixes: tuple[str, ...] | None = None
    after_area_code: bool = False
    added: frozenset[str] = frozenset()  # by the operator: a tariff may still have a price for one
