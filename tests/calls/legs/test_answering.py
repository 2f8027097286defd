"""From the INVITE to the ACK: races, forks, early media and reliable provisional responses."""

import pytest

from tests.rig.device import sdp

MOBILE = "06301234567"
RELIABLE = {"Require": "100rel", "RSeq": 1}


def test_a_cancel_that_crosses_the_200_costs_nothing(exchange, anna, carrier):
    carrier.automatic.remove("CANCEL")
    call = anna.dial(MOBILE)
    incoming = carrier.incoming()
    incoming.reply(180)
    call.cancel()
    carrier.respond(incoming.take("CANCEL"), 200)
    incoming.answer()
    assert [each.method for each in carrier.inbox] == ["ACK", "BYE"]
    assert call.take(487)
    assert exchange.cdr("status", "charge") == (487, "0.00")
    exchange.assert_idle()


def test_a_callee_that_goes_silent_after_cancel_is_timed_out(exchange, anna, carrier):
    call = anna.dial(MOBILE)
    carrier.incoming().reply(180)
    carrier.unplug()
    call.cancel()
    assert exchange.channels(anna.user) == 0
    exchange.assert_idle()


def test_without_an_ack_the_200_is_repeated_and_then_both_legs_end(exchange, anna, carrier):
    anna.dial(MOBILE)
    carrier.incoming().answer()
    exchange.wait(32)
    assert len(anna.find(200, "INVITE")) == 11
    assert anna.take("BYE").cause == carrier.take("BYE").cause == 102
    assert exchange.cdr("end_reason", "charge") == ("no_ack", "6.00")
    exchange.assert_idle()


def test_a_bye_before_the_ack_is_accepted(exchange, anna, carrier):
    call = anna.dial(MOBILE)
    carrier.incoming().answer()
    call.take(200)
    call.hang_up()
    assert carrier.take("BYE")
    exchange.assert_idle()
    assert anna.find(200) == []


def test_our_bye_waits_for_the_ack(exchange, anna, carrier):
    call = anna.dial(MOBILE)
    incoming = carrier.incoming()
    incoming.answer()
    incoming.hang_up()
    assert anna.find("BYE") == []
    call.acknowledge()
    assert call.take("BYE")


def test_every_copy_of_the_200_is_acknowledged(exchange, anna, carrier):
    _, incoming = exchange.connect(anna, MOBILE, carrier)
    incoming.answer()
    incoming.answer()
    assert [each.method for each in carrier.inbox] == ["ACK", "ACK"]
    assert anna.find(200) == []


def test_a_late_offer_holds_the_ack_until_the_answer_comes(anna, carrier):
    call = anna.dial(MOBILE, body="")
    incoming = carrier.incoming()
    assert incoming.invite.body == ""
    incoming.answer()
    incoming.answer()
    assert carrier.inbox == []
    assert call.acknowledge(anna.sdp).body == carrier.sdp
    assert incoming.take("ACK").body == anna.sdp


def test_a_late_offer_that_is_never_answered_is_declined(exchange, anna, carrier):
    anna.dial(MOBILE, body="")
    carrier.incoming().answer()
    exchange.wait(32)
    assert "m=audio 0 " in carrier.take("ACK").body
    assert carrier.take("BYE")


def test_early_media_and_a_180_after_it_are_relayed_and_free(exchange, anna, carrier):
    call = anna.dial(MOBILE)
    incoming = carrier.incoming()
    incoming.reply(183, body=carrier.sdp)
    incoming.reply(180)
    assert call.take(183).body == carrier.sdp
    assert call.take(180)
    exchange.wait(30)
    incoming.reply(486, {"Reason": 'Q.850;cause=17;text="at 10.0.0.9"'})
    assert "10.0.0.9" not in call.take(486)["reason"]
    assert exchange.cdr("charge", "end_reason") == ("0.00", "busy")


def test_the_answering_forks_sdp_is_used_and_a_second_answer_is_hung_up(exchange, anna, carrier):
    first, second = sdp("198.51.100.1", 4010), sdp("198.51.100.1", 4020)
    call = anna.dial(MOBILE)
    incoming = carrier.incoming(tag="one")
    incoming.reply(183, body=first)
    incoming.reply(183, body=second, tag="two")
    early = [call.take(183), call.take(183)]
    assert [each.body for each in early] == [first, second]
    assert early[0].tag("to") != early[1].tag("to")
    incoming.answer(body="")
    assert call.acknowledge().body == first
    assert incoming.take("ACK").tag("to") == "one"
    incoming.answer(body=second, tag="two")
    assert [(each.method, each.tag("to")) for each in carrier.inbox] == [("ACK", "two"), ("BYE", "two")]
    incoming.hang_up()
    assert call.take("BYE")
    assert exchange.cdr("status") == 200


