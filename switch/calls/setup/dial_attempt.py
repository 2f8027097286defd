"""A caller's leg and one callee's, from the outgoing INVITE until the caller has the answer."""

from collections.abc import Callable
from functools import partial
from typing import Protocol

from switch.calls import causes
from switch.calls.causes import Cause
from switch.calls.legs.bridge import Bridge
from switch.calls.legs.callee import CalleeLeg, Invitation
from switch.calls.legs.caller import CallerLeg
from switch.calls.legs.leg import Leg
from switch.calls.legs.states import LegState
from switch.calls.lifecycle.scripted import ScriptedCall
from switch.calls.setup.audio import CallAudio
from switch.media.path import MediaPath, Refusal, Side
from switch.sip.message import Body, Response
from switch.sip.streams import carries_media, is_well_formed, shares_codec

# The last word on an INVITE, once the relay has had its say on the offer.
Fit = Callable[[Invitation, Body | None], tuple[Invitation, Body | None]]


class DialListener(Protocol):
    def responded(self) -> None: ...
    def ringing(self, status: int, has_audio: bool) -> None: ...
    def failed(self, response: Response | None) -> None: ...
    def answered(self) -> None:
        """The caller does not have the answer yet: its audio may prove unusable."""

    def gives_up_on_audio(self, cause: Cause) -> bool:
        """False if the call must go on to this callee all the same."""

    def conclude(self, outcome: "DialAttempt") -> None:
        """The caller has the answer."""


class DialAttempt(Bridge):
    __slots__ = ("_audio", "_call", "_has_early_media", "_listener")
    caller: CallerLeg

    def __init__(
        self, call: ScriptedCall, media: MediaPath, audio: CallAudio, listener: DialListener
    ) -> None:
        super().__init__(call.leg, None, media)
        self._call = call
        self._audio = audio
        self._listener = listener
        self._has_early_media = False

    @property
    def sent_bytes(self) -> int:
        """The size of its INVITE."""
        return self.callee.sent_bytes if isinstance(self.callee, CalleeLeg) else 0

    def dial(self, invitation: Invitation, max_forwards: int, fit: Fit | None) -> None:
        def invite(offer: Body | None) -> None:
            call_id = self.caller.endpoint.token() + self.caller.endpoint.token()
            self._call.charging.note_outgoing_leg(call_id)
            fitted, offer = fit(invitation, offer) if fit else (invitation, offer)
            self.callee = CalleeLeg(self.caller.table, call_id, fitted, offer, max_forwards, self)
            if self.caller.is_priority:
                self.callee.prioritise()

        offer = self.caller.offer
        if self.caller.is_priority:
            self.media.offer(Side.CALLER, offer, invite, None)
        elif offer and not is_well_formed(offer):
            self._listener.gives_up_on_audio(causes.BAD_OFFER)
        else:
            self.media.offer(Side.CALLER, offer, invite, partial(self._refused, causes.BAD_OFFER))

    def hang_up(self, cause: Cause) -> None:
        """Ends the callee's leg. The caller's may yet be bridged to another."""
        self.media.close()
        if self.caller.state is LegState.EARLY:
            self.caller.negotiation.refuse_pending()
        if self.callee:
            self.callee.hang_up(cause)
            self.callee = None

    def responded(self) -> None:
        self._listener.responded()

    def progressed(self, status: int, answer: Body | None, reliably: bool) -> None:
        self._call.charging.note_setup()
        self._listener.ringing(status, answer is not None)
        status = status if status <= 183 else 183
        if answer:
            self._has_early_media = True
            self._audio.stop_ringing()
        elif status == 180 and not self._has_early_media and (tone := self._audio.ringing_tone()):
            self.caller.progress(status, tone)
            return
        progress = partial(self.caller.progress, status, reliably=reliably)
        self.media.answer(Side.CALLEE, answer, progress, lambda refusal: progress(None))

    def answered(self, sdp: Body | None) -> None:
        assert self.callee
        self._listener.answered()
        ours, theirs = self.callee.negotiation.ours, self.callee.negotiation.theirs
        is_usable = theirs and carries_media(theirs) and (ours is None or shares_codec(ours, theirs))
        if not is_usable and self._listener.gives_up_on_audio(causes.BAD_ANSWER):
            return
        carry = partial(self.media.answer if self.caller.offer else self.media.offer, Side.CALLEE, sdp)

        def refused(refusal: Refusal) -> None:
            if not self._refused(causes.BAD_ANSWER, refusal):
                carry(self._connect, None)

        carry(self._connect, refused)

    def _refused(self, cause: Cause, refusal: Refusal) -> bool:
        return self._listener.gives_up_on_audio(cause if refusal is Refusal.BAD_SDP else causes.NO_RELAY)

    def _connect(self, sdp: Body | None) -> None:
        """At once, though the 200 may wait for a PRACK: the caller has the audio from the early answer."""
        caller = self.caller
        self._audio.stop_ringing()
        caller.answer(sdp, on_sent=lambda: caller.listener.changed())
        self._listener.conclude(self)

    def failed(self, response: Response | None) -> None:
        self._listener.failed(response)

    def ended(self, leg: Leg, cause: Cause) -> None:
        self._call.ended(leg, cause)

    def lost(self, leg: Leg, cause: Cause) -> None:
        self._call.lost(leg, cause)
