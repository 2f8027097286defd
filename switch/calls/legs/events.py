"""What a leg tells whoever is in charge of it."""

from collections.abc import Callable
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

from switch.calls.causes import PEER_LOST, Cause
from switch.sip.message import Body, Headers, Response
from switch.sip.timing import TIMEOUT

OnReply = Callable[[int, Body | None], None]


class MidCallRequest(NamedTuple):
    """A re-INVITE, an UPDATE with an offer, or an INFO. `reply` must be called, unless the leg ends."""

    method: str
    body: Body | None
    headers: Headers
    reply: OnReply


class _Releasable(Protocol):
    def hang_up(self, cause: Cause) -> None: ...


LegT = TypeVar("LegT", bound=_Releasable)  # `Leg`, which is built on this module


class LegListener(Generic[LegT]):
    """As it stands, this is the listener of a leg that nobody is in charge of."""

    __slots__ = ()

    def requested(self, leg: LegT, request: MidCallRequest) -> None:
        request.reply(200 if request.method == "INFO" else 488, None)

    def acknowledged(self, leg: LegT, answer: Body | None) -> None:
        """Our 2xx has arrived. `answer` is set when that 2xx carried the offer."""

    def changed(self) -> None:
        """A dialog or its session is no longer as it was stored."""

    def moved(self, leg: LegT) -> None:
        """The peer has answered a mere refresh with another session description."""

    def ended(self, leg: LegT, cause: Cause) -> None:
        """The peer hung up or cancelled."""

    def lost(self, leg: LegT, cause: Cause) -> None:
        """The peer has left out an ACK, a refresh or a response. The leg stays up until told to hang up."""
        leg.hang_up(cause)

    def patience(self, leg: LegT) -> int:
        """How long its peer may take over a probe. Asked once, at the first."""
        return TIMEOUT

    def present(self, leg: LegT) -> None:
        """The peer has answered a probe."""

    def silent(self, leg: LegT) -> None:
        """It has not."""
        self.lost(leg, PEER_LOST)


class CalleeListener(LegListener[LegT]):
    __slots__ = ()

    def responded(self) -> None:
        """Something came back, if only a 100."""

    def progressed(self, status: int, answer: Body | None, reliably: bool) -> None:
        """Ringing or early media."""

    def answered(self, sdp: Body | None) -> None:
        """`sdp` is an offer if the INVITE had none, and then the leg waits for `acknowledge`."""

    def failed(self, response: Response | None) -> None:
        """None stands for silence."""


NOBODY: CalleeListener[Any] = CalleeListener()
