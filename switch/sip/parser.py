"""Bytes to a message, or a clean rejection."""

import re
from functools import lru_cache
from itertools import repeat
from operator import itemgetter

from switch.sip.flow import Flow
from switch.sip.grammar import BLANKS, SipSyntaxError, integer
from switch.sip.headers import parse_via, tag_of
from switch.sip.message import SDP, Body, Message, Request, Response

MAX_MESSAGE_BYTES = 65535
MAX_HEADERS = 256
MAX_LINE_BYTES = 8192

COMPACT = {
    "b": "referred-by", "c": "content-type", "e": "content-encoding", "f": "from", "i": "call-id",
    "k": "supported", "l": "content-length", "m": "contact", "o": "event", "r": "refer-to", "s": "subject",
    "t": "to", "u": "allow-events", "v": "via", "x": "session-expires",
}  # fmt: skip
_TOKEN = r"[A-Za-z0-9.!%*_+`'~-]++"
_NAME = re.compile(rf"\r\n({_TOKEN})[ \t]*+:[ \t]*+")
_BAD_LINE = re.compile(rf"\r\n(?!{_TOKEN}[ \t]*+:)[^\r]*+")
_REQUEST_LINE = re.compile(rf"({_TOKEN}) ++([^ ]++) ++(?i:SIP)/([0-9]++\.[0-9]++) *+")
_STATUS_LINE = re.compile(r"(?i:SIP)/2\.0 ++([1-6][0-9][0-9])(?: .*)?")
_CSEQ = re.compile(rf"([0-9]{{1,10}})[ \t]++({_TOKEN})")
_CALL_ID = re.compile(r"[!-~]+")
_FOLD = re.compile(r"\r\n[ \t]++")
_IDENTITY = ("from", "to", "call-id", "cseq")
_identity_of = itemgetter(*_IDENTITY)
_EACH_WITH_BLANKS = repeat(BLANKS)


class MalformedError(SipSyntaxError):
    """`request` is set when enough of one was read to answer it with `status`."""

    def __init__(self, fault: str, request: Request | None = None, status: int = 400) -> None:
        super().__init__(fault)
        self.request = request if request and request.method != "ACK" else None
        self.status = status


def parse(data: bytes, flow: Flow) -> Request | Response:
    if len(data) > MAX_MESSAGE_BYTES:
        raise MalformedError("message too large")
    head, blank_line, rest = data.lstrip(b"\r\n").partition(b"\r\n\r\n")
    text = head.decode("latin-1")
    fault = None
    if not blank_line:
        text, fault = text.removesuffix("\r\n"), "no empty line after the headers"
    # The start line, then each name and its value. The work on each header is left to built-ins.
    if len(text) > MAX_LINE_BYTES or not (
        text.count("\r") == text.count("\n") == len(parts := _NAME.split(text)) // 2 <= MAX_HEADERS
    ):
        parts, fault = _split_unusual(text, fault)

    message: Request | Response
    if start := _STATUS_LINE.fullmatch(parts[0]):
        message = Response()
        message.status, request = int(start[1]), None
    elif start := _REQUEST_LINE.fullmatch(parts[0]):
        message = request = Request()
    else:
        raise MalformedError("bad start line")
    message.flow = flow
    message.headers = headers = _by_name(parts[1::2], parts[2::2])
    try:
        via = parse_via(headers["via"][0])
    except (LookupError, SipSyntaxError):
        raise MalformedError("missing or bad Via") from None
    message.branch = via.branch
    if request:
        request.method, request.target, version = start.groups()
        request.data, request.source, request.hides_nat, request.echo = data, flow, False, ""
        request.via = request.source_via = via
        if version != "2.0":
            raise MalformedError("unsupported SIP version", request, 505)
    try:
        if fault:
            raise SipSyntaxError(fault)
        _read_identity(message, request)
        message.body = _read_body(message, rest)
    except SipSyntaxError as error:
        raise MalformedError(str(error), request) from None
    return message


def _split_unusual(text: str, fault: str | None) -> tuple[list[str], str | None]:
    """Reads on past a fault, because the 400 needs the Via."""
    # A stray CR or LF would end a header early in whatever reads our copy of it.
    if not text.count("\r") == text.count("\n") == text.count("\r\n"):
        raise MalformedError("bare CR or LF")
    lines = _FOLD.sub(" ", text).split("\r\n")
    if len(lines) > MAX_HEADERS + 1:
        fault = "too many headers"
    elif max(map(len, lines)) > MAX_LINE_BYTES:
        fault = "line too long"
    text, bad_lines = _BAD_LINE.subn("", "\r\n".join(lines[: MAX_HEADERS + 1]))
    return _NAME.split(text), "bad header line" if bad_lines else fault


def _by_name(written: list[str], values: list[str]) -> dict[str, tuple[str, ...]]:
    names, distinct = _full_names(",".join(written))
    singles = zip(map(str.rstrip, values, _EACH_WITH_BLANKS))
    if distinct:
        return dict(zip(names, singles, strict=False))
    headers: dict[str, tuple[str, ...]] = {}
    for name, single in zip(names, singles, strict=False):
        headers[name] = headers.get(name, ()) + single
    return headers


@lru_cache(maxsize=256)  # a make of device sends the same headers in the same order
def _full_names(written: str) -> tuple[list[str], bool]:
    """With whether they all differ."""
    names = [COMPACT.get(name, name) for name in written.lower().split(",")]
    return names, len(set(names)) == len(names)


def _read_identity(message: Message, request: Request | None) -> None:
    headers = message.headers
    try:
        (sender,), (recipient,), (call_id,), (sequence,) = _identity_of(headers)
    except (KeyError, ValueError):
        name = next(name for name in _IDENTITY if len(headers.get(name, ())) != 1)
        raise SipSyntaxError(f"exactly one {name} header is needed") from None
    message.from_tag, message.to_tag, message.call_id = tag_of(sender), tag_of(recipient), call_id
    if not _CALL_ID.fullmatch(call_id):
        raise SipSyntaxError("bad Call-ID")
    cseq = _CSEQ.fullmatch(sequence)
    if cseq is None or (number := int(cseq[1])) >= 2**32:
        raise SipSyntaxError("bad CSeq")
    if request and cseq[2] != request.method:
        raise SipSyntaxError("CSeq names another method")
    message.cseq, message.method = number, cseq[2]


def _read_body(message: Message, rest: bytes) -> Body | None:
    stated = message.headers.get("content-length")
    if stated == ("0",):
        return None
    if stated:
        if len(stated) > 1:
            raise SipSyntaxError("exactly one content-length header is needed")
        length = integer(stated[0])
        if length is None or length > len(rest):
            raise SipSyntaxError("bad Content-Length")
        rest = rest[:length]
    if not rest.strip():
        return None
    content_type = message.header("content-type") or (SDP if rest.startswith(b"v=0") else None)
    if content_type is None:
        raise SipSyntaxError("a body needs a Content-Type")
    return Body(SDP if content_type == SDP else content_type, rest)  # one string for every call
