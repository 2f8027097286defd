"""Taking a withheld caller's IP addresses out of what the relay has left of its description."""

import re

from switch.sip.flow import is_ip
from switch.sip.grammar import SipSyntaxError
from switch.sip.message import SDP, Body
from switch.sip.sdp import parse_sdp

_CNAME = re.compile(rb"(?<= cname:)[^\r\n]*+")
# A fingerprint is matched only so that it is not taken for an IPv6 address.
_ADDRESS = re.compile(
    rb"\na=fingerprint:[^\n]*+|[0-9]++(?:\.[0-9]++){3}|(?<![0-9a-fA-F])[0-9a-fA-F]*+(?::[0-9a-fA-F]*+){2,}+"
)


def without_addresses(relayed: Body) -> Body:
    """The relay rewrites the streams, but copies what it does not know, such as an SSRC's name."""
    try:
        session = parse_sdp(relayed.data)
    except SipSyntaxError:
        return relayed
    relays = {session.host_of(each) for each in session.streams if each.port}

    def blank(found: re.Match[bytes]) -> bytes:
        text = found[0].decode("latin-1")
        if text in relays or text.startswith("\n"):
            return found[0]
        if ":" not in text:
            return b"0.0.0.0"
        return b"::" if is_ip(text) or text.count(":") >= 7 else found[0]

    return Body(SDP, _ADDRESS.sub(blank, _CNAME.sub(b"anonymous", relayed.data)))
