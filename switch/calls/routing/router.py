"""The decision on a call: where it goes and at what price, or why it is refused. It changes nothing."""

from collections.abc import Callable, Sequence
from datetime import datetime
from typing import NamedTuple

from dialplan.barring import Status, open_when_restricted, why_barred
from dialplan.blocking import why_blocked
from dialplan.destinations import CallClass, Destination, Dialplan
from dialplan.numbers import IncompleteNumberError, NumberError, emergency_number, parse_number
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


class Asked(NamedTuple):
    line: Line
    destination: Destination
    free: bool
    wall: int
    directory: Directory


def _in_service(call: Asked) -> str | None:
    return None if call.line.in_service(call.wall) else "the line is not in service"


def _status(call: Asked) -> str | None:
    return why_barred(call.destination, call.line.number, call.line.status, (), free=call.free)


def _barring(call: Asked) -> str | None:
    return why_barred(call.destination, call.line.number, Status.ACTIVE, call.line.barring, free=call.free)


def _block_list(call: Asked) -> str | None:
    # The operator's own reason stays out of the SIP answer.
    return why_blocked(call.destination.number, call.directory.blocked) and "the number is blocked"


# In this order, for every call that a line pays for, however it came about. Emergency calls skip them.
CHECKS: dict[str, Callable[[Asked], str | None]] = {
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
        network = config.network
        self._dialplan = Dialplan(network.name, network.mobile_prefixes, directory.ported, directory.is_ours)

    def outgoing(self, line: Line, dialled: str, at: datetime) -> Route:
        return self._paid_by(line, dialled, at, Claim.channel("payer", line.number, line.channels))

    def forwarded(self, line: Line, target: str, at: datetime, so_far: Sequence[Diversion] = ()) -> Route:
        """As the line's own call would go. Asked when forwarding is set, and again on every call."""
        route = self._paid_by(line, target, at, Claim.forwarding(line.number, line.max_forwards))
        destination = route.destination
        if destination and (why := why_not_forwardable(destination, own_number=line.holds(route.rings))):
            return Route(destination, causes.BARRED.because(why), "forwarding")
        if sum(each.counter for each in so_far) > MAX_FORWARD_HOPS:
            return Route(destination, causes.LOOP.because("forwarded too many times"), "forwarding")
        if not route.refusal and any(each.number == route.rings for each in so_far):
            return Route(destination, causes.LOOP, "forwarding")
        return route

    def incoming(self, dialled: str, at: datetime, carrier: str = "") -> Route:
        """A carrier reaches our lines and nothing else: the switch carries no transit."""
        try:
            destination = self._dialplan.classify(parse_number(dialled), None, at)
        except NumberError as error:
            return _bad_number(error)
        route = self._to_ours(Route(destination), at)
        if not route.callee and carrier in self._directory.callers_back(destination.number, to_wall(at)):
            # A call back reaches the line though its service has ended.
            return Route(destination, callee=self._directory.holder_of(destination.number))
        return route if route.callee or route.refusal else Route(destination, causes.UNKNOWN_NUMBER, "callee")

    def green_owner(self, route: Route, at: datetime) -> Route:
        """The part of a call to a hosted green number that its owner pays for."""
        owner, green = route.callee, route.green
        assert owner and green
        try:
            quote = self.tariffs.hosted_green_quote(owner.plan_at(at), green.price, at)
        except NoPriceError:
            return route._replace(refusal=causes.OUT_OF_SERVICE, failed="price", quote=None)
        if not quote.is_free and owner.status is not Status.ACTIVE:
            return route._replace(refusal=causes.OUT_OF_SERVICE, failed="status", quote=None)
        limited = owner.spending_limit is not None and not quote.is_free
        return route._replace(
            quote=quote, max_seconds=0, claims=(Claim.credit(owner, at),) if limited else ()
        )

    def _paid_by(self, line: Line, dialled: str, at: datetime, place: Claim) -> Route:
        try:
            destination = self._dialplan.resolve(dialled, line.number, at)
        except NumberError as error:
            return _bad_number(error)
        if destination.call_class is CallClass.EMERGENCY:
            free = None
            with best_effort("its price"):
                free = self.tariffs.quote(line.plan_at(at), destination, at)
            return Route(destination, quote=free, claims=(place,))
        plan = line.plan_at(at)
        try:
            quote = self.tariffs.quote(plan, destination, at)
        except NoPriceError as error:
            return Route(destination, causes.NO_PRICE.because(str(error)), "price")
        asked = Asked(line, destination, quote.is_free, to_wall(at), self._directory)
        for name, check in CHECKS.items():
            if why := check(asked):
                return Route(destination, causes.BARRED.because(why), name)
        claims = [place]
        if line.spending_limit is not None and not open_when_restricted(destination):
            claims.insert(0, Claim.credit(line, at))
        if destination.call_class is CallClass.INTERNATIONAL:
            most = (
                self._config.limits.international_calls
                if line.max_international is None
                else line.max_international
            )
            claims.append(Claim.international(line.number, most))
        max_seconds = line.max_call_seconds or self.tariffs.max_call_seconds(plan, at)
        return self._to_ours(Route(destination, None, "", None, quote, max_seconds, tuple(claims)), at)

    def _to_ours(self, route: Route, at: datetime) -> Route:
        """With the callee filled in, if the number is in this network."""
        destination, directory = route.destination, self._directory
        assert destination
        if destination.network != self._config.network.name or destination.is_mobile:
            return route
        wall = to_wall(at)
        entry = directory.entry_of(destination.number, wall)
        if callee := directory.line_of(
            entry.line if isinstance(entry, HostedGreen) else destination.number, wall
        ):
            return route._replace(callee=callee, green=entry if isinstance(entry, HostedGreen) else None)
        if isinstance(entry, ChangedNumber) and entry.announced:
            return Route(destination, causes.number_changed(entry.new), "callee")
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


def _bad_number(error: NumberError) -> Route:
    cause = causes.INCOMPLETE_NUMBER if isinstance(error, IncompleteNumberError) else causes.UNKNOWN_NUMBER
    return Route(None, cause.because(str(error)), "number")


def service_dialled(services: Services, dialled: str) -> tuple[str, str] | None:
    """Which of the switch's own services this is, and any number keyed after its code and a `*`."""
    keys = dialled.removesuffix("#")
    if keys == services.voicemail:
        return "voicemail", ""
    if (code := services.number_info) and (keys + "*").startswith(code + "*"):
        return "number_info", keys[len(code) + 1 :]
    return None


def is_emergency(target: str) -> bool:
    """Of a Request-URI, so that it can be told before the message is parsed or the caller known."""
    command = commands.parse(loosely_dialled(target))
    return isinstance(command, commands.Dial) and emergency_number(command.number) is not None
