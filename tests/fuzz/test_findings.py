"""What fuzzing has found, each cut down to the input that shows it."""

import pytest

from switch.media.screening import screen
from switch.sip.message import SDP, Body
from switch.sip.sdp import abridged
from tests.fuzz import bodies, logins, messages, seeds
from tests.rig.device import DOMAIN

BYE = (
    b"BYE sip:a SIP/2.0\r\nVia: %s\r\nFrom: <sip:a>;tag=1\r\nTo: <sip:b>;tag=2\r\ni: 1\r\nCSeq: 1 BYE\r\n\r\n"
)


@pytest.mark.parametrize("letter", ["\xff", "\xb5"])
def test_mending_survives_a_letter_whose_capital_is_beyond_latin_1(exchange, letter):
    stranger = exchange.device("3617070009")
    stranger.dialog(f"sip:112@{DOMAIN}").request("INVITE", {"CSeq": f"1 INVITE{letter}"})
    assert stranger.take(400)


def test_a_response_keeps_the_branch_of_a_via_with_an_open_quote():
    messages.message(BYE % b'SIP/2.0/UDP 10.0.0.5;branch="')


def test_a_source_behind_the_proxy_has_a_port_that_exists():
    messages.message(BYE % b"SIP/2.0/UDP 192.0.2.2, SIP/2.0/UDP 10.0.0.5;rport=65536")


@pytest.mark.parametrize("control", [b"\t", b"\0"])
def test_an_answer_repeats_the_realm_and_nonce_that_it_hashed(control):
    logins.challenge(b'Digest realm="a%sb", nonce="c%sd"' % (control, control))


def test_a_name_after_a_bare_carriage_return_is_screened():
    data = b"v=0\ro=anna 1 1 IN IP4 10.0.0.5\rs=Anna\re=anna@example.net\rm=audio 4000 RTP/AVP 8\r"
    expected = b"v=0\ro=- 1 1 IN IP4 10.0.0.5\rs=-\rm=audio 4000 RTP/AVP 8\r"
    assert screen(Body(SDP, data), ()).data == expected
    bodies.description(data)


def test_an_abridged_offer_keeps_a_version_line_that_had_a_blank_before_it():
    assert abridged(Body(SDP, b" " + seeds.SDP)).data.startswith(b"v=0\r\n")
