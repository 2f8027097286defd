"""What a leg tells whoever is in charge of it."""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

from switch.calls.causes import PEER_LOST, Cause
from switch.sip.message import Body, Headers, Response
from switch.sip.timing import TIMEOUT

if TYPE_CHECKING:
    from switch.calls.legs.leg import Leg

OnReply = Callable[[int, Body | None], None]


class MidCallRequest(NamedTuple):
    """A re-INVITE, an UPDATE with an offer, or an INFO. `reply` must be called, unless the leg ends."""

    method: str
    body: Body | None
    headers: Headers
    reply: OnReply


class LegListener:
    """As it stands, this is the listener of a leg that nobody is in charge of."""

    __slots__ = ()

    def requested(self, leg: "Leg", request: MidCallRequest) -> None:
        request.reply(200 if request.method == "INFO" else 488, None)

    def acknowledged(self, leg: "Leg", answer: Body | None) -> None:
        """Our 2xx has arrived. `answer` is set when that 2xx carried the offer."""

    def changed(self) -> None:
        """A dialog or its session is no longer as it was stored."""

    def moved(self, leg: "Leg") -> None:
        """The peer has answered a mere refresh with another session description."""

    def ended(self, leg: "Leg", cause: Cause) -> None:
        """The peer hung up or cancelled."""

    def lost(self, leg: "Leg", cause: Cause) -> None:
        """The peer has left out an ACK, a refresh or a response. The leg stays up until told to hang up."""
        leg.hang_up(cause)

    def patience(self, leg: "Leg") -> int:
        """How long its peer may take over a probe. Asked once, at the first."""
        return TIMEOUT

    def present(self, leg: "Leg") -> None:
        """The peer has answered a probe."""

    def silent(self, leg: "Leg") -> None:
        """It has not."""
        self.lost(leg, PEER_LOST)


class CalleeListener(LegListener):
    __slots__ = ()

    def responded(self) -> None:
        """Something came back, if only a 100."""

    def progressed(self, status: int, answer: Body | None, reliably: bool) -> None:
        """Ringing or early media."""

    def answered(self, sdp: Body | None) -> None:
        """`sdp` is an offer if the INVITE had none, and then the leg waits for `acknowledge`."""

    def failed(self, response: Response | None) -> None:
        """None stands for silence."""


NOBODY = CalleeListener()
