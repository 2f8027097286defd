"""REGISTER (RFC 3261 §10.3)."""

from collections.abc import Callable

from dialplan.numbering import NumberingPlan
from dialplan.numbers import NumberError
from switch.clock import SECOND
from switch.config.addresses import DEFAULT_PORTS
from switch.lines.directory import LONGEST_BINDING_SECONDS, Binding, Directory
from switch.lines.line import Line
from switch.sip.endpoint import Endpoint
from switch.sip.flow import Flow, is_ip
from switch.sip.grammar import SipSyntaxError, integer
from switch.sip.headers import Address
from switch.sip.message import Headers, Request
from switch.sip.nat import came_through_nat
from switch.sip.q850 import reason_header
from switch.sip.writer import response_flow


class Registrar:
    def __init__(
        self, endpoint: Endpoint, directory: Directory, on_change: Callable[[str, Binding | None], None]
    ) -> None:
        self._endpoint = endpoint
        self._directory = directory
        self._on_change = on_change

    def register(self, request: Request, line: Line, numbering: NumberingPlan) -> None:
        self._endpoint.accept(request).respond(*self._update(request, line, numbering))

    def drop_if_revoked(self, line: Line, emergency: Request) -> None:
        """A registration by an old password is kept for a callback, but this call is from another device."""
        binding = self._directory.bindings.get(line.number)
        if binding and not binding.is_good_for(line) and binding.address[0] != emergency.source.host:
            self._directory.bind(line.number, None)
            self._on_change(line.number, None)

    def _update(self, request: Request, line: Line, numbering: NumberingPlan) -> tuple[int, Headers]:
        if not _is_own_address(request, line, numbering):
            return 403, [reason_header(21, "these credentials are for another number")]
        now = self._endpoint.clock.wall()
        old = binding = self._directory.binding_of(line, now)
        contacts = request.addresses("contact")
        if request.items("contact") == ["*"]:
            if integer(request.header("expires")) != 0:
                return 400, [reason_header(95, "Contact * needs Expires: 0")]
            binding = None
        elif "contact" in request.headers and not contacts:
            return 400, [reason_header(95, "bad Contact")]
        flow = response_flow(request)
        for contact in contacts:
            if seconds := _seconds(request, contact):
                # The newest always wins: a restarted device cannot remove the binding that it has forgotten.
                path = tuple(map(str, request.addresses("path")))
                origin = request.source
                source = None if origin == request.flow else (origin.host, origin.port)
                natted = came_through_nat(request) or _was_natted(request, old)
                binding = Binding(
                    contact.target,
                    self._first_hop(request, flow),
                    now + seconds * SECOND,
                    request.call_id,
                    request.cseq,
                    path,
                    natted,
                    source,
                    line.password_id,
                )
            elif binding and binding.contact == contact.target:
                binding = None

        if binding is not old:
            # Only a sign-off can do harm out of order, and a restarted device may reuse its Call-ID.
            late = (
                old
                and old.call_id == request.call_id
                and request.cseq < old.cseq
                and old.flow == self._first_hop(request, flow)
            )
            if late and binding is None:
                return 500, [reason_header(41, "an older REGISTER arrived late")]
            self._directory.bind(line.number, binding)
            self._on_change(line.number, binding)
        if binding is None:
            return 200, []
        seconds = (binding.expires - now) // SECOND
        headers = [("Contact", f"<{binding.contact}>;expires={seconds}"), ("Expires", str(seconds))]
        if request.supports("path"):
            headers += [("Path", hop) for hop in binding.path]
        return 200, headers

    def _first_hop(self, request: Request, sender: Flow) -> Flow:
        """RFC 3327 §5.3, for the edge proxy only: anybody else's Path could aim our calls at a stranger."""
        proxy, path = self._endpoint.front_door, request.addresses("path")
        if proxy is None or sender.host != proxy.host or not path or not is_ip(path[0].uri.host):
            return sender
        hop = path[0].uri
        transport = hop.parameters.get("transport", "tls" if hop.scheme == "sips" else "udp").lower()
        port = hop.port or DEFAULT_PORTS.get(transport, 0)
        if transport not in DEFAULT_PORTS or (hop.host, port) == (proxy.host, proxy.port):
            return sender
        return self._endpoint.network.flow_to(transport, hop.host, port) or sender


def _is_own_address(request: Request, line: Line, numbering: NumberingPlan) -> bool:
    try:
        return line.holds(numbering.parse(request.recipient.uri.subscriber))
    except (SipSyntaxError, NumberError):
        return False


def _was_natted(request: Request, old: Binding | None) -> bool:
    """Some devices put the address that we report in their next REGISTER, which hides the NAT."""
    return old is not None and old.behind_nat and old.address[0] == request.source.host


def _seconds(request: Request, contact: Address) -> int:
    for text in (contact.parameters.get("expires"), request.header("expires")):
        if (seconds := integer(text)) is not None:
            return min(seconds, LONGEST_BINDING_SECONDS)
    return LONGEST_BINDING_SECONDS
