"""The steps of call set-up, in order: authenticate, classify, screen, route, admit, ring.

`Setup.start` takes an INVITE through the first, and sorts out the switch's own codes. `_connect` takes a
number through the rest. It is a script (lifecycle/scripted.py): each `yield` waits for the store or a callee.
"""

from collections.abc import Callable, Generator
from functools import partial
from typing import Any

from feature_codes import commands
from switch.calls import causes
from switch.calls.best_effort import best_effort
from switch.calls.causes import Cause
from switch.calls.charging.attempt import SERVICE, Direction
from switch.calls.context import Context
from switch.calls.legs.caller import CallerLeg
from switch.calls.lifecycle.scripted import Script, Step
from switch.calls.lifecycle.states import CallEvent
from switch.calls.routing import identity
from switch.calls.routing.router import Route, RouteRequest, service_dialled, why_no_services
from switch.calls.services import voicemail
from switch.calls.services.feature_call import FeatureCall
from switch.calls.services.ivr import IvrCall
from switch.calls.services.number_info import tell_about_number
from switch.calls.setup.delivery.base import Delivery, Forwarded, NextCallee, Outcome, Voicemail
from switch.calls.setup.delivery.in_emergency import EmergencyDelivery, await_lookups
from switch.calls.setup.delivery.to_carrier import CarrierDelivery
from switch.calls.setup.delivery.to_line import LineDelivery
from switch.calls.setup.dial_attempt import DialAttempt
from switch.calls.setup.pending import PendingCall
from switch.carriers.pool import Carrier
from switch.clock import SECOND
from switch.lines.authenticator import Authenticator, Unverified
from switch.lines.line import Kind, Line
from switch.lines.registrar import Registrar
from switch.lines.throttle import Throttle
from switch.sip.message import Request
from switch.store.ledger.calls import NO_LIMIT, Claim

_CALL_BURST = 30 * SECOND
_UNKNOWN_LINE = Line("", "")


class Setup:
    def __init__(self, context: Context, authenticator: Authenticator, registrar: Registrar) -> None:
        self._context = context
        self._authenticator = authenticator
        self._registrar = registrar
        self._call_rates = Throttle(context.clock)

    def start(self, invite: Request, dialled: str, *, emergency: bool) -> None:
        context, authenticator = self._context, self._authenticator
        # 1. Authenticate. Whoever is not identified has had a challenge or a refusal.
        party = authenticator.identify_in_emergency(invite) if emergency else authenticator.identify(invite)
        if party is None:
            return
        leg = CallerLeg(context.legs, invite, context.peer(party))
        if isinstance(party, Carrier):
            call = PendingCall(
                context,
                leg,
                identity.from_carrier(context.country.numbering, invite, party.config.number_format),
                party,
            )
            call.run(_connect(call, dialled, RouteRequest(dialled, None, context.now(), party.name)))
        elif emergency or isinstance(party, Unverified):
            self._in_emergency(leg, party, dialled)
        else:
            self._from_line(leg, party, dialled)

    def _from_line(self, leg: CallerLeg, line: Line, dialled: str) -> None:
        context, command = self._context, commands.parse(dialled)
        caller, too_often = self._identity(leg.invite, line, command), self._calls_too_often(line)
        if not too_often and (service := service_dialled(context.config.services, dialled)):
            call = PendingCall(context, leg, caller, line)
            call.run(_serve(call, line, dialled, *service))
        elif not too_often and not isinstance(command, commands.Dial):
            code = FeatureCall(context, leg, line)
            code.run(code.carry_out(caller, dialled, command))
        else:
            number = command.number if isinstance(command, commands.Dial) else dialled
            call = PendingCall(context, leg, caller, line)
            call.run(_connect(call, dialled, RouteRequest(number, line, context.now()), too_often=too_often))

    def _in_emergency(self, leg: CallerLeg, party: Line | Unverified, dialled: str) -> None:
        """A device may not try again, so the call goes on without whatever we cannot do."""
        context, command = self._context, commands.parse(dialled)
        assert isinstance(command, commands.Dial)
        if isinstance(party, Unverified):
            call = PendingCall(
                context,
                leg,
                identity.unverified(context.country.numbering, leg.invite, party.line),
                party.line,
            )
            call.make_emergency(party)
        else:
            with best_effort("its call back"):
                self._registrar.drop_if_revoked(party, leg.invite)
            caller = identity.from_line(self._context.country.numbering, leg.invite, party, False, None)
            with best_effort("the line's settings"):
                caller = self._identity(leg.invite, party, command)
            call = PendingCall(context, leg, caller, party)
            call.make_emergency(None)
        request = RouteRequest(command.number, call.origin or _UNKNOWN_LINE, context.now())
        call.run(_connect(call, dialled, request))

    def _identity(
        self, invite: Request, line: Line, command: commands.Dial | commands.Command
    ) -> identity.Caller:
        by_default = self._context.directory.settings_of(line).withhold
        this_call = command.withhold if isinstance(command, commands.Dial) else None
        return identity.from_line(self._context.country.numbering, invite, line, by_default, this_call)

    def _calls_too_often(self, line: Line) -> bool:
        if self._call_rates.is_full(line.number, _CALL_BURST):
            return True
        a_minute = self._context.config.limits.calls_per_channel_minute * line.channels
        self._call_rates.add(line.number, 60 * SECOND / a_minute)
        return False


