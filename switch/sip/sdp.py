"""Session descriptions (RFC 8866). Relayed ones pass as bytes; this is for those we read or write."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from switch.sip.flow import is_public
from switch.sip.grammar import SipSyntaxError, integer, split_value, unquote
from switch.sip.message import SDP, Body

_LINE_BREAKS = re.compile(r"[\r\n]+")
_ORIGIN = re.compile(rb"^o=.*$", re.MULTILINE)
_VERSION = re.compile(rb"^(o=\S++ \S++ )([0-9]{1,20}+)", re.MULTILINE)
_CONNECTION = re.compile(rb"^c=IN IP[46] ([^\s/]++)", re.MULTILINE)
_BLANK_LINE = re.compile(rb"\n\r?\n")
_PART_TYPE = re.compile(rb"\ncontent-type[ \t]*+:((?:[^\n]++|\n[ \t])*+)", re.IGNORECASE)
_MAX_PARTS = 16
_MAX_NESTING = 2
_LONGEST_BOUNDARY = 70
_SECURE_PROFILE = re.compile(rb"^(m=\S++ \S++ )(\S*?RTP/SAVPF?)(?= )", re.MULTILINE)
_KEYING = re.compile(rb"^a=(?:crypto|fingerprint|setup|tls-id|key-mgmt|zrtp-hash):[^\n]*+\n?", re.MULTILINE)
_OF_FORMAT = re.compile(r"a=(?:rtpmap|fmtp):([0-9]++) ++(telephone-event/8000)?", re.IGNORECASE)
# In the order in which they are kept, and the first of each.
_ESSENTIAL = (
    "v=", "o=", "s=", "c=", "t=", "a=sendrecv", "a=sendonly", "a=recvonly", "a=inactive", "a=ptime:",
    "a=crypto:", "a=fingerprint:", "a=setup:",
)  # fmt: skip
_LONGEST_ESSENTIAL = 200
_MOST_STREAMS = 8
LARGEST_USUAL_OFFER = 8192


@dataclass(slots=True)
class Stream:
    kind: str
    port: int
    protocol: str
    formats: list[str]
    lines: list[str] = field(default_factory=list)


@dataclass(slots=True)
class Session:
    lines: list[str]
    streams: list[Stream]

    @classmethod
    def ours(cls, host: str, session_id: int, version: int, streams: list[Stream]) -> "Session":
        address = f"IN {'IP6' if ':' in host else 'IP4'} {host}"
        return cls(["v=0", f"o=- {session_id} {version} {address}", "s=-", f"c={address}", "t=0 0"], streams)

    def host_of(self, stream: Stream) -> str | None:
        for line in stream.lines + self.lines:
            if line.startswith("c=") and len(parts := line.split()) == 3:
                return parts[2].partition("/")[0]
        return None

    def to_body(self) -> Body:
        lines = list(self.lines)
        for stream in self.streams:
            lines += [" ".join([f"m={stream.kind}", str(stream.port), stream.protocol, *stream.formats])]
            lines += stream.lines
        return Body(SDP, "".join(line + "\r\n" for line in lines).encode("latin-1"))


def parse_sdp(data: bytes) -> Session:
    lines = [line for line in _LINE_BREAKS.split(data.decode("latin-1")) if line.strip()]
    if not lines or lines[0].strip() != "v=0":
        raise SipSyntaxError("SDP starts with v=0")
    session = Session(["v=0"], [])
    section = session.lines
    for line in lines[1:]:
        if not line.startswith("m="):
            section.append(line)
            continue
        parts = line[2:].split()
        port = integer(parts[1].partition("/")[0]) if len(parts) >= 3 else None
        if port is None or port > 65535:
            raise SipSyntaxError("bad m= line")
        session.streams.append(Stream(parts[0], port, parts[2], parts[3:]))
        section = session.streams[-1].lines
    return session


def declined(stream: Stream) -> Stream:
    return Stream(stream.kind, 0, stream.protocol, stream.formats[:1])


def decline(offer: Body) -> Body:
    """An answer that takes none of the streams: an offer in a 2xx needs one even when we hang up."""
    return _answer_without_address(offer, declined)


def placeholder(offer: Body) -> Body:
    """An answer that takes every stream and names no address (RFC 3264 §8.4), until the real one is known."""

    def held(stream: Stream) -> Stream:
        lines = ["a=sendonly", *filter(_OF_FORMAT.match, stream.lines)]
        return Stream(stream.kind, stream.port and 9, stream.protocol, stream.formats, lines)

    return _answer_without_address(offer, held)


def _answer_without_address(offer: Body, answer: Callable[[Stream], Stream]) -> Body:
    try:
        streams = parse_sdp(offer.data).streams
    except SipSyntaxError:
        streams = []
    return Session.ours("0.0.0.0", 0, 0, list(map(answer, streams))).to_body()


def session_description(body: Body | None) -> Body | None:
    """The SDP in a body. The other parts of a multipart one, such as ISUP, stay on their own leg."""
    if body is None:
        return None
    if body.content_type == SDP:
        return body
    if body.media_type == SDP:
        return Body(SDP, body.data)
    for part in _parts(body, _MAX_NESTING):
        if part.media_type == SDP:
            return Body(SDP, part.data.rstrip(b"\r\n") + b"\r\n")
    return None


def _parts(body: Body, depth: int) -> Iterator[Body]:
    """RFC 2046 §5.1.1. Not by the `email` package, which takes quadratic time over some headers."""
    if not depth or not body.media_type.startswith("multipart/"):
        return
    boundary = unquote(split_value(body.content_type)[1].get("boundary", "")).encode("latin-1")
    if not 0 < len(boundary) <= _LONGEST_BOUNDARY:
        return
    for piece in (b"\n" + body.data).split(b"\n--" + boundary)[1 : _MAX_PARTS + 1]:
        if piece.startswith(b"--"):
            return
        head, *content = _BLANK_LINE.split(piece, 1)
        if content and (header := _PART_TYPE.search(head)):
            part = Body(b" ".join(header[1].split()).decode("latin-1"), content[0])
            yield part
            yield from _parts(part, depth - 1)


def same_media(one: Body, other: Body) -> bool:
    """Equal but for the origin line, whose version some devices raise in every message."""
    return one == other or _ORIGIN.sub(b"", one.data) == _ORIGIN.sub(b"", other.data)


def revised(sdp: Body, steps: int) -> Body:
    """With its origin's version raised."""
    if not steps:
        return sdp
    return Body(SDP, _VERSION.sub(lambda found: b"%s%d" % (found[1], int(found[2]) + steps), sdp.data, 1))


