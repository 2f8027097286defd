"""Finding the SDP in a multipart body, as carriers send it beside ISUP."""

import pytest

from switch.sip.message import SDP, Body
from switch.sip.sdp import session_description

ISUP = b"Content-Type: application/ISUP;version=itu-t92+\r\n\r\n\x01\x00\r\n\xff"
OFFER = b"Content-Type: application/sdp\r\n\r\nv=0\r\ns=-\r\n"


def mixed(*parts, boundary=b"b"):
    return b"".join(b"--%s\r\n%s\r\n" % (boundary, part) for part in parts) + b"--%s--\r\n" % boundary


@pytest.mark.parametrize(
    ("parameters", "data"),
    [
        ("boundary=b", mixed(ISUP, OFFER)),
        ('a=1; Boundary = "x; y"', b"a preamble\r\n" + mixed(OFFER, ISUP, boundary=b"x; y")),
        (
            "boundary=b",
            mixed(b"\r\nno headers", b"A: b\r\ncontent-type:\r\n Application/SDP\r\n\r\nv=0\r\ns=-"),
        ),
        (
            "boundary=b",
            mixed(b"Content-Type: multipart/alternative;boundary=c\r\n\r\n" + mixed(OFFER, boundary=b"c")),
        ),
        ("boundary=b", b"--b\nContent-Type: application/sdp\n\nv=0\r\ns=-\n"),
    ],
    ids=["after ISUP", "quoted boundary", "folded header", "nested", "bare LF and no end"],
)
def test_the_sdp_is_found(parameters, data):
    assert session_description(Body(f"multipart/mixed;{parameters}", data)) == Body(SDP, b"v=0\r\ns=-\r\n")


@pytest.mark.parametrize(
    "data",
    [mixed(ISUP), mixed(ISUP) + mixed(OFFER), b"--b\r\n" + b"Content-Type: message/rfc822\r\n\r\n" * 2000],
    ids=["none", "after the end", "messages in messages"],
)
def test_there_is_no_sdp(data):
    assert session_description(Body("multipart/mixed;boundary=b", data)) is None
