"""A call from its INVITE until it is answered: admitted, delivered, perhaps forwarded."""

from collections.abc import Callable
from datetime import datetime
from functools import partial

from dialplan.destinations import Destination
from feature_codes import commands
from switch.calls import causes, emergency
from switch.calls.best_effort import best_effort
from switch.calls.causes import Cause
from switch.calls.charging.attempt import SERVICE, Direction
from switch.calls.charging.session import ChargingSession, Silence
from switch.calls.context import Context
from switch.calls.established.call import EstablishedCall
from switch.calls.legs.callee import CalleeLeg, Invitation
from switch.calls.legs.caller import CallerLeg
from switch.calls.legs.events import NOBODY, LegListener, MidCallRequest
from switch.calls.legs.leg import Leg
from switch.calls.lifecycle.refusal import refuse
from switch.calls.routing import identity
from switch.calls.routing.identity import Caller, Diversion
from switch.calls.routing.router import Route, why_no_services
from switch.calls.services.ivr import IvrCall, Script
from switch.calls.services.number_info import tell_about_number
from switch.calls.services.voicemail import play_messages
from switch.calls.setup.audio import CallAudio
from switch.calls.setup.delivery.base import Delivery
from switch.calls.setup.delivery.in_emergency import EmergencyDelivery
from switch.calls.setup.delivery.to_carrier import CarrierDelivery
from switch.calls.setup.delivery.to_line import LineDelivery
from switch.calls.setup.dial_attempt import DialAttempt, Fit
from switch.carriers.pool import Carrier
from switch.clock import SECOND, Alarm, to_datetime
from switch.lines.authenticator import Unverified
from switch.lines.line import Kind, Line
from switch.media.path import MediaPath
from switch.sip.grammar import integer
from switch.sip.message import Body, Response
from switch.sip.sdp import LARGEST_USUAL_OFFER, abridged
from switch.sip.writer import MAX_FORWARDS
from switch.store import codec
from switch.store.ledger.calls import NO_LIMIT, Claim

# An emergency centre may keep a caller queueing. This only clears up after two dead ends.
EMERGENCY_RINGING = 3600 * SECOND
_REMIND_EVERY = 60 * SECOND
_UNKNOWN_LINE = Line("", "")
_LONGEST_SERVICE = 1800 * SECOND


