"""What a carrier's answer leads to, and the causes that pass from one leg to the other."""

import re
from pathlib import Path

import pytest

from switch.calls import causes
from switch.calls.setup.delivery import failover
from tests.rig.device import Device, sdp

MOBILE = "06301234567"
NO_ADDRESS = "v=0\r\no=- 1 1 IN IP4 198.51.100.1\r\ns=-\r\nt=0 0\r\nm=audio 4000 RTP/AVP 8\r\n"
UNUSABLE = {
    "no c=": NO_ADDRESS,
    "no SDP": "",
    "not SDP": "hello",
    "declined": sdp("198.51.100.1", 0),
    "no stream": "v=0\r\no=- 1 1 IN IP4 198.51.100.1\r\ns=-\r\nc=IN IP4 198.51.100.1\r\nt=0 0\r\n",
    "no format": sdp("198.51.100.1", media="audio {port} RTP/AVP"),
    "no such address": sdp("198.51.100.256"),
    "too many streams": sdp("198.51.100.1") + "m=video 0 RTP/AVP 96\r\n" * 16,
    "no such port": sdp("198.51.100.1", 70000),
}
NO_COMMON_CODEC = [
    sdp("198.51.100.1", media="audio {port} RTP/AVP " + each) for each in ("18", "18 101", "13 101")
]
NEXT = "the next carrier"


@pytest.fixture
def two(exchange):
    hosts = ["198.51.100.1", "198.51.100.2"]
    entries = (f'[[carriers]]\nname = "c{host[-1]}"\naddress = "udp:{host}:5060"\n' for host in hosts)
    exchange.configure(carriers="".join(entries))
    return [Device(exchange.wire, "+36305550123", host) for host in hosts]


def refuse(incoming, before, status, cause):
    if before:
        incoming.reply(abs(before), body=incoming.device.sdp if before < 0 else "")
    incoming.reply(status, {"Reason": cause and f'Q.850;cause={cause};text="at gw7.carrier.example"'})


# A negative code has early media.
@pytest.mark.parametrize(
    ("before", "status", "cause", "outcome"),
    [
        (180, 408, None, (480, 19)),
        (180, 503, 34, (480, 34)),
        (180, 480, 34, (480, 34)),
        (180, 500, None, (480, 41)),
        (180, 500, 17, (486, 17)),
        (182, 504, None, (480, 102)),
        (-183, 408, None, (480, 19)),
        (-183, 408, 102, NEXT),
        (-183, 503, None, NEXT),
        (183, 408, None, NEXT),
        (None, 408, None, NEXT),
        (None, 480, 34, NEXT),
        (None, 404, 3, NEXT),
        (None, 486, 42, NEXT),
        (None, 603, 38, NEXT),
        (None, 402, 21, NEXT),
        (None, 503, 31, NEXT),
        (None, 503, 17, (486, 17)),
        (None, 500, 1, (404, 1)),
        (None, 408, 18, (480, 18)),
        (None, 502, 21, (403, 21)),
        (None, 480, 20, (480, 20)),
        (None, 480, None, (480, 18)),
        (None, 603, 21, (603, 21)),
    ],
)
def test_the_code_the_cause_and_the_ringing_decide(exchange, two, before, status, cause, outcome):
    """RFC 3398 §7.2.4.1, RFC 6432 §3."""
    call = exchange.trunk().dial(MOBILE)
    refuse(two[0].incoming(), before, status, cause)
    if outcome == NEXT:
        assert two[1].take("INVITE")
        return
    refusal = call.refusal()
    assert (refusal.status, refusal.cause) == exchange.cdr("status", "q850") == outcome
    assert two[1].find("INVITE") == [] and b"gw7" not in refusal.data


