"""How a call is shown to a line or to a carrier. Nothing of the caller's INVITE is copied."""

from msgspec.structs import replace

from dialplan.destinations import Destination
from dialplan.numbering import NumberingPlan
from dialplan.numbers import is_short
from switch.calls.legs.callee import Invitation
from switch.calls.legs.peer import Peer
from switch.calls.routing.identity import Caller, Diversion
from switch.carriers.number_formats import spell
from switch.carriers.pool import Carrier
from switch.config import model
from switch.lines.directory import Binding
from switch.lines.line import Kind, Line
from switch.sip.endpoint import Endpoint
from switch.sip.flow import Flow, host_port
from switch.sip.grammar import quote
from switch.sip.uri import escape_user, parse_uri

_NOBODY = "<sip:anonymous@anonymous.invalid>"
_ANONYMOUS = f'"Anonymous" {_NOBODY}'
_UNAVAILABLE = "<sip:unavailable@unknown.invalid>"


def to_line(
    caller: Caller, line: Line, number: str, contact: Binding | Flow, peer: Peer, domain: str
) -> Invitation:
    """`contact` is a registration, or the flow to a trunk's fixed address."""
    user = number[1:]
    if isinstance(contact, Flow):
        flow, target, routes = (
            contact,
            _uri(user, contact.transport, contact.host, contact.port),
            tuple[str, ...](),
        )
    else:
        flow, target, routes = contact.flow, contact.contact, contact.path
        peer = peer._replace(host=contact.source[0]) if contact.source else peer
        if line.kind is Kind.TRUNK:  # a PBX picks the extension by the Request-URI
            target = str(replace(parse_uri(target), user=user))
    headers = [("Privacy", "id")] if caller.withheld else []
    if not line.hide_caller_id:
        headers += [
            ("Diversion", f"{_address(each.number, domain)};reason={each.reason}")
            for each in reversed(caller.diversions)
            if each.number and not each.withheld and not _gives_away(each, caller)
        ]
    sender, natted = (
        _sender(caller, caller.number, domain),
        isinstance(contact, Binding) and contact.behind_nat,
    )
    return Invitation(flow, peer, target, sender, f"<sip:{user}@{domain}>", headers, routes, natted)


def to_carrier(
    caller: Caller,
    destination: Destination,
    carrier: Carrier,
    flow: Flow,
    peer: Peer,
    domain: str,
    numbering: NumberingPlan,
) -> Invitation:
    config, headers = carrier.config, []
    number = caller.number and spell(caller.number, config.number_format, numbering)
    if number:
        headers.append(("P-Asserted-Identity", _address(number, domain)))
    if caller.withheld:
        headers.append(("Privacy", "id"))
    for each in reversed(caller.diversions):
        address = (
            _address(spell(each.number, config.number_format, numbering), domain)
            if each.number
            else _UNAVAILABLE
        )
        privacy = "full" if each.withheld else "off"
        if _gives_away(each, caller):
            address, privacy = _NOBODY, "full"
        headers.append(
            ("Diversion", f"{address};reason={each.reason};counter={each.counter};privacy={privacy}")
        )
    phone = "" if is_short(destination.number) else ";user=phone"
    # A carrier with a name serves several domains from one address, and picks by this.
    host, port = config.address[1:]
    user = escape_user(config.prefix + _routed(destination, config, numbering))
    target = _uri(user, flow.transport, host, port) + phone
    recipient = (
        f"<sip:{spell(destination.number, config.number_format, numbering)}@{host_port(host, None)}{phone}>"
    )
    return Invitation(flow, peer, target, _sender(caller, number, domain), recipient, headers)


def _gives_away(diversion: Diversion, caller: Caller) -> bool:
    """A call can come back to the line that made it, and be forwarded from there."""
    return caller.withheld and diversion.number == caller.number


def _routed(destination: Destination, config: model.Carrier, numbering: NumberingPlan) -> str:
    number, routing_number = (
        spell(destination.number, config.number_format, numbering),
        destination.routing_number,
    )
    if not destination.ported:
        return number
    if config.routing_number == "prefix":
        return (
            routing_number + destination.number.removeprefix(numbering.prefix) if routing_number else number
        )
    if not routing_number:
        return f"{number};npdi"
    # RFC 4694 §4: a routing number that is not global needs a context.
    return f"{number};npdi;rn={routing_number}" + (
        "" if routing_number[0] == "+" else f";rn-context={numbering.prefix}"
    )


def _uri(user: str, transport: str, host: str, port: int | None) -> str:
    return f"sip:{user}@{host_port(host, port)}" + ("" if transport == "udp" else f";transport={transport}")


def _address(number: str, domain: str) -> str:
    return f"<sip:{number}@{domain};user=phone>"


def _sender(caller: Caller, number: str, domain: str) -> str:
    if caller.withheld:
        return _ANONYMOUS
    if not number:
        return _UNAVAILABLE
    return f"{quote(caller.name)} {_address(number, domain)}" if caller.name else _address(number, domain)


def by_front_door(invitation: Invitation, endpoint: Endpoint) -> Invitation:
    """For a party with a fixed address, which should see one address of ours whichever node calls."""
    if endpoint.front_door is None:
        return invitation
    flow, routes = endpoint.way_to(invitation.flow)
    return invitation._replace(
        flow=flow, routes=routes, peer=invitation.peer._replace(host=invitation.flow.host)
    )
