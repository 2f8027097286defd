"""Where a request is really from: behind a NAT, or behind our own proxy."""

from contextlib import suppress

from switch.sip.flow import Flow, is_ip
from switch.sip.grammar import SipSyntaxError, integer, parse_host_port
from switch.sip.headers import parse_via
from switch.sip.message import Request


def came_through_nat(request: Request) -> bool:
    """The sender believes that it has another address than the one we see."""
    believed = request.source_via.host
    return request.hides_nat or (believed != request.source.host and is_ip(believed))


def look_behind_proxy(request: Request) -> None:
    """The proxy has stamped the next Via with the address that it saw (RFC 3261 §18.2.1, RFC 3581)."""
    with suppress(IndexError, SipSyntaxError):
        text = request.items("via")[1]
        via = parse_via(text)
        host = via.parameters.get("received", via.host).strip("[]")
        host = parse_host_port(f"[{host}]" if ":" in host else host)[0]
        rport = integer(via.parameters.get("rport"))
        port = rport if rport and rport < 65536 else via.port or 5060
        transport = text.partition(";")[0].rpartition("/")[2].strip()[:3].lower()
        if is_ip(host):
            request.source, request.source_via = Flow(transport, request.flow.listener, host, port), via
