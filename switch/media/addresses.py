"""Taking a withheld caller's IP addresses out of what the relay has left of its description."""

import re

from switch.sip.grammar import SipSyntaxError
from switch.sip.message import SDP, Body
from switch.sip.sdp import parse_sdp
from switch.sip.streams import hosts_in

_ADDRESS = re.compile(rb"[0-9]++(?:\.[0-9]++){3}|[0-9a-fA-F]*+(?::[0-9a-fA-F]*+){2,7}")


def without_addresses(relayed: Body, original: Body, source: str) -> Body:
    """The relay rewrites the streams, but copies what it does not know, such as an SSRC's name."""
    try:
        session = parse_sdp(relayed.data)
    except SipSyntaxError:
        return relayed
    relays = {session.host_of(each) for each in session.streams if each.port}
    secret = {source, *hosts_in(original)} - relays

    def blank(found: re.Match[bytes]) -> bytes:
        return (b"::" if b":" in found[0] else b"0.0.0.0") if found[0].decode() in secret else found[0]

    return Body(SDP, _ADDRESS.sub(blank, relayed.data))
