"""Who a request is from: a line by its password, a trunk or a carrier by its address, or nobody."""

from collections import Counter
from ipaddress import ip_address
from typing import NamedTuple

from switch.carriers.pool import Carrier, CarrierPool
from switch.clock import SECOND
from switch.config.model import Config
from switch.lines.claims import Claims
from switch.lines.directory import Directory
from switch.lines.line import Line
from switch.lines.logins import Login, Logins
from switch.lines.sources import Sources
from switch.lines.throttle import Throttle, source_key
from switch.sip import digest
from switch.sip.endpoint import Endpoint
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


class Authenticator:
    """A request that is not let through has been answered, statelessly."""

    def __init__(
        self, endpoint: Endpoint, directory: Directory, carriers: CarrierPool, config: Config
    ) -> None:
        self.counts: Counter[str] = Counter(
            challenged=0, stale=0, failed=0, locked_out=0, throttled=0, accepted=0, unverified=0
        )
        self._endpoint = endpoint
        self._claims = Claims(directory, endpoint.clock, config.country.numbering)
        self.configure(config)
        self.sources = Sources(directory, carriers, self._claims, endpoint.clock)
        self._nonces = digest.Nonces(endpoint.clock, endpoint.rng)
        self._failures = Throttle(endpoint.clock)
        self._requests = Throttle(endpoint.clock)
        self._unanswered = Throttle(endpoint.clock)  # challenges to those who need no password
        self._logins = Logins(endpoint.clock, directory, self._nonces, self._failures, config.sip.domain)

    def configure(self, config: Config) -> None:
        self.limits, self._emergency_sources = config.limits, config.calls.emergency_sources
        self._claims.numbering = config.country.numbering

    def is_flooding(self, request: Request) -> bool:
        """Counts a request outside any call against its source. Those that end in a login are given back."""
        host = request.source.host
        if self.sources.has_anybody_at(host) or request.source == self._endpoint.front_door:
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
        return self.sources.sender_of(request) or self.authenticate(request)

    def identify_in_emergency(self, request: Request) -> Line | Carrier | Unverified | None:
        party, claimed = self.sources.sender_of(request), self._claims.by_user_name(request)
        # A carrier sends us no emergency calls, so this is somebody else at one of its addresses.
        if party and not (isinstance(party, Carrier) and (claimed or self.needs_no_password(request))):
            return party
        trunk = self.sources.likeliest_trunk(request)
        login = self._logins.check(request, self.limits.failed_logins, emergency=True)
        if not trunk and not self.needs_no_password(request):
            return self._conclude(request, login, emergency=True)
        line = login.line or claimed or next(iter(self._claims.by_any_number(request)), None)
        can_answer = line and self._can_answer_challenge(request, line, beside_trunk=trunk is not None)
        asks = line and can_answer and self._is_worth_asking(request, login, line)
        if asks or login.result == "accepted":
            return self._conclude(request, login._replace(line=line), emergency=True)
        if login.result not in _ASK_AGAIN:
            self.counts[login.result] += 1
        self._endpoint.network.vouch_for(request.flow)  # else it would be closed in mid-call
        is_known_here = self.sources.is_known_here(request, line)
        # Or anybody at a trunk's address could send the police to any subscriber.
        if trunk and not (can_answer and (is_known_here or self.needs_no_password(request))):
            return trunk
        self.counts["unverified"] += 1
        return Unverified(line, is_known_here)

    def needs_no_password(self, request: Request) -> bool:
        """For an emergency call."""
        return any(ip_address(request.source.host) in each for each in self._emergency_sources)

    def authenticate(self, request: Request) -> Line | None:
        login = self._logins.check(request, self.limits.failed_logins, emergency=False)
        return self._conclude(request, login, emergency=False)

    def _can_answer_challenge(self, request: Request, line: Line, *, beside_trunk: bool) -> bool:
        if not beside_trunk:
            return self.sources.is_at_home(request, line)
        # A PBX may show any number in From, but a line's own device has it in Contact too.
        is_own = self.sources.is_known_here(request, line) or line in self._claims.in_contact(request)
        return (
            bool(line.secrets)
            and not line.source
            and (is_own or line == self._claims.by_credentials(request))
        )

    def _conclude(self, request: Request, login: Login, *, emergency: bool) -> Line | None:
        self.counts[login.result] += 1
        if login.result == "accepted":
            self._requests.add(source_key(request.source.host), -SECOND / self.limits.requests_per_second)
            self._endpoint.network.vouch_for(request.flow)
            return login.line
        if login.result in _ASK_AGAIN:
            line = login.line or self._claims.by_user_name(request)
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
