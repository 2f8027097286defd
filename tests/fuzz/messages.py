"""Targets: a message, a stream of them, and the values of single headers."""

import re
import zlib
from contextlib import suppress
from functools import partial
from random import Random

from switch.calls.routing import router
from switch.sip import grammar
from switch.sip.dialog import Dialog
from switch.sip.flow import Flow
from switch.sip.framing import PING, Framer, FramingError
from switch.sip.grammar import SipSyntaxError
from switch.sip.headers import parse_address, parse_via
from switch.sip.message import Request
from switch.sip.nat import came_through_nat, look_behind_proxy
from switch.sip.parser import MAX_LINE_BYTES, MAX_MESSAGE_BYTES, MalformedError, Repaired, parse
from switch.sip.q850 import reason_header, stated_cause
from switch.sip.repair import is_sent_to, repair
from switch.sip.uri import loosely_dialled, parse_uri
from switch.sip.writer import response_flow, write_request, write_response
from tests.rig.countries import HUNGARY

is_emergency = partial(router.is_emergency, HUNGARY.numbering)

FLOW = Flow("udp", "udp:192.0.2.1:5060", "192.0.2.2", 5060)
VIA = "SIP/2.0/UDP 192.0.2.1;branch=z9hG4bK1"
_IN_A_RESPONSE = {b"Via", b"From", b"To", b"Call-ID", b"CSeq", b"Record-Route", b"Reason", b"Content-Length"}


def header_names(data):
    """As the most lenient reader would find them."""
    lines = re.split(rb"\r\n|\r|\n", data.partition(b"\r\n\r\n")[0])
    return {line.partition(b":")[0] for line in lines[1:]}


def is_within_limits(data):
    """An echo of the longest line is longer still."""
    return max(map(len, data.split(b"\r\n"))) <= MAX_LINE_BYTES and data.count(b"\n") < 256


def message(data):
    try:
        parsed = parse(data, FLOW)
    except MalformedError as error:
        _refuse(error)
        _mend(data)
        return
    stated_cause(parsed)
    for name in parsed.headers:
        parsed.addresses(name)
    if isinstance(parsed, Request):
        _answer(parsed)
        came_through_nat(parsed)
        look_behind_proxy(parsed)
        assert 0 < parsed.source.port < 65536


def _refuse(error):
    assert error.status in (400, 505, 513)
    if error.request:
        written = write_response(error.request, error.status, "t", [reason_header(95, str(error))], None)
        assert header_names(written) <= _IN_A_RESPONSE
        assert 0 < response_flow(error.request).port < 65536


def _mend(data):
    repaired = repair(data, lambda target: True)
    try:
        _answer(parse(repaired or b"", FLOW))
    except MalformedError as error:
        _refuse(error)
        # Being untidy never costs an emergency call.
        with suppress(MalformedError):
            readable = parse(Repaired(data), FLOW)
            assert not (readable.method == "INVITE" and is_emergency(readable.target))


def _answer(request):
    written = write_response(request, 200, "" if request.to_tag else "ours", (), request.body)
    assert header_names(written) <= _IN_A_RESPONSE | {b"Content-Type"}
    if not is_within_limits(written):
        return
    response = parse(written, FLOW)
    for name in ("call_id", "cseq", "method", "branch", "from_tag", "body"):
        assert getattr(response, name) == getattr(request, name), name
    if request.method == "INVITE" and not request.to_tag and not isinstance(request.data, Repaired):
        assert response.to_tag == "ours"
        assert len(response.items("via")) == len(request.items("via"))
        written = write_request(Dialog.answering(request, "ours").request("BYE"), VIA)
        if is_within_limits(written):
            bye = parse(written, FLOW)
            assert (bye.from_tag, bye.to_tag) == ("ours", request.from_tag)


def stream(data):
    rng = Random(zlib.crc32(data))
    cuts = sorted(rng.randint(0, len(data)) for _ in range(6))
    pieces = [data[start:end] for start, end in zip([0, *cuts], [*cuts, len(data)], strict=True)]
    for goes_on in (False, True):
        assert _frames([data], goes_on) == _frames(pieces, goes_on)
    for frame in _frames([data], False):
        if frame not in (PING, None):
            assert len(frame) <= MAX_MESSAGE_BYTES
            is_sent_to(frame, is_emergency)
            _agree_on_its_end(frame)


def _frames(pieces, goes_on):
    """None stands for the error that ends the stream."""
    framer, frames = Framer(), []
    try:
        for piece in pieces:
            for frame in framer.feed(piece, lambda head: goes_on):
                frames += [frame]
    except FramingError as error:
        _refuse(error.answerable(FLOW))
        frames += [None]
    return frames


def _agree_on_its_end(frame):
    """Else one message could hide in another."""
    try:
        parsed = parse(frame, FLOW)
    except MalformedError as error:
        assert str(error) != "bad Content-Length"
    else:
        assert int(parsed.header("content-length") or 0) == len(frame.partition(b"\r\n\r\n")[2])


def header_value(data):
    """The parser leaves no line break in a value, and no blank around it."""
    return re.sub(r"[\r\n]", "", data.decode("latin-1")).strip(grammar.BLANKS)


def uri(data):
    text = data.decode("latin-1")
    loosely_dialled(text)
    try:
        parsed = parse_uri(text)
    except SipSyntaxError:
        return
    assert not re.search(r'[\0- <>"]', str(parsed))
    assert parse_uri(str(parsed)) == parsed


def address(data):
    for item in grammar.split_list(header_value(data)):
        try:
            parsed = parse_address(item)
            _ = parsed.uri
        except SipSyntaxError:
            continue
        again = parse_address(str(parsed))
        if not all(map(grammar.closes_its_quotes, [*parsed.parameters, *parsed.parameters.values()])):
            continue  # then it is unclear where a parameter ends
        assert (again.target, again.parameters) == (parsed.target, parsed.parameters)
        assert str(again) == str(parsed)


def via(data):
    text = header_value(data)
    try:
        parsed = parse_via(text)
    except SipSyntaxError:
        return
    general = parse_via(text + ",")  # which the quick way does not take
    if parsed.plain:
        assert (parsed.host, parsed.port, parsed.branch, parsed.rport) == (
            general.host, general.port, general.branch, general.rport,
        )  # fmt: skip
    assert parsed.port is None or 0 < parsed.port < 65536


def reason(data):
    request = Request()
    request.headers = {"reason": (header_value(data),)}
    assert stated_cause(request) in (None, *range(1, 128))
    _, written = reason_header(16, data.decode("latin-1"))
    assert not re.search(r"[\0-\x1f]", written)
    request.headers = {"reason": (written,)}
    assert (stated_cause(request), request.items("reason")) == (16, [written])
