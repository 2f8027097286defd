"""Whose number was dialled, and the class of a call to it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime
from enum import StrEnum
from typing import NamedTuple

from dialplan.numbering import NumberingPlan
from dialplan.numbers import is_short
from dialplan.porting import PortedNumbers
from dialplan.ranges import Kind

INTERNATIONAL_FREEPHONE = "+800"


class CallClass(StrEnum):
    EMERGENCY = "emergency"
    ON_NET = "on_net"
    LOCAL = "local"
    LONG_DISTANCE = "long_distance"
    NOMADIC = "nomadic"
    MOBILE = "mobile"
    GREEN = "green"
    PREMIUM = "premium"
    DONATION = "donation"
    SPECIAL = "special"
    INTERNATIONAL = "international"


class Destination(NamedTuple):
    number: str
    call_class: CallClass
    why: str
    network: str = ""
    ported: bool = False
    routing_number: str = ""


# A service number keeps its price whichever network holds it.
_SERVICES = {Kind.GREEN: CallClass.GREEN, Kind.PREMIUM: CallClass.PREMIUM, Kind.SPECIAL: CallClass.SPECIAL}
_OF_NO_AREA = {Kind.MOBILE: CallClass.MOBILE, Kind.NOMADIC: CallClass.NOMADIC}


@dataclass(frozen=True, slots=True)
class Dialplan:
    """The numbering plan as one operator sees it."""

    numbering: NumberingPlan
    network: str = "digi"
    mobile_prefixes: tuple[str, ...] = ()
    ported: PortedNumbers = field(default_factory=PortedNumbers)
    has_line: Callable[[str, datetime], bool] = lambda number, at: False

    def resolve(self, dialled: str, caller: str, at: datetime) -> Destination:
        """Raises NumberError when `dialled` is no number."""
        area = self.numbering.area_of(caller)
        return self.classify(self.numbering.normalise(dialled, area), area, at)

    def classify(self, number: str, caller_area: str | None, at: datetime) -> Destination:
        if is_short(number):
            return Destination(number, self._short_class(number), "a short number")
        found = self.numbering.ranges.find(number)
        if found is None:
            if number.startswith(INTERNATIONAL_FREEPHONE):
                return Destination(number, CallClass.GREEN, "international freephone")
            is_next_door = number.startswith(self.numbering.prefix)
            why = "another country with the same code" if is_next_door else "a foreign country code"
            return Destination(number, CallClass.INTERNATIONAL, why)

        port = self.ported.lookup(number, at)
        if port:
            ours, network, why = port.network == self.network, port.network, f"ported to {port.network}"
        elif self.has_line(number, at):
            ours, network, why = True, self.network, "a line of this switch"
        elif number.startswith(self.mobile_prefixes):
            ours, network, why = True, self.network, "the operator's own mobile range"
        else:
            ours, network, why = False, found.network, f"code {found.code or 'none'}, not ported"
        call_class = (
            _SERVICES.get(found.kind)
            or (CallClass.ON_NET if ours else _OF_NO_AREA.get(found.kind))
            or (CallClass.LOCAL if found.code == caller_area else CallClass.LONG_DISTANCE)
        )
        return Destination(number, call_class, why, network, bool(port), port.routing_number if port else "")

    def is_mobile(self, number: str) -> bool:
        """Where the digits do not tell, only the operator's own mobile network is known for one."""
        kind = self.numbering.kind_of(number)
        return kind is Kind.MOBILE or (
            kind is Kind.FIXED_OR_MOBILE and number.startswith(self.mobile_prefixes)
        )

    def _short_class(self, number: str) -> CallClass:
        short = self.numbering.short
        if number in self.numbering.emergency_numbers:
            return CallClass.EMERGENCY
        if short.premium.fullmatch(number):
            return CallClass.PREMIUM
        return CallClass.DONATION if short.donation.fullmatch(number) else CallClass.SPECIAL