def _connect(call: PendingCall, dialled: str, request: RouteRequest, *, too_often: bool = False) -> Script:
    """Once for the number that was dialled, and again for each that the call is forwarded to."""
    router = call.context.router
    # 2. Classify: which number is it, in which network, and of which class?
    route = router.classify(request)
    # 3. Screen: may the payer call it, and at what price?
    route = Route(route.destination, causes.TOO_OFTEN) if too_often else router.screen(request, route)
    # 4. Route: to a line of ours, or else to the carriers.
    route = router.route(request, route)
    route = yield from _open_attempt(call, dialled, request, route)
    if call.max_forwards < 0:
        return causes.TOO_MANY_HOPS
    if route.green and request.payer and not route.refusal:
        route = yield from _charge_green_owner(call, dialled, route)
    if route.refusal:
        return route.refusal

    call.limit_ringing()
    delivery = yield from _delivery_for(call, route)
    # Somebody who only claims to be the line must not make it busy.
    payer_claims: list[Claim] | None = [] if call.unverified else list(route.claims)
    while True:
        callee_claims = delivery.next_callee()
        if isinstance(callee_claims, Cause):
            return callee_claims
        # 5. Admit: channels and credit for both ends, in one trip to the store.
        has_room = yield from _admit(call, payer_claims, callee_claims)
        if isinstance(has_room, Cause):
            return has_room
        # 6. Ring.
        outcome: Outcome | None = delivery.instead_of_ringing(has_room)
        if outcome is None and call.advance(CallEvent.RING):
            outcome = yield delivery.ring
        if not isinstance(outcome, NextCallee):
            break
        payer_claims = None  # they have been granted
        call.advance(CallEvent.REROUTE)

    match outcome:
        case DialAttempt():
            call.connect(outcome)
            return None
        case Forwarded():
            return (yield from _connect(call, outcome.target, _forward(call, outcome)))
        case Voicemail():
            return _answer_with(call, voicemail.take_message, outcome.line, outcome.caller)
    return outcome


def _open_attempt(
    call: PendingCall, dialled: str, request: RouteRequest, route: Route
) -> Generator[Step, Any, Route]:
    """Begins the CDR of whoever pays, refused or not. Gives the route as it then stands."""
    context, charging, payer = call.context, call.charging, request.payer
    if payer is None:
        if route.green:
            route = context.router.green_owner(route, request.at)
        # Counted, but never refused: the carrier has evidently found room.
        if call.carrier and call.carrier.config.channels:
            route = route._replace(claims=(*route.claims, Claim.carrier("payer", request.carrier, NO_LIMIT)))
        charging.open(Direction.INCOMING, route.callee, call.caller, dialled, route).carrier = request.carrier
    elif request.diversions is not None:
        charging.open(Direction.FORWARDED, payer, call.caller, dialled, route)
    elif call.is_emergency:
        with best_effort("its trace"):
            charging.open(Direction.OUTGOING, call.origin, call.caller, dialled, route)
    else:
        attempt = charging.open(Direction.OUTGOING, payer, call.caller, dialled, route)
        first = payer.kind is Kind.TRUNK and identity.forwarded_by(
            call.context.country.numbering, call.leg.invite, payer, call.caller
        )
        # A PBX may show another's number only while that number is really calling it.
        if first and (yield partial(context.ledger.has_caller, payer.number, first.number)):
            call.caller, attempt.caller, attempt.withheld = first, first.number, first.withheld
    return route


