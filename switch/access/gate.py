"""Who a request is from: a line by its password, a trunk or a carrier by its address, or nobody."""

from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from ipaddress import ip_address
from typing import NamedTuple

from dialplan.numbers import NumberError, normalise, parse_number
from switch.access.credentials import number_named
from switch.access.directory import Directory
from switch.access.lines import Line
from switch.access.logins import Login, Logins
from switch.access.throttle import Throttle, source_key
from switch.carriers.pool import Carrier, CarrierPool
from switch.clock import SECOND
from switch.config.model import Config
from switch.sip import digest
from switch.sip.endpoint import Endpoint
from switch.sip.flow import Flow
from switch.sip.grammar import SipSyntaxError
from switch.sip.headers import Address
from switch.sip.message import Request
from switch.sip.nat import came_through_nat
from switch.sip.q850 import reason_header
from switch.sip.timing import TIMEOUT

_CALL_REJECTED = 21  # Q.850
_REQUEST_BURST = 10 * SECOND
_ASK_AGAIN = ("challenged", "stale")


class Unverified(NamedTuple):
    """An emergency caller who has shown nothing but an address in `calls.emergency_sources`."""

    line: Line | None  # the one that it claims to be
    is_known_here: bool  # that line last registered from the caller's IP address


class Gate:
    """A request that is not let through has been answered, statelessly."""

    def __init__(
        self, endpoint: Endpoint, directory: Directory, carriers: CarrierPool, config: Config
    ) -> None:
        self.counts: Counter[str] = Counter(
            challenged=0, stale=0, failed=0, locked_out=0, throttled=0, accepted=0, unverified=0
        )
        self.configure(config)
        self._endpoint = endpoint
        self._directory = directory
        self._carriers = carriers
        self._nonces = digest.Nonces(endpoint.clock, endpoint.rng)
        self._failures = Throttle(endpoint.clock)
        self._requests = Throttle(endpoint.clock)
        self._unanswered = Throttle(endpoint.clock)  # challenges to those who need no password
        self._logins = Logins(endpoint.clock, directory, self._nonces, self._failures, config.sip.domain)

    def configure(self, config: Config) -> None:
        self.limits, self._emergency_sources = config.limits, config.calls.emergency_sources

    def is_flooding(self, request: Request) -> bool:
        """Counts a request outside any call against its source. Those that end in a login are given back."""
        host = request.source.host
        if (
            self._directory.trunks_at(host)
            or self._carriers.at(host)
            or request.source == self._endpoint.front_door
        ):
            self._endpoint.network.vouch_for(request.flow)
            return False
        if "authorization" in request.headers or "proxy-authorization" in request.headers:
            return False  # for these there is the limit on failed logins
        key = source_key(host)
        if self._requests.is_full(key, _REQUEST_BURST):
            self.counts["throttled"] += 1
            return True
        self._requests.add(key, SECOND / self.limits.requests_per_second)
        return False

    def identify(self, request: Request) -> Line | Carrier | None:
        return self.by_address(request) or self.authenticate(request)

    def identify_in_emergency(self, request: Request) -> Line | Carrier | Unverified | None:
        party = self.by_address(request)
        # A carrier sends us no emergency calls, so this is somebody else at one of its addresses.
        if isinstance(party, Carrier) and (self._claimed_line(request) or self.needs_no_password(request)):
            party = None
        if party:
            return party
        trunk = self._likeliest_trunk(request)
        login = self._logins.check(request, self.limits.failed_logins, emergency=True)
        if not trunk and not self.needs_no_password(request):
            return self._conclude(request, login, emergency=True)
        line = login.line or self._named_line(request)
        known = self._directory.known_address(line)
        is_known_here = known is not None and known[0] == request.source.host
        if trunk:  # a PBX may show any number, but only a line's own device has it in Contact too
            can_answer = bool(line and line.secrets and not line.source) and (
                is_known_here or login.line is not None or self._line_in(request.addresses("contact")) == line
            )
        else:
            can_answer = line is not None and self._is_at_home(request, line)
        if (
            line and can_answer and self._is_worth_asking(request, login, line)
        ) or login.result == "accepted":
            return self._conclude(request, login._replace(line=line), emergency=True)
        if login.result not in _ASK_AGAIN:
            self.counts[login.result] += 1
        self._endpoint.network.vouch_for(request.flow)  # else it would be closed in mid-call
        if trunk and not can_answer:
            return trunk
        self.counts["unverified"] += 1
        return Unverified(line, is_known_here)

    def needs_no_password(self, request: Request) -> bool:
        """For an emergency call."""
        return any(ip_address(request.source.host) in each for each in self._emergency_sources)

    def authenticate(self, request: Request) -> Line | None:
        login = self._logins.check(request, self.limits.failed_logins, emergency=False)
        return self._conclude(request, login, emergency=False)

    def by_address(self, request: Request) -> Line | Carrier | None:
        """By IP address. Where that is shared the port decides: a guess could charge the wrong line."""
        flow = request.source
        trunks = self._directory.trunks_at(flow.host)
        carriers = self._carriers.at(flow.host)
        if not (trunks or carriers) or self._is_from_another_line(request, trunks):
            return None
        if len(trunks) + len(carriers) > 1:
            # A connection comes from a random port, but its Via names the one that the peer listens on.
            port = request.source_via.port if flow.reliable else flow.port
            exact: list[Line | Carrier] = [
                each for each in trunks if each.source and each.source.port == port
            ]
            exact += [each for each in carriers if each.listens_on(flow.host, port)]
            if exact or trunks:
                return exact[0] if exact else None
        return trunks[0] if trunks else carriers[0]

    def _conclude(self, request: Request, login: Login, *, emergency: bool) -> Line | None:
        self.counts[login.result] += 1
        if login.result == "accepted":
            self._requests.add(source_key(request.source.host), -SECOND / self.limits.requests_per_second)
            self._endpoint.network.vouch_for(request.flow)
            return login.line
        if login.result in _ASK_AGAIN:
            line = login.line or self._claimed_line(request)
            self._challenge(request, line, stale=login.result == "stale", emergency=emergency)
        else:
            self._endpoint.reply(request, 403, [reason_header(_CALL_REJECTED, "wrong user name or password")])
        return None

    def _is_worth_asking(self, request: Request, login: Login, line: Line) -> bool:
        """A challenge ends the call of a device that cannot answer it, so one left unanswered is the last."""
        unanswered, this_request = self._unanswered, f"{line.number} {hash((request.branch, request.cseq))}"
        if login.result not in _ASK_AGAIN:
            unanswered.add(line.number, -TIMEOUT)
            return False
        if not unanswered.holds(line.number):
            unanswered.add(line.number, TIMEOUT)
            unanswered.add(this_request, TIMEOUT)
        return unanswered.holds(this_request)

    def _is_at_home(self, request: Request, line: Line) -> bool:
        """Whether the line is registered from this very port, which no neighbour behind its NAT has."""
        binding = self._directory.binding_of(line, self._endpoint.clock.wall())
        return binding is not None and binding.address == request.source[2:]

    def _likeliest_trunk(self, request: Request) -> Line | None:
        """Of several at one IP address. A challenge would fail the call, as they have no password."""
        trunks, claimed = self._directory.trunks_at(request.source.host), self._claimed_line(request)
        if not trunks:
            return None
        for address in (*request.addresses("p-asserted-identity"), request.sender):
            with suppress(SipSyntaxError, NumberError):
                number = parse_number(address.uri.subscriber)
                if trunk := next((each for each in trunks if each.holds(number)), None):
                    return trunk
        return claimed if claimed in trunks else trunks[0]

    def _is_from_another_line(self, request: Request, trunks: list[Line]) -> bool:
        """An adapter behind the same NAT as a PBX has the trunk's IP address, but pays for itself."""
        claimed = self._claimed_line(request)
        if claimed and not claimed.source and self._is_at_home(request, claimed):
            return True
        if "authorization" in request.headers or "proxy-authorization" in request.headers:
            signer = self._logins.signer(request)
            if signer and signer not in trunks:
                return True
        flow = request.source
        if not trunks or (not flow.reliable and self._is_listening_port(flow, trunks)):
            return False
        if self._line_in(_forwarders(request), trunks[0]) in trunks:
            return False  # the PBX is passing on a call from that line
        named = (self._line_in([each], trunks[0]) for each in _names(request))
        return any(line and line not in trunks for line in named)

    def _is_listening_port(self, flow: Flow, trunks: list[Line]) -> bool:
        """Of a trunk or a carrier. No other device behind its NAT can send from that."""
        return any(each.source and each.source.port == flow.port for each in trunks) or any(
            each.listens_on(flow.host, flow.port) for each in self._carriers.at(flow.host)
        )

    def _claimed_line(self, request: Request) -> Line | None:
        """A device that hides its number from From still has it in Contact."""
        for address in (request.sender, *request.addresses("contact")[:1]):
            with suppress(SipSyntaxError):
                if line := self._directory.lines.get(number_named(address.uri.subscriber)):
                    return line
        return None

    def _named_line(self, request: Request) -> Line | None:
        """As `_claimed_line`, or by any spelling of any of its numbers."""
        return self._claimed_line(request) or self._line_in(_names(request))

    def _line_in(self, addresses: Iterable[Address], neighbour: Line | None = None) -> Line | None:
        """A number with no area code is taken to be in the neighbour's."""
        for address in addresses:
            with suppress(SipSyntaxError, NumberError):
                number = _number(address.uri.subscriber, neighbour.area if neighbour else None)
                if line := self._directory.lines.get(number) or self._directory.line_of(
                    number, self._endpoint.clock.wall()
                ):
                    return line
        return None

    def _challenge(self, request: Request, line: Line | None, *, stale: bool, emergency: bool) -> None:
        # One algorithm only: old devices give up when they are offered one that they do not know.
        algorithm = line.digest if line else "MD5"
        nonce = self._nonces.issue(request.source.host, natted=came_through_nat(request))
        realm = self._logins.realm_for(line, emergency=emergency)
        challenge = digest.format_challenge(realm, nonce, algorithm, stale=stale)
        if request.method in ("REGISTER", "SUBSCRIBE"):
            self._endpoint.reply(request, 401, [("WWW-Authenticate", challenge)])
        else:
            self._endpoint.reply(request, 407, [("Proxy-Authenticate", challenge)])


def _names(request: Request) -> list[Address]:
    asserted = ("p-asserted-identity", "p-preferred-identity", "remote-party-id")
    named = [each for name in asserted for each in request.addresses(name)]
    return [*named, request.sender, *request.addresses("contact")[:1]]


def _forwarders(request: Request) -> list[Address]:
    return [*request.addresses("diversion")[:1], *request.addresses("history-info")[-2:-1]]


def _number(user: str, area: str | None) -> str:
    user = user.partition("@")[0]
    try:
        return parse_number(user)
    except NumberError:
        return normalise(user, area)
