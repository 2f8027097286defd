"""The caller's number and privacy, and the forwardings so far, from what an INVITE claims."""

import re
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from dialplan.numbering import NumberingPlan
from dialplan.numbers import NumberError
from switch.carriers.number_formats import with_plus
from switch.config.model import NumberFormat
from switch.lines.line import Line
from switch.sip.grammar import SipSyntaxError, integer, unquote
from switch.sip.headers import Address
from switch.sip.message import Request

# The last two are in no standard, but can mean nothing else.
_PRIVATE = frozenset({"id", "user", "header", "full", "on"})
_PRIVATE_HISTORY = frozenset({"history", "header"})
_PRIVATE_ENTRY = re.compile(r"[?&]privacy=[^&]*?(?:history|header)", re.IGNORECASE)
_PRIVATE_PARAMETER = re.compile(r"\b(?:full|uri|on)\b", re.IGNORECASE)
_ANONYMOUS = frozenset({"anonymous", "restricted", "private"})
_LOOKS_LIKE_A_NUMBER = re.compile(r"(?:[0-9][ ()./-]{0,2}){5}")
_LONGEST_NAME = 80
_MOST_HOPS = 99  # RFC 5806 gives the counter two digits
# RFC 4458 §2.2: the `cause` of a History-Info entry, as RFC 5806's `reason`.
DIVERSION_REASONS = {
    "302": "unconditional", "486": "user-busy", "408": "no-answer", "503": "unavailable",
    "480": "deflection", "487": "deflection", "404": "unknown",
}  # fmt: skip


class Diversion(NamedTuple):
    number: str  # the one that forwarded
    reason: str
    withheld: bool = False
    counter: int = 1


class Caller(NamedTuple):
    number: str  # empty when a carrier gave none
    name: str
    withheld: bool
    diversions: tuple[Diversion, ...] = ()  # oldest first
    account: str = ""  # the line's own number, which a trunk may not be presenting


class _Spelling(NamedTuple):
    """How a party writes numbers."""

    numbering: NumberingPlan
    area: str | None = None
    style: NumberFormat = "e164"


def from_line(
    numbering: NumberingPlan, invite: Request, line: Line, by_default: bool, this_call: bool | None
) -> Caller:
    """The number is the line's, whatever the device claims. A trunk may pick one of its range."""
    number, sender = line.number, invite.sender
    if line.range_end:
        claims = _claims(invite, "p-preferred-identity", "p-asserted-identity", "remote-party-id")
        spelling = _Spelling(numbering, numbering.area_of(line.number))
        numbers = (_number(claim, spelling) for claim in claims)
        number = next((each for each in numbers if line.holds(each)), line.number)
    # `Privacy: none` does not undo *31#: many adapters send it on every call.
    withheld = (by_default or _asks_for_privacy(invite, sender)) if this_call is None else this_call
    name = _shortened(sender.name)
    # Phones display the name, so digits there would pass for a number that nobody has checked.
    if _LOOKS_LIKE_A_NUMBER.search(name) or name.lower() in _ANONYMOUS:
        name = ""
    return Caller(number, name, withheld, account=line.number)


def forwarded_by(numbering: NumberingPlan, invite: Request, trunk: Line, itself: Caller) -> Caller | None:
    """The first caller, if a PBX says that one of its numbers is forwarding a call. It needs proof."""
    if trunk.hide_caller_id or not ("diversion" in invite.headers or "history-info" in invite.headers):
        return None
    spelling = _Spelling(numbering, numbering.area_of(trunk.number))
    diversions = _forwardings(invite, spelling)
    claims = (
        invite.sender,
        *_claims(invite, "p-preferred-identity", "p-asserted-identity", "remote-party-id"),
    )
    numbers = (_number(claim, spelling) for claim in claims)
    first = next((each for each in numbers if each and not trunk.holds(each)), None)
    own = [each for each in diversions if trunk.holds(each.number)]
    if first is None or not own:
        return None
    # The trunk's own withholding hides its own number, as it does when the switch forwards.
    hops = sum(each.counter for each in diversions)
    diversion = own[-1]._replace(withheld=own[-1].withheld or itself.withheld, counter=min(hops, _MOST_HOPS))
    return Caller(first, itself.name, _asks_for_privacy(invite, invite.sender), (diversion,), trunk.number)


