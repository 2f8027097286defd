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
_FORMATS = re.compile(rb"\nm=audio [1-9][0-9/]*+ ++\S++ ([^\r\n]*+)")
_DIRECTIONS = ("a=sendrecv", "a=sendonly", "a=recvonly", "a=inactive")
_FIRST_DYNAMIC_TYPE, _COMFORT_NOISE, _USUAL_EVENTS = 96, b"13", b"101"
_MOST_STREAMS = 16  # each takes ports at a relay
_NAMED = re.compile(rb"IN IP[46] ([^\s/]++)")


def is_well_formed(sdp: Body) -> bool:
    """Each stream that is not declined has an address and a format (RFC 8866 §5.7, §5.14)."""
    return _is_usual(sdp) or _read(sdp) is not None


def carries_media(sdp: Body | None) -> bool:
    return sdp is not None and (_is_usual(sdp) or bool((session := _read(sdp)) and _open_streams(session)))


def shares_codec(offer: Body, answer: Body) -> bool:
    """RFC 3264 §6.1. A dynamic payload type has the benefit of the doubt: its number may differ each way."""
    answered, offered = _FORMATS.search(answer.data), _FORMATS.search(offer.data)
    if answered is None or offered is None:
        return True
    ours = offered[1].split()
    for each in answered[1].split():
        if each == _COMFORT_NOISE or not each.isdigit() or len(each) > 3:
            continue
        if int(each) < _FIRST_DYNAMIC_TYPE:
            if each in ours:
                return True
        elif not _is_event(each, answer):
            return True
    return False


def is_on_hold(sdp: Body | None) -> bool:
    """RFC 3264 §8.4, in either direction and in the old way too. Nor is audio due where all is declined."""
    if sdp is None:
        return False
    session = _read(sdp)
    speech = [each for each in _open_streams(session) if each.kind != "video"] if session else []
    return not (session and speech) or any(_is_held(session, each) for each in speech)


def hosts_in(sdp: Body) -> set[str]:
    """Those of its origin and its RTCP too."""
    return {each.decode("latin-1") for each in _NAMED.findall(sdp.data)}


def _is_usual(sdp: Body) -> bool:
    return _USUAL.fullmatch(sdp.data) is not None


def _read(sdp: Body) -> Session | None:
    """None if it is malformed."""
    try:
        session = parse_sdp(sdp.data)
    except SipSyntaxError:
        return None
    is_complete = all(_is_complete(session, each) for each in _open_streams(session))
    return session if is_complete and len(session.streams) <= _MOST_STREAMS else None


def _open_streams(session: Session) -> list[Stream]:
    return [each for each in session.streams if each.port]


def _is_event(payload_type: bytes, sdp: Body) -> bool:
    _, mapped, encoding = sdp.data.partition(b"\na=rtpmap:" + payload_type + b" ")
    return encoding[:16].lower() == b"telephone-event/" if mapped else payload_type == _USUAL_EVENTS


def _is_held(session: Session, stream: Stream) -> bool:
    lines = (each.strip() for each in stream.lines + session.lines)
    direction = next((each for each in lines if each in _DIRECTIONS), _DIRECTIONS[0])
    return direction != _DIRECTIONS[0] or session.host_of(stream) in ("0.0.0.0", "::")


def _is_complete(session: Session, stream: Stream) -> bool:
    return bool(stream.formats and _HOST.fullmatch(session.host_of(stream) or ""))
