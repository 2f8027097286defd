"""Bytes to a message, or a clean rejection."""

import re
from functools import lru_cache
from itertools import repeat
from operator import itemgetter

from switch.sip.flow import Flow
from switch.sip.grammar import BLANKS, TOKEN, SipSyntaxError, integer
from switch.sip.headers import (
    PLAIN_ADDRESS,
    TIDY_VIAS,
    is_one_address,
    parse_address,
    parse_via,
    parse_via_of_any_version,
)
from switch.sip.message import SDP, Body, Message, Request, Response

MAX_MESSAGE_BYTES = 65535
MAX_HEADERS = 256
MAX_LINE_BYTES = 8192

COMPACT = {
    "b": "referred-by", "c": "content-type", "e": "content-encoding", "f": "from", "i": "call-id",
    "k": "supported", "l": "content-length", "m": "contact", "o": "event", "r": "refer-to", "s": "subject",
    "t": "to", "u": "allow-events", "v": "via", "x": "session-expires",
}  # fmt: skip
_NAME = re.compile(rf"\r\n({TOKEN})[ \t]*+:[ \t]*+")
_BAD_LINE = re.compile(rf"\r\n(?!{TOKEN}[ \t]*+:)[^\r]*+")
_REQUEST_LINE = re.compile(rf"({TOKEN}) ++([^ ]++) ++(?i:SIP)/2\.0 *+")
_METHOD = re.compile(rf"[ \t]*+({TOKEN})(?:[ \t]|\Z)")
_VERSION = re.compile(r"[ \t]SIP/([0-9.]++)[ \t]*+\Z", re.IGNORECASE)
_STATUS_LINE = re.compile(r"(?i:SIP)/2\.0 ++([1-6][0-9][0-9])(?: .*)?")
_CSEQ = re.compile(rf"([0-9]{{1,10}})[ \t]++({TOKEN})")
_FOLD = re.compile(r"\r\n[ \t]++")
_OTHER_VERSION = "unsupported SIP version"
_IDENTITY = ("from", "to", "call-id", "cseq")
_identity_of = itemgetter(*_IDENTITY)
_EACH_WITH_BLANKS = repeat(BLANKS)


class MalformedError(SipSyntaxError):
    """`request` is set when enough of one was read to answer it with `status`."""

    def __init__(self, fault: str, request: Request | None = None, status: int = 400) -> None:
        super().__init__(fault)
        self.request = request if request and request.method != "ACK" else None
        self.status = status


class Repaired(bytes):
    """A request that is too important to refuse for being untidy."""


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
    headers = _by_name(parts[1::2], parts[2::2])
    line = parts[0]
    if line[3:4] == "/" and (start := _STATUS_LINE.fullmatch(line)):
        message = Response()
        message.status, request = int(start[1]), None
    elif start := _REQUEST_LINE.fullmatch(line):
        message = request = Request()
        request.method, request.target = start.groups()
    else:
        message = request = Request()
        request.target = ""
        request.method, fault = _read_bad_start(line, headers)
    message.flow = flow
    message.headers = headers
    try:
        vias = headers["via"]
        via = parse_via(vias[0])
    except (LookupError, SipSyntaxError):
        try:
            via, fault = parse_via_of_any_version(headers["via"][0]), _OTHER_VERSION
        except (LookupError, SipSyntaxError):
            raise MalformedError("missing or bad Via") from None
    message.branch = via.branch
    if request:
        request.data, request.source, request.hides_nat, request.echo = data, flow, False, ""
        request.via = request.source_via = via
    if fault:
        raise MalformedError(fault, request, 505 if fault == _OTHER_VERSION else 400)
    try:
        plain = _read_identity(message, request)
        message.body = _read_body(message, rest)
    except SipSyntaxError as error:
        raise MalformedError(str(error), request) from None
    # Never inside a call: it might be an emergency, and a refused BYE would go on charging.
    if request and not request.to_tag:
        if not plain or "\t" in line:
            _check_addresses(request)
        for each in vias[1:] if via.plain else vias:
            if not TIDY_VIAS.fullmatch(each):
                _refuse_untidy(request, "bad Via")
    return message


def _read_bad_start(line: str, headers: dict[str, tuple[str, ...]]) -> tuple[str, str]:
    """The method and the fault. What might be a damaged response must not be answered."""
    method, version = _METHOD.match(line), _VERSION.search(line)
    if not method or not (version or headers.get("cseq", ("",))[0].split()[1:] == [method[1]]):
        raise MalformedError("bad start line")
    return method[1], _OTHER_VERSION if version and version[1] != "2.0" else "bad request line"


def _check_addresses(request: Request) -> None:
    if "\t" in request.target:
        _refuse_untidy(request, "bad request line")
    if not (is_one_address(request.headers["from"][0]) and is_one_address(request.headers["to"][0])):
        _refuse_untidy(request, "bad address")


def _refuse_untidy(request: Request, fault: str) -> None:
    if request.method not in ("ACK", "CANCEL") and not isinstance(request.data, Repaired):
        raise MalformedError(fault, request)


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


def _read_identity(message: Message, request: Request | None) -> bool:
    """Returns whether From and To have the usual spelling."""
    headers = message.headers
    try:
        (sender,), (recipient,), (call_id,), (sequence,) = _identity_of(headers)
    except (KeyError, ValueError):
        name = next(name for name in _IDENTITY if len(headers.get(name, ())) != 1)
        raise SipSyntaxError(f"exactly one {name} header is needed") from None
    plain_from, plain_to = PLAIN_ADDRESS.fullmatch(sender), PLAIN_ADDRESS.fullmatch(recipient)
    message.from_tag = (plain_from[4] if plain_from else parse_address(sender).parameters.get("tag")) or ""
    message.to_tag = (plain_to[4] if plain_to else parse_address(recipient).parameters.get("tag")) or ""
    message.call_id = call_id
    if not (call_id and call_id.isascii() and call_id.isprintable()) or " " in call_id:
        raise SipSyntaxError("bad Call-ID")
    cseq = _CSEQ.fullmatch(sequence)
    if cseq is None or (number := int(cseq[1])) >= 2**32:
        raise SipSyntaxError("bad CSeq")
    if request and cseq[2] != request.method:
        raise SipSyntaxError("CSeq names another method")
    message.cseq, message.method = number, cseq[2]
    return plain_from is not None and plain_to is not None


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
