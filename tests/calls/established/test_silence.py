"""Who pays when an end of an answered call goes silent, and how that is noticed."""

import pytest

from switch.store import keys
from tests.rig.device import sdp

MOBILE = "06301234567"
BILLED = ("end_reason", "duration_seconds")


def deafen(device):
    device.automatic.remove("OPTIONS")


def answer_refreshes(exchange, end, seconds, method="INVITE"):
    """Returns how many came."""
    count = 0
    for _ in range(seconds):
        exchange.wait(1)
        for request in end.device.find(method):
            end.device.respond(end.take(method), 200, body=request.body and end.device.sdp)
            count += 1
    return count


# The payer's own device


@pytest.mark.parametrize("offer", [None, ""])
def test_a_caller_who_sends_no_ack_pays_while_the_callee_is_there(exchange, anna, carrier, offer):
    """RFC 3261 §13.3.1.4."""
    anna.dial(MOBILE, body=offer)
    incoming = carrier.incoming()
    incoming.answer()
    exchange.wait(32)
    assert incoming.take("BYE")
    assert exchange.cdr(*BILLED, "charge") == ("no_ack", 32, "6.00")


@pytest.mark.parametrize(
    ("way_out", "billed"), [(None, ("no_ack", 29)), ("CANCEL", ("caller", 20)), ("BYE", ("caller", 20))]
)
def test_a_caller_who_sends_no_prack_pays_from_the_callees_answer(exchange, anna, carrier, way_out, billed):
    """RFC 3262 §3: the 200 must wait, but the caller has the audio."""
    call = anna.dial(MOBILE, {"Require": "100rel"})
    incoming = carrier.incoming()
    incoming.reply(183, body=carrier.sdp)
    call.take(183)
    exchange.wait(3)
    incoming.answer()
    exchange.wait(20)
    if way_out:
        call.cancel() if way_out == "CANCEL" else call.request("BYE")
    exchange.wait(10)
    assert incoming.take("BYE") and not anna.find(200, "INVITE")
    assert exchange.cdr(*BILLED, "charge") == (*billed, "6.00")
    exchange.assert_idle()


def test_a_late_timer_buys_no_billing_unit(exchange, anna, carrier):
    exchange.connect(anna, MOBILE, carrier, {"Supported": "timer", "Session-Expires": "90;refresher=uac"})
    exchange.wait(59.9)
    exchange.clock._now += 130
    exchange.wait(1)
    assert exchange.cdr(*BILLED, "charge") == ("session_expired", 60, "6.00")


def test_a_lapsed_session_is_paid_to_its_end(exchange, anna, carrier):
    """RFC 4028 §10."""
    exchange.configure("[calls]\nprobe_seconds = 0")
    exchange.connect(anna, MOBILE, carrier, {"Supported": "timer", "Session-Expires": "220;refresher=uac"})
    exchange.wait(188)
    assert exchange.cdr(*BILLED, "charge") == ("session_expired", 188, "24.00")


@pytest.mark.parametrize("allow", ["INVITE", "INVITE, UPDATE"])
@pytest.mark.parametrize("dies_at", [0, 59.9, 60.1, 121])
def test_an_adapter_that_loses_power_is_billed_at_most_75_s_more(exchange, anna, carrier, dies_at, allow):
    _, incoming = exchange.connect(anna, MOBILE, carrier, {"Allow": allow})
    answered = exchange.clock.now()
    exchange.wait(dies_at)
    anna.unplug()
    exchange.wait(75)
    reason, seconds = exchange.cdr(*BILLED)
    assert (reason, seconds * 1000) == ("peer_lost", incoming.take("BYE").at - answered)
    exchange.assert_idle()


def test_a_payer_that_denies_the_call_pays_until_then(exchange, anna, carrier):
    call, _ = exchange.connect(anna, MOBILE, carrier)
    exchange.wait(61)
    deafen(anna)
    exchange.wait(62)
    anna.respond(call.take("OPTIONS"), 481)
    assert exchange.cdr(*BILLED) == ("peer_lost", 123)


