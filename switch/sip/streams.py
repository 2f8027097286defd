"""What a session description says of its streams: whether it can be used, and whether it is a hold."""

import re

from switch.sip.grammar import SipSyntaxError
from switch.sip.message import Body
from switch.sip.sdp import Session, Stream, parse_sdp

_OCTET = r"(?:25[0-5]|2[0-4][0-9]|[01]?[0-9]?[0-9])"
_IPV4 = rf"(?:{_OCTET}\.){{3}}{_OCTET}"
_HOST = re.compile(rf"{_IPV4}|.*[^0-9.].*")
# One stream and one address for it, read in one step. Anything else takes the general way.
_USUAL = re.compile(
    rf"v=0\r\n(?:[^mc\r\n][^\r\n]*+\r\n)*+c=IN IP4 {_IPV4}\r\n(?:[^m\r\n][^\r\n]*+\r\n)*+"
    r"m=audio (?:[1-5][0-9]{4}|[1-9][0-9]{3}) \S++ [0-9][^\r\n]*+\r\n(?:[^mc\r\n][^\r\n]*+\r\n)*+".encode()
)
_HOLD = re.compile(rb"\n(?:a=(?:sendonly|recvonly|inactive)|c=IN IP[46] (?:0\.0\.0\.0|::))(?!\S)")
_NAMED = re.compile(rb"IN IP[46] ([^\s/]++)")


def is_well_formed(sdp: Body) -> bool:
    """Each stream that is not declined has an address and a format (RFC 8866 §5.7, §5.14)."""
    return _USUAL.fullmatch(sdp.data) is not None or _open_streams(sdp) is not None


def carries_media(sdp: Body | None) -> bool:
    return sdp is not None and bool(_USUAL.fullmatch(sdp.data) or _open_streams(sdp))


def is_on_hold(sdp: Body | None) -> bool:
    """RFC 3264 §8.4, in either direction and in the old way too. Nor is audio due where all is declined."""
    return sdp is not None and (_HOLD.search(sdp.data) is not None or not carries_media(sdp))


def hosts_in(sdp: Body) -> set[str]:
    """Those of its origin and its RTCP too."""
    return {each.decode("latin-1") for each in _NAMED.findall(sdp.data)}


def _open_streams(sdp: Body) -> list[Stream] | None:
    """None if it is malformed."""
    try:
        session = parse_sdp(sdp.data)
    except SipSyntaxError:
        return None
    streams = [each for each in session.streams if each.port]
    return streams if all(_is_complete(session, each) for each in streams) else None


def _is_complete(session: Session, stream: Stream) -> bool:
    return bool(stream.formats and _HOST.fullmatch(session.host_of(stream) or ""))