def secure_profile(sdp: Body | None) -> str:
    """Such as RTP/SAVP, or empty if it asks for no encryption. Some offer their keys under RTP/AVP."""
    if sdp is None:
        return ""
    if found := _SECURE_PROFILE.search(sdp.data):
        return found[2].decode("latin-1")
    return "RTP/AVP" if _KEYING.search(sdp.data) else ""


def unencrypted(sdp: Body) -> Body:
    return Body(SDP, _KEYING.sub(b"", _SECURE_PROFILE.sub(rb"\1RTP/AVP", sdp.data)))


def abridged(offer: Body) -> Body | None:
    """Enough for one audio stream: G.711, the first other codec, and keys. None if it cannot be read."""
    try:
        session = parse_sdp(offer.data)
    except SipSyntaxError:
        return None
    audio = next((each for each in session.streams if each.kind == "audio" and each.port), None)
    if audio is None:
        return None
    described = [(found, line) for line in audio.lines if (found := _OF_FORMAT.match(line))]
    wanted = {*audio.formats[:1], "0", "8", *[found[1] for found, _ in described if found[2]][:1]}
    audio.formats = [each for each in dict.fromkeys(audio.formats) if each in wanted]
    maps = [line for found, line in described if found[1] in wanted and len(line) <= _LONGEST_ESSENTIAL]
    audio.lines = _essential(audio.lines) + maps[: 2 * len(wanted)]
    streams = [each if each is audio else declined(each) for each in session.streams]
    kept = streams if len(streams) <= _MOST_STREAMS else [audio]
    body = Session(_essential(session.lines), kept).to_body()
    return body if len(body.data) <= LARGEST_USUAL_OFFER else None


def _essential(lines: list[str]) -> list[str]:
    firsts = (next((line for line in lines if line.startswith(kind)), "") for kind in _ESSENTIAL)
    return [line[:_LONGEST_ESSENTIAL] for line in firsts if line]


def names_private_host(sdp: Body) -> bool:
    """0.0.0.0 is no host: it is the old way to say hold."""
    hosts = (host.decode("latin-1") for host in _CONNECTION.findall(sdp.data))
    return any(host not in ("0.0.0.0", "::") and not is_public(host) for host in hosts)
