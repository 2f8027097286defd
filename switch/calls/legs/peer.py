"""The legs that in-dialog requests can reach, and what all legs share."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

from switch.lines.directory import Binding
from switch.sip.digest import Account
from switch.sip.endpoint import Endpoint
from switch.sip.flow import Flow

if TYPE_CHECKING:
    from switch.calls.legs.leg import Leg

ALLOW = ("Allow", "INVITE, ACK, CANCEL, BYE, OPTIONS, INFO, PRACK, UPDATE")
EXTENSIONS = ("100rel", "timer")
_KNOWN_METHODS = frozenset({"MESSAGE", "NOTIFY", "PUBLISH", "REFER", "REGISTER", "SUBSCRIBE"})


def refusal_of(method: str) -> int:
    """For one that is not allowed here (RFC 3261 §8.2.1, §21.5.2)."""
    return 405 if method in _KNOWN_METHODS else 501


class Peer(NamedTuple):
    """What a leg needs to know of the party at its other end."""

    party: str = ""  # a line's number or a carrier's name
    host: str = ""  # its address, if the dialog runs through the front door
    line: str = ""  # a line may move to another address by giving its password
    owns_host: Callable[[str], bool] | None = None  # a carrier may have several addresses
    account: Account | None = None
    registration: Callable[[], Binding | None] | None = None  # a line may move by registering, too


@dataclass(slots=True)
class LegTable:
    endpoint: Endpoint
    probe_interval: int
    by_tag: dict[tuple[str, str], "Leg"] = field(default_factory=dict)  # Call-ID and our own tag
    priority: set["Leg"] = field(default_factory=set)  # those of emergency calls and their calls back

    def has_priority_leg_on(self, flow: Flow) -> bool:
        return any(leg.flow == flow for leg in self.priority)