@pytest.mark.parametrize(("last", "status", "reason"), [(500, 503, "no_carrier"), (480, 480, "rejected")])
def test_the_last_carriers_cause_reaches_the_caller(exchange, two, last, status, reason):
    call = exchange.trunk().dial(MOBILE)
    refuse(two[0].incoming(), None, 503, 41)
    refuse(two[1].incoming(), None, last, 34)
    assert call.take(status).cause == 34
    assert exchange.cdr("end_reason", "q850") == (reason, 34)


def test_the_manual_shows_the_table_that_decides():
    manual = (Path(__file__).parents[3] / "docs/reference/carriers.md").read_text()

    def numbers(row):
        cell = re.search(rf"^\| \d \| {row}([^|]*)\|", manual, re.MULTILINE)[1]
        spans = re.findall(r"(\d+)(?: to (\d+))?", cell)
        return {each for first, last in spans for each in range(int(first), int(last or first) + 1)}

    assert numbers("The code is about our account") == failover.OUR_ACCOUNT
    assert numbers("The cause blames the network") == failover.NETWORKS_FAULT
    assert numbers("The code means the same through any carrier") == causes.END_TO_END
    assert numbers("The cause is the callee's") == failover.CALLEES_DECISION.keys()


@pytest.mark.parametrize(("before", "status", "cause"), [(180, 408, None), (None, 486, 17), (180, 603, 21)])
def test_an_emergency_call_moves_on_after_any_failure(anna, two, before, status, cause):
    anna.dial("112")
    refuse(two[0].incoming(), before, status, cause)
    assert two[1].take("INVITE")


# Answers that are of no use


@pytest.mark.parametrize("answer", UNUSABLE.values(), ids=UNUSABLE)
@pytest.mark.parametrize("offer", [None, ""])
def test_an_unusable_answer_gets_ack_and_bye_and_costs_nothing(exchange, anna, two, answer, offer):
    """RFC 3261 §13.2.2.4, RFC 8866 §5.7."""
    call = anna.dial(MOBILE, body=offer)
    incoming = two[0].incoming()
    incoming.answer(body=answer)
    assert incoming.take("ACK") and incoming.take("BYE")
    assert (call.refusal().status, two[1].find("INVITE")) == (488, [])
    assert exchange.cdr("end_reason", "answered_at", "charge") == ("no_audio", None, "0.00")
    exchange.assert_idle()


@pytest.mark.parametrize("answer", NO_COMMON_CODEC)
def test_so_does_one_with_no_codec_in_common(exchange, anna, two, answer):
    """RFC 3264 §6.1."""
    call = anna.dial(MOBILE)
    two[0].incoming().answer(body=answer)
    assert call.refusal().status == 488
    assert exchange.cdr("end_reason", "charge") == ("no_audio", "0.00")


@pytest.mark.parametrize("formats", ["18 0", "97 101"])
def test_one_codec_will_do_and_a_dynamic_one_may_have_another_number(anna, carrier, formats):
    call = anna.dial(MOBILE)
    carrier.incoming().answer(body=sdp("198.51.100.1", media="audio {port} RTP/AVP " + formats))
    assert call.acknowledge()


@pytest.mark.parametrize(("early", "final"), [(NO_ADDRESS, None), (None, NO_ADDRESS), (None, "")])
def test_one_good_answer_is_enough(anna, carrier, early, final):
    """RFC 3261 §13.2.1."""
    call = anna.dial(MOBILE)
    incoming = carrier.incoming()
    incoming.reply(183, body=early or carrier.sdp)
    incoming.answer(body=final)
    assert call.acknowledge().body == carrier.sdp


@pytest.mark.parametrize("answer", [*UNUSABLE.values(), *NO_COMMON_CODEC])
def test_an_emergency_call_moves_on_after_an_unusable_answer(exchange, anna, two, answer):
    call = anna.dial("112")
    first = two[0].incoming()
    first.answer(body=answer)
    assert first.take("ACK") and first.take("BYE")
    two[1].incoming().answer()
    assert call.acknowledge().body == two[1].sdp
    call.hang_up()
    assert exchange.cdr("status", "carrier") == (200, "c2")