def test_each_leg_numbers_its_own_pracks(exchange, anna, carrier):
    call = anna.dial(MOBILE, {"Supported": "100rel"})
    assert call.invite.cseq == 2  # after the challenge
    incoming = carrier.incoming()
    incoming.reply(183, RELIABLE | {"RSeq": 77}, carrier.sdp)
    incoming.reply(183, RELIABLE | {"RSeq": 77}, carrier.sdp)
    prack = incoming.take("PRACK")
    assert prack["rack"] == f"77 {incoming.invite.cseq} INVITE"
    assert carrier.inbox == []
    carrier.respond(prack, 200)
    rseq = call.take(183)["rseq"]
    call.request("PRACK", {"RAck": f"{rseq} 1 INVITE"})
    assert call.take(481, "PRACK")
    call.request("PRACK", {"RAck": f"{rseq} 2 INVITE"})
    assert call.take(200, "PRACK")
    exchange.wait(40)
    call.cancel()
    assert anna.find(183) == []
    assert exchange.cdr("answered_at") is None


def test_a_caller_without_100rel_gets_a_plain_183(anna, carrier):
    call = anna.dial(MOBILE)
    carrier.incoming().reply(183, RELIABLE, carrier.sdp)
    assert carrier.take("PRACK")
    assert call.take(183)["require"] is None


def test_the_200_waits_for_the_prack_of_an_answer_but_billing_does_not(exchange, anna, carrier):
    call = anna.dial(MOBILE, {"Require": "100rel"})
    incoming = carrier.incoming()
    incoming.reply(183, body=carrier.sdp)
    incoming.answer()
    exchange.wait(2)
    assert (len(anna.find(183)), anna.find(200)) == (3, [])
    call.request("PRACK", {"RAck": f"{call.take(183)['rseq']} 2 INVITE"})
    call.acknowledge()
    call.hang_up()
    assert exchange.cdr("answered_at") == "2024-11-12T09:00:00.000Z"


def test_a_prack_that_never_comes_ends_the_call(exchange, anna, carrier):
    call = anna.dial(MOBILE, {"Require": "100rel"})
    carrier.incoming().reply(180)
    exchange.wait(32)
    assert call.take(500)
    assert carrier.take("CANCEL")
    exchange.assert_idle()


@pytest.mark.parametrize("sender", ["caller", "callee"])
def test_an_early_update_is_relayed_and_starts_no_billing(exchange, anna, carrier, sender):
    call = anna.dial(MOBILE, {"Supported": "100rel"})
    incoming = carrier.incoming()
    incoming.reply(183, RELIABLE, carrier.sdp)
    carrier.respond(incoming.take("PRACK"), 200)
    call.request("PRACK", {"RAck": f"{call.take(183)['rseq']} 2 INVITE"})
    near, far = (call, incoming) if sender == "caller" else (incoming, call)
    offer, answer = sdp(near.device.address[0], 4100), sdp(far.device.address[0], 4200)
    near.request("UPDATE", body=offer)
    update = far.take("UPDATE")
    assert update.body == offer
    far.device.respond(update, 200, body=answer)
    assert near.take(200, "UPDATE").body == answer
    exchange.wait(10)
    incoming.answer(body="")
    assert call.acknowledge().body == ""
    call.hang_up()
    assert exchange.cdr("answered_at") == "2024-11-12T09:00:10.000Z"


def test_a_bye_in_the_early_dialog_cancels(exchange, anna, carrier):
    call = anna.dial(MOBILE)
    carrier.incoming().reply(180)
    call.take(180)
    call.hang_up()
    assert call.take(487)
    assert carrier.take("CANCEL")
    exchange.assert_idle()


def test_record_route_is_honoured_on_each_leg_and_crosses_to_neither(exchange, anna, carrier):
    near = [f"<sip:{anna.sent_by};lr>", "<sip:near.example;lr>"]
    far = ["<sip:far.example;lr>", f"<sip:{carrier.sent_by};lr>"]
    exchange.provision({"number": anna.user, "max_call_seconds": 5})
    call = anna.dial(MOBILE, {"Record-Route": near})
    incoming = carrier.incoming()
    incoming.answer({"Record-Route": ", ".join(far), "Contact": "<sip:gateway@far.example>"})
    assert call.acknowledge().all("record-route") == near
    assert b"near.example" not in incoming.invite.data
    exchange.wait(5)
    assert call.take("BYE").all("route") == near
    for request in (incoming.take("ACK"), incoming.take("BYE")):
        assert (request.uri, request.all("route")) == ("sip:gateway@far.example", far[::-1])
