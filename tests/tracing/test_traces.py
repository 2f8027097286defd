import re
from datetime import timedelta

import pytest

from switch.clock import to_datetime
from switch.errors import OperatorError
from switch.tracing import traces
from tests.rig.countries import HUNGARY
from tests.rig.device import sdp

ANNA, BELA, MOBILE = "+3617070001", "+3617070002", "06301234567"


def now(exchange):
    return to_datetime(exchange.clock.wall())


def trace(exchange, target, **options):
    traces.start_trace(exchange.client, HUNGARY, target, now(exchange), **options)
    exchange.link.refresh()


def ladder(exchange, name):
    """Each message as > or < for sent or received, and its method or status."""
    exchange.wait()
    starts = ((each.out, each.text.split()[:2]) for each in traces.read_trace(exchange.client, HUNGARY, name))
    return ["<>"[out] + (second if first == "SIP/2.0" else first) for out, (first, second) in starts]


def calls(exchange, line):
    exchange.wait()
    return [each.call for each in traces.traced_calls(exchange.client, HUNGARY, line)]


@pytest.mark.parametrize("line", [ANNA, BELA])
def test_tracing_either_line_shows_both_legs(exchange, anna, bela, line):
    trace(exchange, line)
    exchange.connect(anna, BELA, bela)[0].hang_up()
    assert calls(exchange, line) == [exchange.cdr("call")]
    steps = ladder(exchange, exchange.cdr("call"))
    assert [each for each in steps if each[1:] in ("INVITE", "BYE")] == ["<INVITE", ">INVITE", "<BYE", ">BYE"]
    assert {"<ACK", ">ACK", "<200", ">200"} <= set(steps)


def test_other_lines_are_left_out_and_a_trace_ends(exchange, anna, bela, carrier):
    def talk(device):
        exchange.connect(device, MOBILE, carrier)[0].hang_up()
        exchange.wait(1)

    trace(exchange, "06 1 707 0001", minutes=1)
    for device in anna, bela, anna:
        talk(device)
    first, _, last = (cdr["call"] for cdr in exchange.cdrs())
    assert calls(exchange, ANNA) == [last, first] and calls(exchange, BELA) == []
    assert [each.target for each in traces.active_traces(exchange.client, now(exchange))] == [ANNA]
    exchange.wait(60)
    talk(anna)
    assert traces.active_traces(exchange.client, now(exchange)) == []

    trace(exchange, BELA)
    assert exchange.client.hkeys("softswitch:traces") == [BELA]
    assert [traces.stop_trace(exchange.client, HUNGARY, BELA, now(exchange)) for _ in range(2)] == [
        True,
        False,
    ]
    exchange.link.refresh()
    talk(bela)
    assert calls(exchange, ANNA) == [last, first] and calls(exchange, BELA) == []
    for key in exchange.client.keys("softswitch:trace[:d]*"):
        assert 0 < exchange.client.ttl(key) <= timedelta(days=1).total_seconds()


def test_a_call_in_progress_is_traced_from_then_on(exchange, anna, carrier):
    outgoing, _ = exchange.connect(anna, MOBILE, carrier)
    (key,) = exchange.client.keys("softswitch:attempt:*")
    trace(exchange, call := key.rpartition(":")[2])
    outgoing.hang_up()
    assert sorted(ladder(exchange, call)) == ["<200", "<BYE", ">200", ">BYE"]


def test_registrations_are_kept_under_the_line_once_they_are_authenticated(exchange, anna):
    trace(exchange, ANNA)
    anna.register()
    anna.password = "wrong"
    assert anna.register().status == 403
    assert ladder(exchange, ANNA) == ["<REGISTER", ">200"]


def test_digest_answers_and_srtp_keys_are_masked(exchange, anna, carrier):
    key = "d0RmdmcmVCspeEc3QGZiNWpVLFJhQX1cfHAwJSoj"
    trace(exchange, ANNA)
    anna.register()
    offer = sdp(anna.address[0], 4000, f"crypto:1 AES_CM_128_HMAC_SHA1_80 inline:{key}|2^20")
    exchange.connect(anna, MOBILE, carrier, body=offer)[0].hang_up()
    exchange.wait()
    text = "".join(each.text for each in traces.all_messages(exchange.client, HUNGARY, ANNA))
    assert "a=crypto" in text and key not in text
    assert set(re.findall(r'response="(\w+)"', text)) == {"x" * 32}


@pytest.mark.parametrize(
    ("target", "minutes", "cause"),
    [
        ("0617079999", 5, r"no line \+3617079999"),
        ("f" * 32, 5, "is in progress"),
        ("abc@host", 5, "neither a line's number nor a call id"),
        (ANNA, 0, "from 1 to"),
    ],
)
def test_what_cannot_be_traced_is_refused(exchange, anna, target, minutes, cause):
    with pytest.raises(OperatorError, match=cause):
        trace(exchange, target, minutes=minutes)
