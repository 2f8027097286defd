"""What a call would do, step by step. Every decision comes from the code that live calls run."""

from collections.abc import Generator, Iterator
from datetime import datetime
from decimal import Decimal
from typing import Any, NamedTuple

from dialplan.carriers import carriers_for, last_resorts
from dialplan.destinations import Destination
from dialplan.numbers import NumberError, is_short
from feature_codes import commands
from rating.quote import Quote
from rating.tariffs import Tariffs
from switch.calls import causes
from switch.calls.causes import Cause
from switch.calls.routing.identity import Diversion
from switch.calls.routing.router import CHECKS, Route, Router, RouteRequest, service_dialled, why_no_services
from switch.calls.routing.terminating import Divert, TerminatingServices
from switch.calls.services.feature_call import check_command
from switch.clock import to_wall
from switch.config.model import Config
from switch.errors import OperatorError
from switch.lines.line import Line
from switch.store.ledger.accounts import account_of
from switch.store.ledger.calls import ABROAD, CREDIT, Claim
from switch.store.link.scripts import SOURCES
from switch.store.tables.replica import remote_directory

# Where the country's contract has no clause for a step. Any other rule is the switch's own.
_KEYS = {
    "number": "network.country", "emergency": "network.emergency_numbers", "carrier": "carriers.serves",
    "calls abroad": "ours: limits.international_calls",
}  # fmt: skip


class Step(NamedTuple):
    step: str
    line: str  # whose part of the call it is
    passed: bool
    result: str
    rule: str


class Explanation(NamedTuple):
    steps: list[Step]
    status: int  # the SIP answer; 200 if the call would get as far as ringing
    outcome: str


# Yields steps, and returns how the call would end: refused, or with some words for what it reaches.
_Walk = Generator[Step, None, Cause | str]


def explain(
    client: Any, config: Config, tariffs: Tariffs, caller: str, dialled: str, at: datetime
) -> Explanation:
    """A caller who is no line of ours is taken to come from a carrier."""
    try:
        number = config.country.numbering.parse(caller)
    except NumberError as error:
        raise OperatorError(f"the caller {caller!r}: {error}") from None
    steps: list[Step] = []
    walk = _Explainer(client, config, tariffs, at).call(number, dialled)
    rules = {**_KEYS, **config.country.contract.clauses}
    try:
        while True:
            step = next(walk)
            steps.append(step._replace(rule=step.rule or rules.get(step.step, "ours")))
    except StopIteration as end:
        if isinstance(end.value, Cause):
            return Explanation(steps, end.value.status, f"refused: {end.value.text}")
        return Explanation(steps, 200, end.value)


def _step(name: str, line: Line | None, result: str, *, passed: bool = True, rule: str = "") -> Step:
    return Step(name, line.number if line else "", passed, result, rule)


