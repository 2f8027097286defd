"""A call that is being set up: its caller, and the outgoing legs that are being tried for it."""

from switch.calls import causes, emergency
from switch.calls.causes import Cause
from switch.calls.charging.session import ChargingSession
from switch.calls.context import Context
from switch.calls.established.call import EstablishedCall
from switch.calls.legs.callee import Invitation
from switch.calls.legs.caller import CallerLeg
from switch.calls.legs.events import NOBODY, MidCallRequest
from switch.calls.legs.leg import Leg
from switch.calls.lifecycle.scripted import ScriptedCall
from switch.calls.lifecycle.states import CallEvent, CallState
from switch.calls.routing.identity import Caller
from switch.calls.setup.audio import CallAudio
from switch.calls.setup.dial_attempt import DialAttempt, DialListener, Fit
from switch.carriers.pool import Carrier
from switch.clock import SECOND, Alarm
from switch.lines.authenticator import Unverified
from switch.lines.line import Line
from switch.sip.grammar import integer
from switch.sip.message import Body
from switch.sip.sdp import LARGEST_USUAL_OFFER, abridged
from switch.sip.writer import MAX_FORWARDS

# An emergency centre may keep a caller queueing. This only clears up after two dead ends.
EMERGENCY_RINGING = 3600 * SECOND
_REMIND_EVERY = 60 * SECOND


class PendingCall(ScriptedCall):
    def __init__(
        self, context: Context, leg: CallerLeg, caller: Caller, party: Line | Carrier | None
    ) -> None:
        origin = party if isinstance(party, Line) else None
        super().__init__(context, leg, origin, ChargingSession(context, leg.invite), CallState.ROUTING)
        self.caller = caller
        self.carrier = party if isinstance(party, Carrier) else None  # that it comes from
        self.is_emergency = False
        self.unverified: Unverified | None = None
        self.audio = CallAudio(context, leg, origin)
        self.callees: list[DialAttempt] = []
        self.callee_timer = Alarm(context.clock)  # the delivery's; it goes with the callees
        hops = integer(leg.invite.header("max-forwards"))
        self.max_forwards = (MAX_FORWARDS if hops is None else min(hops, 255)) - 1

    @property
    def area(self) -> str | None:
        return self.origin.area(self.context.country.numbering) if self.origin else None

    def make_emergency(self, unverified: Unverified | None) -> None:
        # It only ever goes to a carrier, so it cannot circle.
        self.is_emergency, self.unverified, self.max_forwards = True, unverified, MAX_FORWARDS - 1
        self.prioritise()
        if self.leg.offer and len(self.leg.offer.data) > LARGEST_USUAL_OFFER:
            self.leg.offer = abridged(self.leg.offer)

    def prioritise(self) -> None:
        """It is an emergency call, or its callback."""
        self.charging.is_priority = True
        self.leg.prioritise()

    def limit_ringing(self) -> None:
        if self.is_emergency:
            self._keep_ringing(EMERGENCY_RINGING)
        else:
            ringing = self.context.config.calls.ring_seconds * SECOND
            self.deadline.set(ringing, lambda: self.end(causes.NO_ANSWER))

    def dial(
        self,
        invitation: Invitation,
        shown: Caller,
        listener: DialListener,
        *,
        plain: bool = False,
        fit: Fit | None = None,
    ) -> None:
        private = shown.withheld and self.caller.withheld and not self.charging.is_priority
        media = self.audio.path_to(invitation, shown, self.charging.call, plain=plain, private=private)
        self.callees.append(attempt := DialAttempt(self, media, self.audio, listener))
        attempt.dial(invitation, self.max_forwards, fit)

    def drop_callees(self, cause: Cause) -> None:
        self.callee_timer.cancel()
        while self.callees:
            self.callees.pop().hang_up(cause)

    def connect(self, answered: DialAttempt) -> None:
        assert answered.callee
        self.advance(CallEvent.ANSWER)
        self.deadline.cancel()
        self.callees.remove(answered)
        self.drop_callees(causes.ANSWERED_ELSEWHERE)
        self.audio.hand_over(answered.media)
        EstablishedCall(
            self.context, self.leg, answered.callee, answered.media, self.charging, self.state
        ).start()

    def requested(self, leg: Leg, request: MidCallRequest) -> None:
        (self.callees[-1] if self.callees else NOBODY).requested(leg, request)

    def acknowledged(self, leg: Leg, answer: Body | None) -> None:
        (self.callees[-1] if self.callees else NOBODY).acknowledged(leg, answer)

    def _keep_ringing(self, left: int) -> None:
        def remind() -> None:
            self.leg.remind()
            self._keep_ringing(left - _REMIND_EVERY)

        if left > _REMIND_EVERY:
            self.deadline.set(_REMIND_EVERY, remind)
        else:
            self.deadline.set(left, lambda: self.end(causes.NO_ANSWER))

    def _clear(self, cause: Cause) -> None:
        if self.is_emergency:
            emergency.conclude(self.context, self.charging.current, cause)
        self.drop_callees(cause)
        self.audio.close()
