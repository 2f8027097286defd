"""A caller's leg and one callee's, from the outgoing INVITE until the caller has the answer."""

from collections.abc import Callable
from functools import partial
from typing import Protocol

from switch.calls.audio import CallAudio
from switch.calls.causes import Cause
from switch.calls.junction import Junction
from switch.calls.legs.callee import CalleeLeg, Invitation
from switch.calls.legs.caller import CallerLeg
from switch.calls.legs.leg import Leg, State
from switch.media.path import MediaPath, Side
from switch.sip.message import Body, Response

# The last word on an INVITE, once the relay has had its say on the offer.
Fit = Callable[[Invitation, Body | None], tuple[Invitation, Body | None]]


class BridgeOwner(Protocol):
    def callee_invited(self, sip_call_id: str) -> None: ...
    def callee_responded(self) -> None: ...
    def callee_ringing(self) -> None: ...
    def callee_failed(self, response: Response | None) -> None: ...
    def callee_answered(self) -> None: ...
    def connected(self, callee: Leg, media: MediaPath) -> None: ...
    def ended(self, leg: Leg, cause: Cause) -> None: ...
    def lost(self, leg: Leg, cause: Cause) -> None: ...


class Bridge(Junction):
    __slots__ = ("_audio", "_has_early_media", "_owner")
    caller: CallerLeg

    def __init__(self, caller: CallerLeg, media: MediaPath, audio: CallAudio, owner: BridgeOwner) -> None:
        super().__init__(caller, None, media)
        self._audio = audio
        self._owner = owner
        self._has_early_media = False

    def dial(self, invitation: Invitation, max_forwards: int, fit: Fit | None) -> None:
        def invite(offer: Body | None) -> None:
            call_id = self.caller.endpoint.token() + self.caller.endpoint.token()
            self._owner.callee_invited(call_id)
            fitted, offer = fit(invitation, offer) if fit else (invitation, offer)
            self.callee = CalleeLeg(self.caller.table, call_id, fitted, offer, max_forwards, self)

        self.media.offer(Side.CALLER, self.caller.offer, invite)

    def hang_up(self, cause: Cause) -> None:
        """Ends the callee's leg. The caller's may yet be bridged to another."""
        self.media.close()
        if self.caller.state is State.EARLY:
            self.caller.negotiation.refuse_pending()
        if self.callee:
            self.callee.hang_up(cause)
            self.callee = None

    def responded(self) -> None:
        self._owner.callee_responded()

    def progressed(self, status: int, answer: Body | None, reliably: bool) -> None:
        self._owner.callee_ringing()
        status = status if status <= 183 else 183
        if answer:
            self._has_early_media = True
            self._audio.stop_ringing()
        elif status == 180 and not self._has_early_media and (tone := self._audio.ringing_tone()):
            self.caller.progress(status, tone)
            return
        self.media.answer(Side.CALLEE, answer, partial(self.caller.progress, status, reliably=reliably))

    def answered(self, sdp: Body | None) -> None:
        assert self.callee
        self._owner.callee_answered()
        self._audio.stop_ringing()
        carry = self.media.answer if self.caller.offer else self.media.offer
        connected = partial(self._owner.connected, self.callee, self.media)
        carry(Side.CALLEE, sdp, partial(self.caller.answer, on_sent=connected))

    def failed(self, response: Response | None) -> None:
        self._owner.callee_failed(response)

    def ended(self, leg: Leg, cause: Cause) -> None:
        self._owner.ended(leg, cause)

    def lost(self, leg: Leg, cause: Cause) -> None:
        self._owner.lost(leg, cause)