def test_a_payer_cannot_make_the_far_end_look_dead(exchange, anna, carrier):
    """RFC 3261 §12.2.1.2 ends the dialog, but the carrier was there all along."""
    call, _ = exchange.connect(anna, MOBILE, carrier)
    exchange.wire.fate = lambda data: () if len(data) > 1500 and b"@198.51" in data[:60] else (0,)
    exchange.wait(20)
    call.request("INVITE", body=anna.sdp + "a=x:" + "x" * 1500 + "\r\n")
    exchange.wait(32)
    assert exchange.cdr(*BILLED) == ("peer_lost", 52)


@pytest.mark.parametrize(("stall", "seconds"), [("the carrier's offer", 94), ("its own ACK", 90)])
def test_nor_by_keeping_a_far_end_that_ignores_options_from_being_asked(
    exchange, anna, carrier, stall, seconds
):
    call, incoming = exchange.connect(anna, MOBILE, carrier)
    deafen(carrier)
    anna.automatic.remove("CANCEL")
    if stall == "its own ACK":
        exchange.wait(58)
        call.request("INVITE")
        carrier.respond(incoming.take("INVITE"), 200, body=carrier.sdp)
    else:
        exchange.wait(30)
        incoming.request("INVITE", body=carrier.sdp + "a=ptime:30\r\n")
        anna.respond(call.take("INVITE"), 100)
    answer_refreshes(exchange, incoming, 80)
    assert exchange.cdr("duration_seconds") == seconds


def test_a_proxys_503_for_a_dead_adapter_is_no_sign_of_life(exchange, anna, carrier):
    """RFC 3261 §16.9, RFC 5626 §11.5."""
    call, _ = exchange.connect(anna, MOBILE, carrier, {"Record-Route": f"<sip:{anna.sent_by};lr>"})
    deafen(anna)
    for _ in range(80):
        exchange.wait(1)
        for request in anna.find("OPTIONS") + anna.find("INVITE"):
            anna.respond(call.take(request.method), 503)
    assert exchange.cdr(*BILLED) == ("peer_lost", 75)


def test_a_silent_line_does_not_get_a_forwarded_leg_free(exchange, anna, bela, carrier):
    exchange.key(bela, f"*72#{MOBILE}#")
    anna.dial("7070002")
    carrier.incoming().answer()
    exchange.wait(32)
    assert [(each["line"], each["duration_seconds"]) for each in exchange.cdrs()] == [
        ("+3617070001", 32),
        ("+3617070002", 32),
    ]


@pytest.mark.parametrize(("dead", "seconds"), [("anna", 135), ("carrier", 60)])
def test_the_owner_of_a_green_number_pays_for_its_own_silence_only(exchange, anna, carrier, dead, seconds):
    exchange.put(keys.NUMBERS, "+3680123456", '{"kind":"green","line":"+3617070001","price":"10.00"}')
    exchange.connect(carrier, "+3680123456", anna)
    exchange.wait(61)
    (anna if dead == "anna" else carrier).unplug()
    exchange.wait(100)
    assert exchange.cdr(*BILLED) == ("peer_lost", seconds)


# Anybody else


def test_a_silent_far_end_is_paid_for_to_its_last_sign_of_life(exchange, anna, carrier):
    call, _ = exchange.connect(anna, MOBILE, carrier)
    exchange.wait(130)
    carrier.unplug()
    exchange.wait(81.9)
    assert exchange.cdrs() == []
    exchange.wait(0.1)
    assert call.take("BYE").cause == 102
    assert exchange.cdr(*BILLED, "charge") == ("peer_lost", 120, "12.00")
    exchange.assert_idle()


def test_a_forwarding_line_does_not_pay_for_the_silence_of_a_carriers_caller(exchange, bela, carrier):
    exchange.key(bela, f"*72#{MOBILE}#")
    carrier.dial("+3617070002")
    carrier.incoming().answer()
    deafen(carrier)
    exchange.wait(36)
    assert [(each["end_reason"], each["charge"]) for each in exchange.cdrs()] == [("no_ack", "0.00")] * 2


