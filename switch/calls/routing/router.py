"""The decision on a call: where it goes and at what price, or why it is refused. It changes nothing."""

from collections.abc import Callable, Sequence
from datetime import datetime
from typing import NamedTuple

from dialplan.barring import Status, open_when_restricted, why_barred
from dialplan.blocking import why_blocked
from dialplan.destinations import CallClass, Destination, Dialplan
from dialplan.numbering import NumberingPlan
from dialplan.numbers import IncompleteNumberError, NumberError
from feature_codes import commands
from feature_codes.settings import MAX_FORWARD_HOPS, why_not_forwardable
from rating.quote import Quote
from rating.tariffs import NoPriceError, Tariffs
from switch.calls import causes
from switch.calls.best_effort import best_effort
from switch.calls.causes import Cause
from switch.calls.routing.identity import Diversion
from switch.clock import to_wall
from switch.config.model import Config, Services
from switch.lines.directory import Directory
from switch.lines.line import Line
from switch.lines.numbers import ChangedNumber, HostedGreen
from switch.sip.uri import loosely_dialled
from switch.store.ledger.calls import Claim


class RouteRequest(NamedTuple):
    number: str  # as it was dialled, without a feature code before it
    payer: Line | None  # None for a call from a carrier
    at: datetime
    carrier: str = ""  # that it comes from
    diversions: Sequence[Diversion] | None = None  # those so far, if the payer is forwarding the call


class Route(NamedTuple):
    destination: Destination | None
    refusal: Cause | None = None
    failed: str = ""  # the check that refused it
    callee: Line | None = None  # None: through a carrier
    quote: Quote | None = None
    max_seconds: int = 0
    claims: tuple[Claim, ...] = ()  # what the store must grant to whoever pays
    green: HostedGreen | None = None

    @property
    def is_emergency(self) -> bool:
        return self.destination is not None and self.destination.call_class is CallClass.EMERGENCY

    @property
    def rings(self) -> str:
        """The number that the callee is called on."""
        return self.green.line if self.green else self.destination.number if self.destination else ""


class Origination(NamedTuple):
    line: Line
    destination: Destination
    free: bool
    wall: int
    directory: Directory
    dialplan: Dialplan


def _in_service(call: Origination) -> str | None:
    return None if call.line.in_service(call.wall) else "the line is not in service"


def _status(call: Origination) -> str | None:
    return why_barred(call.dialplan, call.destination, call.line.number, call.line.status, (), free=call.free)


def _barring(call: Origination) -> str | None:
    return why_barred(
        call.dialplan, call.destination, call.line.number, Status.ACTIVE, call.line.barring, free=call.free
    )


def _block_list(call: Origination) -> str | None:
    # The operator's own reason stays out of the SIP answer.
    return why_blocked(call.destination.number, call.directory.blocked) and "the number is blocked"


# In this order, for every call that a line pays for, however it came about. Emergency calls skip them.
CHECKS: dict[str, Callable[[Origination], str | None]] = {
    "service": _in_service,
    "status": _status,
    "barring": _barring,
    "block list": _block_list,
}