def unverified(numbering: NumberingPlan, invite: Request, line: Line | None) -> Caller:
    """A number that is none of ours is not passed on, and nor is a name that anybody could have chosen."""
    return (
        from_line(numbering, invite, line, False, False)._replace(name="") if line else Caller("", "", False)
    )


def from_carrier(numbering: NumberingPlan, invite: Request, style: NumberFormat) -> Caller:
    spelling = _Spelling(numbering, None, style)
    claims = list(_claims(invite, "p-asserted-identity", "remote-party-id"))
    number = next(filter(None, (_number(claim, spelling) for claim in claims)), "")
    name = _shortened(next((claim.name for claim in claims if claim.name), ""))
    return Caller(number, name, _asks_for_privacy(invite, claims[-1]), _forwardings(invite, spelling))


def _shortened(name: str) -> str:
    """Not in the middle of a UTF-8 letter, for which a strict peer refuses the whole message."""
    if len(name) <= _LONGEST_NAME:
        return name
    return name[:_LONGEST_NAME].encode("latin-1").decode(errors="ignore").encode().decode("latin-1")


def _claims(invite: Request, *names: str) -> Iterator[Address]:
    for name in names:
        for each in invite.addresses(name):
            if each.parameters.get("party") != "called":
                yield each
    yield invite.sender


def _number(address: Address, spelling: _Spelling) -> str:
    numbering, area, style = spelling
    try:
        text = with_plus(address.uri.subscriber, style)
        try:
            return numbering.normalise(text, area)
        except NumberError:
            return numbering.parse(text)
    except (SipSyntaxError, NumberError):
        # A foreign caller's number need not be one that we could dial.
        match = re.match(r"(?i)(?:sips?|tel):(\+[0-9]{4,15})(?:[@;]|$)", address.target)
        return match[1] if match else ""


def _privacy(invite: Request) -> set[str]:
    return {token.strip().lower() for value in invite.items("privacy") for token in value.split(";")}


def _asks_for_privacy(invite: Request, sender: Address) -> bool:
    user, _, host = sender.target.lower().partition(":")[2].partition("@")
    return (
        ("privacy" in invite.headers and not _PRIVATE.isdisjoint(_privacy(invite)))
        or user in _ANONYMOUS
        or host.startswith("anonymous.invalid")
        or sender.name.lower() == "anonymous"
        or any(map(_is_private, invite.addresses("remote-party-id")))
    )


def _is_private(address: Address) -> bool:
    return bool(_PRIVATE_PARAMETER.search(address.parameters.get("privacy", "")))


def _forwardings(invite: Request, spelling: _Spelling) -> tuple[Diversion, ...]:
    """A carrier may send both headers, and ask for privacy in only one of them."""
    history = _history(invite, spelling)
    found = _diversions(invite, spelling) or history
    if not found:
        return ()
    all_private = not _PRIVATE_HISTORY.isdisjoint(_privacy(invite))
    private = {each.number for each in history if each.withheld}
    return tuple(
        each._replace(withheld=True) if all_private or each.number in private else each for each in found
    )


def _diversions(invite: Request, spelling: _Spelling) -> tuple[Diversion, ...]:
    found = []
    for address in reversed(invite.addresses("diversion")):
        reason = unquote(address.parameters.get("reason", "")).lower()
        reason = reason if reason in DIVERSION_REASONS.values() else "unknown"
        count = integer(address.parameters.get("counter")) or 1
        found.append(Diversion(_number(address, spelling), reason, _is_private(address), count))
    return tuple(found)


def _history(invite: Request, spelling: _Spelling) -> tuple[Diversion, ...]:
    """RFC 7544 §6: an entry with a cause was reached by forwarding from the entry before it."""
    entries = invite.addresses("history-info")
    return tuple(
        Diversion(_number(before, spelling), reason, bool(_PRIVATE_ENTRY.search(before.target)))
        for before, entry in pairwise(entries)
        if (reason := DIVERSION_REASONS.get(entry.uri.parameters.get("cause", "")))
    )