class _Explainer:
    def __init__(self, client: Any, config: Config, tariffs: Tariffs, at: datetime) -> None:
        self._client = client
        self._config = config
        self._at, self._wall = at, to_wall(at)
        self._directory = remote_directory(client)
        self._router = Router(config, self._directory, tariffs)
        self._currency, self._month = config.country.currency, config.country.month_of(at)
        self._withheld = False
        self._diversions: list[Diversion] = []
        self._taken: list[str] = []

    def call(self, number: str, dialled: str) -> _Walk:
        line = self._directory.line_of(number, self._wall) or self._directory.lines.get(number)
        if line is None:
            yield _step("identity", None, f"{number} is no line of this switch, so it comes from a carrier")
            route = self._router.decide(RouteRequest(dialled, None, self._at))
            yield from self._number(None, dialled, route)
            return route.refusal or (yield from self._deliver(route, None))
        command = commands.parse(dialled)
        if service := service_dialled(self._config.services, dialled):
            return why_no_services(line, service[0], self._wall) or f"reaches the {service[0]} service, free"
        if not isinstance(command, commands.Dial):
            checked = check_command(self._router, line, command, self._at)
            yield _step("feature code", line, dialled, passed=not isinstance(checked, Cause))
            if isinstance(checked, Cause):
                return checked
            return (yield from self._claims(line, checked[1], own_call=True)) or "the code takes effect, free"
        by_default = self._directory.settings_of(line).withhold
        self._withheld = by_default if command.withhold is None else command.withhold
        return (yield from self._leg(RouteRequest(command.number, line, self._at), line))

    def _leg(self, request: RouteRequest, line: Line) -> _Walk:
        route = self._router.decide(request)
        yield from self._number(line, request.number, route)
        if route.failed in ("price", "forwarding") and route.refusal:
            yield _step(route.failed, line, route.refusal.text, passed=False)
        elif route.is_emergency:
            yield _step("emergency", line, "passes every status, barring and limit, and shows the number")
        elif route.destination:
            yield from self._checks(line, route)
        if route.refusal:
            return route.refusal
        if not route.is_emergency and (
            refusal := (yield from self._claims(line, route.claims, own_call=not self._diversions))
        ):
            return refusal
        assert route.quote
        yield from self._price(line, route.quote)
        yield _step("cutoff", line, f"after {route.max_seconds} s" if route.max_seconds else "never")
        return (yield from self._deliver(route, line))

    def _number(self, line: Line | None, dialled: str, route: Route) -> Iterator[Step]:
        destination = route.destination
        if destination is None:
            yield _step("number", line, f"{dialled}: {route.refusal and route.refusal.text}", passed=False)
            return
        yield _step("number", line, f"{dialled} is {destination.number}")
        if not is_short(destination.number):
            routing = f", routing number {destination.routing_number}" if destination.routing_number else ""
            yield _step("porting", line, destination.why + routing)
        network = f", in the network {destination.network}" if destination.network else ""
        yield _step("class", line, destination.call_class + network)

    def _checks(self, line: Line, route: Route) -> Iterator[Step]:
        passing = {"service": "in service", "status": line.status, "block list": "not on it"}
        passing["barring"] = f"{' '.join(line.barring)} does not apply" if line.barring else "none"
        for name in (*CHECKS, "callee"):
            if name == route.failed and route.refusal:
                yield _step(name, line, route.refusal.text, passed=False)
                return
            if name in passing:
                yield _step(name, line, passing[name])

    def _claims(
        self, line: Line, claims: tuple[Claim, ...], *, own_call: bool
    ) -> Generator[Step, None, Cause | None]:
        for claim in claims:
            fits = yield from self._claim(line, claim)
            if not fits:
                return causes.not_granted(claim, own_call=own_call)
        return None

    def _claim(self, line: Line, claim: Claim) -> Generator[Step, None, bool]:
        if claim.role == CREDIT:
            fits = bool(self._client.eval(SOURCES["peek"], 0, *claim))
            balance = account_of(
                self._client, line.number, self._month, self._router.tariffs.decimals
            ).balance
            limit = self._currency.text(Decimal(claim.limit) / 100)
            yield _step("spending limit", line, f"{balance} of {limit} used", passed=fits)
            return fits
        own = self._taken.count(claim.key)  # by an earlier part of this very call
        self._taken.append(claim.key)
        fits = bool(self._client.eval(SOURCES["peek"], 0, claim.role, claim.key, max(0, claim.limit - own)))
        name = (
            "calls abroad"
            if claim.role == ABROAD
            else "channels"
            if claim.key.startswith("channels")
            else "forwarding"
        )
        yield _step(
            name,
            line,
            f"{'room for' if fits else 'no room for'} one more of {claim.limit} at once",
            passed=fits,
        )
        return fits

    def _price(self, line: Line, quote: Quote) -> Iterator[Step]:
        meter = quote.meter
        terms = f"{quote.plan}, edition {quote.edition}, {quote.item}, {quote.band}"
        if quote.is_free:
            yield _step("price", line, f"free ({terms})", rule=quote.source)
            return
        cost = (
            f"{self._currency.text(quote.unit_price)} a {quote.per}, in units of {meter.unit_ms / 1000:g} s"
        )
        yield _step(
            "price",
            line,
            f"{cost}; the first minute costs {self._currency.text(quote.charge(60).gross)} ({terms})",
            rule=quote.source,
        )
        if quote.uses_allowance and (plan := self._router.tariffs.terms(quote.plan, self._at)):
            used = account_of(self._client, line.number, self._month).allowance_seconds // 60
            yield _step(
                "allowance",
                line,
                f"included minutes come first: {used} of {plan.included_minutes} used",
                rule=plan.source,
            )

    def _deliver(self, route: Route, payer: Line | None) -> _Walk:
        assert route.destination
        overridden = route.is_emergency or self._config.network.is_critical(route.destination.number)
        withheld = self._withheld and not overridden
        if payer and not self._diversions:
            yield _step("identity", payer, "the number is withheld" if withheld else "the number is shown")
        if route.callee is None:
            return (yield from self._carrier(route.destination, payer))
        if route.green:
            route = self._router.green_owner(route, self._at)
            assert route.callee
            yield _step(
                "green number", route.callee, f"hosted here; rings {route.rings}", passed=not route.refusal
            )
            if refusal := route.refusal or (
                yield from self._claims(route.callee, route.claims, own_call=False)
            ):
                return refusal
            assert route.quote
            yield from self._price(route.callee, route.quote)
        return (yield from self._callee(route, withheld))

    def _callee(self, route: Route, withheld: bool) -> _Walk:
        line = route.callee
        assert line
        services = TerminatingServices(self._directory, self._config.services, line, self._wall)
        instead = services.refusal(withheld=withheld) or services.at_once()
        if instead is None and not (
            yield from self._claim(line, Claim.channel("callee", line.number, line.channels))
        ):
            instead = services.when_busy() or causes.BUSY
        if isinstance(instead, Cause):
            yield _step("callee", line, instead.text, passed=False)
            return instead
        if instead is None:
            for when, divert in (
                ("busy", services.when_busy()),
                ("unanswered", services.when_unanswered()),
            ):
                yield _step("forwarding", line, f"if {when}: {_goes(divert)}")
            return f"rings {route.rings}"
        yield _step("forwarding", line, f"{instead.reason}: {_goes(instead)}")
        if instead.target is None:
            return f"reaches the voicemail of {line.number}"
        self._diversions.append(services.diversion(route.rings, instead.reason))
        forwarded = RouteRequest(instead.target, line, self._at, diversions=self._diversions)
        return (yield from self._leg(forwarded, line))

    def _carrier(self, destination: Destination, payer: Line | None) -> _Walk:
        # The same draw for all puts the heaviest first, which is the likeliest order.
        carriers = carriers_for(
            destination,
            self._config.carriers,
            lambda: 0.5,
            payer.area(self._config.country.numbering) if payer else None,
        )
        names = ", then ".join(carrier.name for carrier in carriers)
        if others := last_resorts(destination, self._config.carriers, lambda: 0.5):
            names = f"{names or 'none serves it'}; as a last resort {', '.join(each.name for each in others)}"
            carriers += others
        yield _step("carrier", payer, names or "none serves it", passed=bool(carriers))
        return f"goes to the carrier {carriers[0].name}" if carriers else causes.NO_CARRIER


def _goes(divert: Divert | None) -> str:
    return "not forwarded" if divert is None else f"to {divert.target or 'voicemail'}"