class Router:
    def __init__(self, config: Config, directory: Directory, tariffs: Tariffs) -> None:
        self.tariffs = tariffs
        self._config = config
        self._directory = directory
        self._country, network = config.country, config.network
        self._numbering = self._country.numbering
        self._dialplan = Dialplan(
            self._numbering, network.name, network.mobile_prefixes, directory.ported, directory.is_ours
        )

    def decide(self, request: RouteRequest) -> Route:
        """For those who only ask. A call takes these steps one by one, in setup/steps.py."""
        return self.route(request, self.screen(request, self.classify(request)))

    def classify(self, request: RouteRequest) -> Route:
        try:
            if request.payer:
                return Route(self._dialplan.resolve(request.number, request.payer.number, request.at))
            return Route(self._dialplan.classify(self._numbering.parse(request.number), None, request.at))
        except NumberError as error:
            cause = (
                causes.INCOMPLETE_NUMBER
                if isinstance(error, IncompleteNumberError)
                else causes.UNKNOWN_NUMBER
            )
            return Route(None, cause.because(str(error)), "number")

    def screen(self, request: RouteRequest, route: Route) -> Route:
        """With the price, the cutoff and the claims, if the payer may make this call."""
        line, at, destination = request.payer, request.at, route.destination
        if line is None or destination is None:
            return route
        if request.diversions is None:
            claims = [Claim.channel("payer", line.number, line.channels)]
        else:
            claims = [Claim.forwarding(line.number, line.max_forwards)]
        if destination.call_class is CallClass.EMERGENCY:
            free = None
            with best_effort("its price"):
                free = self.tariffs.quote(line.plan_at(at, self._country), destination, at)
            return Route(destination, quote=free, claims=tuple(claims))
        plan = line.plan_at(at, self._country)
        try:
            quote = self.tariffs.quote(plan, destination, at)
        except NoPriceError as error:
            return Route(destination, causes.NO_PRICE.because(str(error)), "price")
        origination = Origination(
            line, destination, quote.is_free, to_wall(at), self._directory, self._dialplan
        )
        for name, check in CHECKS.items():
            if why := check(origination):
                return Route(destination, causes.BARRED.because(why), name)
        if not open_when_restricted(self._numbering, destination):
            claims[:0] = self._credit(line, quote, at)
        if destination.call_class is CallClass.INTERNATIONAL:
            own, usual = line.max_international, self._config.limits.international_calls
            claims.append(Claim.international(line.number, usual if own is None else own))
        max_seconds = line.max_call_seconds or quote.max_call_seconds
        return Route(destination, None, "", None, quote, max_seconds, tuple(claims))

    def route(self, request: RouteRequest, route: Route) -> Route:
        if not route.refusal and not (request.payer and route.is_emergency):
            route = self._to_ours(route, request.at)
        if request.payer is None:
            return self._from_carrier(request, route)
        return route if request.diversions is None else _forwarded(request.payer, request.diversions, route)

    def green_owner(self, route: Route, at: datetime) -> Route:
        """The part of a call to a hosted green number that its owner pays for."""
        owner, green = route.callee, route.green
        assert owner and green
        try:
            quote = self.tariffs.hosted_green_quote(owner.plan_at(at, self._country), green.price, at)
        except NoPriceError:
            return route._replace(refusal=causes.OUT_OF_SERVICE, failed="price", quote=None)
        if not quote.is_free and owner.status is not Status.ACTIVE:
            return route._replace(refusal=causes.OUT_OF_SERVICE, failed="status", quote=None)
        claims = () if quote.is_free else self._credit(owner, quote, at)
        return route._replace(quote=quote, max_seconds=0, claims=claims)

    def _credit(self, line: Line, quote: Quote, at: datetime) -> tuple[Claim, ...]:
        limit = line.limit_under(quote.spending_limit)
        return () if limit is None else (Claim.credit(line.number, self._country.month_of(at), limit),)

    def _from_carrier(self, request: RouteRequest, route: Route) -> Route:
        """A carrier reaches our lines and nothing else: the switch carries no transit."""
        destination, directory = route.destination, self._directory
        if route.callee or destination is None:
            return route
        if request.carrier in directory.callers_back(destination.number, to_wall(request.at)):
            # A callback reaches the line though its service has ended.
            return Route(destination, callee=directory.holder_of(destination.number))
        return route if route.refusal else Route(destination, causes.UNKNOWN_NUMBER, "callee")

    def _to_ours(self, route: Route, at: datetime) -> Route:
        """With the callee filled in, if the number is in this network."""
        destination, directory = route.destination, self._directory
        assert destination
        if destination.network != self._config.network.name or self._dialplan.is_mobile(destination.number):
            return route
        wall = to_wall(at)
        entry = directory.entry_of(destination.number, wall)
        if callee := directory.line_of(
            entry.line if isinstance(entry, HostedGreen) else destination.number, wall
        ):
            return route._replace(callee=callee, green=entry if isinstance(entry, HostedGreen) else None)
        if isinstance(entry, ChangedNumber) and entry.announced:
            return Route(
                destination, causes.number_changed(entry.new, self._numbering.dialled(entry.new)), "callee"
            )
        return Route(
            destination, causes.UNKNOWN_NUMBER.because("the number is ours, but has no line"), "callee"
        )


def why_no_services(line: Line, service: str, wall: int) -> Cause | None:
    """For feature codes and the switch's own short codes, which are free."""
    if line.status is Status.SUSPENDED or not line.in_service(wall):
        return causes.CODE_NOT_ALLOWED.because("the line is suspended or not in service")
    if service == "voicemail" and not line.voicemail:
        return causes.CODE_NOT_ALLOWED.because("the line has no voicemail")
    return None


def _forwarded(line: Line, so_far: Sequence[Diversion], route: Route) -> Route:
    """It goes as the line's own call would. Asked when forwarding is set, and again on every call."""
    destination = route.destination
    if destination and (why := why_not_forwardable(destination, own_number=line.holds(route.rings))):
        return Route(destination, causes.BARRED.because(why), "forwarding")
    if sum(each.counter for each in so_far) > MAX_FORWARD_HOPS:
        return Route(destination, causes.LOOP.because("forwarded too many times"), "forwarding")
    if not route.refusal and any(each.number == route.rings for each in so_far):
        return Route(destination, causes.LOOP, "forwarding")
    return route


def service_dialled(services: Services, dialled: str) -> tuple[str, str] | None:
    """Which of the switch's own services this is, and any number keyed after its code and a `*`."""
    keys = dialled.removesuffix("#")
    if keys == services.voicemail:
        return "voicemail", ""
    if (code := services.number_info) and (keys + "*").startswith(code + "*"):
        return "number_info", keys[len(code) + 1 :]
    return None


def is_emergency(numbering: NumberingPlan, target: str) -> bool:
    """Of a Request-URI, so that it can be told before the message is parsed or the caller known."""
    command = commands.parse(loosely_dialled(target))
    return isinstance(command, commands.Dial) and numbering.emergency_number(command.number) is not None
