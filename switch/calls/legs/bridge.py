"""Two legs joined: a re-INVITE, an UPDATE or an INFO from either is passed to the other."""

from functools import partial

from switch.calls.legs.events import CalleeListener, MidCallRequest
from switch.calls.legs.leg import Leg
from switch.calls.legs.states import LegState
from switch.media.path import MediaPath, Refusal, Side, carry_on
from switch.sip.message import Body
from switch.sip.sdp import same_media
from switch.sip.timing import after_glare

# Any other refusal of a mid-call request concerns only its own leg, and 408 or 481 would end the other.
_RELAYED_REFUSALS = frozenset({403, 415, 488, 491, 501, 606})
_MOST_REOFFERS = 4


class Bridge(CalleeListener[Leg]):
    __slots__ = ("callee", "caller", "media")

    def __init__(self, caller: Leg, callee: Leg | None, media: MediaPath) -> None:
        self.caller = caller
        self.callee = callee
        self.media = media

    def acknowledged(self, leg: Leg, answer: Body | None) -> None:
        side, other = self._across(leg)
        if other and other.negotiation.holds_ack:
            pass_on = partial(self._pass_answer, other)
            self.media.answer(side, answer, pass_on, lambda refusal: pass_on(None))
        elif answer:  # too late for the other end's ACK
            self.moved(leg)

    def moved(self, leg: Leg) -> None:
        self.changed()
        self._reoffer(leg, _MOST_REOFFERS)

    def requested(self, leg: Leg, request: MidCallRequest) -> None:
        side, other = self._across(leg)
        if other is None or other.state is LegState.TERMINATED:
            request.reply(500, None)
        elif request.method == "INFO":
            other.send_info(
                self.media.screen(side, request.body),
                request.headers,
                lambda status, body: request.reply(_relayed(status), self.media.screen(side.other, body)),
            )
        else:
            self._renegotiate(side, other, request)

    def _renegotiate(self, side: Side, other: Leg, request: MidCallRequest) -> None:
        def accept(sdp: Body | None) -> None:
            request.reply(200, sdp)
            self.changed()

        def refuse(refusal: Refusal) -> None:
            self.media.withdraw_offer(
                partial(request.reply, 488 if refusal is Refusal.BAD_SDP else 500, None)
            )

        def take_back(refusal: Refusal) -> None:
            other.negotiation.acknowledge(None)
            refuse(refusal)

        def on_reply(status: int, sdp: Body | None) -> None:
            if status < 300:
                carry = self.media.answer if request.body else self.media.offer
                carry(side.other, sdp, accept, take_back)
            else:
                self.media.withdraw_offer(partial(request.reply, _relayed(status), None))

        self.media.offer(
            side, request.body, lambda offer: other.negotiation.offer(request.method, offer, on_reply), refuse
        )

    def _reoffer(self, leg: Leg, tries: int) -> None:
        """Has the other end send to where this one now listens, though neither has asked."""
        (side, other), negotiation = self._across(leg), leg.negotiation
        sdp = negotiation.theirs
        if not tries or not sdp or other is None or other.state is not LegState.CONFIRMED:
            return

        def offer(relayed: Body | None) -> None:
            if _is_news(relayed, other):
                other.negotiation.offer("INVITE", relayed, on_reply)
            else:  # the relay has seen to it
                self.media.answer(side.other, other.negotiation.theirs, lambda _: self.changed(), carry_on)

        def on_reply(status: int, answer: Body | None) -> None:
            if status < 300:
                self.media.answer(side.other, answer, offer_back, carry_on)
            elif status in (491, 500):
                retry(after_glare(leg.endpoint.rng))

        def offer_back(answer: Body | None) -> None:
            self.changed()
            if _is_news(answer, leg):
                negotiation.offer("INVITE", answer, offered_back)

        def offered_back(status: int, answer: Body | None) -> None:
            self.changed()
            if answer and not same_media(answer, sdp):
                retry(0)

        def retry(delay: int) -> None:
            leg.endpoint.clock.tidy_after(delay, partial(self._reoffer, leg, tries - 1))

        self.media.offer(side, sdp, offer, carry_on)

    def _pass_answer(self, leg: Leg, answer: Body | None) -> None:
        leg.negotiation.acknowledge(answer)
        self.changed()

    def _across(self, leg: Leg) -> tuple[Side, Leg | None]:
        return (Side.CALLER, self.callee) if leg is self.caller else (Side.CALLEE, self.caller)


def _is_news(sdp: Body | None, leg: Leg) -> bool:
    return sdp is not None and not (leg.negotiation.ours and same_media(sdp, leg.negotiation.ours))


def _relayed(status: int) -> int:
    return 200 if status < 300 else status if status in _RELAYED_REFUSALS else 500