class Call(LegListener[Leg]):
    def __init__(self, context: Context, leg: CallerLeg, caller: Caller, origin: Line | None) -> None:
        """`origin` is None for a call from a carrier."""
        self.context = context
        self.charging = ChargingSession(context, leg.invite)
        self.is_emergency = False
        self.unverified: Unverified | None = None
        self._leg = leg
        self._caller = caller
        self.origin = origin
        self._bridge: DialAttempt | None = None
        self._attendant: IvrCall | None = None
        self._delivery: Delivery | None = None
        self._deadline = Alarm(context.clock)  # first of the ringing, then of the conversation
        self._audio = CallAudio(context, leg, origin)
        hops = integer(leg.invite.header("max-forwards"))
        self._max_forwards = (MAX_FORWARDS if hops is None else min(hops, 255)) - 1
        leg.listener = self
        context.live[self.charging.call] = self

    @property
    def lines(self) -> list[str]:
        return self.charging.lines

    def place(self, line: Line, dialled: str, number: str, *, too_often: bool) -> None:
        route = self.context.router.outgoing(line, number, self._now())
        if too_often:
            route = Route(route.destination, causes.TOO_OFTEN)
        self.charging.open(Direction.OUTGOING, line, self._caller, dialled, route)
        if line.kind is Kind.TRUNK and (first := identity.forwarded_by(self._leg.invite, line, self._caller)):
            self.context.ledger.has_caller(line.number, first.number, partial(self._pass_on, first, route))
        else:
            self._pursue(route)

    def place_emergency(self, dialled: str, unverified: Unverified | None) -> None:
        leg, line, command = self._leg, self.origin or _UNKNOWN_LINE, commands.parse(dialled)
        assert isinstance(command, commands.Dial)
        route = self.context.router.outgoing(line, command.number, self._now())
        assert route.destination
        # It only ever goes to a carrier, so it cannot circle.
        self.is_emergency, self.unverified, self._max_forwards = True, unverified, MAX_FORWARDS - 1
        self.prioritise()
        if leg.offer and len(leg.offer.data) > LARGEST_USUAL_OFFER:
            leg.offer = abridged(leg.offer)
        with best_effort("its trace"):
            self.charging.open(Direction.OUTGOING, self.origin, self._caller, dialled, route)
        self._keep_ringing(EMERGENCY_RINGING)
        self._delivery = EmergencyDelivery(self, route.destination)
        # Somebody who only claims to be the line must not make it busy.
        self._delivery.start([] if unverified else list(route.claims))

    def receive(self, carrier: Carrier, dialled: str) -> None:
        route = self.context.router.incoming(dialled, self._now(), carrier.name)
        if route.green:
            route = self.context.router.green_owner(route, self._now())
        if carrier.config.channels:  # counted, but never refused: the carrier has evidently found room
            route = route._replace(claims=(*route.claims, Claim.carrier("payer", carrier.name, NO_LIMIT)))
        self.charging.open(
            Direction.INCOMING, route.callee, self._caller, dialled, route
        ).carrier = carrier.name
        self._pursue(route)

    def serve(self, line: Line, dialled: str, service: str, keyed: str) -> None:
        self.charging.open(Direction.OUTGOING, line, self._caller, dialled, Route(None)).call_class = SERVICE
        channel = [Claim.channel("payer", line.number, line.channels)]
        if refusal := why_no_services(line, service, self.context.clock.wall()):
            self.end(refusal)
        elif service == "number_info":
            self.admit(channel, [], lambda _: self.attend(tell_about_number, line, keyed))
        else:
            self.admit(channel, [], lambda _: self.attend(play_messages, line))

    def forward(self, line: Line, diversion: Diversion, target: str) -> None:
        self._drop_callee(causes.NO_ANSWER.because("the call was forwarded"))
        self.charging.current.sip_call_id_out = ""
        self._caller = self._caller._replace(diversions=(*self._caller.diversions, diversion))
        route = self.context.router.forwarded(line, target, self._now(), self._caller.diversions)
        self.charging.open(Direction.FORWARDED, line, self._caller, target, route)
        self._pursue(route)

    def attend(self, script: Callable[..., Script], line: Line, *arguments: str) -> None:
        """The switch answers by itself, in the line's language."""
        self._drop_callee(causes.NO_ANSWER.because("the call went to voicemail"))
        self._audio.stop_ringing()
        player = self.context.players.open(self._leg.invite, self._leg.offer, line.language)
        if player is None:
            self.end(causes.NO_AUDIO if self.charging.current.call_class == SERVICE else causes.NO_ANSWER)
            return
        self._attendant = IvrCall(self.context, player, lambda: self.end(causes.COMPLETED))
        self._attendant.script = script(self._attendant, line, *arguments)
        player.answer(partial(self._leg.answer, on_sent=self._attending))

    def end(self, cause: Cause, until: int | Silence | None = None) -> None:
        if self.charging.settled:
            return
        if cause.end_reason != causes.CALLER.end_reason:
            self.charging.note_setup()
        self.charging.settle(cause, until)
        self._deadline.cancel()
        del self.context.live[self.charging.call]
        if self._attendant:
            self._attendant.close()
            self._attendant = None
        if self.is_emergency:
            emergency.conclude(self.context, self.charging.current, cause)
        self._drop_callee(cause)
        self._audio.close()
        refuse(self.context, self._leg, self.origin, cause)

    # For the delivery

    @property
    def offer(self) -> Body | None:
        return self._leg.offer

    @property
    def sent_bytes(self) -> int:
        """The size of the INVITE to the present callee."""
        callee = self._bridge.callee if self._bridge else None
        return callee.sent_bytes if isinstance(callee, CalleeLeg) else 0

    @property
    def may_be_called_back(self) -> bool:
        """That right overrides the line's settings, so a stranger who claims its number does not get it."""
        return self.unverified is None or self.unverified.is_known_here

    def prioritise(self) -> None:
        """It is an emergency call, or its call back."""
        self.charging.is_priority = True
        self._leg.prioritise()

    def shown_to(self, destination: Destination) -> Caller:
        overridden = self.is_emergency or destination.number in self.context.config.network.critical_numbers
        return self._caller._replace(withheld=False) if overridden else self._caller

    def admit(
        self, payer: list[Claim], callee: list[Claim], then: Callable[[bool], None], *, urgent: bool = False
    ) -> None:
        """`then` learns whether the called side had room. If the payer has none, the call ends.

        An `urgent` call goes on if the store cannot be asked.
        """

        def unchecked() -> None:
            self.charging.enter(payer + callee)
            then(True)

        if self.is_emergency:
            with best_effort("being counted"):
                self.charging.enter(payer + callee)
            then(True)
            return

        def admitted(refused: Claim | None) -> None:
            if refused and refused in payer:
                self.end(
                    causes.not_granted(
                        refused, own_call=self.charging.current.direction is Direction.OUTGOING
                    )
                )
            else:
                then(refused is None)

        self.charging.admit(
            payer + callee, admitted, unchecked if urgent else lambda: self.end(causes.STORE_DOWN)
        )

    def dial(
        self, invitation: Invitation, shown: Caller, *, plain: bool = False, fit: Fit | None = None
    ) -> None:
        private = shown.withheld and self._caller.withheld and not self.charging.is_priority
        media = self._audio.path_to(
            invitation, shown, self.charging.current.call, plain=plain, private=private
        )
        self._bridge = DialAttempt(self._leg, media, self._audio, self)
        self._bridge.dial(invitation, self._max_forwards, fit)

    def undial(self, cause: Cause) -> None:
        bridge, self._bridge = self._bridge, None
        if bridge:
            bridge.hang_up(cause)

    # From the bridge

    def callee_responded(self) -> None:
        if self._delivery:
            self._delivery.responded()

    def callee_ringing(self, status: int, has_audio: bool) -> None:
        self.charging.note_setup()
        if self._delivery:
            self._delivery.ringing(status, has_audio)

    def callee_failed(self, response: Response | None) -> None:
        if self._delivery:
            self._delivery.failed(response)

    def callee_answered(self) -> None:
        self.callee_responded()
        if self._delivery:
            self._delivery.stop()

    def gives_up_on_audio(self, cause: Cause) -> bool:
        """False if the call must go on to this callee all the same."""
        if self.charging.is_priority:
            return self._delivery is not None and self._delivery.try_elsewhere()
        self.end(cause)
        return True

    def callee_invited(self, sip_call_id: str) -> None:
        self.charging.current.sip_call_id_out = sip_call_id
        if self.context.tracer.wanted:
            with best_effort("its trace"):
                self.charging.trace()

    def connected(self, callee: Leg, media: MediaPath) -> None:
        self._deadline.cancel()
        self._bridge = self._delivery = None
        self._audio.hand_over(media)
        EstablishedCall(self.context, self._leg, callee, media, self.charging).start()

    # From either leg

    def requested(self, leg: Leg, request: MidCallRequest) -> None:
        (self._bridge or self._attendant or NOBODY).requested(leg, request)

    def acknowledged(self, leg: Leg, answer: Body | None) -> None:
        (self._bridge or self._attendant or NOBODY).acknowledged(leg, answer)

    def ended(self, leg: Leg, cause: Cause) -> None:
        self.end(cause)

    def moved(self, leg: Leg) -> None:
        (self._attendant or NOBODY).moved(leg)

    def lost(self, leg: Leg, cause: Cause) -> None:
        self.end(cause, Silence(leg is self._leg, leg.heard_at, self.context.clock.now()))

    def patience(self, leg: Leg) -> int:
        return self.charging.patience(calling=True)

    def _pass_on(self, first: Caller, route: Route, is_calling: bool) -> None:
        """A PBX may show another's number only while that number is really calling it."""
        if self.charging.settled:
            return
        if is_calling:
            self._caller = first
            self.charging.current.caller, self.charging.current.withheld = first.number, first.withheld
        self._pursue(route)

    def _attending(self) -> None:
        self.charging.answer(codec.dump({"caller": self._leg.dump()}), self.end)
        self._deadline.set(
            min(self.charging.time_left or _LONGEST_SERVICE, _LONGEST_SERVICE),
            lambda: self.end(causes.MAX_DURATION),
        )

    def _now(self) -> datetime:
        return to_datetime(self.context.clock.wall())

    def _pursue(self, route: Route) -> None:
        attempt = self.charging.current
        if self._max_forwards < 0:
            self.end(causes.TOO_MANY_HOPS)
        elif route.refusal or route.destination is None:
            self.end(route.refusal or causes.UNKNOWN_NUMBER)
        elif route.green and not attempt.green_price:
            self.admit(list(route.claims), [], lambda _: self._charge_green_owner(route))
        else:
            ringing = self.context.config.calls.ring_seconds * SECOND
            self._deadline.set(ringing, lambda: self.end(causes.NO_ANSWER))
            if route.callee:
                self._delivery = LineDelivery(self, route, attempt.carrier)
            else:
                self._delivery = CarrierDelivery(self, route.destination)
            self._delivery.start(list(route.claims))

    def _keep_ringing(self, left: int) -> None:
        def remind() -> None:
            self._leg.remind()
            self._keep_ringing(left - _REMIND_EVERY)

        if left > _REMIND_EVERY:
            self._deadline.set(_REMIND_EVERY, remind)
        else:
            self._deadline.set(left, lambda: self.end(causes.NO_ANSWER))

    def _charge_green_owner(self, route: Route) -> None:
        route = self.context.router.green_owner(route, self._now())
        self.charging.open(
            Direction.INCOMING, route.callee, self._caller, self.charging.current.dialled, route
        )
        self._pursue(route)

    def _stop_delivery(self) -> None:
        if self._delivery:
            self._delivery.stop()
            self._delivery = None

    def _drop_callee(self, cause: Cause) -> None:
        self._stop_delivery()
        self.undial(cause)