def _charge_green_owner(call: PendingCall, dialled: str, route: Route) -> Generator[Step, Any, Route]:
    """The caller's free attempt is admitted, and the owner of the green number gets one of its own."""
    if isinstance(refusal := (yield from _admit(call, list(route.claims), [])), Cause):
        return Route(route.destination, refusal)
    call.advance(CallEvent.REROUTE)
    route = call.context.router.green_owner(route, call.context.now())
    call.charging.open(Direction.INCOMING, route.callee, call.caller, dialled, route)
    return route


def _delivery_for(call: PendingCall, route: Route) -> Generator[Step, Any, Delivery]:
    assert route.destination
    if call.is_emergency:
        yield partial(await_lookups, call, route.destination)
        return EmergencyDelivery(call, route.destination)
    return LineDelivery(call, route) if route.callee else CarrierDelivery(call, route.destination)


def _admit(
    call: PendingCall, payer: list[Claim] | None, callee: list[Claim]
) -> Generator[Step, Any, bool | Cause]:
    """Whether the called side has room, or why the call ends. `payer` is None after a failover."""
    charging, claims = call.charging, (payer or []) + callee
    call.advance(CallEvent.ADMIT)
    if payer is None and not callee:
        return True
    if call.is_emergency:
        with best_effort("being counted"):
            charging.enter(claims)
        return True
    refused: Claim | Cause | None = yield partial(charging.admit, claims)
    if isinstance(refused, Cause):
        if not (charging.is_priority and callee):
            return refused
        charging.enter(claims)  # a callback rings though the store is unavailable
        return True
    if payer and refused in payer:
        return causes.not_granted(refused, own_call=charging.current.direction is Direction.OUTGOING)
    return refused is None


def _forward(call: PendingCall, forward: Forwarded) -> RouteRequest:
    call.advance(CallEvent.REROUTE)
    call.drop_callees(causes.NO_ANSWER.because("the call was forwarded"))
    call.charging.current.sip_call_id_out = ""
    call.caller = call.caller._replace(diversions=(*call.caller.diversions, forward.diversion))
    return RouteRequest(forward.target, forward.line, call.context.now(), diversions=call.caller.diversions)


def _serve(call: PendingCall, line: Line, dialled: str, service: str, keyed: str) -> Script:
    """One of the switch's own short codes."""
    call.charging.open(Direction.OUTGOING, line, call.caller, dialled, Route(None)).call_class = SERVICE
    if refusal := why_no_services(line, service, call.context.clock.wall()):
        return refusal
    admitted = yield from _admit(call, [Claim.channel("payer", line.number, line.channels)], [])
    if isinstance(admitted, Cause):
        return admitted
    if service == "number_info":
        return _answer_with(call, tell_about_number, line, keyed)
    return _answer_with(call, voicemail.play_messages, line)


def _answer_with(
    call: PendingCall, script: Callable[..., Script], line: Line, *arguments: str
) -> Cause | None:
    """The switch answers by itself, in the line's language."""
    call.drop_callees(causes.NO_ANSWER.because("the call went to voicemail"))
    call.audio.stop_ringing()
    player = call.context.players.open(call.leg.invite, call.leg.offer, line.language)
    if player is None:
        return causes.NO_AUDIO if call.charging.current.call_class == SERVICE else causes.NO_ANSWER
    call.advance(CallEvent.SERVE)
    call.deadline.cancel()
    call.audio.close()
    ivr = IvrCall(call, player)
    ivr.answer(script(ivr, line, *arguments))
    return None