@pytest.mark.parametrize(("outage", "billed"), [(25, []), (100, [("peer_lost", 60)])])
def test_nobody_pays_for_an_outage_of_our_own_network(exchange, anna, carrier, outage, billed):
    exchange.connect(anna, MOBILE, carrier)
    exchange.wait(119)
    exchange.wire.fate = lambda data: ()
    exchange.wait(outage)
    exchange.wire.fate = lambda data: (0,)
    exchange.wait(100)
    assert [(each["end_reason"], each["duration_seconds"]) for each in exchange.cdrs()] == billed


def test_a_payer_that_does_not_return_after_an_outage_pays_no_more_than_otherwise(exchange, anna, carrier):
    exchange.connect(anna, MOBILE, carrier)
    exchange.wait(59)
    anna.unplug()
    exchange.wire.fate = lambda data: ()
    exchange.wait(25)
    exchange.wire.fate = lambda data: (0,)
    exchange.wait(20)
    assert exchange.cdr(*BILLED) == ("peer_lost", 75)


# Probes


@pytest.mark.parametrize("status", [200, 403, 405, 500, 501])
def test_any_answer_to_a_probe_shows_life(exchange, anna, carrier, status):
    call, _ = exchange.connect(anna, MOBILE, carrier)
    deafen(anna)
    exchange.wait(60)
    anna.respond(call.take("OPTIONS"), status)
    exchange.wait(50)
    assert exchange.cdrs() == anna.find("INVITE") == []


@pytest.mark.parametrize("deaf", ["caller", "callee"])
@pytest.mark.parametrize(("allow", "method"), [("INVITE, UPDATE", "UPDATE"), ("INVITE", "INVITE")])
def test_a_device_that_never_answers_options_is_checked_by_a_refresh(
    exchange, anna, carrier, deaf, allow, method
):
    """RFC 3311 §5.1, RFC 4028 §7.4."""
    call = anna.dial(MOBILE, {"Allow": allow})
    incoming = carrier.incoming()
    incoming.answer({"Allow": allow})
    call.acknowledge()
    end, other = (call, incoming) if deaf == "caller" else (incoming, call)
    deafen(end.device)
    assert answer_refreshes(exchange, end, 310, method) == 5
    assert len({each.cseq for each in end.device.find("OPTIONS") if each["call-id"] == end.call_id}) == 1
    assert other.device.find(method) == exchange.cdrs() == []
    end.device.unplug()
    exchange.wait(82)
    assert exchange.cdr(*BILLED) == ("peer_lost", 375 if deaf == "caller" else 300)


@pytest.mark.parametrize(("refresh", "billed"), [(200, []), (481, [60]), (None, [64])])
def test_481_to_a_first_options_is_put_to_the_test(exchange, anna, carrier, refresh, billed):
    call, _ = exchange.connect(anna, MOBILE, carrier)
    deafen(anna)
    exchange.wait(60)
    anna.respond(call.take("OPTIONS"), 481)
    if refresh:
        anna.respond(call.take("INVITE"), refresh, body=anna.sdp)
    exchange.wait(50)
    assert [each["duration_seconds"] for each in exchange.cdrs()] == billed


def test_a_device_that_never_answers_options_keeps_its_call_through_a_restart(exchange, anna, carrier):
    call, _ = exchange.connect(anna, MOBILE, carrier)
    deafen(anna)
    exchange.restart()
    answer_refreshes(exchange, call, 100)
    call.hang_up()
    assert exchange.cdr(*BILLED) == ("caller", 101)


def test_a_payer_that_hangs_up_after_a_restart_was_there_though_it_answered_no_probe(exchange, anna, carrier):
    call, _ = exchange.connect(anna, MOBILE, carrier)
    deafen(anna)
    exchange.restart()
    exchange.wait(25)
    call.hang_up()
    assert exchange.cdr(*BILLED) == ("caller", 26)


