"""Hold, fax, DTMF, glare and transfer."""

import pytest

from tests.rig.device import sdp

T38 = "image {port} udptl t38"


@pytest.fixture(params=["from the caller", "from the callee"])
def ends(request, exchange, anna, bela):
    both = exchange.connect(anna, "7070002", bela)
    return both if request.param == "from the caller" else both[::-1]


def renegotiate(near, far, offer, answer):
    near.request("INVITE", body=offer)
    invite = far.take("INVITE")
    assert invite.body == offer
    far.device.respond(invite, 200, body=answer)
    assert near.acknowledge().body == answer
    assert far.take("ACK").cseq == invite.cseq


@pytest.mark.parametrize(
    "held", [sdp("203.0.113.10", 4000, "sendonly", version=2), sdp("0.0.0.0", version=2)]
)
def test_hold_and_resume_by_an_empty_reinvite(exchange, ends, held):
    near, far = ends
    renegotiate(near, far, held, sdp(far.device.address[0], 4000, "recvonly", version=2))
    exchange.wait(30)
    near.request("INVITE")
    invite = far.take("INVITE")
    assert invite.body == ""
    offer, answer = (sdp(each.device.address[0], 4000, "sendrecv", version=3) for each in (far, near))
    far.device.respond(invite, 200, body=offer)
    assert far.device.find("ACK") == []
    assert near.acknowledge(answer).body == offer
    assert far.take("ACK").body == answer
    near.hang_up()
    assert exchange.cdr("duration_seconds") == 30


def test_glare_gets_491_and_the_retry_is_relayed(exchange, ends):
    near, far = ends
    held = sdp(near.device.address[0], 4000, "sendonly", version=2)
    near.request("INVITE", body=held)
    relayed = far.take("INVITE")
    far.request("INVITE", body=sdp(far.device.address[0], 4002))
    assert far.take(491)
    far.device.respond(relayed, 491)
    assert near.take(491)
    far.take("ACK")
    exchange.wait(2)
    renegotiate(near, far, held, far.device.sdp)


def test_a_second_reinvite_before_the_first_is_answered_must_wait(ends):
    near, _ = ends
    near.request("INVITE", body=sdp("203.0.113.10", 4002))
    near.request("INVITE", body=sdp("203.0.113.10", 4004))
    assert near.take(500)["retry-after"]


def test_t38_is_relayed(ends):
    near, far = ends
    renegotiate(
        near, far, *(sdp(each.device.address[0], 4008, "T38FaxVersion:0", media=T38) for each in ends)
    )


def test_after_t38_is_refused_the_call_goes_on_as_g711(exchange, ends):
    near, far = ends
    near.request("INVITE", body=sdp(near.device.address[0], media=T38))
    far.device.respond(far.take("INVITE"), 488)
    assert near.take(488)
    far.take("ACK")
    passthrough = sdp(near.device.address[0], 4000, "silenceSupp:off - - - -", media="audio {port} RTP/AVP 8")
    renegotiate(near, far, passthrough, far.device.sdp)
    assert exchange.cdrs() == []


def test_an_update_becomes_a_reinvite_for_a_device_without_it(ends):
    near, far = ends
    near.request("UPDATE", body=sdp(near.device.address[0], 4002))
    far.device.respond(far.take("INVITE"), 200, body=far.device.sdp)
    assert near.take(200, "UPDATE").body == far.device.sdp
    assert far.take("ACK")


def test_dtmf_payload_numbers_pass_unchanged(exchange, anna, bela):
    offer = sdp(anna.address[0], 4000, "rtpmap:96 telephone-event/8000", media="audio {port} RTP/AVP 8 96")
    bela.sdp = sdp(bela.address[0], 4000, "rtpmap:101 telephone-event/8000")
    outgoing, incoming = exchange.connect(anna, "7070002", bela, body=offer)
    assert (incoming.invite.body, outgoing.answered.body) == (offer, bela.sdp)


@pytest.mark.parametrize(("status", "relayed"), [(200, 200), (415, 415), (481, 500)])
def test_dtmf_by_info(exchange, ends, status, relayed):
    near, far = ends
    near.request("INFO", {"Content-Type": "application/dtmf-relay"}, "Signal=#\r\nDuration=160\r\n")
    info = far.take("INFO")
    assert (info["content-type"], info.body) == ("application/dtmf-relay", "Signal=#\r\nDuration=160\r\n")
    far.device.respond(info, status)
    assert near.take(relayed, "INFO")
    assert exchange.cdrs() == []


def test_refer_is_refused_and_places_no_call(exchange, ends, carrier):
    near, far = ends
    near.request("REFER", {"Refer-To": "<sip:00493012345678@x>"})
    assert near.take(403).cause == 29
    assert carrier.inbox == far.device.find("REFER") == exchange.cdrs() == []


@pytest.mark.parametrize(("method", "event"), [("NOTIFY", "telephone-event"), ("SUBSCRIBE", "kpml")])
def test_an_event_inside_a_call_is_refused_without_denying_the_call(exchange, ends, method, event):
    near, far = ends
    near.request(method, {"Event": event})
    assert near.take(405)  # a device takes 481 to mean that the call is gone
    near.hang_up()
    assert far.take("BYE")


def test_a_bye_during_a_reinvite_ends_it(exchange, ends):
    near, far = ends
    near.request("INVITE", body=sdp(near.device.address[0], 4002))
    relayed = far.take("INVITE")
    far.hang_up()
    assert near.take(487)
    assert near.take("BYE")
    far.device.respond(relayed, 200, body=far.device.sdp)
    assert far.take("ACK")
    exchange.assert_idle()


def test_a_request_out_of_order_is_refused(ends):
    near, far = ends
    near.request("OPTIONS", cseq=50)
    near.request("INFO", cseq=49)
    assert near.take(500)
    assert far.device.find("INFO") == []


def test_call_waiting_holds_one_call_and_takes_another(exchange, anna, carrier):
    bela = exchange.line("3617070002", channels=2)
    annas, first = exchange.connect(anna, "7070002", bela)
    waiting = carrier.dial("+3617070002")
    second = bela.incoming()
    second.reply(182)
    assert waiting.take(182)
    renegotiate(first, annas, sdp(bela.address[0], 4000, "sendonly"), sdp(anna.address[0], 4000, "recvonly"))
    second.answer()
    waiting.acknowledge()
    second.hang_up()
    renegotiate(first, annas, bela.sdp, anna.sdp)
    assert exchange.channels(bela.user) == 1
