"""Which carriers take a destination, and in what order."""

import math
from collections.abc import Callable, Collection, Sequence
from typing import Protocol, TypeVar

from dialplan.destinations import INTERNATIONAL_FREEPHONE, CallClass, Destination
from dialplan.numbers import calling_code

_OTHER_AREA, _ANY, _HOME_COUNTRY, _CLASS, _NETWORK, _PREFIX = range(6)
# Above any prefix: the digits of a ported number no longer say where it is.
_PORTED_NETWORK = 100
_CALLERS_AREA = 101


class Ranked(Protocol):
    @property
    def priority(self) -> int: ...

    @property
    def weight(self) -> int | None: ...


class Serving(Ranked, Protocol):
    @property
    def serves(self) -> Sequence[str]: ...

    @property
    def emergency_areas(self) -> Collection[str]: ...


_Ranked = TypeVar("_Ranked", bound=Ranked)
_Carrier = TypeVar("_Carrier", bound=Serving)
# A random number from 0 up to 1.
Draw = Callable[[], float]


def carriers_for(
    destination: Destination, carriers: Collection[_Carrier], draw: Draw, area: str | None = None
) -> list[_Carrier]:
    """Every carrier that serves the destination: the most specific first, then as `in_order` has them.

    An emergency call goes first to those for the caller's `area`, and last to those for other areas.
    """
    ranked = [(_rank(each, destination, area), each) for each in in_order(carriers, draw)]
    ranked.sort(key=lambda pair: -pair[0])
    return [carrier for rank, carrier in ranked if rank >= _OTHER_AREA]


def last_resorts(destination: Destination, carriers: Collection[_Carrier], draw: Draw) -> list[_Carrier]:
    """For an emergency call, those that do not serve it: any of them may take it all the same."""
    if destination.call_class is not CallClass.EMERGENCY:
        return []
    return [each for each in in_order(carriers, draw) if _rank(each, destination, None) < _OTHER_AREA]


def _rank(carrier: Serving, destination: Destination, area: str | None) -> int:
    if carrier.emergency_areas and destination.call_class is CallClass.EMERGENCY:
        return _CALLERS_AREA if area in carrier.emergency_areas else _OTHER_AREA
    return max(_specificity(rule, destination) for rule in carrier.serves)


def in_order(choices: Collection[_Ranked], draw: Draw) -> list[_Ranked]:
    """The lowest priority first. Among equals, those with a weight by lot, then the rest as given."""

    def place(choice: Ranked) -> tuple[int, float]:
        # A race of exponential times is won in proportion to the rates.
        return choice.priority, -math.log(1 - draw()) / choice.weight if choice.weight else math.inf

    return sorted(choices, key=place) if len(choices) > 1 else list(choices)


def _specificity(rule: str, destination: Destination) -> int:
    if rule == "*":
        return _ANY
    if rule == destination.call_class:
        return _CLASS
    if rule == destination.network:
        return _PORTED_NETWORK if destination.ported else _NETWORK
    if rule == destination.number or (rule[0] == "+" and destination.number.startswith(rule)):
        return _HOME_COUNTRY if _is_all_of_home(rule, destination) else _PREFIX + len(rule)
    return -1


def _is_all_of_home(prefix: str, destination: Destination) -> bool:
    number = destination.number
    is_abroad = destination.call_class is CallClass.INTERNATIONAL or number.startswith(
        INTERNATIONAL_FREEPHONE
    )
    return not is_abroad and len(prefix) <= 1 + len(calling_code(number[1:]))
