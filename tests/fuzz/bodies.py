"""Targets: session descriptions, and the multipart bodies that hold them."""

import re

from switch.media.addresses import without_addresses
from switch.media.screening import screen
from switch.sip import sdp, streams
from switch.sip.grammar import SipSyntaxError
from switch.sip.message import SDP, Attachment, Body
from tests.fuzz.messages import header_value

WITHHELD = "+3617071005"


def description(data):
    body = Body(SDP, data)
    sdp.names_private_host(body)
    assert sdp.same_media(body, sdp.revised(body, 1))
    assert not sdp.secure_profile(sdp.unencrypted(body))
    assert not any(each.port for each in sdp.parse_sdp(sdp.decline(body).data).streams)
    screened = screen(body, (WITHHELD,))
    assert WITHHELD[-6:].encode() not in screened.data
    general_way = Body(SDP, data + b"\n")  # no shortcut takes this ending
    for judge in streams.is_well_formed, streams.carries_media, streams.is_on_hold:
        assert judge(body) == judge(general_way)
    without_addresses(body)
    streams.shares_codec(body, general_way)
    assert streams.is_well_formed(sdp.placeholder(body)) or not streams.is_well_formed(body)
    try:
        session = sdp.parse_sdp(data)
    except SipSyntaxError:
        assert sdp.abridged(body) is None
        return
    assert sdp.parse_sdp(session.to_body().data) == session
    for stream in session.streams:
        session.host_of(stream)
    assert len(sdp.parse_sdp(sdp.unencrypted(body).data).streams) == len(session.streams)
    shown = sdp.parse_sdp(screened.data)
    assert len(shown.streams) == len(session.streams)
    for line in shown.lines + [line for each in shown.streams for line in each.lines]:
        assert not re.match(r"[iuep]=|s=(?!-$)|o=(?!-( |$))", line)
    if short := sdp.abridged(body):
        assert len(short.data) <= sdp.LARGEST_USUAL_OFFER
        assert [each.kind for each in sdp.parse_sdp(short.data).streams if each.port] == ["audio"]


def multipart(data):
    """The first line is the Content-Type."""
    content_type, _, content = data.partition(b"\r\n")
    body = Body(header_value(content_type), content)
    screened = screen(body, (WITHHELD,))
    assert WITHHELD[-6:].encode() not in screened.data
    screened.content_type.encode("latin-1")
    found = sdp.session_description(body)
    if found is None:
        return
    assert found.content_type == SDP
    assert found.data.rstrip(b"\r\n") in content
    both = Attachment("id", Body("text/plain", b"x"), ()).beside(found, "7f3a9c51e0d2")
    assert sdp.session_description(both).data.strip() == found.data.strip()
