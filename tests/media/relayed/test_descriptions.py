"""What the relay is given, what it refuses, and what a callee learns of a withheld caller."""

import re

import pytest

from tests.media.relayed.listening import assert_two_way
from tests.rig.device import sdp

# It is well formed, but the relay looks up no names.
REFUSED_BY_RELAY = sdp("phone.invalid", version=2)
NO_ADDRESS = "v=0\r\no=- 1 2 IN IP4 127.0.0.22\r\ns=-\r\nt=0 0\r\nm=audio 4000 RTP/AVP 8\r\n"


def formats(body):
    return re.search(r"m=audio \d+ \S+ (.*)\r", body)[1].split()


def assert_never_seen(device, address):
    assert not [each for each in device.seen if address.encode() in each.data]


@pytest.mark.parametrize(("early", "final"), [("8", "0"), ("8", "8 101"), ("0 101", "8 101")])
def test_the_final_answer_is_not_narrowed_by_early_medias(exchange, anna, bela, early, final):
    """RFC 3261 §13.2.1, RFC 6337 §3.1: each answers the first offer."""

    def body(device, kinds):
        events = ["rtpmap:101 telephone-event/8000"] * ("101" in kinds)
        return sdp(device.address[0], device.rtp_port, *events, media="audio {port} RTP/AVP " + kinds)

    call = anna.dial("7070002", body=body(anna, "8 0 101"))
    incoming = bela.incoming()
    incoming.reply(183, body=body(bela, early), tag="announcement")
    assert formats(call.take(183).body) == early.split()
    incoming.answer(body=body(bela, final))
    answer = call.acknowledge().body
    assert formats(answer) == final.split()
    assert_two_way(anna, bela, answer, incoming.invite.body)


@pytest.mark.parametrize("digits", ["7070002", "#31#7070002"])
@pytest.mark.parametrize("bad", [NO_ADDRESS, REFUSED_BY_RELAY])
@pytest.mark.parametrize("place", ["offer", "answer", "offer in a 200"])
def test_bad_sdp_in_a_call_gets_488_and_changes_nothing(exchange, anna, bela, digits, bad, place):
    """RFC 3261 §14.1, §14.2."""
    outgoing, incoming = exchange.connect(anna, digits, bela)
    if place == "offer":
        incoming.request("INVITE", body=bad)
        assert incoming.take(488) and anna.find("INVITE") == []
    else:
        outgoing.request("INVITE", body=anna.sdp + "a=ptime:20\r\n" if place == "answer" else "")
        bela.respond(incoming.take("INVITE"), 200, body=bad)
        assert outgoing.take(488) and incoming.take("ACK")
    exchange.wait(10)
    assert_two_way(anna, bela, outgoing.answered.body, incoming.invite.body)
    assert_never_seen(bela, anna.address[0])
    client = exchange.board.context.relay
    assert (client.up, client.counts["fallbacks"], exchange.cdrs()) == (True, 0, [])


@pytest.mark.parametrize("offer", [REFUSED_BY_RELAY, sdp("127.0.0.21", 4000, *["x" * 1000] * 17)], ids=len)
def test_a_first_offer_that_the_relay_cannot_take_gets_488(exchange, anna, bela, offer):
    assert anna.dial("7070002", body=offer).refusal().status == 488
    assert (bela.find("INVITE"), exchange.cdr("end_reason")) == ([], "no_audio")


def test_a_first_answer_that_the_relay_refuses_is_not_charged(exchange, anna, bela):
    call = anna.dial("7070002")
    incoming = bela.incoming()
    incoming.reply(183, body=REFUSED_BY_RELAY)
    assert call.take(183).body == ""
    incoming.answer(body=REFUSED_BY_RELAY)
    assert incoming.take("ACK") and incoming.take("BYE") and call.take(488)
    assert exchange.cdr("end_reason", "answered_at") == ("no_audio", None)


def test_an_emergency_call_goes_direct_if_the_relay_refuses_its_sdp(exchange, relay, anna, phone):
    carrier = phone(9)
    entry = f'[[carriers]]\nname = "transit"\naddress = "udp:{carrier.sent_by}"\n'
    exchange.configure('[media]\nrtpengine = "{}:{}"'.format(*relay.address), entry)
    call, incoming = exchange.connect(anna, "112", carrier, body=REFUSED_BY_RELAY)
    assert incoming.invite.body == REFUSED_BY_RELAY
    call.hang_up()
    call = anna.dial("112")
    carrier.incoming().answer(body=REFUSED_BY_RELAY)
    assert "phone.invalid" in call.acknowledge().body
    call.hang_up()


@pytest.mark.parametrize("fails", ["long before", "just before", "while it rings"])
def test_a_withheld_call_is_refused_rather_than_sent_direct(exchange, anna, bela, fails):
    """RFC 3323 §5.2: an address in SDP identifies a caller."""
    exchange.relay.down = fails != "while it rings"
    exchange.wait(10 if fails == "long before" else 0)
    call = anna.dial("#31#7070002")
    if fails == "while it rings":
        exchange.relay.down = True
        bela.incoming().answer()
    assert call.refusal().status == 503
    assert exchange.cdr("end_reason", "answered_at") == ("no_relay", None)
    assert_never_seen(bela, anna.address[0])


@pytest.mark.parametrize("restart", [False, True])
def test_a_withheld_call_stays_on_a_relay_that_fails(exchange, anna, bela, restart):
    outgoing, incoming = exchange.connect(anna, "#31#7070002", bela)
    if restart:
        exchange.restart()
    exchange.relay.down = True
    exchange.wait(20)
    outgoing.request("INVITE", body=anna.sdp + "a=sendonly\r\n")
    assert outgoing.refusal().status == 500
    exchange.relay.down = False
    exchange.wait(3)
    assert_two_way(anna, bela, outgoing.answered.body, incoming.invite.body)
    assert_never_seen(bela, anna.address[0])


def test_a_callee_with_no_caller_display_still_gets_the_fallback(exchange, anna, phone):
    bela = phone(2, hide_caller_id="yes")
    exchange.relay.down = True
    exchange.wait(10)
    assert anna.address[0] in exchange.connect(anna, "7070002", bela)[1].invite.body


def test_no_line_that_the_relay_copies_names_a_withheld_callers_address(exchange, anna, bela):
    host = anna.address[0]
    extra = f"a=ssrc:7 cname:user@{host}\r\na=altc:1 IP4 {host} 4000\r\n"
    extra += "a=altc:2 IP6 2001:db8::77 4000\r\na=x-via:127.12.98.8\r\na=ssrc:8 cname:me@dsl-77.example\r\n"
    extra += f"m=video 0 RTP/AVP 96\r\nc=IN IP4 {host}\r\n"
    anna.dial("#31#7070002", body=anna.sdp + extra)
    assert "cname" in bela.take("INVITE").body
    for address in host, "2001:db8::77", "127.12.98.8", "dsl-77":
        assert_never_seen(bela, address)


def test_a_new_address_in_the_answer_to_our_refresh_moves_the_relay(exchange, anna, bela, phone):
    """RFC 3264 §8."""
    call = anna.dial("7070002")
    incoming = bela.incoming()
    incoming.answer({"Session-Expires": "100;refresher=uac"})
    answer = call.acknowledge().body
    exchange.wait(50)
    moved = phone(3)
    bela.respond(incoming.take("INVITE"), 200, body=moved.sdp)
    for offer in anna.find("INVITE"):
        anna.respond(offer, 200, body=anna.sdp)
    assert_two_way(anna, moved, answer, incoming.invite.body)
