"""Session timers (RFC 4028)."""

import pytest

from tests.rig.device import sdp

MOBILE = "06301234567"
TIMER = {"Supported": "timer", "Session-Expires": "120;refresher=uac"}


def test_a_refresh_by_an_empty_update_keeps_the_call(exchange, anna, carrier):
    call, _ = exchange.connect(anna, MOBILE, carrier, TIMER)
    assert (call.answered["session-expires"], call.answered["require"]) == ("120;refresher=uac", "timer")
    for _ in range(5):
        exchange.wait(60)
        call.request("UPDATE", TIMER)
        assert call.take(200, "UPDATE").body == ""
    assert carrier.inbox == exchange.cdrs() == []


def test_with_no_refresh_the_call_ends_and_has_its_cdr(exchange, anna, carrier):
    call, incoming = exchange.connect(anna, MOBILE, carrier, TIMER)
    exchange.wait(87.9)
    assert exchange.cdrs() == []
    exchange.wait(0.1)
    assert call.take("BYE").cause == incoming.take("BYE").cause == 102
    assert exchange.cdr("end_reason") == "session_expired"
    exchange.assert_idle()


def test_too_short_an_interval_gets_422_and_is_no_attempt(exchange, anna):
    assert anna.dial(MOBILE, TIMER | {"Session-Expires": 30}).refusal()["min-se"] == "90"
    assert exchange.cdrs() == []


def test_a_422_is_retried_as_one_call(exchange, anna, carrier):
    call = anna.dial(MOBILE)
    first = carrier.incoming()
    first.reply(422, {"Min-SE": 2400})
    second = carrier.incoming()
    assert (second.call_id, second.invite.cseq) == (first.call_id, first.invite.cseq + 1)
    assert second.invite["session-expires"] == second.invite["min-se"] == "2400"
    second.answer()
    call.acknowledge()
    call.hang_up()
    assert exchange.cdr("status") == 200


@pytest.mark.parametrize(("allow", "method"), [("INVITE, UPDATE", "UPDATE"), ("INVITE", "INVITE")])
def test_the_switch_refreshes_when_it_is_asked_to(exchange, anna, carrier, allow, method):
    call = anna.dial(MOBILE)
    incoming = carrier.incoming()
    granted = {"Session-Expires": "120;refresher=uac", "Allow": allow}
    incoming.answer(granted)
    call.acknowledge()
    for _ in range(3):
        exchange.wait(60)
        refresh = incoming.take(method)
        assert refresh.body == (anna.sdp if method == "INVITE" else "")
        carrier.respond(refresh, 200, granted, refresh.body and carrier.sdp)
    assert anna.find(method) == exchange.cdrs() == []


def test_a_refresh_during_a_fax_uses_the_sdp_in_force(exchange, anna, carrier):
    call = anna.dial(MOBILE, TIMER)
    incoming = carrier.incoming()
    granted = {"Session-Expires": "120;refresher=uac"}
    incoming.answer(granted)
    call.acknowledge()
    ours, theirs = (
        sdp(each.address[0], 4008, version=2, media="image {port} udptl t38") for each in (anna, carrier)
    )
    call.request("INVITE", TIMER, ours)
    carrier.respond(incoming.take("INVITE"), 200, granted, theirs)
    call.acknowledge()
    exchange.wait(59)
    call.request("INVITE", TIMER, ours)
    assert call.acknowledge().body == theirs
    assert carrier.find("INVITE") == []
    exchange.wait(1)
    assert incoming.take("INVITE").body == ours


@pytest.mark.parametrize("asked_by", ["the session timer", "a probe"])
def test_a_new_address_in_the_answer_to_our_refresh_is_applied(exchange, anna, carrier, asked_by):
    """RFC 3264 §8, RFC 6337 §5.2.2: the answer to any offer may change the session."""
    call = anna.dial(MOBILE)
    incoming = carrier.incoming()
    if asked_by == "a probe":
        carrier.automatic.remove("OPTIONS")
    incoming.answer({"Session-Expires": "128;refresher=uac"} if asked_by == "the session timer" else {})
    call.acknowledge()
    exchange.wait(64)
    moved = sdp("198.51.100.7", 5000, version=2)
    carrier.respond(incoming.take("INVITE"), 200, body=moved)
    anna.respond(call.take("INVITE"), 491)  # RFC 3261 §14.1: it is tried again
    exchange.wait(4.1)
    offer = call.take("INVITE")
    assert offer.body == moved
    anna.respond(offer, 200, body=sdp(anna.address[0], 4100, version=2))
    assert "m=audio 4100" in incoming.take("INVITE").body  # and so is the other end's own answer


@pytest.mark.parametrize("answer", [sdp("198.51.100.1", version=2), "v=0\r\nm=audio 5000 RTP/AVP 8\r\n", ""])
def test_any_other_answer_to_our_refresh_disturbs_nobody(exchange, anna, carrier, answer):
    call = anna.dial(MOBILE)
    incoming = carrier.incoming()
    incoming.answer({"Session-Expires": "120;refresher=uac"})
    call.acknowledge()
    exchange.wait(60)
    carrier.respond(incoming.take("INVITE"), 200, body=answer)
    assert anna.find("INVITE") == exchange.cdrs() == []