def test_a_probe_waits_for_the_offer_that_is_under_way(exchange, anna, carrier):
    call, incoming = exchange.connect(anna, MOBILE, carrier)
    deafen(anna)
    exchange.wait(59)
    call.request("INVITE", body=sdp(anna.address[0], 4000, version=2))
    exchange.wait(20)
    carrier.respond(incoming.take("INVITE"), 200, body=carrier.sdp)
    call.acknowledge()
    answer_refreshes(exchange, call, 100)
    assert exchange.cdrs() == []


def test_a_device_whose_connection_broke_gets_a_while_to_make_another(exchange, carrier):
    anna = exchange.line(
        "3617070001", device={"transport": "tcp", "inside": ("10.0.0.2", 5060), "port": 40001}
    )
    exchange.connect(anna, MOBILE, carrier)
    exchange.wait(119)
    anna.move(anna.address[0], 40002)
    exchange.wait(8)
    anna.register()
    exchange.wait(100)
    assert exchange.cdrs() == []


# Emergency calls, and their calls back


@pytest.fixture(params=["emergency", "call back"])
def priority(request, exchange, anna, carrier):
    """Anna's end and the carrier's, of a call in which neither sends an ACK or a refresh."""
    timer = {"Supported": "timer", "Session-Expires": "90;refresher=uac"}
    if request.param == "call back":
        exchange.connect(anna, "112", carrier)[0].hang_up()
    caller, callee, digits = (
        (anna, carrier, "112") if request.param == "emergency" else (carrier, anna, "+3617070001")
    )
    call = caller.dial(digits, timer)
    incoming = callee.incoming()
    incoming.answer({"Session-Expires": "90;refresher=uas"})
    call.take(200, "INVITE")
    exchange.before = len(exchange.cdrs())
    return (call, incoming) if caller is anna else (incoming, call)


@pytest.mark.parametrize("restart", [False, True])
@pytest.mark.parametrize("first", [0, 1])
def test_it_stays_up_while_either_end_responds(exchange, priority, first, restart):
    exchange.wait(200)
    if restart:
        exchange.restart()
    priority[first].device.unplug()
    exchange.wait(600)
    assert len(exchange.cdrs()) == exchange.before
    priority[1 - first].device.unplug()
    exchange.wait(95)
    assert exchange.cdrs()[exchange.before]["end_reason"] == "peer_lost"


@pytest.mark.parametrize(
    "change", [{"status": "suspended"}, {"ends": "2024-11-12 10:01"}, {"password": "new-one-9"}]
)
def test_it_stays_up_whatever_happens_to_the_line(exchange, priority, change):
    exchange.provision({"number": "3617070001", **change})
    exchange.wait(100)
    exchange.restart()
    exchange.wait(100)
    assert len(exchange.cdrs()) == exchange.before


def test_an_emergency_call_does_not_wait_for_a_prack(exchange, anna, carrier):
    call = anna.dial("112", {"Require": "100rel"})
    incoming = carrier.incoming()
    incoming.reply(183, body=carrier.sdp)
    exchange.wait(40)
    incoming.reply(180)
    incoming.answer()
    assert call.acknowledge().body == carrier.sdp
    assert carrier.find("CANCEL") == exchange.cdrs() == []


@pytest.mark.parametrize("first", [True, False])
def test_an_emergency_centre_gets_its_ack_though_the_callers_is_late(exchange, anna, carrier, first):
    """RFC 3261 §13.3.1.4: it would hang up after 32 s."""
    if first:
        call, incoming = anna.dial("112", body=""), carrier.incoming()
        incoming.answer()
    else:
        call, incoming = exchange.connect(anna, "112", carrier)
        call.request("INVITE")
        carrier.respond(incoming.take("INVITE"), 200, body=carrier.sdp)
    exchange.wait(13)
    stand_in = incoming.take("ACK").body
    assert "m=audio 9 RTP/AVP 8 0 101" in stand_in if first else stand_in == anna.sdp
    call.acknowledge(late := sdp(anna.address[0], 4100, version=2))
    assert incoming.take("INVITE").body == late