def test_and_takes_it_when_no_carrier_has_a_better_one(exchange, anna, two):
    call = anna.dial("112")
    two[0].incoming().answer(body=NO_ADDRESS)
    two[1].incoming().reply(503)
    two[0].incoming().answer(body=NO_ADDRESS)
    assert call.acknowledge().body == NO_ADDRESS
    assert exchange.cdrs() == []


def test_a_call_back_is_connected_whatever_its_sdp(exchange, anna, carrier):
    exchange.connect(anna, "112", carrier)[0].hang_up()
    call = carrier.dial("+3617070001", body=NO_ADDRESS)
    anna.incoming().answer(body=NO_ADDRESS)
    assert call.acknowledge()


def test_an_unusable_offer_gets_488_unless_it_is_an_emergency(exchange, anna, carrier):
    """RFC 3261 §13.3.1.3."""
    assert anna.dial(MOBILE, body=NO_ADDRESS).refusal().status == 488
    assert carrier.find("INVITE") == []
    assert exchange.connect(anna, "112", carrier, body=NO_ADDRESS)


@pytest.mark.parametrize("answer", ["", NO_ADDRESS])
def test_a_late_offer_that_the_ack_does_not_answer_ends_the_call(exchange, anna, carrier, answer):
    """RFC 3261 §13.2.1."""
    call = anna.dial(MOBILE, body="")
    incoming = carrier.incoming()
    incoming.answer()
    exchange.wait(20)
    call.acknowledge(answer)
    assert "m=audio 0 " in incoming.take("ACK").body and incoming.take("BYE")
    assert exchange.cdr("end_reason", "duration_seconds") == ("no_audio", 20)


@pytest.mark.parametrize("method", ["INVITE", "UPDATE"])
def test_a_bad_offer_in_a_call_gets_488_and_is_not_passed_on(exchange, anna, carrier, method):
    """RFC 3261 §14.2, RFC 3311 §5.2."""
    _, incoming = exchange.connect(anna, MOBILE, carrier)
    incoming.request(method, body=NO_ADDRESS)
    assert incoming.take(488)
    assert anna.find("INVITE") == exchange.cdrs() == []


# Reason


@pytest.mark.parametrize(
    ("stated", "relayed"),
    [
        ("SIP;cause=200", ['SIP;cause=200;text="Call completed elsewhere"', 26]),
        (
            'SIP ;cause=200 ;text="by 3617070009", Q.850;cause=16',
            ['SIP;cause=200;text="Call completed elsewhere"', 16],
        ),
        ("SIP;cause=600", ['SIP;cause=600;text="Busy Everywhere"', 16]),
        ("Q.850;cause=19", [19]),
        ("SIP;cause=9999, Q.850;cause=x", [16]),
    ],
)
@pytest.mark.parametrize("method", ["CANCEL", "BYE"])
def test_the_reason_of_a_cancel_or_a_bye_is_relayed(anna, carrier, stated, relayed, method):
    """RFC 3326 §2, §3.1."""
    call = carrier.dial("+3617070001")
    incoming = anna.incoming()
    if method == "CANCEL":
        incoming.reply(180)
        call.request("CANCEL", {"Via": call.invite["via"], "Reason": stated}, cseq=call.invite.cseq)
        assert call.take(487).cause == relayed[-1]  # RFC 6432 §3: a response has only Q.850's
    else:
        incoming.answer()
        call.acknowledge()
        call.request("BYE", {"Reason": stated})
    *sip, q850 = anna.take(method).all("reason")
    assert [*sip, int(re.match(r"Q\.850;cause=(\d+);", q850)[1])] == relayed


@pytest.mark.parametrize(("status", "cause"), [(480, 21), (503, 34), (486, 17)])
def test_a_lines_cause_reaches_the_carrier(anna, carrier, status, cause):
    call = carrier.dial("+3617070001")
    refuse(anna.incoming(), None, status, cause)
    assert call.refusal().cause == cause
