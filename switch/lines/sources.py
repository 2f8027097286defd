"""Who is known by address: a trunk by its `source`, and a carrier."""

from switch.carriers.pool import Carrier, CarrierPool
from switch.clock import Clock
from switch.lines.claims import Claims
from switch.lines.directory import Directory
from switch.lines.line import Line
from switch.sip.flow import Flow
from switch.sip.message import Request


class Sources:
    def __init__(self, directory: Directory, carriers: CarrierPool, claims: Claims, clock: Clock) -> None:
        self._directory = directory
        self._carriers = carriers
        self._claims = claims
        self._clock = clock

    def has_anybody_at(self, host: str) -> bool:
        return bool(self._directory.trunks_at(host) or self._carriers.at(host))

    def sender_of(self, request: Request) -> Line | Carrier | None:
        """By IP address. Where that is shared the port decides: a guess could charge the wrong line."""
        flow = request.source
        trunks = self._directory.trunks_at(flow.host)
        carriers = self._carriers.at(flow.host)
        if not (trunks or carriers) or self._is_from_another_line(request, trunks, carriers):
            return None
        if len(trunks) + len(carriers) > 1:
            # A connection comes from a random port, but its Via names the one that the peer listens on.
            exact = _listening(
                flow, request.source_via.port if flow.reliable else flow.port, trunks, carriers
            )
            if exact or trunks:
                return exact
        return trunks[0] if trunks else carriers[0]

    def likeliest_trunk(self, request: Request) -> Line | None:
        """Of those at its IP address, for an emergency call: they have no password to be asked for."""
        trunks = self._directory.trunks_at(request.source.host)
        named = self._claims.by_any_number(request) if trunks else []
        return next((each for each in (*named, *trunks) if each in trunks), None)

    def is_at_home(self, request: Request, line: Line) -> bool:
        """Whether the line is registered from this very port, which no neighbour behind its NAT has."""
        binding = self._directory.binding_of(line, self._clock.wall())
        return binding is not None and binding.address == request.source[2:]

    def is_known_here(self, request: Request, line: Line | None) -> bool:
        """Whether it last registered from this IP address."""
        known = self._directory.known_address(line)
        return known is not None and known[0] == request.source.host

    def _is_from_another_line(self, request: Request, trunks: list[Line], carriers: list[Carrier]) -> bool:
        """An adapter behind the same NAT as a PBX has the trunk's IP address, but pays for itself."""
        claims, flow = self._claims, request.source
        claimed = claims.by_user_name(request)
        if claimed and not claimed.source and self.is_at_home(request, claimed):
            return True
        if "authorization" in request.headers or "proxy-authorization" in request.headers:
            signer = claims.by_credentials(request)
            if signer and signer not in trunks:
                return True
        # No other device behind that NAT can send from the port on which the PBX listens, or has it in Via.
        via = request.source_via
        port = (via.port if via.host == flow.host else None) if flow.reliable else flow.port
        if not trunks or _listening(flow, port, trunks, carriers):
            return False
        area = trunks[0].area(claims.numbering)
        others = [each for each in claims.by_any_number(request, area) if each not in trunks]
        if any(each in trunks for each in claims.as_forwarder(request, area)):
            # The PBX is passing on a call from that line, unless this looks like the line's own device.
            own = claims.in_contact(request)
            return any(each in own or self.is_known_here(request, each) for each in others)
        return bool(others)


def _listening(
    flow: Flow, port: int | None, trunks: list[Line], carriers: list[Carrier]
) -> Line | Carrier | None:
    for trunk in trunks:
        if trunk.source and trunk.source.port == port:
            return trunk
    return next((each for each in carriers if each.listens_on(flow.host, port)), None)
