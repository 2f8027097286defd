"""Whether a line may call a destination."""

from collections.abc import Collection
from enum import StrEnum

from dialplan.destinations import CallClass, Destination, Dialplan
from dialplan.numbering import NumberingPlan


class Status(StrEnum):
    ACTIVE = "active"
    RESTRICTED = "restricted"
    SUSPENDED = "suspended"


class Barring(StrEnum):
    INTERNATIONAL = "international"
    PREMIUM = "premium"
    MOBILE = "mobile"
    ALL_BUT_FREE = "all_but_free"
    ALL_BUT_LOCAL = "all_but_local"


def why_barred(
    dialplan: Dialplan,
    destination: Destination,
    caller: str,
    status: Status,
    barring: Collection[Barring],
    *,
    free: bool,
) -> str | None:
    """The rule that forbids the call, or None. `free` is whether the plan prices it at nothing."""
    if destination.call_class is CallClass.EMERGENCY:
        return None
    if status is Status.SUSPENDED:
        return "the line is suspended"
    if status is Status.RESTRICTED and not open_when_restricted(dialplan.numbering, destination):
        return "the line is restricted"
    for rule in barring:
        if _bars(dialplan, rule, destination, caller, free):
            return f"the line has {rule} barring"
    return None


def open_when_restricted(numbering: NumberingPlan, destination: Destination) -> bool:
    is_emergency = destination.call_class is CallClass.EMERGENCY
    return is_emergency or numbering.short.always_open.fullmatch(destination.number) is not None


def _bars(dialplan: Dialplan, rule: Barring, destination: Destination, caller: str, free: bool) -> bool:
    # An on-net call may cost nothing on this plan, but that makes no number free-to-call.
    free_to_call = free and destination.call_class in (CallClass.GREEN, CallClass.SPECIAL)
    match rule:
        case Barring.INTERNATIONAL:
            return destination.call_class is CallClass.INTERNATIONAL
        case Barring.PREMIUM:
            return destination.call_class is CallClass.PREMIUM
        case Barring.MOBILE:
            return dialplan.is_mobile(destination.number)
        case Barring.ALL_BUT_FREE:
            return not free_to_call
        case Barring.ALL_BUT_LOCAL:
            area_of = dialplan.numbering.area_of
            area = area_of(caller)
            return not free_to_call and (area is None or area_of(destination.number) != area)
